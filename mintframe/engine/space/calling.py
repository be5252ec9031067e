"""Calling the user's function and making sense of what it returns."""

import inspect
import re
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mintframe.errors import ArgumentError
from mintframe.protocols.arrays import Floats

# Their covariance is a square of this size.
MAX_COLUMNS = 2000

_EXPECTED = (
    "An integrand takes many points, x of shape (n, ndim), and returns shape (n,) or (n, k): "
    "write x[:, 0] for the first coordinate. For a function of one point, use the 'scalar' "
    "integrand: {'name': 'scalar', 'function': f, 'ndim': ndim}."
)
_ONE_NUMBER = (
    "It must give a number for each point. A constant is np.full(len(x), c), and a sum over the "
    "coordinates needs axis=1. For a function of one point, use the 'scalar' integrand: "
    "{'name': 'scalar', 'function': f, 'ndim': ndim}."
)
_ONE_ARGUMENT = (
    "the integrand takes several arguments, and is given one: x of shape (n, ndim). If they are "
    "the coordinates, write lambda x: f(*x.T), or for one point at a time {'name': 'scalar', "
    "'function': f, 'unpack': True}. If they are parameters, fix them with functools.partial."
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
    return as_columns(evaluated(function, x), n)


def evaluated(function: Callable[[Floats], Any], x: Floats) -> object:
    """What the function returns at points (ndim, n), with advice if it cannot take them."""
    try:
        return function(x.T)
    except (TypeError, ValueError, IndexError) as error:
        if isinstance(error, TypeError) and _needs_more_arguments(function):
            raise ArgumentError(_ONE_ARGUMENT) from error
        if _SCALAR_SYMPTOMS.search(str(error)) and _takes_one_point(function, x[:, 0].copy()):
            raise ArgumentError(f"the integrand handles one point only. {_EXPECTED}") from error
        raise


def as_columns(result: object, n: int) -> Floats:
    """What a function returned for n points, as float64 of shape (k, n)."""
    values = as_numbers(result)
    if values.dtype.kind == "c":
        raise ArgumentError(
            "the integrand returned complex values where real ones are expected. Return "
            "value.real, or complex values in every call."
        )
    if values.shape in ((n,), (1, n)):
        return values.reshape(1, n)
    if values.ndim == 2 and len(values) == n and 0 < values.shape[1] <= MAX_COLUMNS:
        return values.T
    raise wrong_shape(values.shape, n)


def wrong_shape(shape: tuple[int, ...], n: int, key: object = None) -> ArgumentError:
    """``key`` names the entry of a mapping."""
    where = "" if key is None else f" under {key!r}"
    advice = f"{_EXPECTED} There may be up to {MAX_COLUMNS} columns." if shape else _ONE_NUMBER
    return ArgumentError(
        f"the integrand returned shape {shape}{where} for n = {n} points. {advice}"
    )


def same_columns(before: int, now: int) -> None:
    if before != now:
        raise ArgumentError(f"the integrand returned {before} columns, then {now}. {_EXPECTED}")


def as_numbers(result: object) -> NDArray[Any]:
    """An array of float64 or complex128."""
    if type(result) is np.ndarray and result.dtype == np.float64:
        return result
    try:
        values = np.asanyarray(result)
        if values.dtype.kind in "biufc" or (values.dtype.kind == "O" and result is not None):
            # A masked value is no number, so it goes the way of a NaN.
            values = values.astype(complex if values.dtype.kind == "c" else float, copy=False)
            return values.filled(np.nan) if hasattr(values, "filled") else np.asarray(values)
    except (TypeError, ValueError):
        pass
    kind = type(result).__name__
    raise ArgumentError(f"the integrand returned a {kind} that is not real numbers. {_EXPECTED}")


def _needs_more_arguments(function: Callable[..., Any]) -> bool:
    try:
        parameters = inspect.signature(function).parameters.values()
    except (TypeError, ValueError):  # a compiled function may not tell
        return False
    named = (p for p in parameters if p.kind not in (p.VAR_POSITIONAL, p.VAR_KEYWORD))
    return sum(p.default is p.empty for p in named) > 1


def _takes_one_point(function: Callable[[Floats], Any], point: Floats) -> bool:
    try:
        return np.ndim(function(point)) == 0
    except Exception:
        return False
