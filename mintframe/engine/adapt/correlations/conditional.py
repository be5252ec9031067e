"""The density of one axis given an index, judged on points that it was not fitted to."""

import functools

import attrs
import numpy as np

from mintframe.engine.sums.moments import effective_count
from mintframe.protocols.arrays import Floats, Ints

# Rows times bins must fit the 16 bits of a cell's number.
MAX_ROWS = 256
# As the grid rounds an index.
_LEVELS = 4096
# A row leans on the marginal density as if it held this many more points.
_PRIOR = 1.0


@attrs.frozen(eq=False)
class Conditional:
    """Points with an ``index`` in about [0, 1] and a place among ``width`` cells of the axis.

    The first ``split`` points fit the density, and the rest judge it.
    """

    index: Floats
    cells: Ints
    width: int
    weights: Floats
    split: int
    _flats: dict[int, Ints] = attrs.field(factory=dict, init=False)
    _counts: dict[int, Floats] = attrs.field(factory=dict, init=False)

    @functools.cached_property
    def _levels(self) -> Ints:
        return (self.index * _LEVELS).astype(np.intp).clip(0, _LEVELS - 1)

    @functools.cached_property
    def _position(self) -> Floats:
        """Half by weight and half by index, so that thin stretches between peaks get rows too."""
        mass = np.bincount(self._levels, self.weights, _LEVELS)
        position: Floats = np.cumsum(mass / mass.sum() + 1 / _LEVELS) / 2
        return position

    @functools.cached_property
    def _unit(self) -> float:
        return float(self.weights.sum()) / effective_count(self.weights)

    def cuts(self, rows: int) -> Floats:
        return (self._position.searchsorted(np.arange(1, rows) / rows) + 1) / _LEVELS

    def density(self, rows: int, blur: int) -> Floats:
        """Shares of shape (rows, width), from all the points."""
        return self._fitted(self._counted(rows, len(self.weights)), blur)

    def log_density(self, rows: int, blur: int) -> Floats:
        """For each judging point, the logarithm of the share that the others give its cell."""
        if rows not in self._counts:
            self._counts[rows] = self._counted(rows, self.split)
        return np.log(self._fitted(self._counts[rows], blur).take(self._flat(rows)[self.split :]))

    def score(self, rows: int, blur: int) -> float:
        return float(np.sum(self.log_density(rows, blur) * self.weights[self.split :]))

    def best_shape(self, rows: int, blur: int) -> tuple[float, int, int]:
        """Climb from a number of rows and a blur. Returns the best score with its pair."""
        score = functools.cache(self.score)
        while True:
            steps = [(rows * 2, blur), (rows // 2, blur), (rows, blur * 2), (rows, blur // 2)]
            allowed = [(r, b) for r, b in steps if 2 <= r <= MAX_ROWS and 1 <= b <= self.width // 4]
            better = next((step for step in allowed if score(*step) > score(rows, blur)), None)
            if better is None:
                return score(rows, blur), rows, blur
            rows, blur = better

    def _flat(self, rows: int) -> Ints:
        if rows not in self._flats:
            ends = np.minimum(self.cuts(rows) * _LEVELS, _LEVELS).astype(np.intp)
            starts = np.arange(rows).repeat(np.diff(ends, prepend=0, append=_LEVELS)) * self.width
            self._flats[rows] = starts.take(self._levels) + self.cells
        return self._flats[rows]

    def _counted(self, rows: int, points: int) -> Floats:
        """The weight of the first ``points`` in each cell, shape (rows, width)."""
        counted = np.bincount(self._flat(rows)[:points], self.weights[:points], rows * self.width)
        return counted.astype(np.float64, copy=False).reshape(rows, self.width)

    def _fitted(self, counted: Floats, blur: int) -> Floats:
        mass = _blurred(_blurred(counted, blur), blur)
        marginal = mass.sum(axis=0) + self._unit / self.width
        mass += _PRIOR * self._unit * marginal / marginal.sum()
        mass /= mass.sum(axis=1, keepdims=True)
        return mass


def _blurred(mass: Floats, reach: int) -> Floats:
    """A running mean along each row, mirrored at the ends."""
    padded = np.concatenate([mass[:, reach::-1], mass, mass[:, : -reach - 1 : -1]], axis=1)
    total = padded.cumsum(axis=1)
    sums: Floats = np.maximum(total[:, 2 * reach + 1 :] - total[:, : -2 * reach - 1], 0)
    return sums / (2 * reach + 1)
