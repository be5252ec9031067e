"""The largest weights, and what they say of still larger ones that were not drawn."""

import numpy as np

from mintframe.protocols.arrays import Floats

# Enough to tell a tail's power to a fifth, and few enough to lie in the tail.
KEPT = 32
# From this power, a tail has no variance.
NO_VARIANCE = 0.5
# Taking the largest of each of so many groups first is far quicker than partitioning all weights.
_GROUPS = 8 * KEPT
# A tail of power p lacks p/(1 - p) times its largest weight. The error allows for about half of
# that: nothing up to this power, then so much more for each unit, up to the last.
_LIGHT, _PER_POWER, _MOST = 0.3, 4.0, 2.0


def heaviest(sizes: Floats) -> Floats:
    """The largest of each row's |weights|, in rising order: at most KEPT."""
    if len(sizes) == 1 and sizes.size >= 8 * _GROUPS:
        sizes = _candidates(sizes[0])[None]
    if sizes.shape[1] > KEPT:
        sizes = np.partition(sizes, -KEPT)[:, -KEPT:]
    return np.sort(sizes)


def _candidates(sizes: Floats) -> Floats:
    """The KEPT largest and a few more: so many groups have a weight that reaches the bar."""
    tops = sizes[: len(sizes) // _GROUPS * _GROUPS].reshape(-1, _GROUPS).max(axis=0)
    chosen: Floats = sizes[sizes >= np.partition(tops, -KEPT)[-KEPT]]
    return chosen


def tail_power(largest: Floats) -> Floats:
    """Hill's estimate of p, where the largest of n weights grows as n^p.

    ``largest`` is as `heaviest` gives it. A row that does not have so many weights gets 0.
    """
    with np.errstate(all="ignore"):
        logs = np.log(largest[:, 1:] / largest[:, :1]).sum(axis=1) / (KEPT - 1)
    return np.where((largest[:, 0] > 0) & (largest.shape[1] == KEPT), logs, 0.0)


def undrawn(largest: Floats, masses: Floats) -> Floats:
    """For each row, about the weight that a typical sample lacks, if its tail falls as a power.

    Most samples draw none of the rarest weights, so they are low and their error is too. What
    counts is how the largest rise above the mean weight, which is ``masses``.
    """
    above = largest - np.minimum(masses, 0.9 * largest[:, 0])[:, None]
    allowance: Floats = (_PER_POWER * (tail_power(above) - _LIGHT)).clip(0, _MOST)
    return allowance * (largest[:, -1] - largest[:, 0])
