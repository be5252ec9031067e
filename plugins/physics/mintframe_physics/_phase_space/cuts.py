"""Cuts on the outgoing legs, and the limits on phase space that follow from them.

No cut tells the two beams apart, so an event and its mirror image pass or fail together.
"""

import itertools
import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

import mintframe as mf
from mintframe_physics import _options as options
from mintframe_physics._arrays import Floats, Mask
from mintframe_physics._phase_space import kinematics


def _distances(p: Floats) -> Floats:
    first, second = zip(*itertools.combinations(range(p.shape[1]), 2), strict=True)
    return kinematics.delta_r(p[:, first], p[:, second])


# Each maps momenta (n, legs, 4) to the values (n, any) that must all lie in the range.
_VARIABLES: dict[str, Callable[[Floats], Floats]] = {
    "pt": kinematics.pt,
    "rapidity": lambda p: np.abs(kinematics.rapidity(p)),
    "mass": lambda p: kinematics.mass(p.sum(axis=1, keepdims=True)),
    "delta_r": _distances,
}


class Cut(NamedTuple):
    variable: str
    legs: tuple[int, ...]
    low: float
    high: float

    def passes(self, momenta: Floats) -> Mask:
        """Which of the events (n, legs, 4), in the frame of the beams, are kept."""
        values = _VARIABLES[self.variable](momenta[:, self.legs])
        return np.asarray(((self.low <= values) & (values <= self.high)).all(axis=1))


def parse_cut(
    count: int, /, variable: object, legs: object = None, min: object = None, max: object = None
) -> Cut:
    """One table of the option ``cuts``, for a process with ``count`` legs."""
    if not isinstance(variable, str) or variable not in _VARIABLES:
        choices = ", ".join(_VARIABLES)
        raise mf.ArgumentError(f"cannot cut on {variable!r}. The choices are: {choices}.")
    name = f"the {variable} cut"
    least = 2 if variable in ("mass", "delta_r") else 1
    legs = range(2, count) if legs is None else legs
    hint = " (it applies to |y|)" if variable == "rapidity" else ""
    low = 0.0 if min is None else options.number(f"min of {name}{hint}", min, zero=True)
    high = math.inf if max in (None, math.inf) else options.number(f"max of {name}", max)
    if (min is None and max is None) or low >= high:
        raise mf.ArgumentError(f"{name} needs a min, a max, or both with min below max")
    return Cut(variable, options.outgoing_legs(f"legs of {name}", legs, count, least), low, high)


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
    limits = (cut.high for cut in cuts if cut.variable == "rapidity" and leg in cut.legs)
    return min(limits, default=math.inf)


def _least_pt(leg: int, cuts: Sequence[Cut]) -> float:
    return max((cut.low for cut in cuts if cut.variable == "pt" and leg in cut.legs), default=0.0)
