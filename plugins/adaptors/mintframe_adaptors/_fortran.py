"""The paper's ``fun(x, w, ifl)`` as compiled Fortran."""

import functools
from ctypes import c_double, c_void_p
from typing import Any

import attrs
import numpy as np
from numpy.typing import ArrayLike

from mintframe_adaptors._groups import Grouped, flags
from mintframe_adaptors._library import OfLibrary, addresses
from mintframe_adaptors._options import Floats


@attrs.frozen(slots=False)
class Fortran(Grouped, OfLibrary):
    """The paper's real*8 function fun(x, w, ifl) in a shared library, with its COMMON blocks.

    ``setup`` names a subroutine that fills them, and gets ``parameters`` as a real*8 array. A
    routine in a module is named "module.routine". ``shared_axes``, which count from 0, and
    ``verify`` are as for the ifl integrand.
    """

    def fun(self, x: ArrayLike, w: float, ifl: int, /) -> float:
        """One call, with x of shape (ndim,). This is the ``fun`` for `mintframe.classic`."""
        return float(self._calls(self._rows(np.asarray(x)[None]), [w], [ifl])[0])

    def _symbols(self, name: str) -> list[str]:
        module, _, routine = name.lower().rpartition(".")
        return [f"__{module}_MOD_{routine}"] if module else [f"{routine}_", name]

    @functools.cached_property
    def _function(self) -> Any:
        return self._routine(self.function, c_double, c_void_p, c_void_p, c_void_p)

    def _closings(self, x: Floats, weights: Floats) -> Floats:
        ifls = np.tile(flags(x.shape[1] - 1), len(x))
        return self._calls(x.reshape(-1, self.ndim), weights, ifls).reshape(weights.shape)[:, -1]

    def _calls(self, rows: Floats, weights: ArrayLike, ifls: ArrayLike) -> Floats:
        """Every call gets memory of its own, since Fortran may assign to its arguments."""
        ws = np.array(weights, np.float64, order="C").reshape(-1, 1)
        integers = np.array(ifls, np.intc).reshape(-1, 1)
        calls = map(self._function, addresses(rows), addresses(ws), addresses(integers))
        with self._alone():
            return np.fromiter(calls, np.float64, len(rows))
