"""One iteration of adaptation: survey the integrand on the grid, then move the grid."""

from collections.abc import Callable, Mapping

import attrs
import numpy as np

from mintframe.engine.adapt.correlations.dependence import seem_dependent
from mintframe.engine.adapt.correlations.learning import learn_correlations, product_of
from mintframe.engine.adapt.rebinning import rebinned, tempered
from mintframe.engine.adapt.state import Adaptation, Adapted
from mintframe.engine.adapt.survey import Survey, Surveyor
from mintframe.engine.adapt.witnesses import Witnesses
from mintframe.engine.settings import Settings
from mintframe.engine.work.streams import BitGeneratorSource, Stage
from mintframe.protocols.arrays import Floats

# Weights with a relative variance below this leave too little for correlations to gain.
_FLAT_FOR_EVENTS, _FLAT_FOR_INTEGRAL = 0.03, 0.7


def surveyor_for(
    settings: Settings, state: Adaptation, counts: Mapping[int, int], *, search: bool = False
) -> Surveyor:
    """For so many unfolded points on each of these terms. ``search`` is for correlations."""
    if search and not settings.sequence.source.independent:
        # A quasi-random set has patterns of its own, which would pass for correlations.
        sequence = attrs.evolve(settings.sequence, source=BitGeneratorSource())
        settings = attrs.evolve(settings, sequence=sequence)
    terms = tuple(state.folded(settings, index) for index in counts)
    return Surveyor(settings, terms, (Stage.ADAPT, state.rounds), tuple(counts.values()))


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


def defended_move(
    settings: Settings, state: Adapted, survey: Survey, search: Callable[[], Floats] | None
) -> Adapted:
    """The default method's move. ``search`` gives the mapped points, if correlations are sought."""
    witnesses, located, witnessed = state.witnessed
    starved, sizes = witnesses.starved(witnessed, survey.spread)
    largest = max(survey.spread.largest, sizes.max(initial=0.0))
    if not largest:
        return attrs.evolve(state, witnesses=Witnesses.joined([witnesses, survey.witnesses]))
    cells = [located[:, starved], *survey.cells] if len(starved) else survey.cells
    sizes = (np.append(sizes, survey.sizes) if len(sizes) else survey.sizes) / largest
    weights = tempered(sizes, settings.ndim)
    searching, searches = search is not None and room_to_gain(settings, state), state.searches
    expected = settings.correlated or state.grid.correlated
    learning = searching and (expected or seem_dependent(cells, weights, settings.bins))
    # Learning makes new rows, so the old ones need not move.
    grid = rebinned(state.grid, cells, weights, settings.rebinner, guard=True, rows=not learning)
    product = product_of(grid, cells, settings.bins)
    if search and learning:
        x = np.hstack([witnesses.x[:, starved], search()])
        try:
            grid = learn_correlations(settings, grid, product, x, weights)
        except np.linalg.LinAlgError:  # the points are too degenerate to learn from
            grid = product
    was_tempered = weights is not sizes
    if searching and not was_tempered:  # else it saw only a flattened integrand
        searches += 1
    witnesses = Witnesses.joined([witnesses.thinned(witnessed), survey.witnesses])
    return attrs.evolve(state, grid=grid, product=product, searches=searches, witnesses=witnesses)
