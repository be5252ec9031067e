"""When one grid calls for the search, and when it gives way to the mixture that was found."""

import contextlib

import attrs
import numpy as np

from mintframe.engine.adapt.choice import score, wins
from mintframe.engine.adapt.heavy_points import HeavyPoints
from mintframe.engine.adapt.levels import POOR
from mintframe.engine.adapt.probe import Probe
from mintframe.engine.adapt.search.draws import Draws
from mintframe.engine.adapt.search.effort import Effort, exploring
from mintframe.engine.adapt.search.finding.explore import (
    FIRST_MODES,
    all_modes,
    first_pass,
    with_neglected_modes,
)
from mintframe.engine.adapt.search.finding.modes import Mode, modes_at
from mintframe.engine.adapt.search.fitting.propose import frame_for, proposed, with_proposal
from mintframe.engine.adapt.search.frame import Frame
from mintframe.engine.adapt.state import Adaptation
from mintframe.engine.adapt.survey import Survey, Surveyor

# An early grid is easy to beat, so it is credited with gaining this factor in later iterations.
_STILL_TO_GAIN = 8
# With fewer iterations a grid has hardly begun.
_FIRST_ITERATIONS = 3


def chosen(state: Adaptation, points: int, *, converged: bool) -> Adaptation:
    """The rival's terms in place of the one grid, if they win."""
    if (rival := state.rival) is None:
        return state
    own, theirs = score(state, points), score(rival, points)
    if (
        theirs > POOR and len(state.terms[0].variances) < _FIRST_ITERATIONS
    ):  # the grid has hardly begun
        return state
    if state.latest_mass and not converged:
        own -= state.variance * (1 - 1 / _STILL_TO_GAIN)
    if wins(theirs, own):
        return attrs.evolve(state, terms=rival.terms, split=rival.split, rival=None, explored=None)
    return state


@attrs.frozen(eq=False)
class Search:
    """Beside one grid, of which ``surveyor`` has just taken the ``survey``.

    The grid has ``converged`` once it has had its chance, correlations included.
    """

    probe: Probe
    frame: Frame
    effort: Effort
    surveyor: Surveyor
    survey: Survey
    converged: bool

    def run(self, state: Adaptation, *, poor: bool) -> Adaptation:
        """With a mixture as the grid's rival, if that is ``poor`` or has lost mass.

        A mixture is tried at most twice: once early, and once when the grid has converged.
        """
        domain, poor = self.frame.domain, poor and not self._is_product(state)
        uneven = bool(state.latest_mass) and state.variance > POOR
        if (uneven and not (poor or self.converged)) or self._stop <= 0:
            return state
        # Points that are too degenerate to fit leave the grid as it is.
        with contextlib.suppress(np.linalg.LinAlgError):
            wanted = self.effort.is_ample(domain.ndim) or poor or self._has_lost(state)
            if state.explored is None and wanted:
                state = self._explored(state)
            if state.explored is not None and state.tries <= self.converged:
                found = Draws.of_heavy(state.explored, domain)
                state = with_neglected_modes(
                    self.probe, state, found.unweighed, self._stop, self.effort
                )
                if poor or self._has_lost(state):
                    state = self._proposed(attrs.evolve(state, tries=1 + self.converged), found)
        return state.charged(self.probe.calls, self.probe.calls)

    @property
    def _stop(self) -> int:
        return exploring(self.probe.budget, self.frame.domain.ndim)

    def _is_product(self, state: Adaptation) -> bool:
        """Then one grid can follow it, however uneven the weights still are."""
        return bool(state.terms[0].separable) or self.frame.domain.ndim == 1

    def _has_lost(self, state: Adaptation) -> bool:
        """A grid that is still closing in on what it has seen undersamples even that."""
        if not state.latest_mass:
            return True
        closing_in = state.variance > POOR and (self._is_product(state) or not self.converged)
        return not closing_in and score(state, self.effort.points) > 2 * state.variance + POOR

    def _explored(self, state: Adaptation) -> Adaptation:
        """After the first pass, in which walkers also set out from the worst served points."""
        domain, heavy = self.frame.domain, self._heavy(state).leading
        worst = np.argsort(-heavy.under(state.terms[0].grid)[1], kind="stable")
        hints = domain.place(heavy.x[:, worst])[0]
        found = first_pass(self.probe, self.effort.batch, hints, hints[:, :0])
        state = state.remembering(found.weighed.as_heavy(domain), domain)
        return attrs.evolve(state, explored=found.as_heavy(domain))

    def _proposed(self, state: Adaptation, found: Draws) -> Adaptation:
        probe, effort, maxima = self.probe, self.effort, found.unweighed
        modes, lost = modes_at(probe, maxima, [], self._stop, FIRST_MODES), self._has_lost(state)
        # The grid's own points would outvote a rare event that it has lost.
        seen = found.weighed
        if not (lost and frame_for(self.frame, modes, seen).probit):
            seen = Draws.pooled(seen, self._seen())
        frame = frame_for(self.frame, modes, seen)
        # Else one grid may yet suit a ridge, a plateau or a peak that is no Gaussian far better.
        urgent = self.converged or frame.probit or lost
        if not (urgent or self._are_separate(modes, maxima, state.latest_mass)):
            return state
        heavy = self._heavy(state)
        if not frame.probit:
            known = Draws.joined(Draws.of_heavy(heavy.leading, frame.domain), seen)
            modes = all_modes(probe, modes, maxima, known, effort.batch, self._stop)
        least = effort.negligible * state.latest_mass
        modes = [mode for mode in modes if mode.mass > least and not mode.pole]
        on_trial = not (urgent or any(mode.exact for mode in modes))
        best = proposed(probe, frame, effort, modes, seen, on_trial=on_trial)
        earlier, state = state.rival, state.with_term(0, attrs.evolve(state.terms[0], heavy=heavy))
        state = with_proposal(state, frame.domain, modes, best)
        rivals = [rival for rival in (state.rival, earlier) if rival]
        rival = min(rivals, key=lambda rival: score(rival, effort.points), default=None)
        return attrs.evolve(state, rival=rival)

    def _are_separate(self, modes: list[Mode], maxima: Draws, mass: float) -> bool:
        """Is one of the first modes a true Gaussian, or did all the walkers end on these few?"""
        if any(mode.exact and mode.mass > self.effort.negligible * mass for mode in modes):
            return True
        level = len(maxima) > 1 and not np.ptp(maxima.logs)
        explained = np.any([mode.explains(maxima) for mode in modes if not mode.pole], axis=0)
        return self.effort.is_ample(len(maxima.x)) and not level and bool(explained.all())

    def _heavy(self, state: Adaptation) -> HeavyPoints:
        return HeavyPoints.joined([state.terms[0].heavy_on_grid[0], self.survey.heavy])

    def _seen(self) -> Draws:
        """The survey's points. Even the lightest may lie in the tail of a mode."""
        sizes = self.survey.sizes
        kept = np.flatnonzero(sizes / len(sizes))
        unit = self.surveyor.points(0).take(kept, axis=1)
        jacobian = self.surveyor.terms[0].grid.map(unit, unit)
        seen = HeavyPoints(unit, sizes[kept] / jacobian, sizes[kept] / len(sizes))
        return Draws.of_heavy(seen, self.frame.domain)
