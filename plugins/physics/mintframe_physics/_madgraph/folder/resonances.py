"""The resonances in the diagrams of a routine."""

import math
from typing import NamedTuple

from mintframe_physics._madgraph.compiling.library import Compiled
from mintframe_physics._madgraph.reading.processes import Legs
from mintframe_physics._madgraph.reading.source import Line


class Resonance(NamedTuple):
    """``name`` is that of its width in the code, which tells particles of one mass apart."""

    legs: Legs
    mass: float
    width: float
    name: str = ""


def pole_of(routine: Compiled, line: Line) -> Resonance | None:
    """None unless the line is in the s channel and has a mass."""
    legs, pole = routine.source.products(line), routine.values[line.pole]
    mass = math.sqrt(max(pole.real, 0.0))
    return Resonance(legs, mass, abs(pole.imag) / mass, line.width) if legs and mass else None


def resonance_of(routine: Compiled, line: Line) -> Resonance | None:
    """None unless it also has a width."""
    pole = pole_of(routine, line)
    return pole if pole and pole.width else None
