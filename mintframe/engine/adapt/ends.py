"""Singularities, above all at the end of an axis.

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
# The top of a Gaussian has two thirds of the bins, and that of a cusp or a resonance over a third.
_SINGULAR_CORE = 0.25
# Refinement may narrow the end by e to the power of this times the number of bins.
_DEEPEST = 0.12


def narrows(widths: Floats) -> NDArray[np.bool_]:
    """For each row of widths, whether its lower end looks singular."""
    bins = widths.shape[1]
    nearby = _NARROWING * widths[:, min(bins // 32 + 1, bins - 1)]
    singular: NDArray[np.bool_] = widths[:, 0] < np.maximum(nearby, _EXHAUSTED / bins)
    return singular


def singular_core(widths: Floats) -> tuple[int, int] | None:
    """The start and stop of the narrowest bins inside a row, if they are too few for a peak."""
    narrowest = int(widths.argmin())
    wider = np.flatnonzero(_NARROWING * widths > widths[narrowest])
    place = int(wider.searchsorted(narrowest))
    if not 0 < place < len(wider):
        return None
    start, stop = int(wider[place - 1]) + 1, int(wider[place])
    return (start, stop) if stop - start <= _SINGULAR_CORE * len(widths) else None


def end_widths(widths: Floats) -> Floats:
    """For each row, the width that its first bin should have; infinite if that end is regular.

    Next to a singularity the edges go as a power of their number. The first bin is sized to hold
    a small part of an ordinary bin's mass.
    """
    bins = widths.shape[1]
    if bins < 16 or not (singular := narrows(widths)).any():
        return np.full(len(widths), np.inf)
    near, far = widths[:, : bins // 4].sum(axis=1), widths[:, : bins // 2].sum(axis=1)
    power = np.log2(far / near).clip(1)
    depth = np.minimum(power * np.log(bins / 4 * bins / 2), np.log(2 * bins) + _DEEPEST * bins)
    wanted = near * np.exp(-depth.clip(0, 200))
    return np.where(singular & (wanted < widths[:, 0]), wanted, np.inf)
