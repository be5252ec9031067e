"""Dealing points among routines whose scales differ, so that a point needs one routine's scales."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from mintframe_physics._arrays import Floats, Ints
from mintframe_physics._cross_section.flavors import pick

# In GeV: the scale of the densities by which the points are dealt.
ROUGH_SCALE = 100.0
# This share is dealt evenly, since a density may vanish at that scale alone.
_EVEN = 0.01


class Dealt(NamedTuple):
    """The points that one ``routine`` gets, the ``chance`` of that, and new uniform numbers."""

    routine: int
    rows: Ints
    chance: Floats
    u: Floats


def deal(sizes: Floats, u: Floats) -> Iterator[Dealt]:
    """By rough cross sections (n, routines) and uniform numbers (n,)."""
    total = sizes.sum(axis=1, keepdims=True)
    chances = np.divide(sizes, total, out=np.zeros(sizes.shape), where=total > 0)
    chances += _EVEN / sizes.shape[1]
    chances /= chances.sum(axis=1, keepdims=True)
    picked = pick(chances, u)
    for routine in np.unique(picked).tolist():
        rows = np.flatnonzero(picked == routine)
        chance, below = chances[rows, routine], chances[rows, :routine].sum(axis=1)
        yield Dealt(routine, rows, chance, np.clip((u[rows] - below) / chance, 0, 1 - 1e-15))
