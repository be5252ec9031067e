"""The options that the adaptors have in common."""

import numbers
from collections.abc import Mapping
from typing import Any, ClassVar

import attrs
import numpy as np
from numpy.typing import NDArray

import mintframe as mf

Floats = NDArray[np.float64]


def whole(name: str, given: object, least: int) -> int:
    if isinstance(given, bool) or not isinstance(given, numbers.Integral) or int(given) < least:
        raise mf.ArgumentError(f"{name} must be a whole number from {least} up, not {given!r}")
    return int(given)


def flag(_: object, field: "attrs.Attribute[bool]", given: object) -> None:
    if not isinstance(given, bool):
        raise mf.ArgumentError(f"{field.name} must be true or false, not {given!r}")


def _limit(given: Any) -> Any:
    """A number; or a function of the earlier axes, which text may name as "file.py:f"."""
    return given if callable(given) or (isinstance(given, str) and ":" in given) else float(given)


def _axis(given: Any) -> Any:
    """Two limits, or a prior, which the core reads."""
    if isinstance(given, str) or hasattr(given, "support"):
        return given
    low, high = given
    return _limit(low), _limit(high)


def _axes(given: Any) -> Any:
    try:
        if isinstance(given, Mapping):
            return {name: _axis(axis) for name, axis in given.items()}
        return None if given is None else tuple(map(_axis, given))
    except (TypeError, ValueError):
        raise mf.ArgumentError(
            f"bounds must be a (low, high) pair of numbers for each axis, not {given!r}"
        ) from None


@attrs.frozen(kw_only=True, slots=False)
class OnDomain:
    """Takes ``ndim``, or ``bounds``, which then gives it."""

    # Must it know its axes itself, or may the run's domain tell?
    _needs_axes: ClassVar[bool] = True

    ndim: int = attrs.field(default=None)
    bounds: Any = attrs.field(default=None, converter=_axes)

    def __attrs_post_init__(self) -> None:
        stated: int | None = self.ndim
        if stated is None and self.bounds is None:
            if not self._needs_axes:
                return
            raise mf.ArgumentError("this integrand needs the option 'ndim' or 'bounds'")
        ndim = whole("ndim", len(self.bounds or ()) if stated is None else stated, 1)
        if self.bounds is not None and len(self.bounds) != ndim:
            raise mf.ArgumentError(f"ndim is {ndim}, but bounds has {len(self.bounds)} axes")
        object.__setattr__(self, "ndim", ndim)

    def __getstate__(self) -> dict[str, Any]:
        """The options alone: what was loaded or compiled stays in its own process."""
        return {field.name: getattr(self, field.name) for field in attrs.fields(type(self))}

    def _rows(self, x: Floats) -> Floats:
        """A C-ordered copy. Compiled code would read past the end of a point that is too short."""
        rows = np.array(x, dtype=np.float64, order="C")
        if rows.ndim < 2 or self.ndim not in (None, rows.shape[-1]):
            raise mf.ArgumentError(f"x must have shape (n, {self.ndim}), not {rows.shape}")
        return rows
