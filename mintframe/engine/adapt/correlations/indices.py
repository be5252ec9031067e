"""Candidate indices for an axis: sums of terms in earlier axes that predict its coordinate."""

from collections.abc import Iterator, Sequence

import attrs
import numpy as np

from mintframe.engine.sums.moments import effective_count
from mintframe.protocols.arrays import Floats, Ints

# Each parent costs a lookup for every point that is mapped.
MAX_PARENTS = 8
# A term with less than this share of the largest one's variance is dropped.
_NEGLIGIBLE = 0.005
# The hats of an axis sum to 1, so their covariance is singular without this.
_RIDGE = 1e-7
# Terms are rounded to so many levels, far above the rounding of linear algebra.
_RESOLUTION = 2**14


@attrs.frozen(eq=False)
class Index:
    """Terms, of shape (parents, knots), at the knots of the axes in ``parents``."""

    parents: tuple[int, ...]
    terms: Floats


class Regression:
    """The weighted covariance of piecewise linear functions of every axis.

    ``cells`` (ndim, n) places the points in each axis's ``edges`` (ndim, cells + 1).
    """

    def __init__(self, edges: Floats, cells: Ints, weights: Floats) -> None:
        self._count = effective_count(weights)
        pieces = int(np.clip(np.sqrt(self._count / len(edges)) / 2, 2, 16))
        # Knots crowd towards the ends, where equal shares of the weight are wide.
        even = np.linspace(0, 1, pieces + 1)
        spacing = 0.1 * even + 0.9 * np.sin(np.pi / 2 * even) ** 2
        marks = (spacing * (edges.shape[1] - 1)).round().astype(int)
        self.knots = edges[:, marks]
        centres = (edges[:, 1:] + edges[:, :-1]) / 2
        # hats[k, cell, i] is 1 at knot i of axis k and falls to 0 at the knots beside it.
        self.hats = np.array(
            [
                np.transpose([np.interp(c, knots, peak) for peak in np.eye(pieces + 1)])
                for c, knots in zip(centres, self.knots, strict=True)
            ]
        )
        design = np.concatenate(
            [h.take(c, axis=0) for h, c in zip(self.hats, cells, strict=True)], 1
        )
        shares = weights / weights.sum()
        design -= shares @ design
        design *= np.sqrt(shares)[:, None]
        self._covariance = (design.T @ design).reshape((len(edges), pieces + 1) * 2)

    def candidates(self, axis: int, earlier: Sequence[int]) -> Iterator[Index]:
        """The best single parent, the conditional mean, and the most predictable function."""
        strengths = {j: self._canonical(axis, (j,))[0] for j in earlier}
        ranked = sorted(earlier, key=strengths.__getitem__, reverse=True)
        yield Index((ranked[0],), np.linspace(0, 1, self.knots.shape[1])[None])
        affordable = max(int(self._count / (8 * self.knots.shape[1])), 1)
        parents = tuple(ranked[: min(affordable, 3 * MAX_PARENTS)])
        for target in (self.knots[axis], self._canonical(axis, parents)[1]):
            yield self._fit(axis, self._needed(self._fit(axis, parents, target)), target)

    def _block(self, rows: Sequence[int], columns: Sequence[int]) -> Floats:
        block: Floats = self._covariance[list(rows)][:, :, list(columns)]
        return block.reshape(len(rows) * block.shape[1], -1)

    def _own(self, axes: Sequence[int]) -> Floats:
        """The covariance of the axes' functions, made invertible."""
        block = self._block(axes, axes)
        return block + np.eye(len(block)) * (_RIDGE + 0.1 / self._count / len(block))

    def _fit(self, axis: int, parents: tuple[int, ...], target: Floats) -> Index:
        terms = np.linalg.solve(self._own(parents), self._block(parents, (axis,)) @ target)
        # The last digits depend on how many threads BLAS has, and must not reach the grid.
        rounded = np.round(terms / (np.abs(terms).max() or 1.0) * _RESOLUTION).astype(np.float64)
        return Index(parents, rounded.reshape(len(parents), -1) / _RESOLUTION)

    def _canonical(self, axis: int, parents: tuple[int, ...]) -> tuple[float, Floats]:
        """The function of the axis that the parents explain best, and the share they explain."""
        whiten = np.linalg.inv(np.linalg.cholesky(self._own((axis,))))
        cross = self._block(parents, (axis,)) @ whiten.T
        shares, vectors = np.linalg.eigh(cross.T @ np.linalg.solve(self._own(parents), cross))
        return float(shares[-1]), whiten.T @ vectors[:, -1]

    def _needed(self, index: Index) -> tuple[int, ...]:
        pairs = zip(index.parents, index.terms, strict=True)
        variances = np.array([term @ self._block((j,), (j,)) @ term for j, term in pairs])
        ranked = np.argsort(-variances)[:MAX_PARENTS]
        least = _NEGLIGIBLE * variances.max()
        return tuple(index.parents[i] for i in ranked if i == ranked[0] or variances[i] >= least)
