"""Step 4 without the hit and miss: every point that is not zero, with its weight.

The mean weight is to estimate the integral, though the zeros are left out. So each weight is
multiplied by the share of points that are not zero. If the k-th such point was the t-th tried,
(k - 1) / (t - 1) estimates that share without bias, and is independent of the weights.
"""

import functools
import itertools
from collections.abc import Generator

import attrs
import numpy as np

from mintframe.engine.generate.hit_or_miss import HitOrMiss, Hits
from mintframe.engine.generate.unweighting import Generated, Unweighting
from mintframe.engine.work.blocks import Block
from mintframe.engine.work.runner import Runner
from mintframe.engine.work.streams import Stage
from mintframe.protocols.events import Events, EventStats

# So many points are found beforehand, or the share would be very noisy for the first events.
_LEAD = 16


@attrs.frozen(kw_only=True)
class Weighting(Unweighting):
    """A request for ``count`` weighted events."""

    @property
    def unit(self) -> float:
        """The mean size of a weight."""
        return self._scale * self.model.outlook.mass

    def _batches(self, runner: Runner) -> Generator[Events, None, None]:
        job = HitOrMiss(self.model, self.sequence, weighted=True)
        lead = runner.recall("lead", None) or runner.note("lead", self._lead(runner, job))
        first = Generated(0, EventStats(calls=lead.calls))
        events = functools.partial(self._weighted, lead)
        return self._drawn(runner, job, lead.efficiency, first, events)

    def _lead(self, runner: Runner, job: HitOrMiss) -> EventStats:
        """The points that were tried up to the last of those found beforehand."""
        wanted, stats = min(_LEAD, self.count + 1), EventStats()
        most = max(self.model.block_calls // self.model.members, 1)
        for i in itertools.count():
            size, missing = min(max(wanted, stats.tried // 2), most), wanted - stats.accepted
            key = (Stage.PROBE, 0 if self.job is None else self.job + 1, i)
            with runner.results(job, [Block(key, 0, size)]) as results:
                (hits,) = results
            found = min(len(hits.positions), missing)
            tried = int(hits.positions[found - 1]) + 1 if found == missing else size
            stats += EventStats(tried=tried, accepted=found, calls=hits.calls)
            if found == missing:
                break
            self._check_patience(stats.tried // (1 + stats.accepted))
        return stats

    def _weighted(
        self, lead: EventStats, hits: Hits, size: int, before: EventStats
    ) -> Generator[Events, None, EventStats]:
        wanted = self.count - before.events
        rows = slice(count := min(len(hits.positions), wanted))
        sizes = np.abs(hits.ratios[rows])
        found = self._stats(hits, sizes, None, size, wanted)
        earlier = lead.accepted + before.accepted + np.arange(count)
        shares = earlier / (lead.tried + before.tried + hits.positions[rows])
        units = sizes * shares * (self.model.volume / self.model.outlook.mass)
        largest = float(np.abs(self._signed(hits, units)).max(initial=0))
        stats = before + attrs.evolve(
            found, overweight=0, sum_abs=float(count), largest_weight=largest
        )
        if count:
            yield self._batch(hits, rows, units, stats)
        return stats
