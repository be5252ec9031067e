"""The ``powheg`` integrand: a POWHEG BOX process, as a program that the user has built."""

from collections.abc import Callable, Mapping

import mintframe as mf
from mintframe_powheg._integrand import Powheg

__all__ = ["Powheg"]


@mf.hookimpl
def mintframe_integrands() -> Mapping[str, Callable[..., mf.capabilities.Sum]]:
    return {"powheg": Powheg}
