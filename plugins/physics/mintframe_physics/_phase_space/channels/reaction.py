"""What the options of a process say about its legs, one by one and in groups."""

import itertools
import math
from collections.abc import Callable, Collection, Sequence
from typing import NamedTuple

import attrs

from mintframe_physics._phase_space.cuts import RAPIDITIES, Cut, mass_limits

Legs = tuple[int, ...]

# Where no cut is known to keep a pole away, it is screened at this share of a fixed energy, or at
# this many GeV between hadrons. The grid makes up for a poor guess.
_SCREENED_SHARE, _SCREENED_GEV = 0.01, 5.0


class Mediators(NamedTuple):
    """The gluons inside some diagrams, each by the outgoing legs on one side of it.

    For one that is ``exchanged`` in the t channel, that is the side of leg 0. ``other_exchange``
    says that a boson of another kind is exchanged too.
    """

    exchanged: frozenset[Legs] = frozenset()
    decaying: frozenset[Legs] = frozenset()
    other_exchange: bool = False


@attrs.frozen
class Reaction:
    """``ids`` has a row for each subprocess. The limits hold in every event that passes.

    ``hidden_cuts`` says that there are functions too, whose limits are unknown.
    ``from_diagrams`` says that the mappings are all the resonances there are. Such a process also
    gets variables that the others cannot, since their saved samplers rely on the present ones.
    It gets more still if its ``mediators`` are known, which release 1.2 did not look at.
    """

    ids: Sequence[Sequence[int]]
    masses: Sequence[float]
    outgoing: Legs
    cuts: Sequence[Cut]
    hidden_cuts: bool
    sqrt_s: float
    hadrons: bool
    from_diagrams: bool = False
    mediators: Mediators | None = None

    @property
    def incoming(self) -> Legs:
        return tuple(range(self.outgoing[0]))

    @property
    def screening(self) -> float:
        return _SCREENED_GEV if self.hadrons else _SCREENED_SHARE * self.sqrt_s

    def ever(self, holds: Callable[..., object], *legs: int) -> bool:
        """Whether the ids of these legs meet a condition in some subprocess."""
        return any(holds(*(row[leg] for leg in legs)) for row in self.ids)

    def is_cut(self, legs: Legs) -> bool:
        """Whether a cut may keep one of the legs from a pole. Otherwise |M|² can have none."""
        own = (cut for cut in self.cuts if cut.variable != "mass" or cut.legs != self.outgoing)
        return self.hidden_cuts or any(set(cut.legs) & set(legs) for cut in own)

    def pt(self, leg: int) -> tuple[float, float]:
        return self._range({"pt"}, leg)

    def rapidity(self, legs: Sequence[int]) -> float:
        """A limit on |y| of the sum of the legs."""
        return max(self._range(set(RAPIDITIES), leg)[1] for leg in legs)

    def distance(self, one: int, other: int) -> float:
        """The least ΔR."""
        return self._range({"delta_r"}, one, other)[0]

    def mass(self, legs: Legs) -> tuple[float, float]:
        """The range of the invariant mass, which the cuts on pT and ΔR raise too."""
        low, high = mass_limits(legs, self.masses, self.cuts, self.outgoing)
        square = sum(self.masses[leg] for leg in legs) ** 2
        for pair in itertools.combinations(legs, 2):
            angle = min(self.distance(*pair), math.pi)
            by_angle = 4 * math.prod(self.pt(leg)[0] for leg in pair) * math.sin(angle / 2) ** 2
            by_cut = mass_limits(pair, self.masses, self.cuts, self.outgoing)[0] ** 2
            square += max(by_angle, by_cut - sum(self.masses[leg] for leg in pair) ** 2)
        return max(low, math.sqrt(square)), high

    def twins(self, kind: Callable[[int], object], apart: Collection[int] = ()) -> list[Legs]:
        """The classes of outgoing legs that agree in mass, cuts and the ``kind`` of their ids.

        Those that are ``apart`` are in none.
        """
        classes: list[list[int]] = []
        for leg in (leg for leg in self.outgoing if leg not in apart):
            for members in classes:
                if self._alike(members[0], leg, kind):
                    members.append(leg)
                    break
            else:
                classes.append([leg])
        return [tuple(legs) for legs in classes if len(legs) > 1]

    def _alike(self, one: int, other: int, kind: Callable[[int], object]) -> bool:
        def limits(leg: int) -> tuple[object, ...]:
            return self.masses[leg], self.pt(leg), self.rapidity([leg])

        differ = self.ever(lambda a, b: kind(a) != kind(b), one, other)
        return not differ and limits(one) == limits(other)

    def _range(self, variables: set[str], *legs: int) -> tuple[float, float]:
        cuts = [c for c in self.cuts if c.variable in variables and set(legs) <= set(c.legs)]
        lows, highs = [0.0, *(c.low for c in cuts)], [math.inf, *(c.high for c in cuts)]
        return max(lows), min(highs)
