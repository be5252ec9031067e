"""From the unit cube to the user's bounds."""

import math

import attrs
import numpy as np

from mintframe.protocols.arrays import Floats

_INSIDE = 2.0**-53


@attrs.frozen
class Domain:
    bounds: tuple[tuple[float, float], ...]

    @property
    def ndim(self) -> int:
        return len(self.bounds)

    def place(self, unit: Floats) -> tuple[Floats, Floats | float]:
        """A new array of points strictly inside the bounds, and the Jacobian of the change."""
        x = np.empty(unit.shape)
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
