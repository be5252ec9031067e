"""Candidate indices for an axis: sums of terms in earlier axes that predict its coordinate."""

from collections.abc import Iterator, Sequence

import attrs
import numpy as np

from mintframe.engine.sums.moments import effective_count
from mintframe.engine.work.blocks import BLOCK_CALLS
from mintframe.protocols.arrays import Floats, Ints

# Each parent costs a lookup for every point that is mapped.
MAX_PARENTS = 8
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
        # Each cell lies on one piece, some way from its lower knot to its upper one.
        self._piece = np.arange(pieces).repeat(np.diff(marks))
        low, high = self.knots[:, self._piece], self.knots[:, self._piece + 1]
        self._way = (centres - low) / (high - low)
        self._covariance = self._covariance_of_hats(cells, weights / weights.sum())
        self._whitening = np.linalg.inv(
            np.linalg.cholesky([self._own((k,)) for k in range(len(edges))])
        )

    def on_cells(self, axis: int, term: Floats) -> Floats:
        """A term with these values at the axis's knots, in each of its cells."""
        way = self._way[axis]
        values: Floats = (1 - way) * term[self._piece] + way * term[self._piece + 1]
        return values

    def _covariance_of_hats(self, cells: Ints, shares: Floats) -> Floats:
        """Shape (ndim, knots, ndim, knots). A hat is 1 at its knot, and 0 at those beside it.

        A point is under only two hats of an axis, so sums over pairs of pieces give all products.
        """
        ndim, knots = self.knots.shape
        piece = self._piece.take(cells)
        way = np.array([own.take(cell) for own, cell in zip(self._way, cells, strict=True)])
        products = np.zeros((ndim, knots, ndim, knots))
        together = max(BLOCK_CALLS // len(shares), 1)
        for j in range(ndim):
            start, upper = piece[j] * knots, shares * way[j]
            for k in range(j, ndim, together):
                others = slice(k, k + together)
                found = _hat_products(start + piece[others], shares, upper, way[others], knots)
                products[j, :, others] = found.transpose(1, 0, 2)
                products[others, :, j] = found.transpose(0, 2, 1)
        means = products[:, :, 0].sum(axis=2)
        covariance: Floats = products - np.multiply.outer(means, means)
        return covariance

    def candidates(self, axis: int, earlier: Sequence[int]) -> Iterator[Index]:
        """The best single parent, the conditional mean, and the most predictable function."""
        ranked = self._ranked(axis, list(earlier))
        yield Index((ranked[0],), np.linspace(0, 1, self.knots.shape[1])[None])
        affordable = max(int(self._count / (8 * self.knots.shape[1])), 1)
        parents = tuple(ranked[: min(affordable, 3 * MAX_PARENTS)])
        for target in (self.knots[axis], self._canonical(axis, parents)):
            full = self._fit(axis, parents, target)
            needed = self._needed(full)
            yield full if len(needed) == len(parents) else self._fit(axis, needed, target)

    def _ranked(self, axis: int, others: list[int]) -> list[int]:
        """By how well each alone explains some function of the axis."""
        cross = (
            self._whitening[others] @ self._covariance[others, :, axis] @ self._whitening[axis].T
        )
        strengths = np.linalg.eigvalsh(cross.transpose(0, 2, 1) @ cross)[:, -1]
        return [others[i] for i in np.argsort(-strengths, kind="stable")]

    def _block(self, rows: Sequence[int], columns: Sequence[int]) -> Floats:
        block: Floats = self._covariance[list(rows)][:, :, list(columns)]
        return block.reshape(len(rows) * block.shape[1], -1)

    def _own(self, axes: Sequence[int]) -> Floats:
        """The covariance of the axes' functions, made invertible: an axis's hats sum to 1."""
        block = self._block(axes, axes)
        return block + np.eye(len(block)) * (0.1 / self._count / len(block))

    def _fit(self, axis: int, parents: tuple[int, ...], target: Floats) -> Index:
        terms = np.linalg.solve(self._own(parents), self._block(parents, (axis,)) @ target)
        # The last digits depend on how many threads BLAS has, and must not reach the grid.
        rounded = np.round(terms / (np.abs(terms).max() or 1.0) * _RESOLUTION).astype(np.float64)
        return Index(parents, rounded.reshape(len(parents), -1) / _RESOLUTION)

    def _canonical(self, axis: int, parents: tuple[int, ...]) -> Floats:
        """The function of the axis that the parents explain best."""
        cross = self._block(parents, (axis,)) @ self._whitening[axis].T
        vectors = np.linalg.eigh(cross.T @ np.linalg.solve(self._own(parents), cross))[1]
        function: Floats = self._whitening[axis].T @ vectors[:, -1]
        return function

    def _needed(self, index: Index) -> tuple[int, ...]:
        pairs = zip(index.parents, index.terms, strict=True)
        variances = np.array([term @ self._covariance[j, :, j] @ term for j, term in pairs])
        return tuple(index.parents[i] for i in np.argsort(-variances)[:MAX_PARENTS])


def _hat_products(pair: Ints, shares: Floats, upper: Floats, way: Floats, knots: int) -> Floats:
    """The mean products of one axis's hats with those of m others, shape (m, knots, knots).

    ``pair`` (m, n) numbers both lower knots of each point. ``upper`` is ``shares`` times the way
    along the one axis's piece, and ``way`` (m, n) is that along the others'.
    """
    size, shape = len(pair) * knots**2, (len(pair), knots, knots)
    flat = (pair + np.arange(0, size, knots**2)[:, None]).ravel()
    every, first, second, both = (
        np.bincount(flat, np.broadcast_to(weights, pair.shape).ravel(), size).reshape(shape)
        for weights in (shares, upper, shares * way, upper * way)
    )
    products: Floats = every - first - second + both
    products[:, 1:] += (first - both)[:, :-1]
    products[:, :, 1:] += (second - both)[:, :, :-1]
    products[:, 1:, 1:] += both[:, :-1, :-1]
    return products
