"""From the unit cube to the user's bounds."""

import functools
import math

import attrs
import numpy as np

from mintframe.protocols.arrays import Floats

# The gap between 1 and the float below it.
_INSIDE = 2.0**-53


@attrs.frozen
class Domain:
    bounds: tuple[tuple[float, float], ...]

    @property
    def ndim(self) -> int:
        return len(self.bounds)

    @functools.cached_property
    def _is_unit(self) -> bool:
        return set(self.bounds) == {(0, 1)}

    def place(self, unit: Floats, out: Floats | None = None) -> tuple[Floats, Floats | float]:
        """Points strictly inside the bounds, by default in a new array, and the Jacobian."""
        x = np.empty(unit.shape) if out is None else out
        if self._is_unit:
            return unit.clip(math.nextafter(0, 1), 1 - _INSIDE, out=x), 1.0
        jacobian: Floats | float = 1.0
        for k, (low, high) in enumerate(self.bounds):
            placed, slope = _place(unit[k], low, high)
            jacobian = jacobian * slope
            placed.clip(math.nextafter(low, high), math.nextafter(high, low), out=x[k])
        return x, jacobian


def _place(t: Floats, low: float, high: float) -> tuple[Floats, Floats | float]:
    if (low, high) == (0, 1):
        return t, 1.0
    if math.isfinite(low) and math.isfinite(high):
        return low + (high - low) * t, high - low
    t = t.clip(_INSIDE, 1 - _INSIDE)
    if math.isfinite(low):
        return low + t / (1 - t), (1 - t) ** -2
    if math.isfinite(high):
        return high - (1 - t) / t, t**-2
    both = t * (1 - t)
    return (t - 0.5) / both, (0.5 - both) / both**2
