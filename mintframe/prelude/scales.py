"""The size of each component, without which one grid cannot serve them all."""

import math
from collections.abc import Sequence

import attrs
import numpy as np

from mintframe.engine.adapt.peaks.climb import Summits
from mintframe.engine.adapt.peaks.first_grid import first_grid
from mintframe.engine.adapt.peaks.measure import Measured
from mintframe.engine.adapt.state import Adaptation
from mintframe.engine.space.channels import Split, Whole
from mintframe.engine.space.folding import Folded
from mintframe.engine.space.integrand import Inspected
from mintframe.engine.sums.moments import effective_count
from mintframe.engine.work.blocks import Block, Points, block_size
from mintframe.engine.work.streams import BitGeneratorSource, Stage
from mintframe.prelude.climbing import Prober, peaks_at
from mintframe.prelude.scout import Scout
from mintframe.protocols.arrays import Floats

# Shares of the budget: for the first sample, and for climbing to what that could not measure.
_SAMPLING, _CLIMBING = 0.02, 0.2
# Sizes need only be right to some tens of percent, so a sample is between these.
_FEWEST, _MOST = 256, 8192
# A size is known if so many points carry it.
_RESOLVED = 8
# A peak that is no Gaussian gets a channel only if it raised a size by this factor.
_REVEALING = 10
_BINS = 64


@attrs.frozen(eq=False)
class Sizes:
    """Of each column: the integral of |f|, that of f with its error, and the points behind them.

    ``heaviest`` (ndim, k) is where each had its largest weight.
    """

    masses: Floats
    values: Floats
    errors: Floats
    counts: Floats
    heaviest: Floats

    def raised_by(self, other: "Sizes") -> "Sizes":
        """A sample that misses a peak is far too low, while none is likely to be far too high."""
        higher = other.masses > self.masses
        # Of two that agree, the one with more points behind it says more.
        close = (other.masses < 2 * self.masses) & (self.masses < 2 * other.masses)
        taken = np.where(close, other.counts > self.counts, higher)
        pairs = zip(
            attrs.astuple(other, recurse=False), attrs.astuple(self, recurse=False), strict=True
        )
        return Sizes(*(np.where(taken, new, old) for new, old in pairs))


def measured_sizes(
    scout: Scout, served: Sequence[bool], start: Adaptation | None, hints: Floats
) -> tuple[Sizes, list[tuple[int, Measured]]]:
    """The sizes, and the peaks that had to be found for those ``served``, each with its column."""
    count, settings = min(scout.share(_SAMPLING, _FEWEST), _MOST), scout.settings
    sizes = _sampled(scout, _terms(scout, Adaptation.start(settings)), count)
    if start is not None:
        sizes = sizes.raised_by(_sampled(scout, _terms(scout, start), count))
    peaks, waiting = [], np.array(served)
    stop = scout.calls + scout.share(_CLIMBING, 300 * settings.ndim)
    while scout.calls < stop and (waiting := waiting & (sizes.counts < _RESOLVED)).any():
        column = int(np.flatnonzero(waiting)[np.argmin(sizes.counts[waiting])])
        waiting[column] = False
        if not (sizes.masses[column] or hints.size):
            continue
        probe = Prober.of(scout, stop - scout.calls, column)
        starts = np.hstack([sizes.heaviest[:, [column]], hints])
        logs = probe.logs(starts)
        best = [int(logs.argmax())] if np.isfinite(logs).any() else []
        for peak in peaks_at(probe, Summits(starts[:, best], logs[best])):
            before = sizes.masses[column]
            sizes = sizes.raised_by(_sampled(scout, [_around(scout, peak)], _FEWEST))
            if peak.gaussian or sizes.masses[column] > _REVEALING * before:
                peaks.append((column, peak))
    return sizes, peaks


def _terms(scout: Scout, state: Adaptation) -> list[Folded]:
    return [state.folded(scout.settings, index) for index in range(len(state.terms))]


def _around(scout: Scout, peak: Measured) -> Folded:
    """The term of a peak that has all the integrand within its reach."""
    settings = scout.settings
    split = Split((Whole(), peak.peak), np.array([1e-12, 1.0]), settings.order)
    grid = first_grid(peak.peak, None, settings.domain, _BINS, settings.order)
    return settings.folded(grid, None, split, 1)


@attrs.frozen
class _Sampling:
    terms: Sequence[Folded]
    sequence: Points

    def __call__(self, integrand: Inspected, task: tuple[int, Block]) -> tuple[Floats, Floats, int]:
        folded = self.terms[task[0]]
        groups = folded.groups(self.sequence.draw(task[1]))
        found = attrs.evolve(folded, zero_nonfinite=True).weigh(integrand, groups)
        x = folded.domain.place(groups.x[:, 0])[0] if found.x is None else found.x
        return found.values, x, found.calls


def _sampled(scout: Scout, terms: Sequence[Folded], count: int) -> Sizes:
    settings, each = scout.settings, math.ceil(count / len(terms))
    sequence = attrs.evolve(settings.sequence, source=BitGeneratorSource())
    size = block_size(count, 1, settings.block_calls)
    tasks = [
        (index, block)
        for index in range(len(terms))
        for block in sequence.blocks((Stage.SEARCH, scout.calls, index), each, size)
    ]
    with scout.runner().results(_Sampling(terms, sequence), tasks) as results:
        parts, points, calls = zip(*results, strict=True)
    scout.calls += sum(calls)
    columns = max(map(len, parts))  # a block that needed no call has one column, of zeros
    weights = np.hstack([np.broadcast_to(p, (columns, p.shape[1])) for p in parts]) / each
    sizes = np.abs(weights)
    masses, counts = sizes.sum(axis=1), np.array([effective_count(row) for row in sizes])
    errors = masses / np.sqrt(counts.clip(1))
    heaviest = np.hstack(points)[:, sizes.argmax(axis=1)]
    return Sizes(masses, weights.sum(axis=1), errors, counts, heaviest)
