"""Moving one term's grid after an iteration, as the paper does or with our defences."""

import attrs
import numpy as np

from mintframe.engine.adapt.correlations.dependence import seem_dependent
from mintframe.engine.adapt.correlations.learning import Learning, learn_correlations, product_of
from mintframe.engine.adapt.heavy_points import HeavyPoints
from mintframe.engine.adapt.levels import GOOD, POOR
from mintframe.engine.adapt.moving.rebinning import rebinned, tempered
from mintframe.engine.adapt.state import Adapted
from mintframe.engine.adapt.survey import Survey
from mintframe.protocols.contracts import Rebinner


def plain_move(state: Adapted, survey: Survey, rebinner: Rebinner) -> Adapted:
    """The paper's move: the edges go wherever the rebinner puts them."""
    if not survey.spread.largest:
        return state
    weights = survey.sizes / survey.spread.largest
    grid = rebinned(state.grid, survey.cells, weights, rebinner, guard=False)
    return attrs.evolve(state, grid=grid, product=grid)


def room_to_gain(term: Adapted, events: bool) -> bool:
    """Could correlations still improve on the last iteration? Events gain far longer."""
    return term.grid.correlated or term.variances[-1] > (GOOD if events else POOR)


def defended_move(
    state: Adapted, survey: Survey, rebinner: Rebinner, bins: int, asked: Learning | None
) -> Adapted:
    """The default method's move. It learns correlations too, if it is ``asked`` to."""
    heavy, located, on_grid = state.heavy_on_grid
    undersampled, sizes = heavy.undersampled(on_grid, survey.spread)
    largest = max(survey.spread.largest, sizes.max(initial=0.0))
    if not largest:
        return attrs.evolve(state, heavy=HeavyPoints.joined([heavy, survey.heavy]))
    cells = [located[:, undersampled], *survey.cells] if len(undersampled) else survey.cells
    sizes = (np.append(sizes, survey.sizes) if len(sizes) else survey.sizes) / largest
    weights = tempered(sizes, state.grid.ndim)
    expected = asked is not None and (asked.forced or state.grid.correlated)
    learning = expected or (asked is not None and seem_dependent(cells, weights, bins))
    # Learning makes new rows, so the old ones need not move.
    grid = rebinned(state.grid, cells, weights, rebinner, guard=True, rows=not learning)
    product = product_of(grid, cells, bins)
    if asked and learning:
        x = np.hstack([heavy.x[:, undersampled], asked.points()])
        try:
            grid = learn_correlations(grid, product, x, weights, asked)
        except np.linalg.LinAlgError:  # the points are too degenerate to learn from
            grid = product
    # Tempered weights show only a flattened integrand, so learning from those does not count.
    searches = state.searches + (asked is not None and weights is sizes)
    heavy = HeavyPoints.joined([heavy.thinned(on_grid), survey.heavy])
    return attrs.evolve(state, grid=grid, product=product, searches=searches, heavy=heavy)
