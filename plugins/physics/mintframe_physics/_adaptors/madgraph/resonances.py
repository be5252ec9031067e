"""The resonances in the diagrams of a folder: peaks for the phase space, and mothers for events."""

import math
from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

import mintframe as mf
from mintframe_physics._adaptors.madgraph.library import Compiled
from mintframe_physics._adaptors.madgraph.reading.particles import Particles
from mintframe_physics._adaptors.madgraph.reading.source import Legs, Propagator
from mintframe_physics._arrays import Ints
from mintframe_physics._cross_section.colors import open_tags

# Whether a particle of that multiplet has a colour, and an anticolour.
_TAGS = {1: (False, False), 3: (True, False), -3: (False, True), 8: (True, True)}


class Resonance(NamedTuple):
    legs: Legs
    mass: float
    width: float


def resonances(routines: Sequence[Compiled]) -> list[Resonance]:
    """All that can be on shell, those in the largest share of the diagrams first."""
    shares = Counter[Resonance]()
    for routine in routines:
        for diagram in routine.source.diagrams:
            found = filter(None, (_resonance(routine, line) for line in diagram))
            shares.update(dict.fromkeys(found, 1 / len(routine.source.diagrams)))
    return sorted(shares, key=lambda found: (-round(shares[found], 9), -found.width, found))


def certain(routine: Compiled) -> dict[Legs, Resonance]:
    """Those whose legs every diagram joins, and which compete with no other for them."""
    diagrams = routine.source.diagrams
    groups = [{line.legs for line in diagram} for diagram in diagrams]
    found = resonances([routine])
    rivals = Counter(resonance.legs for resonance in found)
    return {r.legs: r for r in found if rivals[r.legs] == 1 and all(r.legs in g for g in groups)}


def identify(
    resonance: Resonance, row: Sequence[int], widths: dict[int, float | None], particles: Particles
) -> int | None:
    """Its PDG id in the subprocess ``row``, if the width and the legs' charge leave only one."""
    kinds = particles.kinds
    if not all(row[leg] in kinds for leg in resonance.legs):
        return None
    charge = sum(kinds[row[leg]].charge for leg in resonance.legs)
    alike = (i for i, width in widths.items() if math.isclose(width or 0, resonance.width))
    ids = [i for own in alike for i in (own, -own) if i in kinds and kinds[i].charge == charge]
    return ids[0] if len(ids) == 1 else None


def has_its_colors(pdg_id: int, legs: Legs, flows: Ints, particles: Particles) -> bool:
    """Whether in each of the flows (flows, legs, 2) the legs carry the colour of that mother."""
    try:
        tags = {tuple(map(bool, open_tags(flow, legs))) for flow in flows}
    except mf.ArgumentError:
        return False
    return tags == {_TAGS.get(particles.kinds[pdg_id].color)}


def _resonance(routine: Compiled, line: Propagator) -> Resonance | None:
    pole = routine.poles[line.pole]
    mass = math.sqrt(max(pole.real, 0.0))
    if pole.imag == 0 or mass <= sum(routine.masses[leg] for leg in line.legs):
        return None
    return Resonance(line.legs, mass, abs(pole.imag) / mass)
