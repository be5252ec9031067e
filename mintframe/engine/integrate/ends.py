"""Watching what the grid leaves of a singularity, at the end of an axis or inside it."""

import math

import numpy as np

from mintframe.engine.adapt.ends import narrows, singular_core
from mintframe.protocols.arrays import Floats, Ints

# A stretch's largest weight stands out if it is so many times their mean or, if that is more, the
# number of its points to this power.
_PEAKED, _PEAKED_POWER = 4, 0.3


# An axis, and a stretch of z on it.
Stretch = tuple[int, float, float]


def singular_stretches(edges: list[Floats]) -> list[Stretch]:
    """The last bin of each singular end; then the bins around each singular place inside."""
    ends: list[Stretch] = []
    inside: list[Stretch] = []
    for k, rows in enumerate(edges):
        widths = np.diff(rows[len(rows) // 2 :][:1])
        step = 1 / widths.size
        ends += [(k, -math.inf, step)] if narrows(widths) else []
        ends += [(k, 1 - step, math.inf)] if narrows(widths[:, ::-1]) else []
        if core := singular_core(widths[0]):
            inside.append((k, (core[0] - 1) * step, (core[1] + 1) * step))
    return ends + inside


def points_in(stretches: list[Stretch], z: Floats) -> list[Ints]:
    """For each stretch, which of the points (ndim, n) are in it."""
    return [np.flatnonzero((low < z[k]) & (z[k] < high)) for k, low, high in stretches]


def end_sums(points: list[Ints], sizes: Floats) -> Floats:
    """Count, sum and largest of the |weights| (k, n) in each stretch: shape (k, stretches, 3)."""
    sums = np.zeros((len(sizes), len(points), 3))
    for i, near in enumerate(points):
        own = sizes[:, near]
        sums[:, i, 0], sums[:, i, 1], sums[:, i, 2] = len(near), own.sum(1), own.max(1, initial=0)
    return sums


def joined_sums(first: Floats, second: Floats) -> Floats:
    """The ``first`` may lack the last stretches, which a checkpoint of format 1 did not watch."""
    if missing := second.shape[1] - first.shape[1]:
        first = np.pad(first, ((0, 0), (0, missing), (0, 0)))
    joined = first + second
    joined[..., 2] = np.maximum(first[..., 2], second[..., 2])
    return joined


def outermost(sums: Floats) -> Floats:
    """For each column, the largest weight that stands out of its stretch; 0 if none does."""
    count, total, largest = np.moveaxis(sums, -1, 0)
    peaked = largest * count > np.maximum(_PEAKED, count**_PEAKED_POWER) * total
    found: Floats = np.where(peaked, largest, 0).max(axis=-1, initial=0)
    return found
