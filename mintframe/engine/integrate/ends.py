"""Watching what remains of a singular end after the grid has refined it."""

import numpy as np

from mintframe.engine.adapt.ends import narrows
from mintframe.protocols.arrays import Floats, Ints

# An end is in doubt if its largest weight is this share of the error, and so many times its mean
# or, if that is more, the number of its points to this power.
_MATTERS, _PEAKED, _PEAKED_POWER = 0.3, 4, 0.3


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


def end_sums(points: list[Ints], weights: Floats) -> Floats:
    """For each end, the count, the sum and the largest of its |weights|, shape (ends, 3)."""
    sizes = (np.abs(weights[near]) for near in points)
    return np.array([(len(s), s.sum(), s.max(initial=0)) for s in sizes]).reshape(-1, 3)


def joined_sums(first: Floats, second: Floats) -> Floats:
    return np.hstack([first[:, :2] + second[:, :2], np.maximum(first[:, 2:], second[:, 2:])])


def unresolved(sums: Floats, error: float, points: int) -> bool:
    """Does the outermost point of some end stand out, and add much of the error by itself?"""
    count, total, largest = sums.T
    peaked = largest * count > np.maximum(_PEAKED, count**_PEAKED_POWER) * total
    return bool(np.any(peaked & (largest > _MATTERS * error * points)))
