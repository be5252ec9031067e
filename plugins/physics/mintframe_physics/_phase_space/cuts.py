"""Cuts on the outgoing legs, and the limits on phase space that follow from them."""

import itertools
import math
from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple

import numpy as np

import mintframe as mf
from mintframe_physics import _options as options
from mintframe_physics._arrays import Floats, Mask, OfMomenta
from mintframe_physics._phase_space import kinematics
from mintframe_physics._phase_space.species import OF_SEVERAL

Groups = Sequence[tuple[int, ...]]


def _of_each(variable: Callable[[Floats], Floats]) -> Callable[[Floats, Groups], Floats]:
    return lambda p, groups: np.abs(variable(p[:, [leg for (leg,) in groups]]))


def _masses(p: Floats, groups: Groups) -> Floats:
    return np.array([kinematics.mass(p[:, legs].sum(axis=1)) for legs in groups]).T


def _distances(p: Floats, pairs: Groups) -> Floats:
    legs, places = np.unique(pairs, return_inverse=True)
    first, second = places.reshape(-1, 2).T
    y, phi = kinematics.rapidity(p[:, legs]), kinematics.azimuth(p[:, legs])
    turn = math.pi - np.abs(math.pi - np.abs(phi[:, first] - phi[:, second]))
    with np.errstate(invalid="ignore"):
        return np.sqrt((y[:, first] - y[:, second]) ** 2 + turn**2)


# Each maps momenta (n, legs, 4) and some groups of legs to the values (n, groups).
_VARIABLES: dict[str, Callable[[Floats, Groups], Floats]] = {
    "pt": _of_each(kinematics.pt),
    "rapidity": _of_each(kinematics.rapidity),
    "pseudorapidity": _of_each(kinematics.pseudorapidity),
    "mass": _masses,
    "delta_r": _distances,
}

# No |y| exceeds its |η|, so an upper limit on either holds for |y|.
RAPIDITIES = {"rapidity": "|y|", "pseudorapidity": "|η|"}


class Cut(NamedTuple):
    variable: str
    legs: tuple[int, ...]
    low: float
    high: float

    @property
    def groups(self) -> Groups:
        """The groups of legs that each have a value, which must lie in the range."""
        size = {"mass": len(self.legs), "delta_r": 2}.get(self.variable, 1)
        return list(itertools.combinations(self.legs, size))


class Cuts:
    """The option ``cuts``: ``ranges`` of variables, and ``functions`` of the momenta.

    Momenta come in the rest frame of the beams, and the cuts act in the laboratory, where that
    frame has the rapidity ``boost``. ``limits`` are the ranges as far as they hold in the first.

    With ``mirrors``, each event is also tried turned round, as a mirrored one is recorded, if the
    cuts are ``sided``: if they may tell the two beams apart.
    """

    def __init__(self, given: object, outgoing: range, mirrors: bool, boost: float = 0.0) -> None:
        self.functions: list[OfMomenta] = []
        if isinstance(given, list | tuple):
            tables = [table for table in given if _holds_function(table)]
            self.functions = options.tables("cuts", tables, _parse_function, outgoing)
            given = [table for table in given if not _holds_function(table)]
        self.ranges = options.tables("cuts", given, _parse_range, outgoing)
        self.limits = [
            cut._replace(high=cut.high + abs(boost)) if cut.variable in RAPIDITIES else cut
            for cut in self.ranges
        ]
        self.sided, self._boost = mirrors and bool(self.functions or boost), boost
        # All the cuts on one variable are made at once: its groups, their lows and their highs.
        rows = [(c.variable, legs, c.low, c.high) for c in self.ranges for legs in c.groups]
        self._by_variable = {
            variable: tuple(zip(*(row[1:] for row in rows if row[0] == variable), strict=True))
            for variable in {cut.variable for cut in self.ranges}
        }

    def __bool__(self) -> bool:
        return bool(self.ranges or self.functions)

    def passes(self, momenta: Floats, among: Mask) -> Mask:
        """Which events (n, legs, 4) pass as they are, and which mirrored: shape (n, 2).

        Those that are not ``among`` the physical ones fail.
        """
        first = self._passes(momenta, among)
        second = self._passes(kinematics.mirrored(momenta), among) if self.sided else first
        return np.array([first, second]).T

    def _passes(self, momenta: Floats, among: Mask) -> Mask:
        if self._boost:
            momenta = kinematics.along_beam(momenta, np.full(len(momenta), self._boost))
        within = among.copy()
        for variable, (groups, low, high) in self._by_variable.items():
            values = _VARIABLES[variable](momenta, groups)
            within &= ((values >= low) & (values <= high)).all(axis=1)
        for function in self.functions:
            rows = np.flatnonzero(within)
            within[rows] = _verdicts(function, momenta[rows])
        return within


def _holds_function(table: object) -> bool:
    return isinstance(table, Mapping) and "function" in table


def _parse_function(_: range, /, function: object) -> OfMomenta:
    return options.function("a cut's function", function)


def _verdicts(function: OfMomenta, momenta: Floats) -> Mask:
    if not len(momenta):
        return np.zeros(0, dtype=bool)
    result = np.asarray(function(momenta.copy(order="C")))
    if result.dtype != bool or result.shape != (len(momenta),):
        raise mf.ArgumentError(
            f"a cut's function must map momenta of shape {momenta.shape} to booleans of shape "
            f"({len(momenta)},), true where an event is kept, but it returned {result.dtype} of "
            f"shape {result.shape}"
        )
    return result


def _parse_range(
    outgoing: range,
    /,
    variable: object,
    legs: object = None,
    min: object = None,
    max: object = None,
    species: None = None,
) -> Cut:
    """Species have become legs by now. The key is here for the list of keys in a message."""
    if not isinstance(variable, str) or variable not in _VARIABLES:
        choices = ", ".join(_VARIABLES)
        raise mf.ArgumentError(
            f"cannot cut on {variable!r}. The choices are: {choices}. Any other needs a function."
        )
    name = f"the {variable} cut"
    least = 2 if variable in OF_SEVERAL else 1
    legs = outgoing if legs is None else legs
    hint = f" (it applies to {RAPIDITIES[variable]})" if variable in RAPIDITIES else ""
    low = 0.0 if min is None else options.number(f"min of {name}{hint}", min, zero=True)
    high = math.inf if max in (None, math.inf) else options.number(f"max of {name}", max)
    if (min is None and max is None) or low >= high:
        raise mf.ArgumentError(f"{name} needs a min, a max, or both with min below max")
    return Cut(variable, options.outgoing_legs(f"legs of {name}", legs, outgoing, least), low, high)


def mass_limits(
    legs: Sequence[int], masses: Sequence[float], cuts: Sequence[Cut], outgoing: Sequence[int]
) -> tuple[float, float]:
    """A range that holds the invariant mass of ``legs`` in every event that passes."""
    low, high = sum(masses[leg] for leg in legs), math.inf
    for cut in cuts:
        if cut.variable == "mass" and set(cut.legs) <= set(legs):
            low = max(low, cut.low + sum(masses[leg] for leg in legs if leg not in cut.legs))
        if cut.variable == "mass" and set(cut.legs) >= set(legs):
            high = min(high, cut.high)
    if len(legs) == len(outgoing):
        # The whole final state has no transverse momentum, so its mass is a sum of energies.
        low = max(low, sum(math.hypot(masses[leg], _least_pt(leg, cuts)) for leg in legs))
    return low, high


class Acceptance(NamedTuple):
    """In every event that passes, some leg has this pT or more, and no leg exceeds this |y|."""

    pt: float
    rapidity: float

    @classmethod
    def of(cls, legs: Sequence[int], cuts: Sequence[Cut]) -> "Acceptance":
        return cls(
            max(_least_pt(leg, cuts) for leg in legs), max(_most_y(leg, cuts) for leg in legs)
        )

    def largest_cosine(self, size: Floats, heavier: float, rapidity: Floats) -> Floats:
        """A limit on |cos θ| of two legs with momentum ``size`` in a pair of that rapidity."""
        by_pt = np.sqrt(np.maximum(1 - (self.pt / size) ** 2, 0.0))
        by_y = np.tanh(self.rapidity - np.abs(rapidity)) * np.sqrt(1 + (heavier / size) ** 2)
        return np.asarray(np.minimum(by_pt, by_y))


def _most_y(leg: int, cuts: Sequence[Cut]) -> float:
    limits = (cut.high for cut in cuts if cut.variable in RAPIDITIES and leg in cut.legs)
    return min(limits, default=math.inf)


def _least_pt(leg: int, cuts: Sequence[Cut]) -> float:
    return max((cut.low for cut in cuts if cut.variable == "pt" and leg in cut.legs), default=0.0)
