"""The resonances in the diagrams of a routine, and which particles they are."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import mintframe as mf
from mintframe_physics._arrays import Ints
from mintframe_physics._cross_section.colors import open_tags
from mintframe_physics._madgraph.compiling.library import Compiled
from mintframe_physics._madgraph.reading.cards import DIGITS, ParamCard
from mintframe_physics._madgraph.reading.particles import Particles
from mintframe_physics._madgraph.reading.processes import Legs
from mintframe_physics._madgraph.reading.source import Line

# Whether a particle of that multiplet has a colour, and an anticolour.
_TAGS = {1: (False, False), 3: (True, False), -3: (False, True), 8: (True, True)}


class Resonance(NamedTuple):
    legs: Legs
    mass: float
    width: float


def resonance_of(routine: Compiled, line: Line) -> Resonance | None:
    """None unless the line is in the s channel and has a width."""
    legs, pole = routine.source.products(line), routine.values[line.pole]
    mass = math.sqrt(max(pole.real, 0.0))
    if not legs or pole.imag == 0 or mass == 0:
        return None
    return Resonance(legs, mass, abs(pole.imag) / mass)


class Model:
    """The ``particles`` of a folder, with the masses and widths of its card."""

    def __init__(self, particles: Particles, card: ParamCard) -> None:
        self.particles = particles
        self._masses, self._widths = card.by_particle("mass"), card.by_particle("decay")

    def candidates(self, resonance: Resonance, row: Sequence[int]) -> list[int]:
        """The ids with its width, and with the charge of its legs in the subprocess ``row``.

        The mass only decides among several, since the card's may be one that the code ignores.
        """
        kinds = self.particles.kinds
        if not all(row[leg] in kinds for leg in resonance.legs):
            return []
        charge = sum(kinds[row[leg]].charge for leg in resonance.legs)
        alike = (i for i, width in self._widths.items() if math.isclose(width, resonance.width))
        ids = [i for own in alike for i in (own, -own) if i in kinds and kinds[i].charge == charge]
        return [i for i in ids if self._has_mass(i, resonance.mass)] or ids

    def color(self, pdg_id: int) -> int:
        """The size of its multiplet, negative for an antitriplet."""
        kind = self.particles.kinds.get(pdg_id)
        return kind.color if kind else 1

    def has_octet(self, mass: float) -> bool:
        kinds = self.particles.kinds.items()
        return any(kind.color == 8 and self._has_mass(i, mass) for i, kind in kinds)

    def has_its_colors(self, pdg_id: int, legs: Legs, flow: Ints) -> bool:
        """Whether in the flow (legs, 2) the legs carry the colour of that mother."""
        try:
            return tuple(map(bool, open_tags(flow, legs))) == _TAGS.get(self.color(pdg_id))
        except mf.ArgumentError:
            return False

    def _has_mass(self, pdg_id: int, mass: float) -> bool:
        return math.isclose(self._masses.get(abs(pdg_id), 0.0), mass, rel_tol=DIGITS)
