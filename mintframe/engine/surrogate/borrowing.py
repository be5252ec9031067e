"""Borrowing the grid of a surrogate, which can afford far more points than the integrand.

A few thousand costly points cannot resolve correlations that a few hundred thousand cheap ones do.
The axes that the surrogate sees are taken from its grid if fresh points of the integrand say so.
"""

from collections.abc import Callable
from typing import Any

import attrs
import numpy as np

from mintframe.engine.adapt.iteration import Stepper
from mintframe.engine.adapt.moving.rebinning import rebinned, tempered
from mintframe.engine.adapt.state import Adaptation
from mintframe.engine.adapt.survey import Survey, Surveyor
from mintframe.engine.method import ROUNDS
from mintframe.engine.space.grid import Grid
from mintframe.engine.space.integrand import Inspected
from mintframe.engine.work.runner import Journal, Runner
from mintframe.engine.work.streams import Purpose, Stage
from mintframe.protocols.arrays import Floats

# A surrogate is worth having if it is about so many times cheaper.
_CHEAPER = 10
# One iteration finds the ends of an axis, and a second resolves them.
_ITERATIONS = 2
# With a larger budget than this, the integrand's own points resolve all that a grid can learn.
_SELF_SUFFICIENT = 100_000
# Below this relative variance of the weights, a better grid would not repay its trial.
_WORTH_BORROWING = 0.7


@attrs.frozen
class Borrower:
    """``budget`` was adaptation's. Axes are or may be ``folded``. Notes go under ``name``."""

    stepper: Stepper
    budget: int
    folded: bool
    runner: Runner
    name: str

    def improved(
        self, state: Adaptation, blind: tuple[int, ...], adapt: Callable[[Runner, int], Grid]
    ) -> Adaptation:
        """The surrogate is ``blind`` to some axes. ``adapt`` gives a grid from so many points."""
        term = state.terms[0]
        seen = [k for k in range(term.grid.ndim) if k not in blind]
        # A start that was good enough has no history, and its grids are to stay.
        open_to_it = seen and state.split is None and state.history
        if (
            not open_to_it
            or self.budget > _SELF_SUFFICIENT
            or term.variances[-1] < _WORTH_BORROWING
        ):
            return state
        cheap = adapt(self._surrogate_runner(), _CHEAPER * self.budget)
        grid = term.grid.with_axes({k: cheap.axes[k] for k in seen})
        surveyor, survey = self._surveyed(term.grid, 0, ROUNDS)
        state, x = state.charged(0, survey.calls(), survey.nonfinite), surveyor.mapped_points(0)
        if not _is_better(survey.sizes, grid.locate(x)[1] / term.grid.locate(x)[1]):
            return state
        # The other axes were placed through the noise of these, so they move again. Folds need them
        # best placed, and cost so many calls that far larger iterations add little.
        for number in range(1, _ITERATIONS + 1) if blind else ():
            _, survey = self._surveyed(grid, number, _ITERATIONS if self.folded else ROUNDS)
            state = state.charged(0, survey.calls(), survey.nonfinite)
            grid = self._moved(grid, survey, blind)
        return state.with_term(0, attrs.evolve(term, grid=grid))

    def _surveyed(self, grid: Grid, number: int, parts: int) -> tuple[Surveyor, Survey]:
        key, count = (Stage.PILOT, Purpose.BORROWED_GRID, number), max(self.budget // parts, 2)
        surveyor = self.stepper.surveyor([self.stepper.unfolded(grid)], key, [count])
        return surveyor, surveyor.run(self.runner, f"{self.name}/points{number}.")[0]

    def _moved(self, grid: Grid, survey: Survey, axes: tuple[int, ...]) -> Grid:
        if not survey.spread.largest:
            return grid
        weights = tempered(survey.sizes / survey.spread.largest, len(axes))
        moved = rebinned(grid, survey.cells, weights, self.stepper.rebinner, guard=True)
        return grid.with_axes({k: moved.axes[k] for k in axes})

    def _surrogate_runner(self) -> Runner:
        runner = self.runner
        entries = runner.journal.entries.setdefault(f"{self.name}/adapt", {})
        surrogate = Inspected(_Surrogate(runner.integrand))
        return Runner(surrogate, runner.map, Journal(entries, runner.journal.changed))


def _is_better(sizes: Floats, ratios: Floats) -> bool:
    """The other grid would make the weights' ``sizes`` so many times larger, point by point.

    The variance shows a region that it neglects. The divergence is steadier under a heavy tail.
    """
    sizes = sizes / (sizes.max() or 1.0)
    return bool(np.square(sizes) @ (ratios - 1) < 0 and sizes @ np.log(ratios) < 0)


@attrs.frozen
class _Surrogate:
    """A worker gets the whole integrand, since its member need not pickle."""

    integrand: Inspected

    def __call__(self, x: Floats, /) -> Any:
        surrogate: Callable[[Floats], Any] | None = self.integrand.surrogate
        assert surrogate is not None
        return surrogate(x)
