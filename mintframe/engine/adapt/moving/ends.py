"""Singularities at the end of an axis.

However fine the grid, the weight is unbounded within the last bin, and the part of the integral
beyond the outermost point is missed. Quasi-random errors are so small that this part can exceed
them. So such an end is cut finer.
"""

import numpy as np
from numpy.typing import NDArray

from mintframe.protocols.arrays import Floats

# An end looks singular if its bin is this much narrower than one a little further in.
_NARROWING = 0.6
# Or if it is this much narrower than a uniform bin: its neighbours may all be as narrow as can be.
_EXHAUSTED = 1e-6
# Refinement may narrow the end by e to the power of this times the number of bins.
_DEEPEST = 0.12


def _narrows(widths: Floats) -> NDArray[np.bool_]:
    """For each row of widths, whether its lower end looks singular."""
    bins = widths.shape[1]
    nearby = _NARROWING * widths[:, min(bins // 32 + 1, bins - 1)]
    singular: NDArray[np.bool_] = widths[:, 0] < np.maximum(nearby, _EXHAUSTED / bins)
    return singular


def end_widths(widths: Floats) -> Floats:
    """For each row, the width that its first bin should have; infinite if that end is regular.

    Next to a singularity the edges go as a power of their number. The first bin is sized to hold
    a small part of an ordinary bin's mass.
    """
    bins = widths.shape[1]
    if bins < 16 or not (singular := _narrows(widths)).any():
        return np.full(len(widths), np.inf)
    near, far = widths[:, : bins // 4].sum(axis=1), widths[:, : bins // 2].sum(axis=1)
    power = np.log2(far / near).clip(1)
    depth = np.minimum(power * np.log(bins / 4 * bins / 2), np.log(2 * bins) + _DEEPEST * bins)
    wanted = near * np.exp(-depth.clip(0, 200))
    return np.where(singular & (wanted < widths[:, 0]), wanted, np.inf)
