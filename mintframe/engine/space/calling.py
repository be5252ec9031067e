"""Calling the user's function and making sense of what it returns."""

import re
from collections.abc import Callable
from typing import Any

import numpy as np

from mintframe.errors import ArgumentError
from mintframe.protocols.arrays import Floats

# Their covariance is a square of this size.
MAX_COLUMNS = 2000

_EXPECTED = (
    "An integrand takes many points, x of shape (n, ndim), and returns shape (n,) or (n, k): "
    "write x[:, 0] for the first coordinate. For a function of one point, use the 'scalar' "
    "integrand: {'name': 'scalar', 'function': f, 'ndim': ndim}."
)
# How Python and NumPy complain when code written for one point meets many.
_SCALAR_SYMPTOMS = re.compile(
    "converted to Python scalars|truth value of an array|values to unpack"
    "|out of bounds for axis 0|could not be broadcast|not aligned|core dimension"
)


def call(function: Callable[[Floats], Any], x: Floats) -> Floats:
    """Values of shape (k, n) at points of shape (ndim, n). The function may spoil ``x``."""
    ndim, n = x.shape
    if n == ndim > 1:  # x[0] would have the shape of x[:, 0], and the slip would pass unseen
        parts = [call(function, x[:, :1].copy()), call(function, x[:, 1:].copy())]
        same_columns(len(parts[0]), len(parts[1]))
        return np.concatenate(parts, axis=1)
    try:
        result = function(x.T)
    except (TypeError, ValueError, IndexError) as error:
        if _SCALAR_SYMPTOMS.search(str(error)) and _takes_one_point(function, x[:, 0].copy()):
            raise ArgumentError(f"the integrand handles one point only. {_EXPECTED}") from error
        raise
    return as_columns(result, n)


def as_columns(result: object, n: int) -> Floats:
    """What a function returned for n points, as float64 of shape (k, n)."""
    values = _as_reals(result)
    if values.shape in ((n,), (1, n)):
        return values.reshape(1, n)
    if values.ndim == 2 and len(values) == n and 0 < values.shape[1] <= MAX_COLUMNS:
        return values.T
    raise ArgumentError(
        f"the integrand returned shape {values.shape} for n = {n} points. {_EXPECTED} "
        f"There may be up to {MAX_COLUMNS} columns."
    )


def same_columns(before: int, now: int) -> None:
    if before != now:
        raise ArgumentError(f"the integrand returned {before} columns, then {now}. {_EXPECTED}")


def _as_reals(result: object) -> Floats:
    try:
        values = np.asanyarray(result)
        if values.dtype.kind in "biuf" or (values.dtype.kind == "O" and result is not None):
            # A masked value is no number, so it goes the way of a NaN.
            values = values.astype(np.float64, copy=False)
            return values.filled(np.nan) if hasattr(values, "filled") else np.asarray(values)
    except (TypeError, ValueError):
        pass
    else:
        if values.dtype.kind == "c":
            raise ArgumentError(
                "the integrand returned complex values where real ones are expected. Return "
                "value.real, or two columns: np.stack([value.real, value.imag], axis=1)."
            )
    kind = type(result).__name__
    raise ArgumentError(f"the integrand returned a {kind} that is not real numbers. {_EXPECTED}")


def _takes_one_point(function: Callable[[Floats], Any], point: Floats) -> bool:
    try:
        return np.ndim(function(point)) == 0
    except Exception:
        return False
