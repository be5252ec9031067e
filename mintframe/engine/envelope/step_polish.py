"""Improving an envelope against the real goal: the least volume at a given excess."""

import numpy as np

from mintframe.engine.envelope.calibration import calibrated_height
from mintframe.engine.envelope.step_fit import floored
from mintframe.engine.work.blocks import in_cache
from mintframe.protocols.arrays import Floats, Ints

# A step may move up or down by so many levels, which span a dozen typical overshoots.
_LEVELS = np.arange(-24, 25)
# Finer stretches hold too few overweight points to be moved one by one.
_MOST_STRETCHES = 512
# Splitting a stretch must gain this many times the cost of a typical overweight point.
_PENALTY = 2.0


def polished_steps(
    start: tuple[Floats, ...], cells: Ints, sizes: Floats, shape: Floats, max_excess: float
) -> tuple[Floats, ...]:
    """One pass over the axes. ``shape`` is the height that ``start`` gives at each point.

    Each axis minimises the volume plus a price times the excess. The price is the one at which
    the present overall height is the best.
    """
    heights = shape * calibrated_height(sizes, shape, max_excess)
    above = np.flatnonzero(sizes > heights)
    if len(above) < 2:
        return start
    overshoot = float(np.log(sizes[above] / heights[above]).mean())
    price, spacing = heights.sum() / heights[above].sum(), min(overshoot / 2, 0.15)
    # costs[l, c]: per unit of height, a point on level l costs this if its step moves to level c.
    factors = np.exp(spacing * _LEVELS)
    costs = factors + price * np.maximum(factors[:, None] - factors, 0)
    penalty = _PENALTY * price * float((sizes[above] - heights[above]).mean())
    levels = np.log(sizes / heights + 1e-30) / spacing + (0.5 - _LEVELS[0])
    steps = []
    for old, cell in zip(start, cells, strict=True):
        stretches = min(len(old), _MOST_STRETCHES)
        table = _tabled(cell, len(old) // stretches, levels, heights, stretches)
        moved = old * factors[_best_levels(table @ costs, penalty)].repeat(len(old) // stretches)
        steps.append(floored(moved))
        change = steps[-1] * moved.mean() / old
        shifts = np.log(change) / spacing
        for part in in_cache(len(cell)):
            index = cell[part].astype(np.intp)
            heights[part] *= change.take(index, mode="clip")
            levels[part] -= shifts.take(index, mode="clip")
    return tuple(steps)


def _tabled(cell: Ints, length: int, levels: Floats, heights: Floats, stretches: int) -> Floats:
    """The sum of ``heights`` on each level, in each of the ``stretches`` of ``length`` steps."""
    table = np.zeros(stretches * len(_LEVELS))
    starts = np.arange(0, len(table), len(_LEVELS)).repeat(length)
    for part in in_cache(len(cell)):
        flat = starts.take(cell[part], mode="clip")
        flat += levels[part].clip(0, len(_LEVELS) - 1).astype(np.intp)
        np.add.at(table, flat, heights[part])
    return table.reshape(stretches, -1)


def _best_levels(costs: Floats, penalty: float) -> Ints:
    """A level for each row of ``costs``, shared by neighbours unless parting them pays."""
    levels: Ints = costs.argmin(axis=1)
    best, stretch = costs.min(axis=1), 1
    while len(costs) > 1:
        costs, stretch = costs[::2] + costs[1::2], 2 * stretch
        together, apart = costs.min(axis=1), best[::2] + best[1::2] + penalty
        joined = (together <= apart).repeat(stretch)
        levels = np.where(joined, costs.argmin(axis=1).repeat(stretch), levels)
        best = np.minimum(together, apart)
    return levels
