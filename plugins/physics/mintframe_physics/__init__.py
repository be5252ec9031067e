"""Collider cross sections as integrands, in picobarns, whose events hold particles.

Every run imports this package, so its classes import the machinery only when they are built.
"""

from collections.abc import Callable

import mintframe as mf
from mintframe_physics._madgraph.integrand import MadGraph
from mintframe_physics._matrix_element import MatrixElement
from mintframe_physics._processes.drell_yan import DrellYan
from mintframe_physics._processes.ee_mumu import EeMuMu
from mintframe_physics._processes.ttbar import TTbar

__all__ = ["DrellYan", "EeMuMu", "MadGraph", "MatrixElement", "TTbar"]


@mf.hookimpl
def mintframe_integrands() -> dict[str, Callable[..., object]]:
    return {
        "ee_mumu": EeMuMu,
        "drell_yan": DrellYan,
        "ttbar": TTbar,
        "matrix_element": MatrixElement,
        "madgraph": MadGraph,
    }
