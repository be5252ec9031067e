"""Step 1: fitting the grid to the integrand, iteration by iteration."""

import math

import attrs
import numpy as np

from mintframe.engine.contest import contest
from mintframe.engine.correlations import learn_correlations, product_of
from mintframe.engine.grid import Grid
from mintframe.engine.moments import Moments, effective_count
from mintframe.engine.rebinning import rebinned, tempered
from mintframe.engine.runner import Runner
from mintframe.engine.settings import Settings
from mintframe.engine.streams import BitGeneratorSource, Stage
from mintframe.engine.survey import Survey, Surveyor
from mintframe.engine.witnesses import Witnesses
from mintframe.protocols.estimate import Iteration

_ITERATIONS = 12
_PAPER_ITERATIONS = 5
_SMALLEST_ITERATION = 100
# An iteration is held in memory, so a huge budget buys more of them.
_LARGEST_ITERATION = 2**20
_MOST_COORDINATES = 2**23
# Correlations are sought from this iteration on, and the last ones only refine the edges.
_FIRST_SEARCH, _LAST_SEARCH = 2, 7
# The search ends sooner once it has been run this often on weights that needed no tempering.
_SEARCHES = 3
# Weights with a relative variance below this leave too little to gain.
_FLAT_FOR_EVENTS, _FLAT_FOR_INTEGRAL = 0.03, 0.7


@attrs.frozen(eq=False)
class Adapted:
    """The grid so far. ``product`` is the last grid without correlations.

    ``history`` has the integral of f for each iteration and ``masses`` that of |f|.
    """

    grid: Grid
    product: Grid
    witnesses: Witnesses | None = None
    rounds: int = 0
    searches: int = 0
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
    searching = _search_is_due(settings, state)
    if searching and not settings.sequence.source.independent:
        # A quasi-random set has patterns of its own, which would pass for correlations.
        sequence = attrs.evolve(settings.sequence, source=BitGeneratorSource())
        settings = attrs.evolve(settings, sequence=sequence)
    surveyor = Surveyor(settings, settings.folded(grid), (Stage.ADAPT, number), count)
    survey = surveyor.run(runner, "adapt/points")
    calls, sizes = state.calls + count, np.abs(survey.weights)
    if sizes.any() and settings.paper:
        grid = rebinned(grid, survey.cells, sizes / sizes.max(), settings.rebinner, guard=False)
        state = attrs.evolve(state, grid=grid, product=grid)
    elif not settings.paper:
        state = _refined(settings, state, survey, surveyor if searching else None)
    moments = Moments.of(np.stack([survey.weights, sizes]))
    signed, mass = (
        Iteration("adapt", calls, float(value), float(error))
        for value, error in zip(moments.mean, moments.error, strict=True)
    )
    return attrs.evolve(
        state,
        rounds=number + 1,
        calls=calls,
        nonfinite=state.nonfinite + survey.nonfinite,
        history=(*state.history, signed),
        masses=(*state.masses, mass),
    )


def _refined(
    settings: Settings, state: Adapted, survey: Survey, search: Surveyor | None
) -> Adapted:
    """The default method's move. ``search`` gives the points if correlations are to be sought."""
    witnesses = state.witnesses or Witnesses.none(settings.ndim)
    x, cells, sizes = witnesses.starved(state.grid, np.abs(survey.weights))
    cells, sizes = np.hstack([cells, survey.cells]), np.append(sizes, np.abs(survey.weights))
    if not sizes.any():
        return state
    plain = sizes / sizes.max()
    weights = tempered(plain, settings.ndim)
    grid = rebinned(state.grid, cells, weights, settings.rebinner, guard=True)
    product, searches = product_of(grid, cells, settings.bins), state.searches
    if search and _room_to_gain(settings, grid, len(sizes) / effective_count(sizes) - 1):
        x = np.hstack([x, state.grid.map(search.points()).x])
        grid = learn_correlations(grid, product, x, weights, force=bool(settings.correlated))
        searches += weights is plain
    witnesses = Witnesses.joined([witnesses, survey.witnesses]).thinned(grid)
    return attrs.evolve(state, grid=grid, product=product, searches=searches, witnesses=witnesses)


def _search_is_due(settings: Settings, state: Adapted) -> bool:
    first, last = (n * _iterations(settings) // _ITERATIONS for n in (_FIRST_SEARCH, _LAST_SEARCH))
    if settings.correlated is False or settings.ndim == 1 or state.searches >= _SEARCHES:
        return False
    if not first <= state.rounds <= last:
        return False
    if settings.correlated:
        return True
    uniform = np.linspace(0, 1, settings.bins + 1)
    if all(np.array_equal(axis.edges[0], uniform) for axis in state.grid.axes):
        return False  # nothing has been seen yet, or the rebinner holds the grid still
    mass = state.masses[-1]
    variance = (mass.error / (mass.value or 1.0)) ** 2 * state.calls / state.rounds
    return _room_to_gain(settings, state.grid, variance)


def _room_to_gain(settings: Settings, grid: Grid, relative_variance: float) -> bool:
    flat = _FLAT_FOR_INTEGRAL if settings.keep is None else _FLAT_FOR_EVENTS
    return bool(settings.correlated) or grid.correlated or relative_variance > flat
