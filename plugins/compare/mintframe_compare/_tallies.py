"""Weighted counts of one quantity in both files, in a memory that does not grow with them."""

from collections.abc import Sequence

import attrs
import numpy as np
from numpy.typing import NDArray

from mintframe_compare._statistics import Array, Sums, divide

Index = NDArray[np.intp]

PILOT = 2000  # values that choose the bins
QUANTILES = np.array([0.01, 0.05, *np.arange(1, 10) / 10, 0.95, 0.99])
MOST_CLASSES = 400
UNSEEN = 0.15  # heavy events may be this part of a bin, for as long as chance could hide them


class Counts:
    """Sums over the events of one file. An event may have several entries."""

    def __init__(self) -> None:
        self._sums = np.zeros((4, 0))  # of 1, w, |w| and w², for each bin
        self._shared = np.zeros((0, 0))  # Σ w² over pairs of different entries of one event

    def grow(self, bins: int) -> None:
        if more := bins - self._sums.shape[1]:
            self._sums = np.hstack([self._sums, np.zeros((4, more))])

    @property
    def entries(self) -> Array:
        return np.asarray(self._sums[0])

    def add(self, events: Index, bins: Index, weights: Array) -> None:
        """All have an element for each entry, and those of one event are neighbours."""
        size = self._sums.shape[1]
        for row, values in enumerate((None, weights, np.abs(weights), weights**2)):
            self._sums[row] += np.bincount(bins, values, size)
        first = np.flatnonzero(events[1:] == events[:-1])
        if len(first) and len(self._shared) < size:
            self._shared = np.pad(self._shared, (0, size - len(self._shared)))
        distance = 1
        while len(first):
            np.add.at(self._shared, (bins[first], bins[first + distance]), weights[first] ** 2)
            distance += 1
            first = first[first + distance < len(events)]
            first = first[events[first] == events[first + distance]]

    def sums(self, hits: Array, among: Array, slack: Array, largest: float) -> Sums:
        """The share of ``hits`` in ``among``, which are (tests, bins) of 0 and 1.

        A missed event weighs as those of its bins do or, if they are few, as the ``largest``.
        """
        entries, total, size, square = self._sums
        pairs, known = np.diag(square), len(self._shared)
        pairs[:known, :known] += self._shared + self._shared.T
        share, bottom = np.clip(divide(hits @ size, among @ size), 0, 1), among @ total

        def step(bins: Array) -> Array:
            local = divide(bins @ square, bins @ size)
            return np.asarray(local + (largest - local) * (1 - UNSEEN) ** (bins @ entries))

        return Sums(
            top=hits @ total,
            bottom=np.where(np.abs(bottom) > 1e-12 * (among @ size), bottom, 0),  # signs cancel
            top_top=(hits @ pairs * hits).sum(axis=1),
            top_bottom=(hits @ pairs * among).sum(axis=1),
            bottom_bottom=(among @ pairs * among).sum(axis=1),
            step_up=step(hits) * (1 - share),
            step_down=step(among - hits) * share,
            slack=slack,
        )


@attrs.frozen
class Questions:
    """Tests of a tally. The first are the shares of its bins, in their order."""

    labels: list[str]
    hits: Array
    among: Array
    slack: tuple[Array, Array]


class Classes:
    """A quantity whose values are names."""

    def __init__(self) -> None:
        self.counts = (Counts(), Counts())
        self._bins: dict[str, int] = {}

    def add(
        self, side: int, events: Index, codes: Index, names: Sequence[str], weights: Array
    ) -> None:
        bins = np.array([self._bin(name) for name in names])
        for counts in self.counts:
            counts.grow(len(self._bins))
        self.counts[side].add(events, bins[codes], weights)

    def _bin(self, name: str) -> int:
        if name not in self._bins and len(self._bins) >= MOST_CLASSES:
            name = "all others"
        return self._bins.setdefault(name, len(self._bins))

    def questions(self) -> Questions:
        size = len(self._bins)
        none = np.zeros(size)
        return Questions(list(self._bins), np.eye(size), np.ones((size, size)), (none, none))


@attrs.frozen
class Precision:
    """How far printing may have moved a number."""

    relative: float
    absolute: float = 0.0

    def __call__(self, values: Array) -> Array:
        return self.relative * np.abs(values) + self.absolute + 1e-300


class Histogram:
    """A quantity whose values are numbers. The first values of both files choose the bins."""

    def __init__(self, precision: Precision) -> None:
        self.counts = (Counts(), Counts())
        self.edges: Array = np.zeros(0)
        self.names: list[str] = []
        self._precision = precision
        self._waiting: list[tuple[int, Index, Array, Array]] = []
        self._doubtful = np.zeros((2, 0))  # Σ|w| that rounding may have moved across each edge

    def add(self, side: int, events: Index, values: Array, weights: Array) -> None:
        if not self.names:
            self._waiting.append((side, events, values, weights))
            return
        margin = self._precision(self.edges)
        bands = np.stack([self.edges - margin, self.edges, self.edges + margin], axis=1).ravel()
        place = np.searchsorted(bands, values)
        self.counts[side].add(events, (place + 1) // 3, weights)
        sizes = np.bincount(place, np.abs(weights), len(bands) + 1)
        self._doubtful[side] += sizes[1::3] + sizes[2::3]

    def settle(self, pilot: int) -> None:
        """Chooses the bins, if there are enough values."""
        if self.names or sum(len(values) for _, _, values, _ in self._waiting) < pilot:
            return
        values = np.sort(np.concatenate([values for _, _, values, _ in self._waiting]))
        self.edges = self._edges(values)
        self.names = self._names(values)
        self._doubtful = np.zeros((2, len(self.edges)))
        for counts in self.counts:
            counts.grow(len(self.names))
        while self._waiting:
            self.add(*self._waiting.pop())

    def _edges(self, values: Array) -> Array:
        """Just above quantiles, and on both sides of a value that many entries share."""
        marks = values[(QUANTILES * len(values)).astype(int)]
        distinct = values[np.append(True, np.diff(values) > 2 * self._precision(values[1:]))]
        if len(distinct) <= len(marks):
            marks = np.union1d(marks, distinct)
        margin = 3.5 * self._precision(marks)
        near = np.searchsorted(values, marks + margin) - np.searchsorted(values, marks - margin)
        shared = near > max(1, QUANTILES[0] * len(values))
        edges: list[float] = []
        for edge in np.sort(np.concatenate([marks + margin, (marks - margin)[shared]])):
            if not edges or edge - edges[-1] > 2.5 * self._precision(edge):
                edges.append(edge)
        return np.array(edges)

    def _names(self, values: Array) -> list[str]:
        ends = self._ends()
        names = [f"< {ends[0]}", *map("{} to {}".format, ends, ends[1:]), f"> {ends[-1]}"]
        for place, inside in enumerate(np.split(values, np.searchsorted(values, self.edges))):
            if len(inside) > 1 and np.ptp(inside) <= 2 * self._precision(inside[0]):
                middle = inside[len(inside) // 2]
                names[place] = f"= {middle * (abs(middle) > self._precision.absolute) + 0:.6g}"
        return names

    def axis(self, filled: Index) -> Array | None:
        """The edges of the filled bins, unless there are gaps or values that many entries share."""
        if len(filled) < len(self.names) or any(name[0] == "=" for name in self.names):
            return None
        return self.edges if len(self.edges) > 4 else None

    def _ends(self) -> list[str]:
        """The edges, with the digits that it takes to tell them apart."""
        for digits in range(4, 8):
            ends = [f"{edge:.{digits}g}" for edge in self.edges]
            if len(set(ends)) == len(ends):
                break
        return ends

    def questions(self) -> Questions:
        """Each bin; all above an edge, for a shift; and each bin among those from it upwards.

        The last keeps its power in a tail of small weights, where heavy ones blur the total.
        """
        size, ends = len(self.names), self._ends()
        each, above, every = np.eye(size), np.triu(np.ones((size, size))), np.ones((size, size))
        inner = slice(2, size - 1)
        hits = np.concatenate([each, above[inner], above[2:]])
        among = np.concatenate([every, every[inner], above[1:-1]])
        labels = [*self.names, *(f"> {end}" for end in ends[1:-1])]
        labels += map("> {}, of those > {}".format, ends[1:], ends)
        borders = np.maximum(np.abs(np.diff(hits)), np.abs(np.diff(among)))
        slack = self._doubtful @ borders.T
        return Questions(labels, hits, among, (slack[0], slack[1]))
