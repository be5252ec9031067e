"""Finding a jump of the integrand across one axis, which quasi-random scrambles can all miss.

Along an axis every scramble has one point in each stratum. If a jump lies near the end of a
stratum, all scrambles may put that point on the same side, agree, and be wrong together. Their
spread then says nothing, and the error is about what one point adds by crossing the jump.
"""

import numpy as np

from mintframe.engine.space.folding import Folded
from mintframe.engine.space.grid import step_of
from mintframe.protocols.arrays import Floats

# Differences between neighbours up to this many times their median come from the other axes.
_NOISE = 8
# Up to this many times the differences beside them, they come from a slope.
_SLOPE = 4
# Sorting more would cost time, and a jump shows among these.
_POINTS = 2048


def largest_jumps(folded: Folded, z: Floats, weights: Floats) -> Floats:
    """Each column's largest change of weight between neighbours along an axis, beyond the usual."""
    jumps, z, weights = np.zeros(len(weights)), z[:, :_POINTS], weights[:, :_POINTS]
    for k, (axis, coordinate) in enumerate(zip(folded.grid.axes, z, strict=True)):
        if axis.selector or k in folded.folds.axes or len(coordinate) < 4:
            continue
        order = coordinate.argsort()
        # The grid's own steps are divided out.
        widths = np.diff(axis.edges[0]).take(step_of(coordinate.take(order), axis.bins))
        changes = np.diff(weights.take(order, axis=1) * (widths.min() / widths))
        changes = np.abs(changes) * (np.minimum(widths[1:], widths[:-1]) / widths.min())
        beside = np.maximum(changes[:, 2:], changes[:, :-2])
        isolated = np.max(changes[:, 1:-1] - _SLOPE * beside, axis=1)
        if (isolated > jumps).any():
            middle = changes.shape[1] // 2
            jumps = np.maximum(jumps, isolated - _NOISE * np.partition(changes, middle)[:, middle])
    return jumps
