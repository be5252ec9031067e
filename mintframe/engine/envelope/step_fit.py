"""Fitting a product of step functions that lies above most of a sample."""

import functools
from collections.abc import Iterator

import numpy as np

from mintframe.engine.work.blocks import in_cache
from mintframe.protocols.arrays import Floats, Ints

# Rising slowly, because a high power hears only the few points that the last fit left on top.
_POWERS = (4, 4, 8, 16)
# Two neighbouring stretches get different steps only past this many standard errors.
_THRESHOLD = 2.0
# Fewer points than this do not resolve single steps, so a parabola is fitted to each axis first.
_SMOOTH_BELOW = 100_000
# Steps stay above these shares of the axis's mean and of their neighbours. Where nothing was
# seen there may still be something, and its events should not be very overweight.
_FLOOR, _RIM = 0.02, 0.25


def fitted_steps(
    cells: Ints, sizes: Floats, base: Floats, width: int
) -> Iterator[tuple[Floats, ...]]:
    """Ever tighter fits of u = ``base`` * steps to ``sizes``, both (n,), at ``cells`` (ndim, n).

    For each power p in turn, every axis is moved to minimise the integral of u while that of
    u (size/u)^p stays fixed. The larger p, the closer u follows the largest sizes.
    """
    steps = [np.ones(width) for _ in cells]
    yield tuple(steps)
    if not sizes.any():
        return
    shape, sizes = base * (base.sum() / np.square(base).sum()), sizes / sizes.max()
    sweeps = [(power, _denoised_means) for power in _POWERS]
    if len(sizes) < _SMOOTH_BELOW:  # the trends that matter would be lost in the noise
        sweeps = [(power, _smooth_means) for power in _POWERS[:-1]] + sweeps
    for power, means in sweeps:
        ratios, largest = _raised(sizes / shape, power), 1.0
        for k, cell in enumerate(cells):
            sums = _step_sums(cell, shape, ratios, width)
            new = floored(steps[k] * means(sums / steps[k]) ** (1 / power))
            change, steps[k] = new / steps[k], new
            factors = (change**-power).clip(1e-30, 1e30) / largest
            largest = _follow(cell, shape, change, ratios, factors)
        yield tuple(steps)


def _raised(ratios: Floats, power: int) -> Floats:
    """In place: over the largest, and to this power."""
    largest = ratios.max()
    for part in (ratios[part] for part in in_cache(len(ratios))):
        part /= largest
        # Raised from zero, because arithmetic on numbers that underflow is very slow.
        part.clip(10 ** (-60 / power), 1, out=part)
        left = power
        while left % 2 == 0:  # squares are far quicker than a power
            part *= part
            left //= 2
        if left > 1:
            part **= left
    return ratios


def _step_sums(cell: Ints, shape: Floats, ratios: Floats, width: int) -> Floats:
    """For each step, the sums of ``shape`` times ``ratios`` to the powers 0, 1 and 2."""
    sums = np.zeros((3, width))
    for part in in_cache(len(cell)):
        index, weighted = cell[part].astype(np.intp), shape[part] * ratios[part]
        sums[0] += np.bincount(index, shape[part], width)
        sums[1] += np.bincount(index, weighted, width)
        weighted *= ratios[part]
        sums[2] += np.bincount(index, weighted, width)
    return sums


def _follow(cell: Ints, shape: Floats, change: Floats, ratios: Floats, factors: Floats) -> float:
    """In place, ``shape`` times ``change`` and ``ratios`` times ``factors``; and the top ratio."""
    largest = 0.0
    for part in in_cache(len(cell)):
        index = cell[part].astype(np.intp)
        shape[part] *= change.take(index, mode="clip")
        ratios[part] *= factors.take(index, mode="clip")
        largest = max(largest, float(ratios[part].max()))
    return largest


def _denoised_means(sums: Floats) -> Floats:
    """Each cell's mean over the overall mean, from rows of counts, sums and sums of squares.

    The axis is halved again and again. The halves of a stretch keep only as much of their
    difference as stands out of the noise, so resolution goes where the sample supports it.
    """
    # A tree: entry i is a stretch, with its halves at 2i and 2i + 1. Entry 1 is the whole axis.
    levels = [sums]
    while levels[0].shape[1] > 1:
        levels.insert(0, levels[0][:, ::2] + levels[0][:, 1::2])
    tree, width = np.concatenate([levels[0], *levels], axis=1), sums.shape[1]
    with np.errstate(all="ignore"):
        mean = tree[1] / tree[0]
        whole = mean[:width].repeat(2)
        deviations = mean / whole - 1
        variance = tree[2, :width] / tree[0, :width] / mean[:width] ** 2 - 1
        squares = tree[0] * deviations**2
        noise = variance.clip(1e-12, np.inf) / (squares[::2] + squares[1::2])
        change = deviations * (1 - _THRESHOLD**2 * noise).clip(0, 1).repeat(2)
    factors = (1 + np.where(np.isfinite(change), change, 0)).clip(0, np.inf)
    means = np.ones(1)
    while len(means) < width:
        means = means.repeat(2) * factors[2 * len(means) : 4 * len(means)]
    return means


def _smooth_means(sums: Floats) -> Floats:
    """Each cell's mean over the overall mean, as a parabola. It takes few points to fix one."""
    powers = _parabola(sums.shape[1])
    normal = powers.T @ (powers * sums[0, :, None])
    means: Floats = powers @ np.linalg.lstsq(normal, powers.T @ sums[1])[0]
    means *= sums[0].sum() / sums[1].sum()
    return means.clip(0.3)  # a parabola may dip below zero


@functools.cache
def _parabola(width: int) -> Floats:
    return np.vander(np.linspace(-1, 1, width), 3)


def floored(steps: Floats) -> Floats:
    raised, rims = steps.clip(_FLOOR * steps.sum() / len(steps), np.inf), _RIM * steps
    np.maximum(raised[1:], rims[:-1], out=raised[1:])
    np.maximum(raised[:-1], rims[1:], out=raised[:-1])
    normalised: Floats = raised * (len(raised) / raised.sum())
    return normalised
