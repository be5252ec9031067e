"""One iteration of adaptation: survey the integrand on the grid, then move the grid."""

import math

import attrs
import numpy as np

from mintframe.engine.adapt.correlations.dependence import seem_dependent
from mintframe.engine.adapt.correlations.learning import learn_correlations, product_of
from mintframe.engine.adapt.rebinning import rebinned, tempered
from mintframe.engine.adapt.survey import Survey, Surveyor
from mintframe.engine.adapt.witnesses import Witnesses
from mintframe.engine.settings import Settings
from mintframe.engine.space.grid import Grid
from mintframe.engine.work.runner import Runner
from mintframe.engine.work.streams import BitGeneratorSource, Stage
from mintframe.protocols.estimate import Iteration

# Weights with a relative variance below this leave too little for correlations to gain.
_FLAT_FOR_EVENTS, _FLAT_FOR_INTEGRAL = 0.03, 0.7
# A grid has stalled if the variance is above this, and above this share of the one before.
_STALLED_VARIANCE, _STALLED_RATIO = 1.0, 0.2


@attrs.frozen(eq=False)
class Adapted:
    """The grid so far, and in ``product`` its counterpart without correlations.

    For each iteration, ``history`` has the integral of f, ``masses`` that of |f|, and
    ``variances`` the relative variance of |w|. ``searches`` counts the searches for correlations
    that were run on weights that needed no tempering.
    """

    grid: Grid
    product: Grid
    witnesses: Witnesses | None = None
    rounds: int = 0
    searches: int = 0
    calls: int = 0
    nonfinite: int = 0
    history: tuple[Iteration, ...] = ()
    masses: tuple[float, ...] = ()
    variances: tuple[float, ...] = ()

    @property
    def mass(self) -> float:
        """The integral of |f|, from the later half of the iterations."""
        late = self.masses[len(self.masses) // 2 :]
        return sum(mass / len(late) for mass in late)


def iterate(
    settings: Settings, runner: Runner, state: Adapted, count: int, *, search: bool = False
) -> Adapted:
    """Spend ``count`` unfolded points. ``search`` looks for correlations among them too."""
    if search and not settings.sequence.source.independent:
        # A quasi-random set has patterns of its own, which would pass for correlations.
        sequence = attrs.evolve(settings.sequence, source=BitGeneratorSource())
        settings = attrs.evolve(settings, sequence=sequence)
    surveyor = Surveyor(settings, settings.folded(state.grid), (Stage.ADAPT, state.rounds), count)
    survey = surveyor.run(runner, "adapt/points")
    state = _recorded(state, survey)
    return settings.method.moved(settings, state, survey, surveyor if search else None)


def plain_move(settings: Settings, state: Adapted, survey: Survey) -> Adapted:
    """The paper's move: the edges go wherever the rebinner puts them."""
    if not survey.spread.largest:
        return state
    weights = survey.sizes / survey.spread.largest
    grid = rebinned(state.grid, survey.cells, weights, settings.rebinner, guard=False)
    return attrs.evolve(state, grid=grid, product=grid)


def room_to_gain(settings: Settings, state: Adapted) -> bool:
    """Could correlations still improve on the last iteration?"""
    flat = _FLAT_FOR_INTEGRAL if settings.keep is None else _FLAT_FOR_EVENTS
    return bool(settings.correlated) or state.grid.correlated or state.variances[-1] > flat


def _stalled(variances: tuple[float, ...]) -> bool:
    """A few heavy points pass no test of dependence, but a grid that they defeat calls for one."""
    if len(variances) < 4:
        return False
    return variances[-1] > max(_STALLED_VARIANCE, _STALLED_RATIO * variances[-2])


def _recorded(state: Adapted, survey: Survey) -> Adapted:
    spread = survey.spread
    calls, variance = state.calls + spread.count, spread.relative_variance
    sign = 1 - 2 * spread.negative_fraction
    error = spread.mass * math.sqrt(max(variance + 1 - sign**2, 0) / max(spread.count - 1, 1))
    return attrs.evolve(
        state,
        rounds=state.rounds + 1,
        calls=calls,
        nonfinite=state.nonfinite + survey.nonfinite,
        history=(*state.history, Iteration("adapt", calls, sign * spread.mass, error)),
        masses=(*state.masses, spread.mass),
        variances=(*state.variances, variance if spread.largest else float(spread.count)),
    )


def defended_move(
    settings: Settings, state: Adapted, survey: Survey, search: Surveyor | None
) -> Adapted:
    """The default method's move. ``search`` gives the points if correlations are to be sought."""
    witnesses = state.witnesses or Witnesses.none(settings.ndim)
    x, starved, sizes = witnesses.starved(state.grid, survey.spread)
    largest = max(survey.spread.largest, sizes.max(initial=0.0))
    if not largest:
        return state
    cells = [starved, *survey.cells]
    sizes = (np.append(sizes, survey.sizes) if len(sizes) else survey.sizes) / largest
    weights = tempered(sizes, settings.ndim)
    grid = rebinned(state.grid, cells, weights, settings.rebinner, guard=True)
    product, searches = product_of(grid, cells, settings.bins), state.searches
    if search and room_to_gain(settings, state):
        expected = settings.correlated or grid.correlated or _stalled(state.variances)
        if expected or seem_dependent(cells, weights, settings.bins):
            fresh = search.points()
            state.grid.map(fresh, fresh)
            grid = learn_correlations(settings, grid, product, np.hstack([x, fresh]), weights)
        was_tempered = weights is not sizes
        if not was_tempered:  # else the search saw only a flattened integrand, and does not count
            searches += 1
    witnesses = Witnesses.joined([witnesses, survey.witnesses]).thinned(grid)
    return attrs.evolve(state, grid=grid, product=product, searches=searches, witnesses=witnesses)
