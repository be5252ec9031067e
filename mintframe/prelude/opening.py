"""The search, made ahead of adaptation where a logarithm or a start gives the means."""

import contextlib
import math

import attrs
import numpy as np

from mintframe.engine.adapt.edges import graded, resolvable
from mintframe.engine.adapt.search.draws import Draws
from mintframe.engine.adapt.search.effort import exploring
from mintframe.engine.adapt.search.finding import sampling
from mintframe.engine.adapt.search.finding.explore import KEPT, all_modes, first_pass
from mintframe.engine.adapt.search.finding.modes import Mode
from mintframe.engine.adapt.search.fitting.propose import frame_for, proposed, with_proposal
from mintframe.engine.adapt.state import Adaptation, Adapted
from mintframe.engine.method import ROUNDS
from mintframe.engine.settings import Settings
from mintframe.engine.space.grid import Axis, Grid
from mintframe.errors import ArgumentError
from mintframe.prelude.preflight import Preflight
from mintframe.protocols.arrays import Floats

# Adaptation finds a mode by itself if its first iteration puts so many points there.
_IN_SIGHT = 30


def explored(preflight: Preflight, hints: Floats, *, brief: bool = False) -> list[Mode]:
    """The modes, or if ``brief`` only one."""
    effort = preflight.effort
    stop = 0 if brief else exploring(effort.budget(0), len(hints))
    with preflight.probing(stop) as probe:
        maxima = first_pass(probe, effort.batch, hints[:, :0], hints).unweighed
        return all_modes(probe, [], maxima, maxima.take(slice(0)), effort.batch, stop, ascend=True)


def opening(preflight: Preflight, modes: list[Mode], hints: Floats) -> Adaptation:
    """One grid that is drawn to the modes, with their mixture as its rival."""
    settings, effort = preflight.settings, preflight.effort
    cold, frame, domain = preflight.cold, preflight.frame, settings.domain
    least = effort.negligible * max((mode.mass for mode in modes), default=0.0)
    modes = [mode for mode in modes if mode.mass > least]
    # The heights were measured without a guide, so with one they cannot speak for its masses.
    remembered = [] if preflight.form.guided else modes
    if not settings.method.learns or all(_in_sight(settings, mode) for mode in modes):
        if preflight.form.log and not all(_in_sight(settings, mode) for mode in modes):
            raise ArgumentError(
                "this integrand fills too little of its domain for method='mint', whose grid would "
                "lose the flanks of the peak. Use the default method, or narrower bounds."
            )
        guarded = settings.method.learns and not settings.declared
        return with_proposal(cold, domain, remembered, None) if guarded else cold
    budget = effort.budget(0)
    best, left = None, max(budget - preflight.calls, budget - exploring(budget, settings.ndim))
    with (
        preflight.probing(left) as probe,
        contextlib.suppress(np.linalg.LinAlgError),  # the grid must then find its own way
    ):
        calls = effort.batch // 2
        seen = Draws.pooled(
            sampling.uniform(probe, calls), sampling.towards_faces(probe, calls, hints)
        )
        best = proposed(probe, frame_for(frame, modes, seen), effort, modes, seen)
    if best is None:
        return cold
    grid = _drawn_to(best.draws, settings)
    if settings.declared:
        return cold.with_term(0, Adapted(grid, grid))
    heavy = seen.heaviest(KEPT).as_heavy(settings.domain)
    state = with_proposal(Adaptation((Adapted(grid, grid, heavy),)), domain, remembered, best)
    return attrs.evolve(
        state, tries=1, explored=heavy, rival=state.rival if settings.seek_channels else None
    )


def _in_sight(settings: Settings, mode: Mode) -> bool:
    room = settings.domain.log_jacobian(mode.peak.middle[:, None], settings.order)[0]
    return bool(mode.log_volume - room > math.log(_IN_SIGHT * ROUNDS / settings.adapt_points))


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
