"""Choosing the envelope's shape."""

import operator

import numpy as np

from mintframe.engine.envelope.calibration import calibrated_height
from mintframe.engine.envelope.step_fit import fitted_steps
from mintframe.engine.envelope.step_polish import polished_steps
from mintframe.engine.envelope.steps import Envelope, Sample
from mintframe.engine.space.grid import Grid
from mintframe.engine.work.blocks import BLOCK_CALLS, power_of_two_within
from mintframe.protocols.arrays import Floats

# Generation looks up a step for every coordinate, which is fast while the tables stay in cache.
_MOST_STEPS = 2048
# The rest of the points choose between the fits.
_FIT_SHARE = 0.75
# Each polish gains less than the one before.
_POLISHES = 3
# A fit whose efficiency is above this has too little left to gain.
_TIGHT = 0.95
# A smaller excess than the share of this many points cannot tell two fits apart.
_RESOLVING_POINTS = 10


def step_count(points: int, grid: Grid) -> int:
    """A power of two, and no coarser than the grid if the points can afford that."""
    bins = max(axis.bins for axis in grid.axes)
    wanted = max(min(_MOST_STEPS, BLOCK_CALLS / grid.ndim), bins)
    return power_of_two_within(min(points / 16, wanted))


def best_shape(sample: Sample, base: Floats, width: int, max_excess: float) -> Envelope:
    """Of the fits to most of the points, the one that covers the rest most cheaply.

    The height is the envelope times ``base``, which has one value for each point.
    """
    fit, judge = sample.split(_FIT_SHARE)
    resolved = _RESOLVING_POINTS / max(int(np.count_nonzero(judge.sizes)), 1)
    excess = min(max(max_excess, resolved), 0.5)
    fit_base, judge_base = base[: len(fit)], base[len(fit) :]

    def judged(steps: tuple[Floats, ...]) -> tuple[float, Envelope]:
        shape = Envelope(steps, 1.0).shape_at(judge.cells) * judge_base
        volume = calibrated_height(judge.sizes, shape, excess)
        return volume * shape.mean(), Envelope(steps, volume)

    fits = [judged(steps) for steps in fitted_steps(fit.cells, fit.sizes, fit_base, width)]
    cost, best = min(fits, key=operator.itemgetter(0))
    # A polish aims at one excess, and would spoil a smaller one that the points cannot resolve.
    resolvable = np.count_nonzero(sample.sizes) * max_excess >= _RESOLVING_POINTS
    for _ in range(_POLISHES if resolvable else 0):
        if cost * _TIGHT <= judge.sizes.mean():  # not even a perfect fit would gain enough
            break
        shape = best.shape_at(fit.cells) * fit_base
        polished = judged(polished_steps(best.steps, fit.cells, fit.sizes, shape, excess))
        if polished[0] >= cost:
            break
        cost, best = polished
    return best
