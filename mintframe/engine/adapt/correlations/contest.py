"""Choosing between the product grid and the correlated one, on fresh points."""

import math

import attrs

from mintframe.engine.adapt.choice import wins
from mintframe.engine.adapt.iteration import SMALLEST_ITERATION
from mintframe.engine.adapt.levels import GOOD, PROGRESS
from mintframe.engine.adapt.state import Adaptation
from mintframe.engine.adapt.survey import Surveyor
from mintframe.engine.space.folding import Folded
from mintframe.engine.work.blocks import Points
from mintframe.engine.work.runner import Runner
from mintframe.engine.work.streams import Purpose, Stage


@attrs.frozen
class Contest:
    """``folds`` are None while they are open. ``events`` says that some are due."""

    sequence: Points
    block_calls: int
    folds: tuple[int, ...] | None
    events: bool

    def decided(self, runner: Runner, state: Adaptation, own: Folded, calls: int) -> Adaptation:
        """Spend at most ``calls``, and leave the unfolded term ``own`` with its better grid."""
        term, variances = state.terms[own.index], []
        if self.folds and calls >= 2 * SMALLEST_ITERATION * math.prod(self.folds):
            own = attrs.evolve(own, folds=self.folds)
        name = "adapt/contest" if state.split is None else f"adapt/contest{own.index}."
        for i, grid in enumerate((term.product, term.grid)):
            count, folded = max((calls + i) // 2 // own.members, 1), attrs.evolve(own, grid=grid)
            key = Stage.PILOT, Purpose.CONTEST, i
            surveyor = Surveyor(self.sequence, self.block_calls, (folded,), key, (count,))
            (survey,) = surveyor.run(runner, f"{name}{i}")
            state = state.charged(count * own.members, survey.calls(own.members), survey.nonfinite)
            variances.append(survey.variance)
        product, rows = variances
        # An event's cost rises with the largest weights, long before the variance matters beside 1.
        for_events = self.events and GOOD + rows < PROGRESS * (GOOD + product)
        winner = term.grid if for_events or wins(1 + rows, 1 + product) else term.product
        return state.with_term(own.index, attrs.evolve(term, grid=winner))
