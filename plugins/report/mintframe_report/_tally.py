"""Histograms of a stream of events whose ranges are not known beforehand."""

import math

import attrs
import numpy as np
from numpy.typing import NDArray

import mintframe as mf

Floats = NDArray[np.float64]

MOST_PANELS = 40
# An ordinary event falls into the first bin, and the last takes all that is beyond it.
WEIGHT_EDGES = np.concatenate([[2 ** (-1 / 8)], (1 + 1e-9) * 2 ** (np.arange(321) / 8)])
_PILOT_EVENTS = 10_000


@attrs.define(eq=False)
class Histogram:
    """Sums of weight/unit and of its square, shape (bins,), and the events beyond the edges."""

    edges: Floats
    sums: Floats
    squares: Floats
    outside: int = 0

    @classmethod
    def around(cls, sample: Floats) -> "Histogram":
        edges = _edges(sample[np.isfinite(sample)])
        return cls(edges, np.zeros(len(edges) - 1), np.zeros(len(edges) - 1))

    def add(self, values: Floats, ratios: Floats) -> None:
        inside = (self.edges[0] <= values) & (values <= self.edges[-1])
        bins = np.searchsorted(self.edges[1:-1], values[inside], side="right")
        self.sums += np.bincount(bins, ratios[inside], len(self.sums))
        self.squares += np.bincount(bins, ratios[inside] ** 2, len(self.sums))
        self.outside += len(values) - len(bins)


class Tally:
    """The first events wait, and set the ranges; events are independent, so they are typical.

    ``weight_counts`` has shape (2, bins): positive, then negative events by |weight|/unit.
    """

    def __init__(self) -> None:
        self.events = 0
        self.weight_counts = np.zeros((2, len(WEIGHT_EDGES) - 1), np.int64)
        self.names: list[str] = []
        self._waiting: list[Floats] = []
        self._histograms: list[Histogram] = []

    def add(self, events: mf.Events) -> None:
        if not len(events):
            return
        table, ratios = events.table(), events.weights / events.unit
        self.events += len(events)
        self.names = self.names or [*events.columns, *events.names]
        bins = np.searchsorted(WEIGHT_EDGES[1:-1], np.abs(ratios))
        np.add.at(self.weight_counts, ((ratios < 0).astype(int), bins), 1)
        shown = [table[name] for name in self.names[:MOST_PANELS]]
        self._waiting.append(np.array([ratios, *shown], dtype=np.float64))
        if self.events >= _PILOT_EVENTS:
            self._fill()

    def histograms(self) -> dict[str, Histogram]:
        """By name, for the first `MOST_PANELS` of ``names``."""
        if self._waiting:
            self._fill()
        return dict(zip(self.names, self._histograms, strict=False))

    def _fill(self) -> None:
        ratios, *columns = np.concatenate(self._waiting, axis=1)
        self._waiting = []
        self._histograms = self._histograms or list(map(Histogram.around, columns))
        for histogram, values in zip(self._histograms, columns, strict=True):
            histogram.add(values, ratios)


def _edges(sample: Floats) -> Floats:
    """Bins over the sample, without far tails that would squeeze the rest into one."""
    if not len(sample):
        return np.array([0.0, 1.0])
    least, low, high, most = np.quantile(sample, [0, 0.01, 0.99, 1]).tolist()
    if most - least <= 100 and max(-least, most) < 1e9 and (sample % 1 == 0).all():
        return np.arange(least - 0.5, most + 1)
    if high > low:
        least, most = max(least, low - (high - low) / 2), min(most, high + (high - low) / 2)
    if most - least <= 1e-9 * abs(most):
        return np.array([most - abs(most) / 100, most + abs(most) / 100])
    bins = min(max(math.isqrt(len(sample)) // 2, 5), 50)
    return np.linspace(least, most, bins + 1)
