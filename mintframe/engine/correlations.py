"""Learning which axes depend on which, from one iteration's weighted points."""

import attrs
import numpy as np

from mintframe.engine.blocks import power_of_two_within
from mintframe.engine.conditional import Conditional
from mintframe.engine.edges import equal_shares, graded, resolvable
from mintframe.engine.grid import Axis, Grid, Selector
from mintframe.engine.indices import Index, Regression
from mintframe.engine.moments import effective_count
from mintframe.protocols.arrays import Floats, Ints

_CELLS = 512
_ROW_BINS = 256
_LEAST_BINS = 32
_POINTS_PER_BIN = 16
_MOST_DILUTION = 1.2
_ROW_POWER = 0.3
_MOST_POINTS = 2**17
_MOST_REGRESSED = 2**16
_MOST_FEATURES = 2**18
# An axis gets rows if they raise the held-out log density by this much, and significantly.
_LEAST_GAIN = 0.001
_SIGNIFICANCE = {False: 3.0, True: 1.0}


def product_of(grid: Grid, cells: list[Ints], bins: int) -> Grid:
    """The product grid with the marginal densities of ``grid``, given a survey's cells."""
    axes = []
    for k, axis in enumerate(grid.axes):
        if axis.selector:
            cell = np.concatenate([block[k] for block in cells])
            shares = np.bincount(cell // axis.bins, minlength=len(axis.edges))
            pooled = np.sort(axis.edges[:, 1:-1], axis=None)
            knots = np.unique([0, *pooled[:: 1 + len(pooled) // (2 * bins)], 1])
            levels = np.linspace(0, 1, axis.bins + 1)
            total = shares @ np.array([np.interp(knots, row, levels) for row in axis.edges])
            axis = Axis(
                resolvable(graded(resolvable(equal_shares(knots, np.diff(total)[None], bins))))
            )
        axes.append(axis)
    return Grid(tuple(axes), grid.order)


def learn_correlations(
    grid: Grid, product: Grid, x: Floats, weights: Floats, *, force: bool
) -> Grid:
    """A grid whose axes follow the points ``x``, shape (ndim, n), given the axes before them.

    ``product`` supplies the cells in which densities are counted. ``force`` gives rows to every
    axis but the first, whatever they gain.
    """
    seen = np.flatnonzero(weights > 1e-6 * weights.mean())[:_MOST_POINTS]
    if len(seen) < 8:
        return grid
    sample = _Sample.of(product, x[:, seen], weights[seen])
    fitting = min(sample.split, _MOST_REGRESSED, _MOST_FEATURES // grid.ndim)
    regression = Regression(sample.edges, sample.cells[:, :fitting], sample.weights[:fitting])
    # Once some axes are known to be correlated, less evidence will do for the others.
    significance = None if force else _SIGNIFICANCE[grid.correlated]
    axes = list(grid.axes)
    for position, k in enumerate(grid.order[1:], start=1):
        indices = regression.candidates(k, grid.order[:position])
        candidates = [sample.candidate(k, regression, index) for index in indices]
        bins = min(product.axes[k].bins, _ROW_BINS)
        axes[k] = _conditioned(candidates, sample.edges[k], bins, significance) or product.axes[k]
    return Grid(tuple(axes), grid.order)


@attrs.frozen(eq=False)
class _Candidate:
    selector: Selector
    conditional: Conditional


@attrs.frozen(eq=False)
class _Sample:
    edges: Floats
    cells: Ints
    weights: Floats

    @classmethod
    def of(cls, product: Grid, x: Floats, weights: Floats) -> "_Sample":
        edges = np.array(
            [equal_shares(a.edges[0], np.ones((1, a.bins)), _CELLS)[0] for a in product.axes]
        )
        cells = [e[1:-1].searchsorted(row) for e, row in zip(edges, x, strict=True)]
        return cls(edges, np.array(cells), weights)

    @property
    def split(self) -> int:
        return 2 * len(self.weights) // 3

    def candidate(self, axis: int, regression: Regression, index: Index) -> _Candidate:
        pairs = zip(index.parents, index.terms, strict=True)
        values = np.sum([(regression.hats[j] @ t).take(self.cells[j]) for j, t in pairs], axis=0)
        low, span = self._range(values)
        terms = (index.terms - low / len(index.parents)) / span
        return _Candidate(
            Selector(index.parents, regression.knots[list(index.parents)], terms, np.empty(0)),
            Conditional((values - low) / span, self.cells[axis], _CELLS, self.weights, self.split),
        )

    def _range(self, values: Floats) -> tuple[float, float]:
        """The start and length of the stretch that holds nearly all the weight."""
        low, span = values.min(), max(np.ptp(values), 1e-12)
        mass = np.bincount(((values - low) * (1023 / span)).astype(np.intp), self.weights).cumsum()
        first, last = mass.searchsorted(mass[-1] * np.array([2e-4, 1 - 2e-4]))
        return low + span * first / 1023, span * (last + 1 - first) / 1023


def _conditioned(
    candidates: list[_Candidate], edges: Floats, bins: int, significance: float | None
) -> Axis | None:
    fits, rows, blur = [], 8, _CELLS // 16
    for candidate in candidates:
        score, rows, blur = candidate.conditional.best_shape(rows, blur)
        fits.append((score, rows, blur, candidate))
    _, rows, blur, best = max(fits, key=lambda fit: fit[0])
    conditional = best.conditional
    if significance is not None and not _gains(conditional, rows, blur, significance):
        return None
    # Thin stretches of the index gain too little to earn rows, yet hold the largest weights.
    count = effective_count(conditional.weights)
    rows = max(rows, power_of_two_within(count**_ROW_POWER))
    points = len(conditional.weights) / rows
    new = _rows_of(conditional.density(rows, blur), edges, points, bins)
    return Axis(new, attrs.evolve(best.selector, cuts=conditional.cuts(rows)))


def _rows_of(density: Floats, edges: Floats, points: float, most_bins: int) -> Floats:
    """Few bins give a thinly sampled row a broad rim; a narrow peak needs many for its flanks."""
    bins = max(power_of_two_within(points / _POINTS_PER_BIN), _LEAST_BINS)
    while True:
        sharp = resolvable(equal_shares(edges, density, min(bins, most_bins)))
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
    return bool(gain > max(_LEAST_GAIN, significance * np.linalg.norm(shares * (gains - gain))))
