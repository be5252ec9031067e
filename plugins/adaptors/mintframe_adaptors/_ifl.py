"""The paper's ``fun(x, w, ifl)`` in Python."""

import threading
from typing import Any

import attrs
import numpy as np

from mintframe_adaptors._groups import Grouped, flags
from mintframe_adaptors._options import Floats
from mintframe_adaptors._python import OfPython, as_values

# One for all adaptors, because two of them may share a function, or two functions their state.
_LOCK = threading.RLock()


@attrs.frozen(slots=False)
class Ifl(Grouped, OfPython):
    """The paper's fun(x, w, ifl) as a Python function.

    ifl=0 opens a fold group, ifl=1 adds to it, and ifl=2 returns its sum of f(x)*w.
    ``shared_axes`` lists the axes whose work ifl=1 reuses. ``verify`` compares a few groups with
    their members taken one by one.
    """

    def _closings(self, x: Floats, weights: Floats) -> Floats:
        fun, ifls = self._loaded, flags(x.shape[1] - 1)

        def closing(points: Floats, ws: list[float]) -> Any:
            return list(map(fun, points, ws, ifls))[-1]

        with _LOCK:
            return np.asarray(as_values(map(closing, x, weights.tolist())))
