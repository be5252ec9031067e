"""Step 1: fitting the grid to the integrand, iteration by iteration."""

import math

import attrs
import numpy as np

from mintframe.engine.contest import contest
from mintframe.engine.correlations import learn_correlations
from mintframe.engine.grid import Grid
from mintframe.engine.moments import Moments, effective_count
from mintframe.engine.rebinning import rebinned, tempered
from mintframe.engine.runner import Runner
from mintframe.engine.settings import Settings
from mintframe.engine.streams import Stage
from mintframe.engine.survey import Surveyor
from mintframe.protocols.arrays import Floats
from mintframe.protocols.estimate import Iteration

_ITERATIONS = 12
_PAPER_ITERATIONS = 5
_SMALLEST_ITERATION = 100
# An iteration is held in memory, so a huge budget buys more of them.
_LARGEST_ITERATION = 2**20
_MOST_COORDINATES = 2**23
# Correlations are sought from this iteration on, and the last ones only refine the edges.
_FIRST_SEARCH, _LAST_SEARCH = 2, 7
# Weights with a relative variance below this leave too little to gain.
_FLAT_FOR_EVENTS, _FLAT_FOR_INTEGRAL = 0.03, 1.0


@attrs.frozen(eq=False)
class Adapted:
    """The grid so far. ``product`` is the last grid without correlations.

    ``history`` has the integral of f for each iteration and ``masses`` that of |f|.
    """

    grid: Grid
    product: Grid
    rounds: int = 0
    calls: int = 0
    nonfinite: int = 0
    history: tuple[Iteration, ...] = ()
    masses: tuple[Iteration, ...] = ()

    @property
    def mass(self) -> float:
        """The integral of |f|, from the later half of the iterations."""
        late = self.masses[len(self.masses) // 2 :]
        return sum(iteration.value / len(late) for iteration in late)


def default_bins(adapt_points: int, ndim: int) -> int:
    """A power of two, which lines up with Sobol's strata, that an iteration can fill."""
    affordable = adapt_points / _ITERATIONS / (2 * max(ndim, 4))
    return 2 ** int(np.clip(math.log2(max(affordable, 1)), 6, 10))


def adapt(settings: Settings, runner: Runner) -> Adapted:
    start = Grid.uniform(settings.bins, settings.order)
    state = runner.recall("adapt", Adapted(start, start))
    total = _iterations(settings)
    while state.rounds < total:
        runner.begin("adapt", state.calls, settings.adapt_points)
        count = (settings.adapt_points - state.calls) // (total - state.rounds)
        if state.rounds == total - 1 and state.grid.correlated and settings.correlated is None:
            state = _decided(settings, runner, state, count)
        else:
            state = iterate(settings, runner, state, count)
        runner.note("adapt", state)
    return state


def _decided(settings: Settings, runner: Runner, state: Adapted, count: int) -> Adapted:
    grid, calls, nonfinite = contest(settings, runner, state.product, state.grid, count)
    return attrs.evolve(
        state,
        grid=grid,
        rounds=state.rounds + 1,
        calls=state.calls + calls,
        nonfinite=state.nonfinite + nonfinite,
    )


def _iterations(settings: Settings) -> int:
    usual = _PAPER_ITERATIONS if settings.paper else _ITERATIONS
    largest = min(_LARGEST_ITERATION, _MOST_COORDINATES // settings.ndim)
    fillable = max(settings.adapt_points // _SMALLEST_ITERATION, 1)
    return max(min(usual, fillable), math.ceil(settings.adapt_points / largest))


def iterate(settings: Settings, runner: Runner, state: Adapted, count: int) -> Adapted:
    """One iteration of ``count`` unfolded points."""
    number, grid = state.rounds, state.grid
    surveyor = Surveyor(settings, settings.folded(grid), (Stage.ADAPT, number), count)
    survey = surveyor.run(runner, "adapt/points")
    sizes = np.abs(survey.weights)
    if sizes.any():
        weights = sizes / sizes.max()
        weights = weights if settings.paper else tempered(weights, settings.ndim)
        grid = rebinned(grid, survey.cells, weights, settings.rebinner, guard=not settings.paper)
    product = state.product if grid.correlated else grid
    if sizes.any() and _worth_searching(settings, number, sizes, product):
        x = state.grid.map(surveyor.points()).x
        grid = learn_correlations(grid, product, x, weights, force=bool(settings.correlated))
    calls, moments = state.calls + count, Moments.of(np.stack([survey.weights, sizes]))
    signed, mass = (
        Iteration("adapt", calls, float(value), float(error))
        for value, error in zip(moments.mean, moments.error, strict=True)
    )
    return Adapted(
        grid,
        product,
        number + 1,
        calls,
        state.nonfinite + survey.nonfinite,
        (*state.history, signed),
        (*state.masses, mass),
    )


def _worth_searching(settings: Settings, number: int, sizes: Floats, product: Grid) -> bool:
    total = _iterations(settings)
    due = _FIRST_SEARCH * total // _ITERATIONS <= number <= _LAST_SEARCH * total // _ITERATIONS
    if not due or settings.ndim == 1 or settings.correlated is False:
        return False
    if settings.correlated:
        return True
    uniform = np.linspace(0, 1, settings.bins + 1)
    if all(np.array_equal(axis.edges[0], uniform) for axis in product.axes):
        return False  # a rebinner that holds the grid still is obeyed
    flat = _FLAT_FOR_INTEGRAL if settings.keep is None else _FLAT_FOR_EVENTS
    return len(sizes) / effective_count(sizes) - 1 > flat
