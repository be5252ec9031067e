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


def _distances(p: Floats) -> Floats:
    first, second = zip(*itertools.combinations(range(p.shape[1]), 2), strict=True)
    return kinematics.delta_r(p[:, first], p[:, second])


# Each maps momenta (n, legs, 4) to the values (n, any) that must all lie in the range.
# None tells the two beams apart, so an event and its mirror image pass or fail together.
_VARIABLES: dict[str, Callable[[Floats], Floats]] = {
    "pt": kinematics.pt,
    "rapidity": lambda p: np.abs(kinematics.rapidity(p)),
    "pseudorapidity": lambda p: np.abs(kinematics.pseudorapidity(p)),
    "mass": lambda p: kinematics.mass(p.sum(axis=1, keepdims=True)),
    "delta_r": _distances,
}


# No |y| exceeds its |η|, so an upper limit on either holds for |y|.
RAPIDITIES = {"rapidity": "|y|", "pseudorapidity": "|η|"}


class Cut(NamedTuple):
    variable: str
    legs: tuple[int, ...]
    low: float
    high: float

    def passes(self, momenta: Floats) -> Mask:
        """Which of the events (n, legs, 4), in the frame of the beams, are kept."""
        values = _VARIABLES[self.variable](momenta[:, self.legs])
        return np.asarray(((self.low <= values) & (values <= self.high)).all(axis=1))


class Cuts:
    """The option ``cuts``: ``ranges`` of variables, and ``functions`` of the momenta.

    With ``mirrors``, the functions also see each event turned round, as a mirrored one is recorded.
    The cuts are then ``sided``: they may tell the two beams apart.
    """

    def __init__(self, given: object, outgoing: range, mirrors: bool) -> None:
        self.functions: list[OfMomenta] = []
        if isinstance(given, list | tuple):
            tables = [table for table in given if _holds_function(table)]
            self.functions = options.tables("cuts", tables, _parse_function, outgoing)
            given = [table for table in given if not _holds_function(table)]
        self.ranges = options.tables("cuts", given, _parse_range, outgoing)
        self.sided = mirrors and bool(self.functions)

    def __bool__(self) -> bool:
        return bool(self.ranges or self.functions)

    def passes(self, momenta: Floats, among: Mask) -> Mask:
        """Which events (n, legs, 4) in the frame of the beams pass as they are, and which
        mirrored: shape (n, 2). Those that are not ``among`` the physical ones fail.
        """
        within = among.copy()
        for cut in self.ranges:
            within &= cut.passes(momenta)
        result = np.array([within, within]).T
        for side in range(1 + self.sided):
            for function in self.functions:
                rows = np.flatnonzero(result[:, side])
                events = kinematics.mirrored(momenta[rows]) if side else momenta[rows]
                result[rows, side] = _verdicts(function, events)
        return result if self.sided else result[:, [0, 0]]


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
) -> Cut:
    if not isinstance(variable, str) or variable not in _VARIABLES:
        choices = ", ".join(_VARIABLES)
        raise mf.ArgumentError(
            f"cannot cut on {variable!r}. The choices are: {choices}. Any other needs a function."
        )
    name = f"the {variable} cut"
    least = 2 if variable in ("mass", "delta_r") else 1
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
