"""The density of one axis given an index, judged on points that it was not fitted to."""

import functools

import attrs
import numpy as np

from mintframe.engine.space.grid import INDEX_LEVELS
from mintframe.protocols.arrays import Floats, Ints

# Of rows, and of bins in each: their product must fit the 16 bits of a cell's number.
MAX_ROWS = 256
# A blur over this many cells to each side is smooth enough to score.
_RESOLVED_BLUR = 4


@attrs.frozen(eq=False)
class Conditional:
    """Points with an ``index`` in about [0, 1] and a place among ``width`` cells of the axis.

    The first ``split`` points fit the density, and the rest judge it. ``unit`` is the weight of an
    effective point.
    """

    index: Floats
    cells: Ints
    width: int
    weights: Floats
    split: int
    unit: float
    _scores: dict[tuple[int, int], float] = attrs.field(factory=dict, init=False)
    _counts: dict[int, Floats] = attrs.field(factory=dict, init=False)

    @functools.cached_property
    def _levels(self) -> Ints:
        return (self.index * INDEX_LEVELS).clip(0, INDEX_LEVELS - 1).astype(np.intp)

    @functools.cached_property
    def _position(self) -> Floats:
        """Half by weight and half by index, so that thin stretches between peaks get rows too."""
        mass = np.bincount(self._levels, self.weights, INDEX_LEVELS)
        position: Floats = np.cumsum(mass / mass.sum() + 1 / INDEX_LEVELS) / 2
        return position

    def cuts(self, rows: int) -> Floats:
        return (self._position.searchsorted(np.arange(1, rows) / rows) + 1) / INDEX_LEVELS

    def density(self, rows: int, blur: int) -> Floats:
        """Shares of shape (rows, width), from all the points."""
        return self._fitted(self._counted(rows).sum(axis=0), blur)

    def log_density(self, rows: int, blur: int) -> Floats:
        """For each judging point, the logarithm of the share that the others give its cell."""
        shares = self._fitted(self._counted(rows)[0], blur)
        return np.log(shares).take(self._flat(rows, slice(self.split, None)), mode="clip")

    def score(self, rows: int, blur: int) -> float:
        """The weighted sum of `log_density`, from the judging points' counts."""
        if (rows, blur) not in self._scores:
            counts = self._counted(rows)
            # A wide blur is much the same on coarser cells, and far quicker.
            merged = max(blur // _RESOLVED_BLUR, 1)
            fit, judge = _merged(counts, merged)
            shares = self._fitted(fit, blur // merged) / merged
            self._scores[rows, blur] = float(np.sum(judge * np.log(shares)))
        return self._scores[rows, blur]

    def best_shape(self, rows: int, blur: int) -> tuple[int, int]:
        """Climb from a number of rows and a blur, to the pair with the best score."""
        while True:
            steps = [(rows * 2, blur), (rows // 2, blur), (rows, blur * 2), (rows, blur // 2)]
            allowed = [(r, b) for r, b in steps if 2 <= r <= MAX_ROWS and 1 <= b <= self.width // 4]
            better = next((s for s in allowed if self.score(*s) > self.score(rows, blur)), None)
            if better is None:
                return rows, blur
            rows, blur = better

    def _flat(self, rows: int, points: slice = slice(None)) -> Ints:
        ends = np.minimum(self.cuts(rows) * INDEX_LEVELS, INDEX_LEVELS).astype(np.intp)
        starts = np.bincount(ends, minlength=INDEX_LEVELS + 1).cumsum() * self.width
        flat: Ints = starts.take(self._levels[points], mode="clip")
        flat += self.cells[points]
        return flat

    def _counted(self, rows: int) -> Floats:
        """The weight in each cell, of the fitting and of the judging points: (2, rows, width)."""
        if rows in self._counts:
            return self._counts[rows]
        if finer := min((known for known in self._counts if known > rows), default=0):
            # The cuts of fewer rows are among those of more.
            counted = self._counts[finer].reshape(2, rows, -1, self.width).sum(axis=2)
        else:
            flat = self._flat(rows)
            flat[self.split :] += rows * self.width
            counted = np.bincount(flat, self.weights, 2 * rows * self.width)
        self._counts[rows] = counted.astype(np.float64, copy=False).reshape(2, rows, -1)
        return self._counts[rows]

    def _fitted(self, counted: Floats, blur: int) -> Floats:
        mass = _blurred(_blurred(counted, blur), blur)
        marginal = mass.sum(axis=0) + self.unit / counted.shape[1]
        mass += self.unit * marginal / marginal.sum()  # as if each row held one more point
        mass /= mass.sum(axis=1, keepdims=True)
        return mass


def _merged(counts: Floats, cells: int) -> Floats:
    """Sums of so many neighbours, a power of two, along the last axis."""
    while cells > 1:  # NumPy is slow to sum along a short axis
        counts, cells = counts[..., ::2] + counts[..., 1::2], cells // 2
    return counts


def _blurred(mass: Floats, reach: int) -> Floats:
    """A running mean along each row, mirrored at the ends."""
    padded = np.concatenate([mass[:, reach::-1], mass, mass[:, : -reach - 1 : -1]], axis=1)
    total = padded.cumsum(axis=1)
    sums: Floats = total[:, 2 * reach + 1 :] - total[:, : -2 * reach - 1]
    return sums / (2 * reach + 1)
