"""Smoothing that removes noise and keeps sharp features."""

import functools

import numpy as np
from numpy.typing import NDArray

import mintframe as mf

_Floats = NDArray[np.float64]
# The widest window reaches this share of the bins to each side. It is always followed.
_WIDEST = 1 / 8
# A narrower window is followed only where it differs by more than this many standard errors.
_THRESHOLD = 1.5
# A window's variance leans on that of the whole axis as if it had this many more hits.
_PRIOR_HITS = 20


def smoothed_mean_square(statistics: mf.BinStatistics) -> _Floats:
    """Each bin's mean squared weight, from the narrowest windows that the noise allows."""
    found = np.array([statistics.hits, statistics.sum_abs, statistics.sum_squares])
    low, high = _windows(found.shape[-1])
    totals = np.zeros((*found.shape[:-1], found.shape[-1] + 1))
    np.cumsum(found, axis=-1, out=totals[..., 1:])
    overall = totals[:, None, ..., -1:] / totals[0, ..., -1:]
    # Shape (3, widths, ..., bins). A trace of the overall means fills the windows without a point.
    windows = np.moveaxis(totals.take(high, axis=-1) - totals.take(low, axis=-1), -2, 1)
    hits, sums, squares = np.add(windows, 1e-6 * overall, order="C")
    means = squares / hits
    detail = means[:-1] / means[1:] - 1
    # Relative variances of one weight. That of its square is about four times as large.
    local, usual = hits * squares / sums**2 - 1, overall[2] / overall[1] ** 2 - 1
    variance = ((hits * local + _PRIOR_HITS * usual) / (hits + _PRIOR_HITS))[1:].clip(1e-12)
    noise = 4 * variance * (1 / hits[:-1] - 1 / hits[1:])
    kept = np.maximum(1 - _THRESHOLD**2 * noise / (detail**2 + 1e-200), 0) * (hits[:-1] > 0.5)
    smoothed: _Floats = means[-1] * np.prod(1 + kept * detail, axis=0)
    return smoothed


@functools.lru_cache(maxsize=8)
def _windows(bins: int) -> tuple[NDArray[np.intp], NDArray[np.intp]]:
    """The ends of windows of doubling width around each bin, shape (widths, bins)."""
    reaches = np.array([0, *(2**i for i in range(int(max(bins * _WIDEST, 1)).bit_length()))])
    centre = np.arange(bins)
    return (centre - reaches[:, None]).clip(0), (centre + reaches[:, None] + 1).clip(0, bins)
