"""From the unit cube to the user's bounds."""

import functools
import math

import attrs
import numpy as np

from mintframe.engine.space.axis_maps import GAP, TINY, located, placed
from mintframe.protocols.arrays import Floats


@attrs.frozen
class Domain:
    """``legacy`` selects the maps that samplers and checkpoints of formats 1 and 2 were made on."""

    bounds: tuple[tuple[float, float], ...]
    legacy: bool = False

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
            return unit.clip(math.nextafter(0, 1), 1 - GAP, out=x), 1.0
        jacobian: Floats | float = 1.0
        for k, (low, high) in enumerate(self.bounds):
            row, slope = placed(unit[k], low, high, legacy=self.legacy)
            with np.errstate(over="ignore"):
                jacobian = jacobian * slope
            row.clip(math.nextafter(low, high), math.nextafter(high, low), out=x[k])
        if isinstance(jacobian, np.ndarray):  # far out on several axes, zero must still weigh zero
            jacobian.clip(TINY, np.finfo(float).max, out=jacobian)
        return x, jacobian

    def locate(self, x: Floats) -> tuple[Floats, Floats]:
        """The inverse of `place`: points of the unit cube, and each axis's slope, (ndim, n)."""
        if self._is_unit:
            return x.copy(), np.ones(x.shape)
        unit, slopes = np.empty(x.shape), np.empty(x.shape)
        for k, (low, high) in enumerate(self.bounds):
            unit[k], slopes[k] = located(x[k], low, high, legacy=self.legacy)
        return unit, slopes

    def log_jacobian(self, x: Floats, axes: tuple[int, ...]) -> Floats:
        """Of `place` on these axes, at points (ndim, n). A finite axis counts with its length."""
        total: Floats | float = 0.0
        for k in axes:
            low, high = self.bounds[k]
            finite = high - low < math.inf
            total += np.log(
                high - low if finite else located(x[k], low, high, legacy=self.legacy)[1]
            )
        return np.full(x.shape[1], total)

    def contains(self, x: Floats) -> np.typing.NDArray[np.bool_]:
        """Which of the points (ndim, n) lie strictly inside the bounds."""
        low, high = self.ends
        inside: np.typing.NDArray[np.bool_] = ((low < x) & (x < high)).all(axis=0)
        return inside
