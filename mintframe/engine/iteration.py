"""One iteration of adaptation: survey the integrand on the grid, then move the grid."""

import attrs
import numpy as np

from mintframe.engine.correlations import learn_correlations, product_of
from mintframe.engine.grid import Grid
from mintframe.engine.moments import Moments
from mintframe.engine.rebinning import rebinned, tempered
from mintframe.engine.runner import Runner
from mintframe.engine.settings import Settings
from mintframe.engine.streams import BitGeneratorSource, Stage
from mintframe.engine.survey import Survey, Surveyor
from mintframe.engine.witnesses import Witnesses
from mintframe.protocols.estimate import Iteration

# Weights with a relative variance below this leave too little for correlations to gain.
_FLAT_FOR_EVENTS, _FLAT_FOR_INTEGRAL = 0.03, 0.7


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
    masses: tuple[Iteration, ...] = ()
    variances: tuple[float, ...] = ()

    @property
    def mass(self) -> float:
        """The integral of |f|, from the later half of the iterations."""
        late = self.masses[len(self.masses) // 2 :]
        return sum(iteration.value / len(late) for iteration in late)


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
    state, sizes = _recorded(state, survey), np.abs(survey.weights)
    if not settings.paper:
        return _refined(settings, state, survey, surveyor if search else None)
    if not sizes.any():
        return state
    grid = rebinned(state.grid, survey.cells, sizes / sizes.max(), settings.rebinner, guard=False)
    return attrs.evolve(state, grid=grid, product=grid)


def room_to_gain(settings: Settings, state: Adapted) -> bool:
    """Could correlations still improve on the last iteration?"""
    flat = _FLAT_FOR_INTEGRAL if settings.keep is None else _FLAT_FOR_EVENTS
    return bool(settings.correlated) or state.grid.correlated or state.variances[-1] > flat


def _recorded(state: Adapted, survey: Survey) -> Adapted:
    sizes = np.abs(survey.weights)
    calls = state.calls + len(sizes)
    signed, mass = (
        Iteration("adapt", calls, float(moments.mean[0]), float(moments.error[0]))
        for moments in (Moments.of(survey.weights[None]), Moments.of(sizes[None]))
    )
    variance = len(sizes) * (mass.error / mass.value) ** 2 if mass.value else float(len(sizes))
    return attrs.evolve(
        state,
        rounds=state.rounds + 1,
        calls=calls,
        nonfinite=state.nonfinite + survey.nonfinite,
        history=(*state.history, signed),
        masses=(*state.masses, mass),
        variances=(*state.variances, variance),
    )


def _refined(
    settings: Settings, state: Adapted, survey: Survey, search: Surveyor | None
) -> Adapted:
    """The default method's move. ``search`` gives the points if correlations are to be sought."""
    witnesses, fresh = state.witnesses or Witnesses.none(settings.ndim), np.abs(survey.weights)
    x, cells, sizes = witnesses.starved(state.grid, fresh)
    cells, sizes = np.hstack([cells, survey.cells]), np.append(sizes, fresh)
    if not sizes.any():
        return state
    sizes /= sizes.max()
    weights = tempered(sizes, settings.ndim)
    grid = rebinned(state.grid, cells, weights, settings.rebinner, guard=True)
    product, searches = product_of(grid, cells, settings.bins), state.searches
    if search and room_to_gain(settings, state):
        x = np.hstack([x, state.grid.map(search.points()).x])
        grid = learn_correlations(grid, product, x, weights, force=bool(settings.correlated))
        searches += weights is sizes
    witnesses = Witnesses.joined([witnesses, survey.witnesses]).thinned(grid)
    return attrs.evolve(state, grid=grid, product=product, searches=searches, witnesses=witnesses)
