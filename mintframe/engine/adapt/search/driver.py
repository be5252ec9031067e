"""Carrying out the plan, for every kind of search."""

import contextlib
from collections.abc import Callable
from typing import Any

import attrs
import numpy as np

from mintframe.engine.adapt.choice import score
from mintframe.engine.adapt.heavy_points import HeavyPoints
from mintframe.engine.adapt.search.draws import Draws
from mintframe.engine.adapt.search.effort import Effort
from mintframe.engine.adapt.search.finding import sampling
from mintframe.engine.adapt.search.finding.census import SOUGHT, TOLERATED, Census
from mintframe.engine.adapt.search.finding.charts import charted, from_chart, suit_probits
from mintframe.engine.adapt.search.finding.explore import (
    FIRST_MODES,
    Looks,
    first_pass,
    neglected_modes,
)
from mintframe.engine.adapt.search.finding.modes import Mode, modes_at, tops
from mintframe.engine.adapt.search.finding.walks import Walks
from mintframe.engine.adapt.search.fitting.propose import frame_for, proposed, with_proposal
from mintframe.engine.adapt.search.fitting.refine import Judged
from mintframe.engine.adapt.search.frame import Frame
from mintframe.engine.adapt.search.judging import GridReport, missed_share, shape_of
from mintframe.engine.adapt.search.plan import Shape, Situation, Standing, Step, next_step
from mintframe.engine.adapt.search.probe import Probe
from mintframe.engine.adapt.state import Adaptation
from mintframe.engine.adapt.survey import Survey, Surveyor
from mintframe.engine.space.domain import Domain
from mintframe.engine.space.probits import finite_axes
from mintframe.protocols.arrays import Floats


@attrs.frozen(eq=False)
class Iteration:
    """The latest of the one grid, of which ``surveyor`` has just taken the ``survey``."""

    report: GridReport
    surveyor: Surveyor
    survey: Survey

    def points(self, domain: Domain) -> Draws:
        """All that are not 0. Even the lightest may lie in the tail of a mode."""
        sizes = self.survey.sizes
        kept = np.flatnonzero(sizes / len(sizes))
        unit = self.surveyor.points(0).take(kept, axis=1)
        jacobian = self.surveyor.terms[0].grid.map(unit, unit)
        seen = HeavyPoints(unit, sizes[kept] / jacobian, sizes[kept] / len(sizes))
        return Draws.of_heavy(seen, domain)


@attrs.define(eq=False, kw_only=True)
class Search:
    """One search, which `occasions` sets up, and all that it has learned.

    It explores with a ``batch`` of calls, also from the user's ``starts`` and from ``hints``, both
    (ndim, n). It seeks modes until the probe has made ``stop`` calls, but has ``for_weighing`` more
    in any case. ``state`` has the grids, and ``iteration`` is None unless one of them is adapting.

    ``found`` is what exploring gave, and ``given`` what the starts did. ``seen`` has the weighted
    points that a mixture is fitted to. It is ``unfinished`` if much mass is likely to be missing.
    """

    now: Situation
    probe: Probe
    frame: Frame
    effort: Effort
    stop: int = 0
    for_weighing: int = 0
    batch: int = attrs.Factory(lambda self: self.effort.batch, takes_self=True)
    found: Draws = attrs.Factory(lambda self: Draws.none(self.probe.domain.ndim), takes_self=True)
    given: Draws = attrs.Factory(lambda self: Draws.none(self.probe.domain.ndim), takes_self=True)
    seen: Draws = attrs.Factory(lambda self: Draws.none(self.probe.domain.ndim), takes_self=True)
    starts: Floats = attrs.Factory(lambda self: self.seen.x, takes_self=True)
    hints: Floats = attrs.Factory(lambda self: self.seen.x, takes_self=True)
    state: Adaptation = attrs.Factory(lambda: Adaptation(()))
    iteration: Iteration | None = None
    modes: list[Mode] = attrs.Factory(list)
    best: Judged | None = None
    unfinished: bool = False
    _judged: Adaptation | None = None
    _chart: contextlib.ExitStack = attrs.Factory(contextlib.ExitStack)
    _looks: Looks = attrs.field(init=False)
    _walks: Walks = attrs.field(init=False)

    def run(self) -> "Search":
        actions: dict[Step, Callable[[], None]] = {
            Step.EXPLORE: self._explore,
            Step.WEIGH: self._weigh,
            Step.MEASURE: self._measure,
            Step.COLLECT: self._collect,
            Step.LOOK: self._look,
            Step.RECOUNT: self._recount,
            Step.SAMPLE: self._sample,
            Step.FIT: lambda: self._fit(on_trial=False),
            Step.FIT_ON_TRIAL: lambda: self._fit(on_trial=True),
            Step.ADOPT: self._adopt,
        }
        self._judge()
        with self._chart:
            while step := next_step(self.now):
                actions[step]()
                self.now = self.now.after(step)
        return self

    def _explore(self) -> None:
        domain, hints = self.frame.domain, self.hints
        if self.iteration:  # walkers set out from the points that the grid serves worst
            heavy = self._heavy.leading
            worst = np.argsort(-heavy.under(self.state.terms[0].grid)[1], kind="stable")
            hints = domain.place(heavy.x[:, worst])[0]
        self.found, self.given = first_pass(self.probe, self.batch, hints, self.starts)
        if self.state.terms:
            self.state = self.state.remembering(self.found.weighed.as_heavy(domain), domain)
        if self.iteration:  # later rounds go on from these, so this one does too
            explored = self.found.as_heavy(domain)
            self.state = attrs.evolve(self.state, explored=explored)
            self.found = Draws.of_heavy(explored, domain)

    def _weigh(self) -> None:
        domain, stop = self.frame.domain, max(self.stop, self.probe.calls + self.for_weighing)
        neglected = neglected_modes(self.probe, self.state, self.found.unweighed, stop)
        if modes := self._weighty(neglected):
            self.state = self.state.remembering(tops(modes, domain.ndim).as_heavy(domain), domain)
        self._judge()

    def _measure(self) -> None:
        assert self.iteration
        maxima, seen = self.found.unweighed, self.found.weighed
        modes = modes_at(self.probe, maxima, [], self.stop, FIRST_MODES)
        # The grid's own points would outvote a rare event that it has lost.
        if not (self.now.grid is Standing.LOST and frame_for(self.frame, modes, seen).probit):
            seen = Draws.pooled(seen, self.iteration.points(self.frame.domain))
        self.modes, self.seen, self.frame = modes, seen, frame_for(self.frame, modes, seen)
        shape = shape_of(modes, self._weighty(modes), maxima, ample=self.now.ample)
        self._note(shape=Shape.RARE if self.frame.probit else shape)

    def _collect(self) -> None:
        probe, census = self.probe, Census(self.effort.negligible)
        maxima, given, domain = self.found.unweighed, self.given, self.frame.domain
        self._walks = Walks(probe, census, self.stop)
        if self.iteration:  # the grid has closed in on the tops
            census.add(self.modes + modes_at(probe, maxima, self.modes, self.stop))
            seen = Draws.joined(maxima, Draws.of_heavy(self._heavy.leading, domain), self.seen)
        else:
            chartable = probe.job.given_as_logs and finite_axes(domain) and not domain.periodic
            if chartable and suit_probits(probe, Draws.joined(given, maxima), self.stop):
                self._chart.enter_context(probe.in_probits())
                maxima, given = charted(probe, maxima, domain), charted(probe, given, domain)
            self._walks.from_maxima(given, given=True)
            self._walks.from_maxima(maxima)
            seen = Draws.joined(given, maxima)
        self._looks = Looks(probe, census, self.stop, seen)
        self._take_stock()

    def _look(self) -> None:
        self._looks.look(self.batch)
        self._take_stock()

    def _recount(self) -> None:
        self._walks.from_anywhere(self.batch)
        self._take_stock()

    def _take_stock(self) -> None:
        probe, looks, census = self.probe, self._looks, self._looks.census
        self.modes = list(census.modes)
        if probe.domain is not self.frame.domain:
            self.modes = [from_chart(mode, self.frame.domain) for mode in self.modes]
        if any(mode.exact for mode in self._weighty(self.modes)):
            self._note(shape=Shape.GAUSSIAN)
        missed = missed_share(census, self.effort, beside_grid=self.iteration is not None)
        self.unfinished = missed > TOLERATED or (census.is_full and missed > SOUGHT)
        self._note(
            complete=missed <= SOUGHT,
            may_show_more=looks.may_show_more,
            gaussian_tails=looks.gaussian_tails,
            calls_left=probe.calls + self.batch < self.stop and not census.is_full,
        )

    def _sample(self) -> None:
        probe, calls = self.probe, self.batch // 2
        self.seen = Draws.pooled(
            sampling.uniform(probe, calls), sampling.towards_faces(probe, calls, self.starts)
        )
        self.frame = frame_for(self.frame, self.modes, self.seen)

    def _fit(self, *, on_trial: bool) -> None:
        if self.iteration:  # a grid that is there follows a pole better than a peak would
            self.modes = [mode for mode in self._weighty(self.modes) if not mode.pole]
        self.best = proposed(
            self.probe, self.frame, self.effort, self.modes, self.seen, on_trial=on_trial
        )
        if self.iteration:
            self._enter_rival()
            self._judge()

    def _enter_rival(self) -> None:
        """The better of the new mixture and an earlier one."""
        state = self.state.with_term(0, attrs.evolve(self.state.terms[0], heavy=self._heavy))
        state = with_proposal(state, self.frame.domain, self.modes, self.best)
        if state.rival:
            state = attrs.evolve(state, rival=attrs.evolve(state.rival, unfinished=self.unfinished))
        rivals = [rival for rival in (state.rival, self.state.rival) if rival]
        rival = min(rivals, key=lambda rival: score(rival, self.effort.points), default=None)
        self.state = attrs.evolve(state, rival=rival)

    def _adopt(self) -> None:
        rival = self.state.rival
        assert rival
        self.state = attrs.evolve(
            self.state,
            terms=rival.terms,
            split=rival.split,
            rival=None,
            explored=None,
            unfinished=rival.unfinished or self.state.unfinished,
        )

    def _judge(self) -> None:
        """Score a grid that is adapting, and its rival, if either has learned anything new."""
        state, points = self.state, self.effort.points
        if self.iteration is None or state is self._judged:
            return
        report, own, self._judged = self.iteration.report, score(state, points), state
        beaten = state.rival is not None and report.is_beaten(own, score(state.rival, points))
        self._note(grid=report.standing(own), rival_wins=beaten)

    def _note(self, **facts: Any) -> None:
        self.now = attrs.evolve(self.now, **facts)

    def _weighty(self, modes: list[Mode]) -> list[Mode]:
        return self.effort.weighty(modes, self.state.latest_mass)

    @property
    def _heavy(self) -> HeavyPoints:
        """The grid's own, and those of the iteration, which it has yet to take in."""
        assert self.iteration
        own = self.state.terms[0].heavy_on_grid[0]
        return HeavyPoints.joined([own, self.iteration.survey.heavy])
