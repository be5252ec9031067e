"""Colour flows from MadGraph's colour structures, and their amplitudes at leading colour."""

import itertools
import re

import numpy as np
from numpy.typing import NDArray

from mintframe_physics._arrays import Ints

Complexes = NDArray[np.complex128]

_FIRST_TAG = 501

# A term that is suppressed by 1/Nc has a third of the leading coefficient, or less.
_SUBLEADING = 0.4


def flow_of(structure: str, legs: int, incoming: int) -> Ints | None:
    """The tags (legs, 2) for text such as ``T(1,5,2) Tr(3,4)``, or None if tags cannot say it.

    With all legs taken as outgoing, T(a, b, i, j) leads the colour of i through the gluons a and b
    to the anticolour of j, and a trace leads it round its gluons.
    """
    flow, tags = np.zeros((legs, 2), dtype=int), itertools.count(_FIRST_TAG)
    for name, text in re.findall(r"(\w+)\((.*?)\)", structure):
        at = [int(index) - 1 for index in re.findall(r"-?\d+", text)]
        if name not in ("T", "Tr", "ColorOne") or not all(0 <= leg < legs for leg in at):
            return None
        chain = [at[-2], *at[:-2], at[-1]] if name == "T" else at + at[:1]
        for start, end in itertools.pairwise(chain):
            flow[start, 0] = flow[end, 1] = next(tags)
    flow[:incoming] = flow[:incoming, ::-1].copy()
    return flow


def at_leading_color(coefficients: Complexes) -> Complexes:
    """Of the coefficients (flows, amplitudes) in JAMP, those that are not suppressed by 1/Nc.

    A shower knows only these. With the others, a tenth of q q̄ → g → t t̄ would be a colour singlet.
    """
    sizes = np.abs(coefficients)
    return np.where(sizes > _SUBLEADING * sizes.max(axis=0), coefficients, 0)
