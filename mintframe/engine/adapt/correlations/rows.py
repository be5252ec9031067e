"""Turning the best index for an axis into rows of edges."""

import attrs
import numpy as np

from mintframe.engine.adapt.correlations.conditional import MAX_ROWS, Conditional
from mintframe.engine.adapt.moving.edges import equal_shares, graded, resolvable
from mintframe.engine.space.grid import Axis, Selector
from mintframe.engine.sums.moments import effective_count
from mintframe.engine.work.blocks import power_of_two_within
from mintframe.protocols.arrays import Floats

# Fewer bins cannot hold a peak.
_LEAST_BINS = 32
# Each edge of a row then rests on enough points to be worth having.
_POINTS_PER_BIN = 16
# The flanks of a peak may take this share of a row's bins before the row gets more.
_MOST_DILUTION = 1.2
# There are at least (effective points) ** _ROW_POWER rows.
_ROW_POWER = 0.3


@attrs.frozen(eq=False)
class Candidate:
    """An index for an axis. The selector has no cuts yet."""

    selector: Selector
    conditional: Conditional


def conditioned(
    candidates: list[Candidate], edges: Floats, bins: int, significance: float | None
) -> Axis | None:
    """The axis given the best candidate; None unless it gains by that many standard errors."""
    # The candidates are compared in one shape that suits the likeliest, and the winner refines it.
    rows, blur = candidates[-1].conditional.best_shape(8, len(edges) // 16)
    best = max(candidates, key=lambda candidate: candidate.conditional.score(rows, blur))
    rows, blur = best.conditional.best_shape(rows, blur)
    conditional = best.conditional
    if significance is not None and not _gains(conditional, rows, blur, significance):
        return None
    # Thin stretches of the index gain too little to earn rows, yet hold the largest weights.
    rows = max(rows, power_of_two_within(effective_count(conditional.weights) ** _ROW_POWER))
    points = len(conditional.weights) / rows
    new = _edges(conditional.density(rows, blur), edges, points, min(bins, MAX_ROWS))
    return Axis(new, attrs.evolve(best.selector, cuts=conditional.cuts(rows)))


def _edges(density: Floats, cells: Floats, points: float, most_bins: int) -> Floats:
    """Few bins give a thinly sampled row a broad rim; a narrow peak needs many for its flanks."""
    bins = max(power_of_two_within(points / _POINTS_PER_BIN), _LEAST_BINS)
    while True:
        sharp = equal_shares(cells, density, min(bins, most_bins))
        gradual = resolvable(graded(sharp))
        dilution = np.median(np.diff(gradual).min(axis=1) / np.diff(sharp).min(axis=1))
        if bins >= most_bins or dilution < _MOST_DILUTION:
            return gradual
        bins *= 2


def _gains(conditional: Conditional, rows: int, blur: int, significance: float) -> bool:
    gains = conditional.log_density(rows, blur) - conditional.log_density(1, blur)
    shares = conditional.weights[conditional.split :]
    shares = shares / shares.sum()
    gain = np.sum(shares * gains)
    return bool(gain > significance * np.linalg.norm(shares * (gains - gain)))
