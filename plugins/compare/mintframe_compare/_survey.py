"""One pass through both files, side by side."""

import itertools
from collections import defaultdict
from collections.abc import Iterable
from pathlib import Path

import numpy as np

from mintframe_compare._events import Batch, batches
from mintframe_compare._header import read_header
from mintframe_compare._quantities import (
    FIVE_DIGITS,
    HARDEST,
    MOMENTUM,
    Names,
    Numbers,
    quantities,
)
from mintframe_compare._sample import Sample, Weights
from mintframe_compare._statistics import Array
from mintframe_compare._tallies import PILOT, Classes, Histogram
from mintframe_compare._text import opened


class Survey:
    """With ``unweighted``, distributions count each event by its sign alone."""

    def __init__(self, a: Sample, b: Sample, *, unweighted: bool) -> None:
        self.samples, self.unweighted = (a, b), unweighted
        self.counted = (Weights(), Weights())  # the weights that the distributions use
        self.classes: dict[str, Classes] = defaultdict(Classes)
        self.histograms: dict[str, Histogram] = {}
        self.names: dict[str, None] = {}  # of both, in the order of their appearance
        self.spectrum = Histogram(MOMENTUM)  # of the hardest parton, always with the true weights
        # For each named weight t and the central one b: Σ of t, b, t², t b, b², |t|.
        self.means: dict[str, Array] = defaultdict(lambda: np.zeros((2, 6)))

    def read(self, a: Iterable[Batch], b: Iterable[Batch]) -> None:
        for pair in itertools.zip_longest(a, b):
            for side, batch in enumerate(pair):
                if batch is not None:
                    self._add(side, batch)
            self._settle(PILOT)
        for sample in self.samples:
            sample.check()
        self._settle(1)

    def _settle(self, pilot: int) -> None:
        for histogram in (self.spectrum, *self.histograms.values()):
            histogram.settle(pilot)

    def _add(self, side: int, batch: Batch) -> None:
        true = self.samples[side].add(batch)
        weights = np.sign(true) if self.unweighted else true
        self.counted[side].add(weights)
        for quantity in quantities(batch):
            self._count(side, quantity, weights)
            if isinstance(quantity, Numbers) and quantity.name == HARDEST:
                self.spectrum.add(side, quantity.events, quantity.values, true)
        central = batch.heads[:, 2]
        for name, (events, values) in batch.weights.items():
            finite = np.isfinite(values)
            events, values = events[finite], values[finite]
            usable = central[events] != 0
            ratios = values[usable] / central[events[usable]]
            found = Numbers(f"weight {name}: ratio", events[usable], ratios, FIVE_DIGITS)
            self._count(side, found, weights)
            b, t = weights[events], values * (not self.unweighted)
            t[usable] = b[usable] * ratios
            self.means[name][side] += t.sum(), b.sum(), t @ t, t @ b, b @ b, np.abs(t).sum()

    def _count(self, side: int, quantity: Numbers | Names, weights: Array) -> None:
        name, events = quantity.name, quantity.events
        if not len(events):
            return
        self.names[name] = None
        if isinstance(quantity, Names):
            self.classes[name].add(side, events, quantity.codes, quantity.names, weights[events])
            return
        if name not in self.histograms:
            self.histograms[name] = Histogram(quantity.precision)
        self.histograms[name].add(side, events, quantity.values, weights[events])


def survey(a: Path, b: Path, *, unweighted: bool = False) -> Survey:
    with opened(a) as text_a, opened(b) as text_b:
        first, second = Sample(a, read_header(text_a)), Sample(b, read_header(text_b))
        found = Survey(first, second, unweighted=unweighted)
        found.read(batches(text_a, first.header), batches(text_b, second.header))
    return found
