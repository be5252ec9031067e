"""Smoothing that removes noise and keeps sharp features."""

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
# So many average hits fill the windows without a point.
_TRACE = 1e-6


def smoothed_mean_square(statistics: mf.BinStatistics) -> _Floats:
    """Each bin's relative mean squared weight, from the narrowest windows the noise allows."""
    found = np.array([statistics.hits, statistics.sum_abs, statistics.sum_squares])
    totals = found.sum(axis=-1, keepdims=True)
    overall = totals / totals[0]
    # In these units singles suffice, and they are far quicker. Each has shape (widths, ..., bins).
    hits, sums, squares = _window_sums(found / overall) + np.float32(_TRACE)
    means, per_hit = squares / hits, 1 / hits
    ratios = means[:-1] / means[1:]
    # Relative variances of one weight. That of its square is about four times as large.
    usual = (overall[2] / overall[1] ** 2).astype(np.float32)
    local = squares[1:] * np.square(hits[1:] / sums[1:])
    variance = usual * (local + _PRIOR_HITS) / (hits[1:] + _PRIOR_HITS) - 1
    noise = variance.clip(1e-12, np.inf, out=variance) * (per_hit[:-1] - per_hit[1:])
    kept = (1 - 4 * _THRESHOLD**2 * noise / (np.square(ratios - 1) + 1e-20)).clip(0, 1)
    kept *= hits[:-1] > 0.5
    factors = (1 - kept) + kept * ratios  # in this order a steep fall does not round to zero
    smoothed: _Floats = means[-1] * factors.prod(axis=0).astype(np.float64)
    return smoothed


def _window_sums(values: _Floats) -> NDArray[np.float32]:
    """Of (3, ..., bins) over windows of doubling width around each bin: (3, widths, ..., bins)."""
    bins = values.shape[-1]
    reaches = [0, *(2**i for i in range(int(max(bins * _WIDEST, 1)).bit_length()))]
    margin = reaches[-1]
    totals = np.zeros((*values.shape[:-1], bins + 1 + 2 * margin))
    values.cumsum(axis=-1, out=totals[..., margin + 1 : -margin])
    totals[..., -margin:] = totals[..., -margin - 1, None]
    windows = np.empty((3, len(reaches), *values.shape[1:]), dtype=np.float32)
    for i, reach in enumerate(reaches):
        low, high = margin - reach, margin + reach + 1
        np.subtract(
            totals[..., high : high + bins], totals[..., low : low + bins], out=windows[:, i]
        )
    return windows
