"""The size of each component, without which one grid cannot serve them all."""

import math
from collections.abc import Sequence

import attrs
import numpy as np
from numpy.typing import NDArray

from mintframe.engine.adapt.search.effort import LEAST_BATCH
from mintframe.engine.adapt.search.finding import sampling
from mintframe.engine.adapt.search.finding.modes import Mode
from mintframe.engine.adapt.search.fitting.first_grid import first_grid
from mintframe.engine.adapt.search.occasions import Searcher
from mintframe.engine.adapt.state import Adaptation, Adapted
from mintframe.engine.method import FEWEST_BINS
from mintframe.engine.space.axis_maps import TINY
from mintframe.engine.space.channels import Split, Whole
from mintframe.engine.space.folding import Folded
from mintframe.engine.space.grid import Grid
from mintframe.engine.space.integrand import Inspected
from mintframe.engine.work.blocks import Block, Points, block_size
from mintframe.engine.work.streams import BitGeneratorSource, Stage
from mintframe.prelude.preflight import FINISHED, Preflight
from mintframe.protocols.arrays import Floats

# So many batches may go to seeking what the first sample could not measure.
_SEEKING = 8
# A grid gets to a part that is not far off in so many moves.
_ADAPTATIONS = 6
# A size is known if so many points carry it.
_RESOLVED = 8
# A size that rests on a single point may be off by this factor.
_FLUKE = 30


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

    @property
    def units(self) -> Floats:
        """The masses. One that has not been seen is taken for small, to draw the grid if it is."""
        seen = self.masses > 0
        return np.where(seen, self.masses, self.masses[seen].min() if seen.any() else 1.0)

    def raised_by(self, other: "Sizes") -> "Sizes":
        """A sample that misses a peak is far too low, while none is likely to be far too high."""
        higher = other.masses > self.masses
        # Of two that agree, the one with more points says more. A single point says little.
        slack = np.where(np.minimum(self.counts, other.counts) < 2, _FLUKE, 2)
        close = (other.masses < slack * self.masses) & (self.masses < slack * other.masses)
        taken = np.where(close, other.counts > self.counts, higher)
        pairs = zip(
            attrs.astuple(other, recurse=False), attrs.astuple(self, recurse=False), strict=True
        )
        return Sizes(*(np.where(taken, new, old) for new, old in pairs))


def measured_sizes(
    preflight: Preflight, served: Sequence[bool], start: Adaptation | None, hints: Floats
) -> tuple[Sizes, list[tuple[int, Mode]]]:
    """The sizes, and the peaks that had to be found for those ``served``, each with its column."""
    count, stepper = preflight.sample, preflight.stepper
    sizes = _sampled(preflight, stepper.terms(preflight.cold), count)
    if start is not None:
        sizes = sizes.raised_by(_sampled(preflight, stepper.terms(start), count))
    peaks, waiting, adapted = [], np.array(served), False
    stop = preflight.calls + max(_SEEKING * preflight.asked.batch, LEAST_BATCH * len(hints))
    while preflight.calls < stop and (waiting := waiting & (sizes.counts < _RESOLVED)).any():
        column = int(np.flatnonzero(waiting)[np.argmax(sizes.masses[waiting])])
        waiting[column], before = False, sizes.masses[column]
        if (peak := _peak_of(preflight, column, sizes, hints)) is None:
            continue
        sizes = sizes.raised_by(_sampled(preflight, [_around(preflight, peak)], LEAST_BATCH))
        # A peak that is no Gaussian gets a channel only if it has raised a size beyond any fluke.
        if peak.gaussian or (adapted and sizes.masses[column] > _FLUKE * before):
            peaks.append((column, peak))
        elif not adapted:  # such as the bins of a histogram, which one grid finds all at once
            waiting[column], adapted = True, True
            sizes = _by_adapting(preflight, sizes, np.array(served), count)
    return sizes, peaks


def _peak_of(preflight: Preflight, column: int, sizes: Sizes, hints: Floats) -> Mode | None:
    if not (sizes.masses[column] or hints.size):
        return None
    with preflight.probing(0, column) as probe:
        starts = sampling.at(probe, np.hstack([sizes.heaviest[:, [column]], hints]))
        best = starts.take(np.argsort(-starts.logs, kind="stable")[:1])
        return Searcher(probe, preflight.frame, preflight.asked).mode_above(best)


def _by_adapting(
    preflight: Preflight, sizes: Sizes, served: NDArray[np.bool_], count: int
) -> Sizes:
    """A size that is too low makes its column draw the grid, which then measures it better."""
    form, stepper = preflight.form, attrs.evolve(preflight.stepper, bins=FEWEST_BINS)
    grid, cold = Grid.uniform(FEWEST_BINS, preflight.frame.order), preflight.cold
    state = Adaptation((Adapted(grid, grid),) * len(cold.terms), cold.split, FINISHED)
    for _ in range(_ADAPTATIONS):
        if (sizes.counts[served] >= _RESOLVED).all():
            break
        preflight.form = attrs.evolve(form, scales=np.where(served, sizes.units, np.inf))
        counts = dict(enumerate(state.counts(count, 0)))
        state = stepper.iterated(preflight.runner(), attrs.evolve(state, calls=0), counts)
        preflight.calls, preflight.form = preflight.calls + state.calls, form
        # Their sizes are in units that are about to change.
        terms = (attrs.evolve(term, heavy=None) for term in state.terms)
        state = attrs.evolve(state, terms=tuple(terms))
        sizes = sizes.raised_by(_sampled(preflight, stepper.terms(state), count))
    return sizes


def _around(preflight: Preflight, peak: Mode) -> Folded:
    """The term of a peak that has all the integrand within its reach."""
    domain, order = preflight.frame.domain, preflight.frame.order
    own = peak.peak.reordered(order)
    split = Split((Whole(), own), np.array([1e-12, 1.0]), order)
    return preflight.stepper.unfolded(first_grid(own, None, domain, FEWEST_BINS, order), split, 1)


@attrs.frozen
class _Sampling:
    terms: Sequence[Folded]
    sequence: Points

    def __call__(self, integrand: Inspected, task: tuple[int, Block]) -> tuple[Floats, int]:
        """The calls, after a row for each column.

        That has the largest |w|, the sums of |w|, of w and of (w / largest)², and that point.
        """
        folded = self.terms[task[0]]
        groups = folded.groups(self.sequence.draw(task[1]))
        found = attrs.evolve(folded, zero_nonfinite=True).weigh(integrand, groups)
        x = folded.domain.place(groups.x[:, 0])[0] if found.x is None else found.x
        sizes = np.abs(found.values)
        largest = sizes.max(axis=1)
        squares = np.square(sizes / largest.clip(TINY)[:, None]).sum(axis=1)
        sums = largest, sizes.sum(axis=1), found.values.sum(axis=1), squares
        return np.column_stack([*sums, x[:, sizes.argmax(axis=1)].T]), found.calls


def _sampled(preflight: Preflight, terms: Sequence[Folded], count: int) -> Sizes:
    stepper, each = preflight.stepper, math.ceil(count / len(terms))
    sequence = attrs.evolve(stepper.sequence, source=BitGeneratorSource())
    size = block_size(count, 1, stepper.block_calls)
    tasks = [
        (index, block)
        for index in range(len(terms))
        for block in sequence.blocks((Stage.SEARCH, preflight.calls, index), each, size)
    ]
    with preflight.runner().results(_Sampling(terms, sequence), tasks) as results:
        parts, calls = zip(*results, strict=True)
    preflight.calls += sum(calls)
    rows = np.array(np.broadcast_arrays(*parts))  # a block that needed no call has one, of zeros
    largest, masses, values, squares = np.moveaxis(rows[..., :4], -1, 0)
    top, masses = largest.max(axis=0).clip(TINY), masses.sum(axis=0)
    norms = np.sqrt((squares * np.square(largest / top)).sum(axis=0))
    counts = np.square(masses / top / norms.clip(1))
    heaviest = rows[largest.argmax(axis=0), np.arange(len(top)), 4:].T
    return Sizes(masses / each, values.sum(axis=0) / each, top * norms / each, counts, heaviest)
