"""Watching what remains of a singular end after the grid has refined it."""

import numpy as np

from mintframe.engine.adapt.ends import narrows
from mintframe.protocols.arrays import Floats, Ints

# An end's largest weight stands out if it is so many times their mean or, if that is more, the
# number of its points to this power.
_PEAKED, _PEAKED_POWER = 4, 0.3


def singular_ends(edges: list[Floats]) -> list[tuple[int, float]]:
    """Each singular end as its axis and the inner edge of its last bin, in z, negated if lower."""
    found = []
    for k, rows in enumerate(edges):
        widths = np.diff(rows[len(rows) // 2 :][:1])
        found += [(k, -1 / widths.size)] if narrows(widths) else []
        found += [(k, 1 - 1 / widths.size)] if narrows(widths[:, ::-1]) else []
    return found


def near_ends(ends: list[tuple[int, float]], z: Floats) -> list[Ints]:
    """For each singular end, which of the points (ndim, n) are in its last bin."""
    return [np.flatnonzero(z[k] < -edge if edge < 0 else z[k] > edge) for k, edge in ends]


def end_sums(points: list[Ints], sizes: Floats) -> Floats:
    """Of each column's |weights| (k, n) at each end: count, sum and largest, shape (k, ends, 3)."""
    sums = np.zeros((len(sizes), len(points), 3))
    for i, near in enumerate(points):
        own = sizes[:, near]
        sums[:, i, 0], sums[:, i, 1], sums[:, i, 2] = len(near), own.sum(1), own.max(1, initial=0)
    return sums


def joined_sums(first: Floats, second: Floats) -> Floats:
    joined = first + second
    joined[..., 2] = np.maximum(first[..., 2], second[..., 2])
    return joined


def outermost(sums: Floats) -> Floats:
    """For each column, the largest weight that stands out of its end; 0 if none does."""
    count, total, largest = np.moveaxis(sums, -1, 0)
    peaked = largest * count > np.maximum(_PEAKED, count**_PEAKED_POWER) * total
    found: Floats = np.where(peaked, largest, 0).max(axis=-1, initial=0)
    return found
