"""Step 4: exactly as many events as were asked for, in batches."""

import collections
import math
from collections.abc import Callable, Generator, Iterable, Iterator

import attrs
import numpy as np

from mintframe.engine.envelope.recalibration import calls_of_event
from mintframe.engine.generate.hit_or_miss import HitOrMiss, Hits
from mintframe.engine.generate.records import changed_particles
from mintframe.engine.model import Model, Sum
from mintframe.engine.space.calling import same_columns
from mintframe.engine.space.integrand import Inspected
from mintframe.engine.work.blocks import Block, Points, block_size
from mintframe.engine.work.runner import Runner
from mintframe.engine.work.streams import Stage
from mintframe.errors import MintError
from mintframe.protocols.arrays import Floats, Ints
from mintframe.protocols.events import Events, EventStats

Making = Callable[[Hits, int, EventStats], Generator[Events, None, EventStats]]

# Memory must stay flat, though a point may have very many copies, or many terms share a block.
_LARGEST_BATCH = 2**16
# Nor does a block that is to give many events at once have more members than this.
_MOST_TRIED = 2**20
# Give up after this many events should have come, and none did.
_PATIENCE = 1000
# An excess is far above the promise if it is this many times that, and at least the second. It
# must also amount to so many events, since in a short run one overweight point may make it.
_FAR_ABOVE, _NOTABLE_EXCESS, _NOTABLE_EVENTS = 5, 5e-3, 20


def far_above_promise(stats: EventStats, promised: float) -> bool:
    limit = max(_FAR_ABOVE * promised, _NOTABLE_EXCESS)
    return stats.excess > limit and stats.excess * stats.accepted > _NOTABLE_EVENTS * (
        1 - stats.excess
    )


def _likely_enough(events: int, efficiency: float) -> float:
    """Tried points, with a margin, lest a whole further block be called for a few events."""
    return (1.005 * events + 2 * math.sqrt(events * (1 - efficiency))) / efficiency


def _with_signs(sizes: Floats, ratios: Floats) -> Floats:
    """Looking for a negative ratio is quicker than copying signs, and there is seldom one."""
    return np.copysign(sizes, ratios) if ratios.min(initial=0.0) < 0 else sizes


@attrs.frozen
class Generated:
    """How far generation has come."""

    blocks: int = 0
    stats: EventStats = attrs.field(factory=EventStats)


@attrs.frozen(kw_only=True)
class Unweighting:
    """A request for ``count`` events. ``sequence`` is as for `HitOrMiss`.

    Weights are multiplied by ``factor``. If column 0 is only a guide, they are those of column 1,
    whose usual size over the guide is ``typical``.
    """

    model: Model | Sum
    sequence: Points
    count: int
    job: int | None
    overweights: str
    weight_names: tuple[str, ...]
    factor: float = 1.0
    typical: float | None = None

    @property
    def unit(self) -> float:
        return self._scale * self.model.unit(repeat=self.overweights == "repeat")

    @property
    def _scale(self) -> float:
        return self.factor * (self.typical or 1.0)

    def batches(self, runner: Runner) -> Generator[Events, None, None]:
        """A block enters the journal only after its events have been taken."""
        if not self.model.efficiency > 0:
            raise MintError("there are no events to draw: the integrand was zero at every point")
        yield from self._batches(runner)

    def _batches(self, runner: Runner) -> Generator[Events, None, None]:
        job, efficiency = HitOrMiss(self.model, self.sequence), self.model.efficiency
        return self._drawn(runner, job, efficiency, Generated(), self._events)

    def _drawn(
        self, runner: Runner, job: HitOrMiss, efficiency: float, first: Generated, events: Making
    ) -> Generator[Events, None, None]:
        enough = _likely_enough(self.count, efficiency)
        size = block_size(enough, self.model.members, self._block_members(job))
        if (least := self._least_tried(runner.integrand, efficiency)) > 1:
            size = max(size, math.ceil(enough / math.ceil(enough / least)))
        state = runner.recall("generate", first)
        runner.begin("generate", state.stats.events, self.count)
        while state.stats.events < self.count:
            # Ask for no more blocks than should be needed, lest idle workers run far ahead.
            due = math.ceil((self.count - state.stats.events) / efficiency / size)
            with runner.results(job, self._blocks(state.blocks, due, size)) as results:
                for hits in results:
                    stats = yield from events(hits, size, state.stats)
                    runner.advance(stats.events - state.stats.events)
                    state = runner.note("generate", Generated(state.blocks + 1, stats))
                    if stats.events == self.count:
                        break
            if not state.stats.events:
                self._check_patience(state.stats.tried, state.stats.lost)

    def _block_members(self, job: HitOrMiss) -> int:
        """Under a learned bound few tried points cost a call, so a block can have more of them."""
        model = self.model
        if job.weighted or not any(term.emulation for term in model.terms):
            return model.block_calls
        spared = model.members / (model.efficiency * calls_of_event(model))
        return max(min(int(model.block_calls * spared), _LARGEST_BATCH), model.block_calls)

    def _least_tried(self, integrand: Inspected, efficiency: float) -> int:
        """The points of a block that the integrand asks for. The terms share each block."""
        model, batch, events = self.model, integrand.least_batch, integrand.least_events
        for_calls = min(batch * len(model.terms), _LARGEST_BATCH) if batch > 1 else 0
        for_events = math.ceil(_likely_enough(events, efficiency)) if events > 1 else 0
        return max(for_calls // model.members, min(for_events, _MOST_TRIED // model.members))

    def _check_patience(self, tried: int, lost: Iterable[str] = ()) -> None:
        if tried * self.model.efficiency > _PATIENCE:
            for reason in lost:
                raise MintError(f"no accepted point gives an event: {reason}")
            raise MintError("no point is accepted: the integrand has changed since training")

    def _blocks(self, first: int, count: int, size: int) -> Iterator[Block]:
        key = (Stage.GENERATE,) if self.job is None else (Stage.GENERATE, self.job)
        return (Block((*key, i), 0, size) for i in range(first, first + count))

    def _events(
        self, hits: Hits, size: int, before: EventStats
    ) -> Generator[Events, None, EventStats]:
        """Yield a block's events, up to the last one wanted. Returns the statistics after it."""
        wanted, repeat = self.count - before.events, self.overweights == "repeat"
        units = np.abs(hits.ratios[:wanted]).clip(1, np.inf)
        ends = None  # with copies, the number of events up to each point
        if repeat:
            copies = np.where(units > 1, np.minimum(units, wanted) + hits.levels[:wanted], 1)
            ends = copies.astype(np.int64).cumsum()
            ends = np.minimum(ends[: ends.searchsorted(wanted) + 1], wanted)
            units = units[: len(ends)]
        stats = before + self._stats(hits, units, ends, size, wanted)
        if stats.overweight and self.overweights == "error":
            raise MintError(
                f"a point lies {stats.max_ratio:.4g} times above the envelope, and overweights="
                "'error'. Lower max_excess and train with more points, or allow overweights."
            )
        total = stats.events - before.events
        if ends is not None:
            for start in range(0, total, _LARGEST_BATCH):
                numbers = np.arange(start, min(start + _LARGEST_BATCH, total))
                yield self._batch(
                    hits, ends.searchsorted(numbers, "right"), np.ones(len(numbers)), stats
                )
        elif total:
            yield self._batch(hits, slice(total), units, stats)
        return stats

    def _stats(
        self, hits: Hits, units: Floats, ends: Ints | None, size: int, wanted: int
    ) -> EventStats:
        ratios, signed = hits.ratios[: len(units)], self._signed(hits, units)
        events = len(units) if ends is None else int(ends.max(initial=0))
        negative = np.flatnonzero(signed < 0)
        tried, columns = (
            int(hits.positions[len(units) - 1]) + 1 if events == wanted else size,
            hits.record.columns,
        )
        totals = {
            name: np.nansum(np.asarray(columns[name])[: len(units)]) for name in hits.record.counted
        }
        return EventStats(
            events=events,
            tried=tried,
            counts={**hits.counts, **{name: int(total) for name, total in totals.items()}},
            lost=collections.Counter(reason for place, reason in hits.lost if place < tried),
            accepted=len(units),
            calls=hits.calls,
            negative=len(negative)
            if ends is None
            else int(np.diff(ends, prepend=0)[negative].sum()),
            overweight=int(np.count_nonzero(units > 1)),
            nonfinite=hits.nonfinite,
            max_ratio=float(max(ratios.max(initial=0.0), -ratios.min(initial=0.0))),
            largest_weight=float(np.abs(signed if ends is None else signed / units).max(initial=0)),
            sum_abs=float(units.sum()),
            sum_signed=float(signed.sum()),
            sum_squares=float(np.square(signed).sum()),
            volume=self._scale * self.model.volume,
        )

    def _signed(self, hits: Hits, units: Floats) -> Floats:
        """The weights of the first hits, in units, with a guide undone."""
        rows = slice(len(units))
        signed = _with_signs(units, hits.ratios[rows])
        if self.typical is not None and len(units):  # without a call there are no columns
            return signed * (hits.extras[0, rows] / self.typical)
        return signed

    def _batch(self, hits: Hits, rows: Ints | slice, units: Floats, stats: EventStats) -> Events:
        hidden = self.typical is not None
        same_columns(len(self.weight_names) + 1, len(hits.extras) + 1 - hidden)
        weights = _with_signs(self.unit * units, hits.ratios[rows])
        extras = hits.extras[:, rows] * weights
        if self.typical is not None:
            weights, extras = extras[0] / self.typical, extras[1:] / self.typical
        return Events(
            x=hits.x[:, rows].T,
            axes=self.model.keep,
            weights=weights,
            unit=self.unit,
            seed=self.sequence.seed,
            stats=stats,
            extra_weights=dict(zip(self.weight_names, extras, strict=True)),
            columns={
                name: np.asarray(column)[rows] for name, column in hits.record.columns.items()
            },
            particles=changed_particles(hits.record.particles, lambda array: array[rows]),
        )
