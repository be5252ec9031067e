"""A Python function of one point, compiled together with the loop over points."""

import functools
import inspect
from collections.abc import Callable
from typing import Any

import attrs
import numpy as np

import mintframe as mf
from mintframe_adaptors._options import Floats
from mintframe_adaptors._python import OfPython


@attrs.frozen(slots=False)
class Numba(OfPython):
    """A Python function of one point x, of shape (ndim,), compiled with numba.

    It returns a number, or a tuple or an array of numbers. A plain function is compiled with
    bounds checks; one that is jitted already keeps its own options.
    """

    def __attrs_post_init__(self) -> None:
        super().__attrs_post_init__()
        jitted = _jitted(self._loaded)
        if not isinstance(self.function, str):
            # A jitted function unpickles to the same object each time, so it compiles only once.
            object.__setattr__(self, "_target", jitted)

    def __call__(self, x: Floats, /) -> Floats:
        rows = self._rows(x)
        return _compiled(_jitted(self._loaded))(rows) if len(rows) else np.empty(0)


def _numba() -> Any:
    return mf.require("numba", needed_by="the numba integrand")


@functools.lru_cache(maxsize=32)
def _jit(function: Callable[..., Any]) -> Any:
    # Division by zero then gives infinity, and the engine shows the point.
    return _numba().njit(function, error_model="numpy", boundscheck=True)


def _jitted(function: Callable[..., Any]) -> Any:
    if _numba().extending.is_jitted(function):
        return function
    if not inspect.isfunction(function):
        raise mf.ArgumentError(f"numba compiles plain functions only, not {function!r}")
    return _jit(function)


@functools.lru_cache(maxsize=32)
def _compiled(function: Any) -> Callable[[Floats], Floats]:
    """A function from points (n, ndim), n > 0, to their values."""
    numba = _numba()

    def loop(x: Floats, out: Floats) -> None:
        for i in range(1, len(x)):
            out[i] = function(x[i])

    compiled_loop = numba.njit(loop, nogil=True)

    def values(x: Floats) -> Floats:
        try:
            first = np.asarray(function(x[0]))
            if first.dtype.kind not in "biuf" or first.ndim > 1:
                raise mf.ArgumentError(f"the function must return real numbers, not {first!r}")
            out = np.empty((len(x), *first.shape))
            out[0] = first
            compiled_loop(x, out)
        except numba.core.errors.NumbaError as error:
            raise mf.ArgumentError(
                f"numba cannot compile {function.__name__}; the 'scalar' integrand takes any "
                f"Python function. numba says: {error}"
            ) from error
        return out

    return values
