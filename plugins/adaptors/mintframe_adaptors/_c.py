"""A C function in a shared library."""

import contextlib
import functools
from ctypes import c_double, c_int, c_size_t, c_void_p
from itertools import repeat
from typing import Any, ClassVar

import attrs
import numpy as np

import mintframe as mf
from mintframe_adaptors._library import OfLibrary, addresses
from mintframe_adaptors._options import Floats, flag

# The result, then the arguments. A function may leave out the last one.
_SIGNATURES = {
    "point": (c_double, c_int, c_void_p, c_void_p),
    "gsl": (c_double, c_void_p, c_size_t, c_void_p),
    "batch": (None, c_int, c_int, c_void_p, c_void_p, c_void_p),
}


@attrs.frozen(slots=False)
class C(OfLibrary):
    """A C function in a shared library.

    ``signature`` is one of these, where ``p`` points to ``parameters`` and may be left out::

        point   double f(int ndim, double *x, double *p)
        gsl     double f(double *x, size_t ndim, void *p)
        batch   void f(int n, int ndim, double *x, double *out, double *p), with x[i * ndim + k]

    Threads take turns unless ``thread_safe`` is true.
    """

    free_options: ClassVar[tuple[str, ...]] = ("thread_safe",)

    signature: str = attrs.field(default="point", kw_only=True)
    thread_safe: bool = attrs.field(default=False, kw_only=True, validator=flag)

    @signature.validator
    def _check(self, _: object, given: object) -> None:
        if given not in tuple(_SIGNATURES):
            raise mf.ArgumentError(f"signature must be one of {list(_SIGNATURES)}, not {given!r}")

    def __call__(self, x: Floats, /) -> Floats:
        rows = self._rows(x)
        with contextlib.ExitStack() as held:
            held.enter_context(self._alone())
            if self.thread_safe:
                held.close()
            return self._values(rows, np.array(self.parameters))

    @functools.cached_property
    def _function(self) -> Any:
        return self._routine(self.function, *_SIGNATURES[self.signature])

    def _values(self, rows: Floats, parameters: Floats) -> Floats:
        extra = parameters.ctypes.data if len(parameters) else None
        if self.signature == "batch":
            out = np.full(len(rows), np.nan)  # so that a value that is not set is noticed
            self._function(len(rows), self.ndim, rows.ctypes.data, out.ctypes.data, extra)
            return out
        ndim, points = repeat(self.ndim), addresses(rows)
        leading = (ndim, points) if self.signature == "point" else (points, ndim)
        return np.fromiter(map(self._function, *leading, repeat(extra)), np.float64, len(rows))
