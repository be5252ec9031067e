"""The occasions for a search. Each says what it starts from, and takes what it needs of the end."""

from typing import Any

import attrs
import numpy as np

from mintframe.engine.adapt.search.draws import Draws
from mintframe.engine.adapt.search.driver import Iteration, Search
from mintframe.engine.adapt.search.effort import Effort, exploring
from mintframe.engine.adapt.search.finding.modes import Mode
from mintframe.engine.adapt.search.fitting.refine import Judged
from mintframe.engine.adapt.search.frame import Frame
from mintframe.engine.adapt.search.plan import Shape, Situation, Standing, Step
from mintframe.engine.adapt.search.probe import Probe
from mintframe.engine.adapt.state import Adaptation
from mintframe.protocols.arrays import Floats


@attrs.frozen(eq=False)
class Searcher:
    """What every search needs. Points are of shape (ndim, n)."""

    probe: Probe
    frame: Frame
    effort: Effort

    def beside_grid(self, state: Adaptation, iteration: Iteration, *, due: bool) -> Adaptation:
        """After an iteration of one grid, which may get a mixture as its rival, or give way."""
        domain, converged = self.frame.domain, iteration.report.converged
        stop, tries = exploring(self.probe.budget, domain.ndim), 2 if converged else 1
        now = Situation(
            grid=Standing.ADEQUATE,  # until the search has scored it
            due=due and stop > 0,
            ample=self.effort.is_ample(domain.ndim),
            converged=converged,
            may_fit=state.tries < tries,
        )
        search = self._search(now, state=state, iteration=iteration, stop=stop)
        if state.explored is not None:
            search.now, search.found = (
                now.after(Step.EXPLORE),
                Draws.of_heavy(state.explored, domain),
            )
        try:
            state = search.run().state
            if Step.MEASURE in search.now.done:
                state = attrs.evolve(state, tries=tries)
        except np.linalg.LinAlgError:  # the points are too degenerate to fit, and the try is void
            search.now = attrs.evolve(search.now, due=False)
            state = search.run().state
        return state.charged(self.probe.calls, self.probe.calls)

    def beside_old_grids(self, state: Adaptation, hints: Floats, calls: int) -> Adaptation:
        """Another run's, with the heavy points that twice so many calls find."""
        now, batch = Situation(grid=Standing.INHERITED), 2 * calls // 3
        search = self._search(now, state=state, hints=hints, batch=batch, for_weighing=calls)
        return _as_far_as_it_goes(search).state

    def modes_ahead(self, starts: Floats) -> tuple[list[Mode], bool]:
        """Ahead of adaptation, those that the probe's budget finds, and one whatever it costs.

        With them comes whether that left the search unfinished.
        """
        now = Situation(grid=Standing.ABSENT, may_fit=False)
        search = _as_far_as_it_goes(self._search(now, starts=starts, stop=self.probe.budget))
        return search.modes, search.unfinished

    def mode_above(self, point: Draws) -> Mode | None:
        """The one that is reached from this point, with no exploring."""
        now = Situation(grid=Standing.ABSENT, may_fit=False).after(Step.EXPLORE)
        return next(iter(_as_far_as_it_goes(self._search(now, found=point)).modes), None)

    def mixture_ahead(
        self, modes: list[Mode], starts: Floats, *, in_sight: bool
    ) -> tuple[Judged | None, Draws]:
        """For the modes that were found ahead, and the weighted points that it began with.

        It is a search of its own, since a logarithm has no scale until its modes are known.
        """
        shape, done = Shape.IN_SIGHT if in_sight else Shape.UNCLEAR, {Step.EXPLORE, Step.COLLECT}
        now = Situation(grid=Standing.ABSENT, calls_left=False, shape=shape, done=frozenset(done))
        search = _as_far_as_it_goes(self._search(now, modes=modes, starts=starts))
        return search.best, search.seen

    def _search(self, now: Situation, **known: Any) -> Search:
        return Search(now=now, probe=self.probe, frame=self.frame, effort=self.effort, **known)


def _as_far_as_it_goes(search: Search) -> Search:
    """If its points are too degenerate to fit, the grid must find its own way from there."""
    try:
        search.run()
    except np.linalg.LinAlgError:
        search.unfinished = True
    return search
