"""From an iteration's weights to new edges, by way of the rebinner."""

import numpy as np

from mintframe.engine.edges import checked_edges, graded, resolvable
from mintframe.engine.grid import Axis, Grid
from mintframe.engine.moments import effective_count
from mintframe.protocols.arrays import Floats, Ints
from mintframe.protocols.contracts import BinStatistics, Rebinner

_POWERS = (0.8, 0.65, 0.5, 0.4, 0.3, 0.22, 0.16, 0.1, 0.05, 0.02)
_COUNT_PER_AXIS = 100
_SHARE = 0.25
# Of the largest weight. Products of smaller ones would underflow.
_NEGLIGIBLE = 1e-40


def tempered(weights: Floats, ndim: int) -> Floats:
    """Non-negative weights, raised to the largest power up to 1 at which many of them count.

    A grid fitted to the few points that carry the sum collapses onto them. A power below 1 aims
    part of the way from the present density to the integrand, and keeps faint peaks in sight.
    """
    enough = min(_SHARE * np.count_nonzero(weights), _COUNT_PER_AXIS * ndim)
    flattened = weights
    for power in _POWERS:
        if effective_count(flattened) >= enough:
            break
        flattened = weights**power
    return flattened


def rebinned(grid: Grid, cells: Ints, weights: Floats, rebinner: Rebinner, *, guard: bool) -> Grid:
    """Move every row of every axis. ``guard`` defends the rim of the support."""
    weights = np.where(weights > _NEGLIGIBLE, weights, 0)
    squares = weights * weights
    axes = []
    for axis, cell in zip(grid.axes, cells, strict=True):
        rows, index = len(axis.edges), cell.astype(np.intp)
        sums = [np.bincount(index, w, rows * axis.bins) for w in (None, weights, squares)]
        by_row = np.array(sums, dtype=np.float64).reshape(3, rows, axis.bins).swapaxes(0, 1)
        edges = np.array([_moved(*pair, rebinner) for pair in zip(axis.edges, by_row, strict=True)])
        axes.append(
            Axis(resolvable(graded(edges, ends=rows == 1) if guard else edges), axis.selector)
        )
    return Grid(tuple(axes), grid.order)


def _moved(edges: Floats, sums: Floats, rebinner: Rebinner) -> Floats:
    if not sums[2].any():
        return edges
    return checked_edges(rebinner(edges.copy(), BinStatistics(*sums)), len(edges) - 1, rebinner)
