"""Choosing between the product grid and the correlated one, on fresh points."""

import math

import attrs
import numpy as np

from mintframe.engine.adapt.choice import wins
from mintframe.engine.adapt.state import Adaptation
from mintframe.engine.adapt.survey import Survey, Surveyor
from mintframe.engine.envelope.calibration import calibrated_height
from mintframe.engine.envelope.shape import best_shape, step_count
from mintframe.engine.envelope.steps import Sample
from mintframe.engine.space.folding import Folded
from mintframe.engine.space.grid import step_of
from mintframe.engine.sums.moments import effective_count
from mintframe.engine.work.blocks import Points
from mintframe.engine.work.runner import Runner
from mintframe.engine.work.streams import Purpose, Stage

# A correlated grid is slower to map, so it must raise the efficiency by this factor.
_GAIN_FOR_EVENTS = 1.1
# With fewer folded points than this, the grids are compared unfolded.
_LEAST_POINTS = 200
# An excess is resolved if it amounts to this many points, enough to outweigh an outlier.
_RESOLVING_POINTS = 100
# The points of a contest cannot resolve finer envelopes.
_MOST_STEPS = 512


@attrs.frozen
class Contest:
    """``folds`` are None while they are open, and ``max_excess`` unless events are due."""

    sequence: Points
    block_calls: int
    folds: tuple[int, ...] | None
    max_excess: float | None

    def decided(self, runner: Runner, state: Adaptation, own: Folded, calls: int) -> Adaptation:
        """Spend at most ``calls``, and leave the unfolded term ``own`` with its better grid."""
        term, trials = state.terms[own.index], []
        if self.folds and calls >= 2 * _LEAST_POINTS * math.prod(self.folds):
            own = attrs.evolve(own, folds=self.folds)
        name = "adapt/contest" if state.split is None else f"adapt/contest{own.index}."
        for i, grid in enumerate((term.product, term.grid)):
            count, folded = max((calls + i) // 2 // own.members, 1), attrs.evolve(own, grid=grid)
            key = Stage.PILOT, Purpose.CONTEST, i
            surveyor = Surveyor(self.sequence, self.block_calls, (folded,), key, (count,))
            (survey,) = surveyor.run(runner, f"{name}{i}")
            state = state.charged(count * own.members, survey.calls(own.members), survey.nonfinite)
            trials.append(_Trial(surveyor, survey))
        winner = term.grid if self._rows_win(*trials) else term.product
        return state.with_term(own.index, attrs.evolve(term, grid=winner))

    def _rows_win(self, product: "_Trial", rows: "_Trial") -> bool:
        """Between grids this close, the variance says little of what an event will cost."""
        excess = self.max_excess
        if excess is None or not (product.survey.sizes.any() and rows.survey.sizes.any()):
            return wins(1 + rows.survey.variance, 1 + product.survey.variance)
        needed = _GAIN_FOR_EVENTS * product.efficiency(excess)
        return any(rows.efficiency(excess, flat=f) > needed for f in (True, False))


@attrs.frozen(eq=False)
class _Trial:
    """One grid's fresh points."""

    surveyor: Surveyor
    survey: Survey

    def efficiency(self, max_excess: float, *, flat: bool = False) -> float:
        """What the grid should reach, extrapolated as a power law from resolvable excesses.

        A ``flat`` envelope takes no time to fit, and any other would do better.
        """
        sizes, shape = self.survey.sizes, np.ones(len(self.survey.sizes))
        near = max(min(_RESOLVING_POINTS / effective_count(sizes), 0.03), max_excess)
        if not flat:
            width = min(step_count(len(sizes), self.surveyor.terms[0].grid), _MOST_STEPS)
            sample = Sample(step_of(self.surveyor.points(0), width), sizes, np.empty(0))
            shape = best_shape(sample, shape, width, near).shape_at(sample.cells)
        far = min(4 * near, 0.99)
        high, low = (calibrated_height(sizes, shape, excess, margin=0) for excess in (near, far))
        return float(sizes.mean() / high * (low / high) ** math.log(near / max_excess, 4))
