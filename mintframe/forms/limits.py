"""Limits that depend on earlier axes."""

import math
from collections.abc import Callable, Sequence
from typing import Any

import attrs
import numpy as np

from mintframe.engine.space.domain import Domain
from mintframe.errors import ArgumentError
from mintframe.protocols.arrays import Floats
from mintframe.protocols.contracts import Channel
from mintframe.support.inputs import Imported
from mintframe.support.limits import checked_bounds

Limit = float | Callable[[Floats], Any]
Bounds = tuple[tuple[float, float], ...]

# Limits that meet, as at the tip of a simplex, may cross by this much through rounding.
_ROUNDING = 1e-12
# An infinite range is that of a `Domain`, moved to its finite end.
_ENDLESS = {
    (True, False): Domain(((0, math.inf),)),
    (False, True): Domain(((-math.inf, 0),)),
    (False, False): Domain(((-math.inf, math.inf),)),
}


def parsed_bounds(given: Any) -> "tuple[Bounds, NestedLimits | None]":
    """The box that the engine works on, and the limits that are functions, if there are any."""
    try:
        pairs = [tuple(map(_limit, pair)) for pair in given]
    except TypeError:
        pairs = []
    nested = {axis: pair for axis, pair in enumerate(pairs) if any(map(callable, pair))}
    if not nested:
        return checked_bounds(given), None
    if 0 in nested:
        raise ArgumentError("the limits of axis 0 must be numbers, since no axis comes before it")
    box = checked_bounds([(0, 1) if axis in nested else pair for axis, pair in enumerate(pairs)])
    return box, NestedLimits({axis: _pair(axis, pair) for axis, pair in nested.items()})


def _limit(given: Any) -> Any:
    return Imported(given, "a limit") if isinstance(given, str) and ":" in given else given


def _pair(axis: int, pair: Sequence[Any]) -> tuple[Limit, Limit]:
    try:
        low, high = (limit if callable(limit) else float(limit) for limit in pair)
    except (TypeError, ValueError):
        raise ArgumentError(
            f"the bounds of axis {axis} must be two numbers or functions, not {pair!r}"
        ) from None
    return low, high


@attrs.frozen(eq=False)
class NestedLimits:
    """The (low, high) of some axes, each of which the engine's box has as (0, 1)."""

    pairs: dict[int, tuple[Limit, Limit]]

    @property
    def axes(self) -> tuple[int, ...]:
        return tuple(self.pairs)

    def place(self, box: Floats) -> tuple[Floats, Floats]:
        """The integrand's points for those (ndim, n) of the box, and the Jacobian."""
        x, jacobian = box.copy(), np.ones(box.shape[1])
        for axis in self.pairs:
            low, high = self._at(axis, x)
            self._check(axis, x[:, jacobian > 0], low[jacobian > 0], high[jacobian > 0])
            with np.errstate(invalid="ignore"):
                slope = np.where(low < high, high - low, 0.0)
                x[axis] = low + slope * box[axis]
            for domain, rows, origin in _endless(low, high):
                placed, slope[rows] = domain.place(box[axis, rows][None])
                x[axis, rows] = origin + placed[0]
            inner = x[axis].clip(np.nextafter(low, high), np.nextafter(high, low))
            x[axis] = np.where(slope > 0, inner, np.nan_to_num(low))
            jacobian *= slope
        return x, jacobian

    def locate(self, x: Floats) -> Floats:
        """The inverse of `place`. A point outside the limits is NaN on that axis."""
        box, inside = x.copy(), np.isfinite(x).all(axis=0)
        for axis in self.pairs:
            with np.errstate(all="ignore"):
                low, high = self._at(axis, x)
                box[axis] = (x[axis] - low) / (high - low)
                for domain, rows, origin in _endless(low, high):
                    box[axis, rows] = domain.locate(x[axis, rows][None] - origin)[0][0]
            inside &= (low < x[axis]) & (x[axis] < high)
            box[axis, ~inside] = np.nan
        return box

    def channel(self, channel: Channel) -> Channel:
        """A channel of the integrand's coordinates, as one of the box."""
        return _InBox(channel, self) if isinstance(channel, Channel) else channel

    def _at(self, axis: int, x: Floats) -> list[Floats]:
        found = []
        for limit in self.pairs[axis]:
            values = np.asarray(limit(x[:axis].T.copy()) if callable(limit) else limit)
            n = x.shape[1]
            if values.shape not in ((), (n,), (n, 1)) or values.dtype.kind not in "biuf":
                raise ArgumentError(
                    f"a limit of axis {axis} gets the earlier coordinates, shape (n, {axis}), and "
                    f"must return real numbers of shape (n,), not {values.dtype} of shape "
                    f"{values.shape} for n = {n}. Write x[:, 0] for the first coordinate."
                )
            found.append(np.broadcast_to(values.astype(np.float64).ravel(), n))
        return found

    def _check(self, axis: int, x: Floats, low: Floats, high: Floats) -> None:
        """Crossed limits could mean an empty range or a negative one, and a guess may be wrong."""
        with np.errstate(invalid="ignore"):
            slack = _ROUNDING * np.maximum(np.abs(x[:axis]).max(axis=0), np.abs(high))
            sound = (low <= high) | (low - high < slack)
        for i in np.flatnonzero(~sound)[:1]:
            raise ArgumentError(
                f"the limits of axis {axis} need low <= high, and are ({low[i]}, {high[i]}) at "
                f"x = {x[:axis, i].tolist()}. Where the range is to be empty, make them equal."
            )


def _endless(low: Floats, high: Floats) -> list[tuple[Domain, Any, Floats | float]]:
    """Each kind of infinite range that occurs, with its rows and their finite ends."""
    kinds: list[tuple[Domain, Any, Floats | float]] = []
    for (has_low, has_high), domain in _ENDLESS.items():
        rows = (np.isfinite(low) == has_low) & (np.isfinite(high) == has_high) & (low < high)
        if rows.any():
            kinds.append((domain, rows, low[rows] if has_low else high[rows] if has_high else 0.0))
    return kinds


@attrs.frozen
class _InBox:
    channel: Channel
    limits: NestedLimits

    @property
    def name(self) -> str | None:
        return getattr(self.channel, "name", None)

    def map(self, y: Floats, /) -> Any:
        x = np.asarray(self.channel.map(y))
        return self.limits.locate(x.T.astype(np.float64)).T if x.shape == y.shape else x

    def density(self, x: Floats, /) -> Any:
        placed, jacobian = self.limits.place(x.T)
        density = np.asarray(self.channel.density(placed.T))
        return density * jacobian if density.shape == jacobian.shape else density
