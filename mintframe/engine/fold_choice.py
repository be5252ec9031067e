"""``folds="auto"``: a short search for the cheapest folds that leave few negative events."""

import math
from collections.abc import Callable, Iterator
from typing import Any

import attrs
import numpy as np

from mintframe.engine.blocks import Block, Points, block_size
from mintframe.engine.folding import Folded
from mintframe.engine.grid import Grid
from mintframe.engine.runner import Runner
from mintframe.engine.settings import Settings
from mintframe.engine.streams import BitGeneratorSource, Stage
from mintframe.engine.survey import Surveyor
from mintframe.protocols.arrays import Floats
from mintframe.protocols.training import FoldTrial

Folds = tuple[int, ...]

_LADDER = (1, 2, 3, 4, 5, 6, 8, 10, 12, 16, 20, 25, 32, 40, 50)
_MOST_MEMBERS = 512
# A step is taken only if it leaves at most this share of the negative events.
_USEFUL = 0.9
_KEPT_POINTS, _INNER_POINTS = 128, 64


@attrs.define(eq=False)
class FoldChoice:
    """The pilot so far, and in the end its ``folds`` and ``warnings``."""

    trials: list[FoldTrial] = attrs.field(factory=list)
    calls: int = 0
    nonfinite: int = 0
    marginal: list[Floats] = attrs.field(factory=list)
    folds: Folds | None = None
    warnings: tuple[str, ...] = ()


def choose_folds(settings: Settings, runner: Runner, grid: Grid) -> FoldChoice:
    pilot = _Pilot(settings, runner, grid, runner.recall("folds", FoldChoice()))
    state, target = pilot.state, settings.max_negative
    if state.folds is not None:
        return state
    runner.begin("choose folds", state.calls, 0)
    free = [k for k in range(settings.ndim) if k not in (settings.keep or ())]
    folds = (1,) * settings.ndim
    if pilot.negative(folds) > target and (not free or pilot.negative_marginal(free) > target):
        # Folds cannot reach the target, but they may still make an effective event cheaper.
        for candidate in _raised(folds, free, 1):
            pilot.negative(candidate)
        state.warnings = ("negative_marginal",)
    else:
        _search(pilot.negative, folds, free, target)
    if passing := [trial for trial in state.trials if trial.negative_fraction <= target]:
        state.folds, state.warnings = min(passing, key=lambda trial: trial.cost).folds, ()
    else:
        state.folds = min(state.trials, key=lambda trial: trial.cost).folds
        state.warnings = state.warnings or ("negative_target_missed",)
    return runner.note("folds", state)


def _search(
    negative: Callable[[Folds], float], folds: Folds, free: list[int], target: float
) -> None:
    """Climb by the step that gains most for its cost, then shed the folds that are not needed."""
    while (now := negative(folds)) > target:
        for reach in (1, 2, 3, 4):
            if useful := [c for c in _raised(folds, free, reach) if negative(c) < _USEFUL * now]:
                break
        else:
            return
        members = math.prod(folds)
        gains = [math.log(now / max(negative(c), target)) for c in useful]
        costs = [math.log(math.prod(c) / members) for c in useful]
        folds = useful[int(np.argmax(np.divide(gains, costs)))]
    while cheaper := next((c for c in _lowered(folds, free) if negative(c) <= target), None):
        folds = cheaper


def _raised(folds: Folds, free: list[int], reach: int) -> list[Folds]:
    """Each free axis moved ``reach`` rungs up; and from the second reach, all of them at once."""
    moves = [_moved(folds, [k], reach) for k in free]
    if reach > 1:
        moves.append(_moved(folds, free, reach - 1))
    return [move for move in moves if move != folds and math.prod(move) <= _MOST_MEMBERS]


def _lowered(folds: Folds, free: list[int]) -> Iterator[Folds]:
    """Cheaper folds, cheapest first: one axis unfolded or a rung down, perhaps another one up."""
    folded = [k for k in free if folds[k] > 1]
    moves = {_moved(folds, [k], rungs) for k in folded for rungs in (-len(_LADDER), -1)}
    moves |= {_moved(move, [k], 1) for move in moves for k in folded}
    cheaper = (move for move in moves if math.prod(move) < math.prod(folds))
    return iter(sorted(cheaper, key=lambda move: (math.prod(move), move)))


def _moved(folds: Folds, axes: list[int], rungs: int) -> Folds:
    def step(fold: int) -> int:
        return _LADDER[min(max(_LADDER.index(fold) + rungs, 0), len(_LADDER) - 1)]

    return tuple(step(fold) if k in axes else fold for k, fold in enumerate(folds))


@attrs.frozen
class _Pilot:
    settings: Settings
    runner: Runner
    grid: Grid
    state: FoldChoice

    def negative(self, folds: Folds) -> float:
        """The negative fraction with these folds. Every candidate sees the same points."""
        for trial in self.state.trials:
            if trial.folds == folds:
                return trial.negative_fraction
        folded = self.settings.folded(self.grid, folds)
        count = int(np.clip(self.settings.points / 200, 256, 4096))
        survey = Surveyor(self.settings, folded, (Stage.PILOT, 1), count).run(
            self.runner, "folds/z"
        )
        fraction = survey.spread.negative_fraction
        cost = folded.members / max((1 - 2 * fraction) ** 2, 1e-12)
        self.state.trials.append(FoldTrial(folds, fraction, cost))
        self._spent(count * folded.members, survey.nonfinite)
        return fraction

    def negative_marginal(self, free: list[int]) -> float:
        """The negative fraction that is sure to remain with any folds on the free axes."""
        settings = self.settings
        sequence = Points(BitGeneratorSource(), settings.sequence.seed, settings.ndim)
        size = block_size(_KEPT_POINTS, _INNER_POINTS, settings.block_calls)
        blocks = list(
            sequence.blocks((Stage.PILOT, 2), _KEPT_POINTS * _INNER_POINTS, size * _INNER_POINTS)
        )
        job = _MarginalJob(settings.folded(self.grid), sequence, tuple(free))
        with self.runner.results(job, blocks[len(self.state.marginal) :]) as results:
            for weights, nonfinite in results:
                self.state.marginal.append(weights)
                self._spent(weights.size, nonfinite)
                self.runner.advance(weights.size)
        weights = np.concatenate(self.state.marginal)
        weights = weights / (np.abs(weights).max() or 1.0)
        means, errors = weights.mean(axis=1), weights.std(axis=1) / math.sqrt(_INNER_POINTS)
        return float(-means[means < -4 * errors].sum() / (np.abs(means).sum() or 1.0))

    def _spent(self, calls: int, nonfinite: int) -> None:
        self.state.calls += calls
        self.state.nonfinite += nonfinite
        self.runner.note("folds", self.state)


@attrs.frozen
class _MarginalJob:
    """Weights of shape (kept points, inner points): a row shares its kept coordinates."""

    folded: Folded
    sequence: Points
    free: tuple[int, ...]

    def __call__(self, integrand: Any, block: Block) -> tuple[Floats, int]:
        z = self.sequence.draw(block).reshape(self.sequence.ndim, -1, _INNER_POINTS)
        kept = [k for k in range(len(z)) if k not in self.free]
        z[kept] = z[kept, :, :1]
        values, nonfinite = self.folded.values(integrand, self.folded.groups(z.reshape(len(z), -1)))
        return values[0].reshape(-1, _INNER_POINTS), nonfinite
