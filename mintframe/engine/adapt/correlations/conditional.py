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
        return self._fitted(self._flat(rows), self.weights, rows, blur)

    def log_density(self, rows: int, blur: int) -> Floats:
        """For each judging point, the logarithm of the share that the others give its cell."""
        flat, cut = self._flat(rows), self.split
        return np.log(self._fitted(flat[:cut], self.weights[:cut], rows, blur).take(flat[cut:]))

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
        row_of_level = self.cuts(rows).searchsorted((np.arange(_LEVELS) + 0.5) / _LEVELS)
        return (row_of_level * self.width).take(self._levels) + self.cells

    def _fitted(self, flat: Ints, weights: Floats, rows: int, blur: int) -> Floats:
        counted = np.bincount(flat, weights, rows * self.width).astype(np.float64, copy=False)
        mass = _blurred(_blurred(counted.reshape(rows, self.width), blur), blur)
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
