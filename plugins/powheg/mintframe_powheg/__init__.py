"""The ``powheg`` integrand: a POWHEG BOX process, as a program that the user has built."""

import mintframe as mf
from mintframe_powheg._integrand import Powheg

__all__ = ["Powheg"]


@mf.hookimpl
def mintframe_integrands() -> dict[str, type[Powheg]]:
    return {"powheg": Powheg}
