"""The grid: a one-to-one, piecewise linear map of the unit cube onto itself."""

import functools
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import attrs
import numpy as np
from numpy.typing import NDArray

from mintframe.protocols.arrays import Floats, Ints

# An index is rounded to so many levels, 16 for each of the most rows, to find its row by lookup.
INDEX_LEVELS = 4096
# Keeps a coordinate of exactly 1 in the last bin.
BELOW_ONE = 1 - 2.0**-52
# Up to so many coordinates, a NumPy call costs more than its work, so one serves all the axes.
FEW_COORDINATES = 2**15


def step_of(z: Floats, steps: int) -> Ints:
    """Which of ``steps`` equal parts of [0, 1] each coordinate lies in."""
    return whole_part(z * (steps * BELOW_ONE))


def whole_part(values: Floats) -> Ints:
    """Small non-negative numbers as indices. Two casts are quicker than one to 64 bits."""
    return values.astype(np.int32).astype(np.intp)


@attrs.frozen(eq=False)
class Selector:
    """Picks an axis's row of edges from the coordinates of earlier axes.

    The index is a sum of one term for each parent, piecewise linear through ``knots`` and
    ``terms``, both of shape (parents, knots). ``cuts`` divides its range, 0 to 1, into rows.
    """

    parents: tuple[int, ...]
    knots: Floats
    terms: Floats
    cuts: Floats

    @functools.cached_property
    def row_of_level(self) -> Ints:
        return self.cuts.searchsorted((np.arange(INDEX_LEVELS) + 0.5) / INDEX_LEVELS)


@attrs.frozen(eq=False)
class Axis:
    """Edges of shape (rows, bins + 1). Without a selector there is one row."""

    edges: Floats
    selector: Selector | None = None

    @property
    def bins(self) -> int:
        return int(self.edges.shape[1]) - 1

    def evened(self, densest: float) -> "Axis":
        """With equal bins between those that are more than so many times denser than uniform."""
        places, rows = np.arange(self.bins + 1), []
        for row in self.edges:
            dense = np.diff(row) * self.bins < 1 / densest
            fixed = np.append(dense, True) | np.append(True, dense)
            rows.append(np.interp(places, places[fixed], row[fixed]))
        return Axis(np.array(rows), self.selector)

    @property
    def centres(self) -> Floats:
        return (self.edges[:, 1:] + self.edges[:, :-1]).ravel() / 2


@attrs.frozen(eq=False)
class Grid:
    """Axes, and the order in which they are mapped: every parent before its children."""

    axes: tuple[Axis, ...]
    order: tuple[int, ...]

    @classmethod
    def uniform(cls, bins: int, order: Sequence[int]) -> "Grid":
        return cls((Axis(np.linspace(0, 1, bins + 1)[None]),) * len(order), tuple(order))

    def with_axes(self, axes: Mapping[int, Axis]) -> "Grid":
        return Grid(tuple(axes.get(k, own) for k, own in enumerate(self.axes)), self.order)

    def uniform_on(self, axes: Iterable[int]) -> "Grid":
        return self.with_axes({k: Grid.uniform(self.axes[k].bins, [0]).axes[0] for k in axes})

    @property
    def ndim(self) -> int:
        return len(self.axes)

    @functools.cached_property
    def correlated(self) -> bool:
        return any(axis.selector for axis in self.axes)

    @functools.cached_property
    def is_uniform(self) -> bool:
        even = np.arange(self.axes[0].bins + 1) * (1 / self.axes[0].bins)
        return all(np.array_equal(axis.edges[0, :-1], even[:-1]) for axis in self.axes)

    def map(self, y: Floats | Sequence[Floats], x: Floats, cells: Ints | None = None) -> Floats:
        """Map one array of coordinates for each axis into ``x``, and return the Jacobian.

        The arrays broadcast to the shape of ``x[0]``, and ``x`` may be ``y`` itself. ``cells``
        receives each axis's row * bins + bin.
        """
        if isinstance(y, np.ndarray) and y.size <= FEW_COORDINATES and self._stacked:
            return self._map_all_axes(self._stacked, y, x, cells)
        jacobian = np.ones(y[self.order[0]].shape)
        earlier: dict[int, Ints] = {}
        for k in self.order:
            lookup = self._lookups[k]
            cell = lookup.cell(y[k], earlier)
            slope = lookup.slope.take(cell, mode="clip")
            jacobian = np.multiply(
                jacobian, slope, out=jacobian if jacobian.shape == slope.shape else None
            )
            slope *= y[k]
            if slope.shape == x[k].shape:
                lookup.offset.take(cell, out=x[k], mode="clip")
                x[k] += slope
            else:
                x[k] = slope + lookup.offset.take(cell, mode="clip")
            if self.correlated:
                earlier[k] = cell
            if cells is not None:
                cells[k] = cell
        return jacobian

    def _map_all_axes(self, table: "_Lookup", y: Floats, x: Floats, cells: Ints | None) -> Floats:
        cell = step_of(y, table.bins)
        if cells is not None:
            cells[:] = cell
        cell += np.arange(0, self.ndim * table.bins, table.bins)[:, None]
        slope = table.slope.take(cell, mode="clip")
        jacobian: Floats = slope.prod(axis=0)
        slope *= y
        np.add(slope, table.offset.take(cell, mode="clip"), out=x)
        return jacobian

    def locate(self, x: Floats) -> tuple[Ints, Floats]:
        """The cells (ndim, n) and the Jacobian at points (ndim, n) that are mapped already."""
        if table := self._stacked:
            starts = table.bins * np.arange(self.ndim)[:, None]
            found = table.bisect(x, starts.repeat(x.shape[1], axis=1))
            return (found - starts).astype(np.uint16), table.slope.take(found).prod(axis=0)
        jacobian = np.ones(x.shape[1])
        cells: dict[int, Ints] = {}
        for k in self.order:
            cells[k] = self._lookups[k].search(x[k], cells)
            jacobian *= self._lookups[k].slope.take(cells[k])
        return np.array([cells[k] for k in range(self.ndim)], dtype=np.uint16), jacobian

    @functools.cached_property
    def _lookups(self) -> "list[_Lookup]":
        return [_Lookup(axis, self.axes) for axis in self.axes]

    @functools.cached_property
    def _stacked(self) -> "_Lookup | None":
        """One table with a row for each axis, if they have a row each and as many bins."""
        if self.correlated or len({axis.bins for axis in self.axes}) > 1:
            return None
        return _Lookup(Axis(np.concatenate([axis.edges for axis in self.axes])), ())


class _Lookup:
    """An axis as flat tables, so that mapping needs no search."""

    def __init__(self, axis: Axis, axes: Sequence[Axis]) -> None:
        self.bins = axis.bins
        widths = axis.edges[:, 1:] - axis.edges[:, :-1]
        self.slope = (widths * self.bins).ravel()
        self.offset = (axis.edges[:, :-1] - widths * np.arange(self.bins)).ravel()
        self.lower = axis.edges[:, :-1].ravel()
        self.terms: dict[int, Floats] = {}
        if selector := axis.selector:
            # A term is read at the centre of the parent's cell, which is known already.
            for j, knots, term in zip(
                selector.parents, selector.knots, selector.terms, strict=True
            ):
                self.terms[j] = INDEX_LEVELS * np.interp(axes[j].centres, knots, term)
            self.first_cell = self.bins * selector.row_of_level

    def cell(self, y: Floats, earlier: dict[int, Ints]) -> Ints:
        cell = step_of(y, self.bins)
        return _added(cell, self._row_start(earlier)) if self.terms else cell

    def search(self, x: Floats, earlier: dict[int, Ints]) -> Ints:
        if not self.terms:
            return self.lower[1:].searchsorted(x, "right")
        return self.bisect(x, self._row_start(earlier))

    def bisect(self, x: Floats, cell: Ints) -> Ints:
        """Move each ``cell`` from the start of its row to the bin that holds its ``x``."""
        span = self.bins
        while half := span // 2:
            cell += half * (self.lower[half:].take(cell) <= x)
            span -= half
        return cell

    def _row_start(self, earlier: dict[int, Ints]) -> Ints:
        terms = (term.take(earlier[j], mode="clip") for j, term in self.terms.items())
        index = functools.reduce(_added, terms)
        return self.first_cell.take(whole_part(index), mode="clip")


def _added(first: NDArray[Any], second: NDArray[Any]) -> NDArray[Any]:
    """In place of the first, unless folds have given them different shapes."""
    total: NDArray[Any] = np.add(first, second, out=first if first.shape == second.shape else None)
    return total
