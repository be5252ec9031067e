"""Singularities at the end of an axis.

However fine the grid, the weight is unbounded within the last bin, and the part of the integral
beyond the outermost point is missed. Quasi-random errors are so small that this part can exceed
them. So such an end is cut finer, and what remains of it is watched.
"""

import numpy as np
from numpy.typing import NDArray

from mintframe.protocols.arrays import Floats, Ints

# An end looks singular if its bin is this much narrower than one a little further in.
_NARROWING = 0.6
# Or if it is this much narrower than a uniform bin: its neighbours may all be as narrow as can be.
_EXHAUSTED = 1e-6
# Refinement may narrow the end by e to the power of this times the number of bins.
_DEEPEST = 0.12
# An end is in doubt if its largest weight is this share of the error, and so many times its mean
# or, if that is more, the number of its points to this power.
_MATTERS, _PEAKED, _PEAKED_POWER = 0.3, 4, 0.3


def _narrows(widths: Floats) -> NDArray[np.bool_]:
    bins = widths.shape[1]
    nearby = _NARROWING * widths[:, min(bins // 32 + 1, bins - 1)]
    narrows: NDArray[np.bool_] = widths[:, 0] < np.maximum(nearby, _EXHAUSTED / bins)
    return narrows


def end_widths(widths: Floats) -> Floats:
    """For each row, the width that its first bin should have; infinite if that end is regular.

    Next to a singularity the edges go as a power of their number. The first bin is sized to hold
    a small part of an ordinary bin's mass.
    """
    bins = widths.shape[1]
    if bins < 16:
        return np.full(len(widths), np.inf)
    near, far = widths[:, : bins // 4].sum(axis=1), widths[:, : bins // 2].sum(axis=1)
    power = np.log2(far / near).clip(1)
    depth = np.minimum(power * np.log(bins / 4 * bins / 2), np.log(2 * bins) + _DEEPEST * bins)
    wanted = near * np.exp(-depth.clip(0, 200))
    return np.where(_narrows(widths) & (wanted < widths[:, 0]), wanted, np.inf)


def singular_ends(edges: list[Floats]) -> list[tuple[int, float]]:
    """Each singular end as its axis and the inner edge of its last bin, in z, negated if lower."""
    found = []
    for k, rows in enumerate(edges):
        widths = np.diff(rows[len(rows) // 2 :][:1])
        found += [(k, -1 / widths.size)] if _narrows(widths) else []
        found += [(k, 1 - 1 / widths.size)] if _narrows(widths[:, ::-1]) else []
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
