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
    def ends(self) -> Floats:
        """The lower and the upper bounds, shape (2, ndim, 1)."""
        return np.array(self.bounds).T[:, :, None]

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

    def locate(self, x: Floats) -> tuple[Floats, Floats]:
        """The inverse of `place`: points of the unit cube, and each axis's slope, (ndim, n)."""
        if self._is_unit:
            return x.copy(), np.ones(x.shape)
        unit, slopes = np.empty(x.shape), np.empty(x.shape)
        for k, (low, high) in enumerate(self.bounds):
            unit[k], slopes[k] = _locate(x[k], low, high)
        return unit, slopes

    def log_jacobian(self, x: Floats, axes: tuple[int, ...]) -> Floats:
        """Of `place` on these axes, at points (ndim, n) of the domain."""
        total: Floats | float = 0.0
        for k in axes:
            low, high = self.bounds[k]
            total += np.log(high - low if high - low < math.inf else _locate(x[k], low, high)[1])
        return np.full(x.shape[1], total)

    def contains(self, x: Floats) -> np.typing.NDArray[np.bool_]:
        """Which of the points (ndim, n) lie strictly inside the bounds."""
        low, high = self.ends
        inside: np.typing.NDArray[np.bool_] = ((low < x) & (x < high)).all(axis=0)
        return inside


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


def _locate(x: Floats, low: float, high: float) -> tuple[Floats, Floats | float]:
    if math.isfinite(low) and math.isfinite(high):
        return (x - low) / (high - low), high - low
    if math.isfinite(low):
        return (x - low) / (1 + x - low), (1 + x - low) ** 2
    if math.isfinite(high):
        return 1 / (1 + high - x), (1 + high - x) ** 2
    root = np.hypot(1, x)
    return 0.5 + x / (2 + 2 * root), 2 * root * (1 + root)
