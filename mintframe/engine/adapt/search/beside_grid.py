"""When one grid calls for the search, and when it gives way to the mixture that was found."""

import contextlib
import functools

import attrs
import numpy as np

from mintframe.engine.adapt.choice import POOR, VERY_POOR, score, undersampled, wins
from mintframe.engine.adapt.heavy_points import HeavyPoints
from mintframe.engine.adapt.probe import Probe
from mintframe.engine.adapt.search.draws import Draws
from mintframe.engine.adapt.search.effort import Effort, calls_for_a_mode
from mintframe.engine.adapt.search.explore import first_pass, with_hidden_modes
from mintframe.engine.adapt.search.frame import Frame
from mintframe.engine.adapt.search.modes import Mode, modes_at, tops
from mintframe.engine.adapt.search.propose import (
    fitted_mixture,
    is_rare_event,
    remembering,
    with_proposal,
)
from mintframe.engine.adapt.search.refine import Judged
from mintframe.engine.adapt.state import Adaptation
from mintframe.engine.adapt.survey import Survey, Surveyor

# A young grid is easy to beat, so it is credited with what further iterations may take off.
_YOUTH = 8
# The noise of a small iteration leaves about this over its points in a grid's relative variance.
_NOISE = 400
# So many modes tell a few peaks from a ridge or a plateau, which has no end of them.
_FIRST_MODES = 4


def chosen(state: Adaptation, points: int, *, mature: bool) -> Adaptation:
    """The rival's terms in place of the one grid, if they win."""
    if (rival := state.rival) is None:
        return state
    own = score(state, points)
    if state.latest_mass and not mature:
        own -= state.variance * (1 - 1 / _YOUTH)
    if wins(score(rival, points), own):
        return attrs.evolve(state, terms=rival.terms, split=rival.split, rival=None, explored=None)
    return state


@attrs.frozen(eq=False, slots=False)
class Search:
    """Beside one grid, of which ``surveyor`` has just taken the ``survey``."""

    probe: Probe
    frame: Frame
    effort: Effort
    surveyor: Surveyor
    survey: Survey

    def run(self, state: Adaptation, *, mature: bool) -> Adaptation:
        """With a mixture as the grid's rival, if that has lost mass or is poor.

        It is tried once while the grid is young, and once when it is ``mature``.
        """
        (term,) = state.terms
        product = term.separable or term.grid.ndim == 1
        bar = (VERY_POOR if mature else POOR) + _NOISE / term.points
        poor = state.variance > bar and not product
        # A grid that is still closing in on what it has seen undersamples even that.
        young = bool(state.latest_mass) and state.variance > POOR and not mature
        if (young and not poor) or self._stop <= 0:
            return state
        # Points that are too degenerate to fit leave the grid as it is.
        with contextlib.suppress(np.linalg.LinAlgError):
            if state.explored is None and (self._ample or poor or self._has_lost(state)):
                state = self._explored(state)
            if state.explored is not None and state.tries <= mature:
                state = self._weighed(state)
                if (lost := not young and self._has_lost(state)) or poor:
                    state = attrs.evolve(state, tries=1 + mature)
                    state = self._proposed(state, lost=lost, mature=mature)
        return state.charged(self.probe.calls, self.probe.calls)

    @property
    def _ample(self) -> bool:
        return self.effort.is_ample(self.frame.domain.ndim)

    @property
    def _stop(self) -> int:
        """The calls after which no more modes are sought. One that is begun must still fit."""
        budget, last = self.probe.budget, calls_for_a_mode(self.frame.domain.ndim)
        return min(self.effort.exploring, budget * 4 // 5, budget - last)

    def _has_lost(self, state: Adaptation) -> bool:
        return not state.latest_mass or score(state, self.effort.points) > 2 * state.variance + POOR

    def _explored(self, state: Adaptation) -> Adaptation:
        """After a first look, in which walkers also set out from the worst served heavy points."""
        domain, heavy = self.frame.domain, self._heavy(state).leading
        worst = np.argsort(-heavy.under(state.terms[0].grid)[1], kind="stable")
        hints = domain.place(heavy.x[:, worst])[0]
        found = first_pass(self.probe, self.effort.batch, hints, hints[:, :0])
        state = remembering(state, found.weighed.as_heavy(domain), domain)
        return attrs.evolve(state, explored=found.as_heavy(domain))

    def _weighed(self, state: Adaptation) -> Adaptation:
        """The maxima that the grid undersamples are measured, and remembered with their masses."""
        assert state.explored is not None
        found = Draws.of_heavy(state.explored, self.frame.domain)
        lost = found.take(undersampled(state, state.explored, self.frame.domain)).unweighed
        modes = modes_at(self.probe, lost, [], self._stop, _FIRST_MODES)
        return with_proposal(state, self.frame, modes, None) if modes else state

    def _proposed(self, state: Adaptation, *, lost: bool, mature: bool) -> Adaptation:
        if lost and mature:  # the first look did not have the heavy point of that
            state = self._explored(state)
        assert state.explored is not None
        probe, frame = self.probe, self.frame
        found = Draws.of_heavy(state.explored, frame.domain)
        maxima, seen = found.unweighed, Draws.pooled(found.weighed, self._seen)
        modes = modes_at(probe, maxima, [], self._stop, _FIRST_MODES)
        separate = self._are_separate(modes, maxima, state.latest_mass)
        if lost and is_rare_event(frame, modes, found.weighed):
            seen = found.weighed  # the grid's own points would outvote what it has lost

        if is_rare_event(frame, modes, seen):
            frame, peaks = attrs.evolve(frame, probit=True), []
        elif separate or lost or mature:
            modes = self._all_modes(state, modes, maxima, seen)
            peaks = [mode for mode in modes if self._earns_a_peak(state, mode, modes, separate)]
        else:
            return state

        # A young grid may yet suit other shapes far better than a mixture does.
        on_trial = not (mature or lost or frame.probit or any(mode.exact for mode in modes))
        watched = Draws.of_heavy(self._heavy(state).leading, frame.domain).weighed
        best = fitted_mixture(probe, frame, self.effort, peaks, seen, watched, on_trial=on_trial)
        return self._with_rival(state, frame, modes, best)

    def _with_rival(
        self, state: Adaptation, frame: Frame, modes: list[Mode], best: Judged | None
    ) -> Adaptation:
        """The new mixture, unless an earlier one scores better."""
        (term,), earlier = state.terms, state.rival
        term = attrs.evolve(term, heavy=self._heavy(state))
        state = with_proposal(state.with_term(0, term), frame, modes, best)
        rivals = [rival for rival in (state.rival, earlier) if rival]
        rival = min(rivals, key=lambda rival: score(rival, self.effort.points), default=None)
        return attrs.evolve(state, rival=rival)

    def _are_separate(self, modes: list[Mode], maxima: Draws, mass: float) -> bool:
        """Is one of the first modes a true Gaussian, or did all the walkers end on these few?"""
        if any(mode.exact and mode.mass > self.effort.negligible * mass for mode in modes):
            return True
        level = len(maxima) > 1 and not np.ptp(maxima.logs)
        explained = np.any([mode.explains(maxima) for mode in modes if not mode.pole], axis=0)
        return self._ample and not level and bool(explained.all())

    def _all_modes(
        self, state: Adaptation, first: list[Mode], maxima: Draws, seen: Draws
    ) -> list[Mode]:
        """The ``first``, those at the other maxima and the hidden ones, if they have any mass."""
        modes = first + modes_at(self.probe, maxima, first, self._stop)
        heavy = Draws.of_heavy(self._heavy(state).leading, self.frame.domain)
        known = Draws.joined(maxima, heavy, seen)
        modes = with_hidden_modes(self.probe, modes, known, self.effort.batch, self._stop)
        least = self.effort.negligible * max([state.latest_mass, *(mode.mass for mode in modes)])
        return [mode for mode in modes if mode.mass > least and not mode.pole]

    def _earns_a_peak(
        self, state: Adaptation, mode: Mode, modes: list[Mode], separate: bool
    ) -> bool:
        """On a ridge every maximum passes for a mode, so an odd one must be undersampled."""
        if (separate or mode.gaussian) and not mode.is_bump(modes):
            return True
        domain = self.frame.domain
        return bool(undersampled(state, tops([mode], domain.ndim).as_heavy(domain), domain).any())

    def _heavy(self, state: Adaptation) -> HeavyPoints:
        return HeavyPoints.joined([state.terms[0].heavy_on_grid[0], self.survey.heavy])

    @functools.cached_property
    def _seen(self) -> Draws:
        """The survey's points. Even the lightest may lie in the tail of a mode."""
        sizes = self.survey.sizes
        kept = np.flatnonzero(sizes / len(sizes))
        unit = self.surveyor.points(0).take(kept, axis=1)
        jacobian = self.surveyor.terms[0].grid.map(unit, unit)
        seen = HeavyPoints(unit, sizes[kept] / jacobian, sizes[kept] / len(sizes))
        return Draws.of_heavy(seen, self.frame.domain)
