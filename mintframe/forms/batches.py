"""Catching a limit or a bias whose value at a point depends on the other points of its batch."""

from collections.abc import Callable
from typing import Any

import numpy as np

from mintframe.errors import ArgumentError
from mintframe.protocols.arrays import Floats

# Far above the rounding of single precision, which may differ with the size of a batch.
_TOLERANCE = 1e-4


def check_pointwise(what: str, function: Callable[[Any], Any], rows: Any, values: Floats) -> None:
    """``function`` gave ``values`` (n,) for ``rows``. It must give the last two again, alone.

    One that draws random numbers cannot be judged, and passes.
    """
    if len(rows) <= 2:
        return

    def alone() -> Floats:
        with np.errstate(all="ignore"):
            return np.resize(np.asarray(function(rows[-2:].copy()), dtype=np.float64), 2)

    first = alone()
    if np.array_equal(first, values[-2:], equal_nan=True):
        return
    # A value that is small by cancellation has the rounding of an ordinary one.
    rounding = _TOLERANCE**2 * np.median(np.abs(np.nan_to_num(values, posinf=0, neginf=0)))
    differs = ~np.isclose(first, values[-2:], _TOLERANCE, rounding, equal_nan=True)
    if differs.any() and np.array_equal(first, alone(), equal_nan=True):
        raise ArgumentError(
            f"{what} depends on the rest of the batch: at one point it gave "
            f"{values[-2:][differs][0]:.6g}, and among other points {first[differs][0]:.6g}. It "
            "gets many points at once, so look for a sum, mean, max or norm that lacks axis=1."
        )
