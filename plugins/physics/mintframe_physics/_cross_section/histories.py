"""The resonances that an event lists as mothers, where several sets of them compete."""

import itertools
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

import mintframe as mf
from mintframe_physics._arrays import Floats, Ints
from mintframe_physics._cross_section.colors import open_tags
from mintframe_physics._cross_section.flavors import pick
from mintframe_physics._phase_space import kinematics
from mintframe_physics._phase_space.decay_tree import largest_sets, nested
from mintframe_physics._phase_space.mappings import BreitWigner, Mapping


class Mother(NamedTuple):
    """A particle that decays to these outgoing legs."""

    legs: tuple[int, ...]
    id: int


Mothers = Sequence[Mother]


class Histories:
    """A history is a largest set of the mappings with an id that fit together."""

    def __init__(self, mappings: Sequence[Mapping]) -> None:
        self._named = [mapping for mapping in mappings if mapping.id is not None]
        self._sets = list(largest_sets(self._named, lambda a, b: nested(a.legs, b.legs)))
        if len(self._sets) > 1:
            _check_rivals(self._sets)

    def mothers(self, history: int, found: Mothers) -> Mothers:
        """Those of a history, and those ``found`` by an adaptor that fit with every history."""
        declared = (Mother(mapping.legs, mapping.id or 0) for mapping in self._sets[history])
        return [*declared, *(mother for mother in found if self._fits(mother.legs))]

    def most(self, possible: Sequence[Sequence[tuple[int, ...]]]) -> int:
        """The most mothers of an event, if an adaptor's are for one of these sets of groups."""
        return len(self._sets[0]) + max((sum(map(self._fits, own)) for own in possible), default=0)

    def check_colors(self, flows: Ints) -> None:
        """Refuse a mother whose legs carry too much colour in one of the flows (flows, legs, 2)."""
        for mapping, flow in itertools.product(self._named, flows):
            open_tags(flow, mapping.legs)

    def draw(self, momenta: Floats, rng: np.random.Generator) -> Ints:
        """A history for each event (n, legs, 4), by the product of its line shapes."""
        if len(self._sets) == 1:
            return np.zeros(len(momenta), dtype=int)
        chances = [np.prod([_line_shape(m, momenta) for m in own], axis=0) for own in self._sets]
        return pick(np.transpose(chances), rng.random(len(momenta)))

    def _fits(self, legs: tuple[int, ...]) -> bool:
        return all(nested(legs, mapping.legs) for mapping in self._named)


def _line_shape(mapping: Mapping, momenta: Floats) -> Floats:
    """The resonance's density in s, but for a common factor."""
    if not isinstance(mapping.shape, BreitWigner):
        return np.ones(len(momenta))
    mass, width = mapping.shape.mass, mapping.shape.width
    s = kinematics.mass(momenta[:, mapping.legs].sum(axis=1)) ** 2
    return mass * width / ((s - mass**2) ** 2 + (mass * width) ** 2)


def _check_rivals(sets: list[list[Mapping]]) -> None:
    shown = " or ".join(str([list(mapping.legs) for mapping in own]) for own in sets)
    rivals = (m for own in sets for m in own if not all(m in other for other in sets))
    if len(set(map(len, sets))) > 1 or not all(isinstance(m.shape, BreitWigner) for m in rivals):
        raise mf.ArgumentError(
            f"the mappings with an id overlap, so an event would list the mothers of {shown}. "
            "Such sets must be equally long, and their mappings need a mass and a width. "
            "Leave out an id: the mapping then still serves the phase space."
        )
