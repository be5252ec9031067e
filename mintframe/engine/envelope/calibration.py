"""Setting an envelope's height so that a chosen share of the integral lies above it."""

import numpy as np

from mintframe.protocols.arrays import Floats

# The measured excess plus this many standard errors must meet the limit.
_MARGIN = 2.5


def excess_of(sizes: Floats, heights: Floats) -> float:
    """The share of the sum of ``sizes`` that lies above ``heights``."""
    return float(np.maximum(sizes - heights, 0).sum() / sizes.sum()) if sizes.any() else 0.0


def calibrated_height(
    sizes: Floats, shape: Floats, max_excess: float, margin: float = _MARGIN
) -> float:
    """The least c for which ``c * shape`` leaves, with confidence, no more than that excess."""
    ratios = sizes / shape
    top = float(ratios.max(initial=0.0))
    if top == 0:
        return 0.0
    sizes, ratios = sizes / top, ratios / top
    allowed = max_excess * sizes.sum()
    low, high = (1 - max_excess) * sizes.sum() / shape.sum(), 1.0
    while high > low * 1.0005:
        trial = np.sqrt(low * high)
        above = np.flatnonzero(ratios > trial)
        over = sizes[above] - trial * shape[above]
        if over.sum() + margin * np.sqrt(np.square(over).sum()) <= allowed:
            high = trial
        else:
            low, sizes, shape, ratios = trial, sizes[above], shape[above], ratios[above]
    return float(top * high)
