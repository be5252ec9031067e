"""``folds="auto"``: a short pilot that finds the cheapest folds that leave few negative events."""

import math

import attrs
import numpy as np

from mintframe.engine.adapt.state import Adaptation
from mintframe.engine.adapt.survey import Surveyor
from mintframe.engine.integrate.fold_search import Folds, raised, search
from mintframe.engine.settings import Settings
from mintframe.engine.space.folding import Folded, Weighed
from mintframe.engine.space.integrand import Inspected
from mintframe.engine.work.blocks import Block, Points, block_size
from mintframe.engine.work.runner import Runner
from mintframe.engine.work.streams import BitGeneratorSource, Stage
from mintframe.protocols.arrays import Floats
from mintframe.protocols.training import FoldTrial

# The marginal is probed at so many kept points, to about 1%, each with so many for its sign.
_KEPT_POINTS, _INNER_POINTS = 128, 64
# Terms stay unfolded if, all negative, they would use only this share of what is allowed.
_NEGLIGIBLE = 0.05


@attrs.define(eq=False)
class FoldChoice:
    """The pilot so far, and in the end its ``folds``."""

    trials: list[FoldTrial] = attrs.field(factory=list)
    calls: int = 0
    nonfinite: int = 0
    marginal: list[Floats] = attrs.field(factory=list)
    folds: Folds | None = None
    negative_marginal: bool = False


def choose_folds(settings: Settings, runner: Runner, adapted: Adaptation) -> list[FoldChoice]:
    """For each term, the folds that were given, else those that its pilot finds."""
    masses, choices = [term.mass for term in adapted.terms], []
    for index, mass in enumerate(masses):
        share = mass / sum(masses) if any(masses) else 1.0
        unfolded = adapted.folded(settings, index)
        if settings.folds or share * len(masses) < _NEGLIGIBLE * settings.max_negative:
            choices.append(FoldChoice(folds=settings.folds or unfolded.folds))
            continue
        name = "folds" if adapted.split is None else f"folds{index}"
        pilot = _Pilot(settings, runner, unfolded, share, name, runner.recall(name, FoldChoice()))
        choices.append(_chosen(pilot, sum(choice.calls for choice in choices)))
    return choices


def _chosen(pilot: "_Pilot", calls_before: int) -> FoldChoice:
    settings, runner = pilot.settings, pilot.runner
    # The pilot is short, so it aims under the limit by about its own error.
    margin = min(0.7 / math.sqrt(pilot.points * settings.max_negative), 0.5)
    state, target = pilot.state, settings.max_negative * (1 - margin)
    if state.folds is not None:
        return state
    runner.begin("choose folds", calls_before + state.calls, 0)
    free = [k for k in range(settings.ndim) if k not in (settings.keep or ())]
    folds = (1,) * settings.ndim
    if pilot.negative(folds) > target and (not free or pilot.negative_marginal(free) > target):
        # Folds cannot reach the target, but they may still make an effective event cheaper.
        for candidate in raised(folds, free, 1):
            pilot.negative(candidate)
        state.negative_marginal = True
    else:
        search(pilot.negative, folds, free, target)
    passing = [trial for trial in state.trials if trial.negative_fraction <= target]
    state.folds = min(passing or state.trials, key=lambda trial: trial.cost).folds
    return runner.note(pilot.name, state)


@attrs.frozen
class _Pilot:
    settings: Settings
    runner: Runner
    unfolded: Folded
    share: float
    name: str
    state: FoldChoice

    @property
    def points(self) -> int:
        """Folded points for each candidate: a small part of the budget."""
        most = max(4096, 20 / self.settings.max_negative)
        return int(np.clip(self.share * self.settings.points / 200, 256, most))

    def negative(self, folds: Folds) -> float:
        """The negative fraction with these folds. Every candidate sees the same points."""
        for trial in self.state.trials:
            if trial.folds == folds:
                return trial.negative_fraction
        folded = attrs.evolve(self.unfolded, folds=folds)
        surveyor = Surveyor(
            self.settings.sequence,
            self.settings.block_calls,
            (folded,),
            (Stage.PILOT, 1),
            (self.points,),
        )
        (survey,) = surveyor.run(self.runner, f"{self.name}/points")
        fraction = survey.spread.negative_fraction
        cost = folded.members / max((1 - 2 * fraction) ** 2, 1e-12)
        self.state.trials.append(FoldTrial(folds, fraction, cost))
        self._spent(survey.calls(folded.members), survey.nonfinite)
        return fraction

    def negative_marginal(self, free: list[int]) -> float:
        """The negative fraction that is sure to remain with any folds on the free axes."""
        settings = self.settings
        sequence = Points(BitGeneratorSource(), settings.sequence.seed, settings.ndim)
        size = block_size(_KEPT_POINTS, _INNER_POINTS, settings.block_calls)
        blocks = list(
            sequence.blocks((Stage.PILOT, 2), _KEPT_POINTS * _INNER_POINTS, size * _INNER_POINTS)
        )
        job = _MarginalJob(self.unfolded, sequence, tuple(free))
        with self.runner.results(job, blocks[len(self.state.marginal) :]) as results:
            for found in results:
                self.state.marginal.append(found.values[0].reshape(-1, _INNER_POINTS))
                self._spent(found.calls, found.nonfinite)
                self.runner.advance(found.calls)
        weights = np.concatenate(self.state.marginal)
        weights = weights / (np.abs(weights).max() or 1.0)
        means, errors = weights.mean(axis=1), weights.std(axis=1) / math.sqrt(_INNER_POINTS)
        return float(-means[means < -4 * errors].sum() / (np.abs(means).sum() or 1.0))

    def _spent(self, calls: int, nonfinite: int) -> None:
        self.state.calls += calls
        self.state.nonfinite += nonfinite
        self.runner.note(self.name, self.state)


@attrs.frozen
class _MarginalJob:
    """Weighs points in runs of _INNER_POINTS, each of which shares its kept coordinates."""

    folded: Folded
    sequence: Points
    free: tuple[int, ...]

    def __call__(self, integrand: Inspected, block: Block) -> Weighed:
        z = self.sequence.draw(block).reshape(self.sequence.ndim, -1, _INNER_POINTS)
        kept = [k for k in range(len(z)) if k not in self.free]
        z[kept] = z[kept, :, :1]
        return self.folded.weigh(integrand, self.folded.groups(z.reshape(len(z), -1)))
