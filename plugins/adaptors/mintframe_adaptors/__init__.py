"""Integrands made from code that people already have, in Python, C or Fortran."""

from collections.abc import Callable

import mintframe as mf
from mintframe_adaptors._c import C
from mintframe_adaptors._fortran import Fortran
from mintframe_adaptors._ifl import Ifl
from mintframe_adaptors._numba import Numba
from mintframe_adaptors._scalar import Scalar
from mintframe_adaptors._sum import Sum

__all__ = ["C", "Fortran", "Ifl", "Numba", "Scalar"]


@mf.hookimpl
def mintframe_integrands() -> dict[str, Callable[..., object]]:
    return {"scalar": Scalar, "numba": Numba, "c": C, "ifl": Ifl, "fortran": Fortran, "sum": Sum}
