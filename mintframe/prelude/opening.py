"""The first state of adaptation, where a logarithm or a start lets the search come ahead of it."""

import attrs
import numpy as np

from mintframe.engine.adapt.moving.edges import graded, resolvable
from mintframe.engine.adapt.search.draws import Draws
from mintframe.engine.adapt.search.effort import exploring
from mintframe.engine.adapt.search.finding.explore import KEPT
from mintframe.engine.adapt.search.finding.modes import Mode
from mintframe.engine.adapt.search.fitting.propose import with_proposal
from mintframe.engine.adapt.search.occasions import Searcher
from mintframe.engine.adapt.state import Adaptation, Adapted
from mintframe.engine.method import ROUNDS
from mintframe.engine.settings import Settings
from mintframe.engine.space.grid import Axis, Grid
from mintframe.errors import ArgumentError
from mintframe.prelude.preflight import Preflight
from mintframe.protocols.arrays import Floats

# Adaptation finds a mode by itself if its first iteration puts so many points there.
_IN_SIGHT = 30


def explored(
    preflight: Preflight, hints: Floats, *, brief: bool = False
) -> tuple[list[Mode], bool]:
    """The modes, or if ``brief`` only one; and whether the search is unfinished."""
    effort = preflight.effort
    stop = 0 if brief else exploring(effort.budget(0), len(hints))
    with preflight.probing(stop) as probe:
        return Searcher(probe, preflight.frame, effort).modes_ahead(hints)


def opening(preflight: Preflight, modes: list[Mode], hints: Floats) -> Adaptation:
    """One grid that is drawn to the modes, with their mixture as its rival."""
    settings, effort = preflight.settings, preflight.effort
    cold, domain = preflight.cold, settings.domain
    modes = effort.weighty(modes, max((mode.mass for mode in modes), default=0.0))
    in_sight = all(_in_sight(settings, mode) for mode in modes)
    if not settings.method.learns:
        if preflight.form.log and not in_sight:
            raise ArgumentError(
                "this integrand fills too little of its domain for method='mint', whose grid would "
                "lose the flanks of the peak. Use the default method, or narrower bounds."
            )
        return cold
    budget = effort.budget(0)
    left = max(budget - preflight.calls, budget - exploring(budget, settings.ndim))
    with preflight.probing(left) as probe:
        searcher = Searcher(probe, preflight.frame, effort)
        best, seen = searcher.mixture_ahead(modes, hints, in_sight=in_sight)
    # The heights were measured without a guide, so with one they cannot speak for its masses.
    remembered = [] if preflight.form.guided else modes
    if best is None:
        return cold if settings.declared else with_proposal(cold, domain, remembered, None)
    grid = _drawn_to(best.draws, settings)
    if settings.declared:
        return cold.with_term(0, Adapted(grid, grid))
    heavy = seen.heaviest(KEPT).as_heavy(settings.domain)
    state = with_proposal(Adaptation((Adapted(grid, grid, heavy),)), domain, remembered, best)
    return attrs.evolve(
        state, tries=1, explored=heavy, rival=state.rival if settings.seek_channels else None
    )


def _in_sight(settings: Settings, mode: Mode) -> bool:
    return mode.share_of_domain > _IN_SIGHT * ROUNDS / settings.adapt_points


def _drawn_to(draws: Draws, settings: Settings) -> Grid:
    """A product grid with the marginals of the points, but for a share that stays uniform."""
    uniform, rows, masses = min(0.2, 0.5 / settings.ndim), [], np.exp(draws.log_masses)
    for unit in settings.domain.locate(draws.x)[0]:
        order = np.argsort(unit, kind="stable")
        weights = masses[order] / masses.sum()
        levels = (1 - uniform) * (np.cumsum(weights) - weights / 2) + uniform * unit[order]
        wanted = np.linspace(0, 1, settings.bins + 1)
        rows.append(np.interp(wanted, [0, *levels, 1], [0, *unit[order], 1]))
    edges = resolvable(graded(resolvable(np.array(rows))))
    return Grid(tuple(Axis(row[None]) for row in edges), settings.order)
