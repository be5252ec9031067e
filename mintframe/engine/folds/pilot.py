"""Measuring what a fold rule would give. Every rule sees the same points."""

import math

import attrs
import numpy as np

from mintframe.engine.space.fold_rule import FoldRule, as_rule
from mintframe.engine.space.folding import Folded
from mintframe.engine.space.integrand import Inspected
from mintframe.engine.work.blocks import Block, Points, block_size
from mintframe.engine.work.runner import Runner
from mintframe.engine.work.streams import BitGeneratorSource, Purpose, Stage
from mintframe.protocols.arrays import Floats
from mintframe.protocols.training import FoldTrial

# So many kept points give a share to about 1%, and tell errors apart that differ by a tenth.
_KEPT_POINTS = 128
# At each of them, so many points tell the sign of the marginal.
_INNER_POINTS = 64


@attrs.define(eq=False)
class FoldChoice:
    """The pilot so far, and in the end its ``folds``.

    There is one of ``rules`` for each of ``trials``. ``errors`` are of all that were compared.
    """

    trials: list[FoldTrial] = attrs.field(factory=list)
    rules: list[FoldRule] = attrs.field(factory=list)
    errors: list[tuple[FoldRule, float]] = attrs.field(factory=list)
    calls: int = 0
    nonfinite: int = 0
    marginal: list[Floats] = attrs.field(factory=list)
    folds: FoldRule | None = attrs.field(default=None, converter=attrs.converters.optional(as_rule))
    negative_marginal: bool = False


@attrs.frozen
class Pilot:
    """For one term. Its ``state`` is noted under ``name``. A trial has so many ``points``."""

    runner: Runner
    name: str
    state: FoldChoice
    unfolded: Folded
    free: tuple[int, ...]
    sequence: Points
    block_calls: int
    points: int

    def negative(self, rule: FoldRule) -> float:
        """The share of negative events."""
        if rule not in self.state.rules:
            weights = self._weights(rule, Purpose.NEGATIVE_SHARE, self.points, 1)
            weights = weights / (np.abs(weights).max() or 1.0)
            share = float(np.abs(weights.clip(max=0)).sum() / (np.abs(weights).sum() or 1.0))
            cost = rule.members / max((1 - 2 * share) ** 2, 1e-12)
            self.state.rules.append(rule)
            self.state.trials.append(FoldTrial(rule.counts, share, cost, str(rule)))
            self.runner.note(self.name, self.state)
        return self.state.trials[self.state.rules.index(rule)].negative_fraction

    def error(self, rule: FoldRule) -> float:
        """By how much two groups differ that share their kept axes.

        That is what makes events negative, and it shows in far fewer points than they do.
        """
        if rule not in dict(self.state.errors):
            weights = self._weights(rule, Purpose.FOLD_ERROR, _KEPT_POINTS, 2) / _KEPT_POINTS
            self.state.errors.append((rule, float(np.abs(np.diff(weights)).sum())))
            self.runner.note(self.name, self.state)
        return dict(self.state.errors)[rule]

    def negative_marginal(self) -> float:
        """The share of negative events that is sure to remain with any folds on the free axes."""
        rule, known = self.unfolded.folds, self.state.marginal
        weights = self._weights(rule, Purpose.MARGINAL, _KEPT_POINTS, _INNER_POINTS, known)
        weights = weights / (np.abs(weights).max() or 1.0)
        means, errors = weights.mean(axis=1), weights.std(axis=1) / math.sqrt(_INNER_POINTS)
        return float(-means[means < -4 * errors].sum() / (np.abs(means).sum() or 1.0))

    def _weights(
        self,
        rule: FoldRule,
        purpose: Purpose,
        runs: int,
        length: int,
        known: list[Floats] | None = None,
    ) -> Floats:
        """A row of ``length`` for each signed piece and each of the ``runs`` that share kept axes.

        ``known`` has the blocks that are done, unless the journal has.
        """
        entry, sequence = f"{self.name}/weights", self.sequence
        done: list[Floats] = self.runner.recall(entry, []) if known is None else known
        if length > 1:
            sequence = attrs.evolve(sequence, source=BitGeneratorSource())
        size = block_size(runs, length * rule.members, self.block_calls)
        key = Stage.PILOT, purpose
        blocks = list(sequence.blocks(key, runs * length, size * length))[len(done) :]
        job = _Weighing(self.unfolded.with_rule(rule), sequence, self.free, length)
        with self.runner.results(job, blocks) as results:
            for weights, calls, nonfinite in results:
                done.append(weights)
                self.state.calls += calls
                self.state.nonfinite += nonfinite
                self.runner.journal.entries[self.name] = self.state
                self.runner.note(*((entry, done) if known is None else (self.name, self.state)))
                self.runner.advance(calls)
        return np.concatenate(done)


@attrs.frozen
class _Weighing:
    """Weighs points in runs of ``length``, each of which shares its kept coordinates."""

    folded: Folded
    sequence: Points
    free: tuple[int, ...]
    length: int

    def __call__(self, integrand: Inspected, block: Block) -> tuple[Floats, int, int]:
        z = self.sequence.draw(block).reshape(self.sequence.ndim, -1, self.length)
        kept = [k for k in range(len(z)) if k not in self.free]
        z[kept] = z[kept, :, :1]
        found = self.folded.weigh(integrand, self.folded.groups(z.reshape(len(z), -1)))
        return found.signed.reshape(-1, self.length), found.calls, found.nonfinite
