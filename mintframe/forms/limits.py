"""Reading a domain, whose axes may have names, priors, or limits that depend on earlier axes."""

import itertools
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any

import attrs
import numpy as np

from mintframe.engine.space.axis_maps import located, placed
from mintframe.engine.space.domain import Domain
from mintframe.errors import ArgumentError
from mintframe.forms.batches import check_pointwise
from mintframe.forms.priors import Prior, is_prior
from mintframe.protocols.arrays import Floats
from mintframe.protocols.contracts import Channel
from mintframe.support.inputs import Imported
from mintframe.support.limits import checked_bounds

Limit = float | Callable[[Floats], Any]
Bounds = tuple[tuple[float, float], ...]

# Limits that meet, as at the tip of a simplex, may cross by this much through rounding.
_ROUNDING = 1e-12


def parsed_domain(given: Any) -> "tuple[Domain, NestedLimits | None]":
    """The box that the engine works on, and the code that its axes have, if there is any."""
    names = _names(given) if isinstance(given, Mapping) else ()
    if is_prior(given) and not isinstance(given, str):
        raise ArgumentError("a domain has an entry for each axis. For one axis, write [prior].")
    if not (names or isinstance(given, list | tuple)):
        bounds, limits = _parsed_bounds(given)
        return Domain(bounds), limits
    axes, labels = list(given.values() if names else given), names or range(len(given))
    priors = {k: Prior.of(axis, repr(labels[k])) for k, axis in enumerate(axes) if is_prior(axis)}
    if names or priors:
        given = [priors[k].bounds if k in priors else axis for k, axis in enumerate(axes)]
    for k, name in enumerate(names):
        if not callable(getattr(given[k], "__len__", None)) or len(given[k]) != 2:
            raise ArgumentError(f"the axis {name!r} needs (low, high) or a prior, not {axes[k]!r}")
    bounds, limits = _parsed_bounds(given)
    if not priors:
        return Domain(bounds, names=names), limits
    units = tuple(priors[k].unit if k in priors else None for k in range(len(bounds)))
    limits = NestedLimits(limits.pairs if limits else {}, priors=priors)
    return Domain(bounds, units=units, names=names), limits


def _names(given: Mapping[Any, Any]) -> tuple[str, ...]:
    for name in (
        name for name in given if not (isinstance(name, str) and name) or name == "weight"
    ):
        raise ArgumentError(f"the name of an axis must be text other than 'weight', not {name!r}")
    return tuple(given)


def priors_of(limits: object) -> dict[int, Prior]:
    return limits.priors if isinstance(limits, NestedLimits) else {}


def _parsed_bounds(given: Any) -> "tuple[Bounds, NestedLimits | None]":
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
    """The (low, high) of some axes, each of which the engine's box has as (0, 1).

    ``legacy`` is as in a `Domain`. The ``priors`` of other axes travel with them.
    """

    pairs: dict[int, tuple[Limit, Limit]]
    legacy: bool = False
    priors: dict[int, Prior] = attrs.field(factory=dict)

    @property
    def axes(self) -> tuple[int, ...]:
        return tuple(self.pairs)

    def place(self, box: Floats) -> tuple[Floats, Floats]:
        """The integrand's points for those (ndim, n) of the box, and the Jacobian."""
        x, jacobian = box.copy(), np.ones(box.shape[1])
        for axis in self.pairs:
            low, high = self._at(axis, x)
            self._check(axis, x[:, jacobian > 0], low[jacobian > 0], high[jacobian > 0])
            slope = np.zeros(len(jacobian))
            for rows in _kinds(low, high):
                ends = low[rows], high[rows]
                x[axis, rows], slope[rows] = placed(box[axis, rows], *ends, legacy=self.legacy)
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
                for rows in _kinds(low, high):
                    ends = low[rows], high[rows]
                    box[axis, rows] = located(x[axis, rows], *ends, legacy=self.legacy)[0]
            inside &= (low < x[axis]) & (x[axis] < high)
            box[axis, ~inside] = np.nan
        return box

    def channel(self, channel: Channel) -> Channel:
        """A channel of the integrand's coordinates, as one of the box."""
        return _InBox(channel, self) if self.pairs and isinstance(channel, Channel) else channel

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
            if callable(limit):
                check_pointwise(f"a limit of axis {axis}", limit, x[:axis].T, found[-1])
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


def _kinds(low: Floats, high: Floats) -> Iterator[np.typing.NDArray[np.bool_]]:
    """The rows of each kind of range that occurs: finite, a half line or a whole one."""
    for has_low, has_high in itertools.product((True, False), repeat=2):
        rows = (np.isfinite(low) == has_low) & (np.isfinite(high) == has_high) & (low < high)
        if rows.any():
            yield rows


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
        own, jacobian = self.limits.place(x.T)
        density = np.asarray(self.channel.density(own.T))
        return density * jacobian if density.shape == jacobian.shape else density
