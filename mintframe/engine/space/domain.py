"""From the unit cube to the user's bounds."""

import functools
import math
from typing import Any

import attrs
import numpy as np

from mintframe.engine.space.axis_maps import GAP, TINY, located, placed
from mintframe.protocols.arrays import Floats


@attrs.frozen
class Unit:
    """An infinite axis is mapped about an ``origin``, in units of a ``length``.

    A finite one may be ``geometric``, so that its logarithm is uniform.
    """

    origin: float = 0.0
    length: float = 1.0
    geometric: bool = False

    def placed(self, t: Floats, low: float, high: float) -> tuple[Floats, Floats | float]:
        """As `axis_maps.placed`."""
        if self.geometric:
            span = math.log(high) - math.log(low)
            x = np.exp(math.log(low) + span * t)
            return x, span * x
        own, slope = placed(t, self._own(low), self._own(high), legacy=False)
        return self.origin + self.length * own, self.length * slope

    def located(self, x: Floats, low: float, high: float) -> tuple[Floats, Floats | float]:
        """As `axis_maps.located`."""
        if self.geometric:
            span, x = math.log(high) - math.log(low), x.clip(low, high)
            return (np.log(x) - math.log(low)) / span, span * x
        t, slope = located(self._own(x), self._own(low), self._own(high), legacy=False)
        return t, self.length * slope

    def _own(self, x: Any) -> Any:
        return (x - self.origin) / self.length


@attrs.frozen
class Domain:
    """``legacy`` selects the maps that samplers and checkpoints of formats 1 and 2 were made on.

    The two bounds of a ``periodic`` axis are one place, its seam. There are ``units``, which a
    prior gives, and ``names`` for all axes or for none.
    """

    bounds: tuple[tuple[float, float], ...]
    legacy: bool = False
    periodic: tuple[int, ...] = ()
    units: tuple[Unit | None, ...] = ()
    names: tuple[str, ...] = ()

    @property
    def labels(self) -> tuple[str, ...]:
        """What the axes are called as columns."""
        return self.names or tuple(f"x{k}" for k in range(self.ndim))

    @property
    def ndim(self) -> int:
        return len(self.bounds)

    @functools.cached_property
    def ends(self) -> Floats:
        """The lower and the upper bounds, shape (2, ndim, 1)."""
        return np.array(self.bounds).T[:, :, None]

    @functools.cached_property
    def walls(self) -> Floats:
        """As `ends`, but a periodic axis has none."""
        walls = self.ends.astype(float)
        walls[:, list(self.periodic)] = [[[-math.inf]], [[math.inf]]]
        return walls

    def wrapped(self, x: Floats) -> Floats:
        """Points (ndim, ...), moved by whole periods to lie strictly inside the periodic axes."""
        x = x.copy() if self.periodic else x
        for k in self.periodic:
            low, high = self.bounds[k]
            x[k] -= (high - low) * np.floor((x[k] - low) / (high - low))
            x[k] = x[k].clip(math.nextafter(low, high), math.nextafter(high, low))
        return x

    def about(self, centre: Floats) -> "Domain":
        """With every seam half a period from this point, (ndim,)."""
        if not self.periodic:
            return self
        bounds = list(self.bounds)
        for k in self.periodic:
            half = (bounds[k][1] - bounds[k][0]) / 2
            bounds[k] = float(centre[k] - half), float(centre[k] + half)
        return attrs.evolve(self, bounds=tuple(bounds))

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
            if own := self._unit(k):
                row, slope = own.placed(unit[k], low, high)
            else:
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
        for k in range(self.ndim):
            unit[k], slopes[k] = self._located(x, k)
        return unit, slopes

    def _unit(self, k: int) -> Unit | None:
        return self.units[k] if self.units else None

    def _located(self, x: Floats, k: int) -> tuple[Floats, Floats | float]:
        if own := self._unit(k):
            return own.located(x[k], *self.bounds[k])
        return located(x[k], *self.bounds[k], legacy=self.legacy)

    def log_jacobian(self, x: Floats, axes: tuple[int, ...]) -> Floats:
        """Of `place` on these axes, at points (ndim, n). An even axis counts with its length."""
        total: Floats | float = 0.0
        for k in axes:
            low, high = self.bounds[k]
            even = high - low < math.inf and not self._unit(k)
            total += np.log(high - low if even else self._located(x, k)[1])
        return np.full(x.shape[1], total)

    def contains(self, x: Floats) -> np.typing.NDArray[np.bool_]:
        """Which of the points (ndim, n) lie strictly inside the bounds."""
        low, high = self.ends
        inside: np.typing.NDArray[np.bool_] = ((low < x) & (x < high)).all(axis=0)
        return inside
