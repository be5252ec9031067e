"""Watching what the grid leaves of a singularity, at the end of an axis or inside it."""

import math
from typing import NamedTuple

import attrs
import numpy as np

from mintframe.engine.space.fold_rule import FoldRule
from mintframe.engine.space.folding import Folded
from mintframe.engine.space.integrand import Inspected
from mintframe.protocols.arrays import Floats, Ints

# A stretch's largest weight stands out if it is so many times their mean or, if that is more, the
# number of its points to this power.
_PEAKED, _PEAKED_POWER = 4, 0.3

# A place is watched if its bin is this much narrower than one nearby. So is an end whose bin is
# this much narrower than a uniform one, since its neighbours may all be as narrow as can be.
_NARROWING, _EXHAUSTED = 0.6, 1e-6
# The top of a Gaussian has two thirds of the bins, and that of a cusp or a resonance over a third.
_SINGULAR_CORE = 0.25

# Floats are too coarse for an end only if the grid is so much denser than uniform, that close.
_CROWDED = 30


class Stretch(NamedTuple):
    """Of an axis before the grid. If ``rounded``, it all lands within a float or two of the end."""

    axis: int
    low: float
    high: float
    rounded: bool = False


def watched_stretches(folded: Folded, integrand: Inspected) -> list[Stretch]:
    """The singular stretches, and then the rounded ones."""
    edges = [axis.edges for axis in folded.grid.axes]
    rounded = []
    for k, rows in enumerate(edges):
        row = rows[len(rows) // 2]
        narrowest = int(np.diff(row).argmin())
        low, high = row[narrowest : narrowest + 2]
        if max((high - low) * len(row), min(low, 1 - high)) * _CROWDED < 1:
            rounded += [_rounded_stretch(folded, integrand, k, upper=up) for up in (False, True)]
    return singular_stretches(edges) + [stretch for stretch in rounded if stretch]


def _rounded_stretch(
    folded: Folded, integrand: Inspected, axis: int, *, upper: bool
) -> Stretch | None:
    """Floats flatten a singularity at an end other than 0, so the weights do not show it."""
    bins = folded.grid.axes[axis].bins
    # From less than any run can sample up to one bin, and then bin by bin.
    distances = np.append(0.5 ** np.arange(32, 0, -1), np.arange(1, bins)) / bins
    z = np.full((folded.grid.ndim, len(distances)), 0.5)
    z[axis] = 1 - distances if upper else distances
    plain = attrs.evolve(folded, folds=(1,) * len(z))
    x = plain.placed(integrand, plain.groups(z))[0][:, 0]
    if not np.isfinite(x).all():  # a declared channel may leave the limits
        return None
    x = integrand.coordinates(x)
    still = np.asarray((np.abs(x - x[:, :1]) <= 2 * np.abs(np.spacing(x[:, :1]))).all(axis=0))
    drawn_out = not 1e-100 < abs(x[axis, 0]) < 1e100  # the weights then show what is left
    if drawn_out or not still[1]:
        return None
    length = float(distances[still].max())
    return Stretch(axis, 1 - length, math.inf, True) if upper else Stretch(axis, -1, length, True)


def singular_stretches(edges: list[Floats]) -> list[Stretch]:
    """The last bin of each singular end; then the bins around each singular place inside."""
    ends: list[Stretch] = []
    inside: list[Stretch] = []
    for k, rows in enumerate(edges):
        widths = np.diff(rows[len(rows) // 2])
        step = 1 / widths.size
        ends += [Stretch(k, -math.inf, step)] if _narrows(widths) else []
        ends += [Stretch(k, 1 - step, math.inf)] if _narrows(widths[::-1]) else []
        if core := _singular_core(widths):
            inside.append(Stretch(k, (core[0] - 1) * step, (core[1] + 1) * step))
    return ends + inside


def _narrows(widths: Floats) -> bool:
    """Does the lower end of a row look singular?"""
    bins = len(widths)
    nearby = _NARROWING * widths[min(bins // 32 + 1, bins - 1)]
    return bool(widths[0] < max(nearby, _EXHAUSTED / bins))


def _singular_core(widths: Floats) -> tuple[int, int] | None:
    """The start and stop of the narrowest bins inside a row, if they are too few for a peak."""
    narrowest = int(widths.argmin())
    wider = np.flatnonzero(_NARROWING * widths > widths[narrowest])
    place = int(wider.searchsorted(narrowest))
    if not 0 < place < len(wider):
        return None
    start, stop = int(wider[place - 1]) + 1, int(wider[place])
    return (start, stop) if stop - start <= _SINGULAR_CORE * len(widths) else None


def points_in(stretches: list[Stretch], z: Floats, folds: FoldRule) -> list[tuple[Ints, bool]]:
    """For each stretch, the points (ndim, n) that have a member in it, and if it is rounded."""
    y = [row.reshape(-1, z.shape[1]) for row in folds.spread(z)] if stretches else []
    return [
        (np.flatnonzero(((low < y[k]) & (y[k] < high)).any(axis=0)), rounded)
        for k, low, high, rounded in stretches
    ]


def end_sums(points: list[tuple[Ints, bool]], sizes: Floats) -> Floats:
    """Count, sum and largest of the |weights| (k, n) in each stretch: shape (k, stretches, 3).

    The count of a rounded stretch stays 0.
    """
    sums = np.zeros((len(sizes), len(points), 3))
    for i, (near, rounded) in enumerate(points):
        own, count = sizes[:, near], 0 if rounded else len(near)
        sums[:, i, 0], sums[:, i, 1], sums[:, i, 2] = count, own.sum(1), own.max(1, initial=0)
    return sums


def joined_sums(first: Floats, second: Floats) -> Floats:
    """The ``first`` may lack the last stretches, which an older checkpoint did not watch."""
    if missing := second.shape[1] - first.shape[1]:
        first = np.pad(first, ((0, 0), (0, missing), (0, 0)))
    joined = first + second
    joined[..., 2] = np.maximum(first[..., 2], second[..., 2])
    return joined


def outermost(sums: Floats) -> Floats:
    """For each column, the largest weight that stands out of its stretch; 0 if none does.

    The points of a rounded stretch are all one point, so their weights stand out together.
    """
    count, total, largest = np.moveaxis(sums, -1, 0)
    peaked = largest * count > np.maximum(_PEAKED, count**_PEAKED_POWER) * total
    found: Floats = np.where(count == 0, total, peaked * largest).max(axis=-1, initial=0)
    return found
