"""Going on from another run's grids, as far as they still fit."""

import attrs

from mintframe.engine.adapt.choice import score
from mintframe.engine.adapt.heavy_points import HeavyPoints
from mintframe.engine.adapt.search.effort import LEAST_BATCH
from mintframe.engine.adapt.search.occasions import Searcher
from mintframe.engine.adapt.state import SHARING_POWER, Adaptation
from mintframe.engine.space.grid import Grid
from mintframe.engine.work.streams import Stage
from mintframe.prelude.preflight import FINISHED, Preflight
from mintframe.protocols.arrays import Floats

# A relative variance v has become a score of a * v + b. Up to the first (a, b) the grids stay as
# they are. Up to the second, a few more iterations may mend them, and must get to the third.
_FITS, _MENDABLE, _MENDED = (1.5, 0.01), (10, 10), (3, 0.5)
# Grids that need more iterations than these are sooner adapted afresh.
_MENDING_ITERATIONS = 3


def warmed(
    preflight: Preflight, state: Adaptation, reached: float, hints: Floats, *, mend: bool
) -> Adaptation | None:
    """``state``, finished, and mended if need be. None if adaptation must start afresh.

    Its own run had ``reached`` a relative variance.
    """

    def within(limit: tuple[float, float]) -> bool:
        return score(moved, preflight.asked.points) <= limit[0] * reached + limit[1]

    moved = _iterated(preflight, attrs.evolve(state, rounds=FINISHED))
    if not within(_MENDABLE):
        return None
    if within(_FITS) or not mend:
        pairs = zip(moved.terms, state.terms, strict=True)
        moved = attrs.evolve(moved, terms=tuple(attrs.evolve(a, grid=b.grid) for a, b in pairs))
    else:
        for _ in range(_MENDING_ITERATIONS):
            moved = _iterated(preflight, moved)
            if within(_FITS):
                break
        if not within(_MENDED):
            return None
    reached, moved = (
        score(moved, preflight.asked.points),
        _with_cold_points(preflight, moved, hints),
    )
    return attrs.evolve(moved, history=()) if within(_FITS) else None


def _iterated(preflight: Preflight, state: Adaptation) -> Adaptation:
    """The masses and variances are those of this iteration alone."""
    count = max(preflight.asked.batch, LEAST_BATCH * len(state.terms))
    counts = dict(enumerate(state.counts(count, SHARING_POWER)))
    fresh = tuple(attrs.evolve(term, masses=(), variances=()) for term in state.terms)
    state = preflight.stepper.iterated(preflight.runner(), attrs.evolve(state, terms=fresh), counts)
    preflight.calls += state.calls
    return attrs.evolve(state, calls=0, spent=0)


def _with_cold_points(preflight: Preflight, state: Adaptation, hints: Floats) -> Adaptation:
    """With heavy points of what a cold start would find: by uniform grids, and by the search."""
    stepper, calls = preflight.stepper, max(preflight.asked.batch, LEAST_BATCH)
    grid = Grid.uniform(1, preflight.frame.order)
    terms = [stepper.unfolded(grid, state.split, i) for i in range(len(state.terms))]
    counts = [max(calls // len(terms), LEAST_BATCH) // 2] * len(terms)
    surveyor = stepper.surveyor(terms, (Stage.ADAPT, FINISHED - 1), counts)
    for index, survey in enumerate(surveyor.run(preflight.runner(), "points")):
        preflight.calls += survey.calls()
        term = state.terms[index]
        heavy = HeavyPoints.joined([term.heavy_on_grid[0], survey.heavy])
        state = state.with_term(index, attrs.evolve(term, heavy=heavy))
    if preflight.cold.split is not None:  # declared channels are not searched beside
        return state
    with preflight.probing(2 * calls) as probe:
        searcher = Searcher(probe, preflight.frame, preflight.asked)
        return searcher.beside_old_grids(state, hints, calls)
