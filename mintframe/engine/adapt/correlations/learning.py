"""Learning which axes depend on which, from one iteration's weighted points."""

import functools
from collections.abc import Callable

import attrs
import numpy as np

from mintframe.engine.adapt.correlations.conditional import MAX_ROWS, Conditional
from mintframe.engine.adapt.correlations.indices import Index, Regression
from mintframe.engine.adapt.correlations.rows import Candidate, conditioned
from mintframe.engine.adapt.levels import EVIDENCE
from mintframe.engine.adapt.moving.edges import equal_shares, graded, resolvable
from mintframe.engine.space.grid import Axis, Grid, Selector, step_of
from mintframe.engine.sums.moments import effective_count
from mintframe.protocols.arrays import Floats, Ints

# The regression has few numbers to fix, so more would only cost time.
_MOST_REGRESSED_COORDINATES = 2**18
# Slots in which to look up a cell: so many that few of them hold an edge.
_TABLE = 2**13
# Once other axes are known to be correlated, an axis needs only so many standard errors of gain.
_FURTHER_EVIDENCE = 1.0
# So many points resolve all that a grid can learn from them.
_AMPLE_POINTS = 100_000


@attrs.frozen
class Learning:
    """A request: ``points`` gives an iteration's mapped points, and each axis may depend on its
    ``parents``. If ``forced``, every axis that can gets rows, whatever they gain.
    """

    points: Callable[[], Floats]
    parents: tuple[tuple[int, ...], ...]
    forced: bool


def product_of(grid: Grid, cells: list[Ints], bins: int) -> Grid:
    """The product grid with the marginal densities of ``grid``, given a survey's cells."""
    if not grid.correlated:
        return grid
    axes = []
    for k, axis in enumerate(grid.axes):
        if axis.selector:
            shares = sum(np.bincount(b[k] // axis.bins, minlength=len(axis.edges)) for b in cells)
            axis = Axis(resolvable(graded(_marginal(axis, np.asarray(shares), bins))))
        axes.append(axis)
    return Grid(tuple(axes), grid.order)


def _marginal(axis: Axis, shares: Ints, bins: int) -> Floats:
    """One row of edges for the mixture of an axis's rows, which have these shares."""
    pooled = np.sort(axis.edges[:, 1:-1], axis=None)
    knots = np.unique(np.concatenate([[0], pooled[:: 1 + len(pooled) // (2 * bins)], [1]]))
    levels, total = np.linspace(0, 1, axis.bins + 1), np.zeros(len(knots))
    for share, row in zip(shares, axis.edges, strict=True):
        total += share * np.interp(knots, row, levels)
    return equal_shares(knots, np.diff(total)[None], bins)


def learn_correlations(
    grid: Grid, product: Grid, x: Floats, weights: Floats, asked: Learning
) -> Grid:
    """A grid whose axes follow the points ``x``, shape (ndim, n), given the axes before them.

    ``product`` supplies the cells in which densities are counted.
    """
    seen = np.flatnonzero(weights > 1e-6 * weights.mean())[:_AMPLE_POINTS]
    if len(seen) < 8:
        return grid
    sample = _Sample.of(product, x.take(seen, axis=1), weights[seen])
    fitting = min(sample.split, _MOST_REGRESSED_COORDINATES // grid.ndim)
    regression = Regression(sample.edges, sample.cells[:, :fitting], sample.weights[:fitting])
    evidence = _FURTHER_EVIDENCE if grid.correlated else EVIDENCE
    axes = list(grid.axes)
    for k in grid.order:
        if parents := asked.parents[k]:
            found = [sample.candidate(k, regression, i) for i in regression.candidates(k, parents)]
            needed = None if asked.forced else evidence
            axes[k] = (
                conditioned(found, sample.edges[k], product.axes[k].bins, needed) or product.axes[k]
            )
    return Grid(tuple(axes), grid.order)


@attrs.frozen(eq=False)
class _Sample:
    edges: Floats
    cells: Ints
    weights: Floats

    @classmethod
    def of(cls, product: Grid, x: Floats, weights: Floats) -> "_Sample":
        count = 2 * MAX_ROWS  # twice as many cells as a row can have bins
        edges = np.array(
            [equal_shares(a.edges[0], np.ones((1, a.bins)), count)[0] for a in product.axes]
        )
        cells = [_cells(e, row) for e, row in zip(edges, x, strict=True)]
        return cls(edges, np.array(cells), weights)

    @property
    def split(self) -> int:
        return 2 * len(self.weights) // 3

    @functools.cached_property
    def unit(self) -> float:
        return float(self.weights.sum()) / effective_count(self.weights)

    def candidate(self, axis: int, regression: Regression, index: Index) -> Candidate:
        pairs = zip(index.parents, index.terms, strict=True)
        values = np.zeros(len(self.weights))
        for j, term in pairs:
            values += regression.on_cells(j, term).take(self.cells[j], mode="clip")
        low, span = self._range(values)
        terms = (index.terms - low / len(index.parents)) / span
        return Candidate(
            Selector(index.parents, regression.knots[list(index.parents)], terms, np.empty(0)),
            Conditional(
                (values - low) / span,
                self.cells[axis],
                self.edges.shape[1] - 1,
                self.weights,
                self.split,
                self.unit,
            ),
        )

    def _range(self, values: Floats) -> tuple[float, float]:
        """The start and length of the stretch that holds nearly all the weight."""
        low = values.min()
        span = max(values.max() - low, 1e-12)
        mass = np.bincount(((values - low) * (1023 / span)).astype(np.intp), self.weights).cumsum()
        first, last = mass.searchsorted(mass[-1] * np.array([2e-4, 1 - 2e-4]))
        return low + span * first / 1023, span * (last + 1 - first) / 1023


def _cells(edges: Floats, x: Floats) -> Ints:
    """The cell of each x. A table gives most of them, which is far quicker than searching."""
    if len(x) < _TABLE // 2:
        return edges[1:-1].searchsorted(x)
    table, slot = edges[1:-1].searchsorted(np.arange(_TABLE + 1) / _TABLE), step_of(x, _TABLE)
    cells: Ints = table.take(slot, mode="clip")
    unsure = np.flatnonzero((table[:-1] != table[1:]).take(slot, mode="clip"))
    cells[unsure] = edges[1:-1].searchsorted(x[unsure])
    return cells
