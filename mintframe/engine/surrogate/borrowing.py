"""Borrowing the grid of a surrogate, which can afford far more points than the integrand.

A few thousand costly points cannot resolve correlations that a few hundred thousand cheap ones do.
The axes that the surrogate sees are taken from its grid if fresh points of the integrand say so.
"""

from collections.abc import Callable
from typing import Any

import attrs
import numpy as np

from mintframe.engine.adapt.rebinning import rebinned, tempered
from mintframe.engine.adapt.rounds import adapt
from mintframe.engine.adapt.state import Adaptation
from mintframe.engine.adapt.survey import Survey, Surveyor
from mintframe.engine.method import ROUNDS
from mintframe.engine.settings import Settings
from mintframe.engine.space.grid import Grid
from mintframe.engine.space.integrand import Inspected
from mintframe.engine.work.runner import Journal, Runner
from mintframe.engine.work.streams import Stage
from mintframe.protocols.arrays import Floats
from mintframe.protocols.contracts import Rebinner

# A surrogate is worth having if it is about so many times cheaper.
_CHEAPER = 10
# With more points than this of its own, the integrand's grid lacks little.
_ENOUGH_POINTS = 100_000
# Below this relative variance, a better grid would not repay the surrogate's calls.
_UNEVEN = 0.5
# One iteration finds the ends of an axis, and a second resolves them.
_ITERATIONS = 2


def with_borrowed_axes(
    settings: Settings, runner: Runner, state: Adaptation, blind: tuple[int, ...], name: str
) -> Adaptation:
    """``blind`` are the axes that the surrogate does not see. Notes go under ``name``."""
    seen = [k for k in range(settings.ndim) if k not in blind]
    # A start that was good enough has no history, and its grids are to stay.
    open_to_it = seen and state.split is None and state.history
    grid, variances = state.terms[0].grid, state.terms[0].variances
    if not open_to_it or settings.adapt_points > _ENOUGH_POINTS or variances[-1] < _UNEVEN:
        return state
    cheap = _surrogate_grid(settings, runner, f"{name}/adapt")
    borrowed = grid.with_axes({k: cheap.axes[k] for k in seen})

    def surveyed(grid: Grid, number: int, parts: int) -> tuple[Surveyor, Survey]:
        key, count = (Stage.PILOT, 7, number), max(settings.adapt_points // parts, 2)
        terms = (settings.folded(grid),)
        surveyor = Surveyor(settings.sequence, settings.block_calls, terms, key, (count,))
        return surveyor, surveyor.run(runner, f"{name}/points{number}.")[0]

    surveyor, survey = surveyed(grid, 0, ROUNDS)
    state, x = state.charged(0, survey.calls(), survey.nonfinite), surveyor.mapped_points(0)
    if not _is_better(survey.sizes, borrowed.locate(x)[1] / grid.locate(x)[1]):
        return state
    # The other axes were placed through the noise of these. Folds are quick to show that, as
    # negative events, and they cost so many calls that a few more iterations add little.
    folded = settings.folds is None or max(settings.folds) > 1
    for number in range(1, _ITERATIONS + 1) if blind and folded else ():
        _, survey = surveyed(borrowed, number, _ITERATIONS)
        state = state.charged(0, survey.calls(), survey.nonfinite)
        borrowed = _moved(borrowed, survey, blind, settings.rebinner)
    return state.with_term(0, attrs.evolve(state.terms[0], grid=borrowed))


def _moved(grid: Grid, survey: Survey, axes: tuple[int, ...], rebinner: Rebinner) -> Grid:
    if not survey.spread.largest:
        return grid
    weights = tempered(survey.sizes / survey.spread.largest, len(axes))
    moved = rebinned(grid, survey.cells, weights, rebinner, guard=True)
    return grid.with_axes({k: moved.axes[k] for k in axes})


def _is_better(sizes: Floats, ratios: Floats) -> bool:
    """The other grid would make the weights' ``sizes`` so many times larger, point by point.

    The variance shows a region that it starves. The divergence is steadier where the tail is heavy.
    """
    sizes = sizes / (sizes.max() or 1.0)
    return bool(np.square(sizes) @ (ratios - 1) < 0 and sizes @ np.log(ratios) < 0)


def _surrogate_grid(settings: Settings, runner: Runner, name: str) -> Grid:
    journal = Journal(runner.journal.entries.setdefault(name, {}), runner.journal.changed)
    cheap = attrs.evolve(
        settings,
        adapt_points=_CHEAPER * settings.adapt_points,
        seek_channels=False,
        zero_nonfinite=True,
    )
    surrogate = Inspected(_Surrogate(runner.integrand))
    return adapt(cheap, Runner(surrogate, runner.map, journal)).terms[0].grid


@attrs.frozen
class _Surrogate:
    """A worker gets the whole integrand, since its member need not pickle."""

    integrand: Inspected

    def __call__(self, x: Floats, /) -> Any:
        surrogate: Callable[[Floats], Any] | None = self.integrand.surrogate
        assert surrogate is not None
        return surrogate(x)
