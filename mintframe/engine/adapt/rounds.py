"""Step 1: spending the adaptation budget, round by round."""

import attrs
import numpy as np

from mintframe.engine.adapt import separability, setup
from mintframe.engine.adapt.correlations.contest import Contest
from mintframe.engine.adapt.iteration import Stepper
from mintframe.engine.adapt.moving.shares import first_shares, reshared
from mintframe.engine.adapt.schedule import Schedule
from mintframe.engine.adapt.search.driver import Iteration
from mintframe.engine.adapt.search.effort import Effort
from mintframe.engine.adapt.search.frame import Frame
from mintframe.engine.adapt.search.judging import GridReport
from mintframe.engine.adapt.search.occasions import Searcher
from mintframe.engine.adapt.search.probe import Probe
from mintframe.engine.adapt.state import Adaptation
from mintframe.engine.adapt.survey import Survey, Surveyor
from mintframe.engine.settings import Settings
from mintframe.engine.work.runner import Runner
from mintframe.engine.work.streams import Stage, stream


def adapt(settings: Settings, runner: Runner) -> Adaptation:
    rounds = _Rounds(
        runner,
        setup.schedule_of(settings),
        setup.stepper_of(settings),
        setup.contest_of(settings),
        setup.frame_of(settings),
        setup.effort_of(settings),
    )
    state = runner.recall("adapt", first_shares(runner, setup.first_state(settings)))
    while state.rounds < rounds.schedule.rounds:
        runner.begin("adapt", state.calls, settings.adapt_points)
        state = runner.note("adapt", rounds.next(state))
    return state


@attrs.frozen
class _Rounds:
    runner: Runner
    schedule: Schedule
    stepper: Stepper
    contest: Contest
    frame: Frame
    effort: Effort

    def next(self, state: Adaptation) -> Adaptation:
        runner, schedule, stepper = self.runner, self.schedule, self.stepper

        # Deal out the points. In the last round, a grid with correlations must beat the plain one.
        learning = schedule.learning(state)
        state, counts = schedule.dealt(state, learning=bool(learning))
        for index in schedule.contested(state) if state.rounds == schedule.rounds - 1 else ():
            term = stepper.terms(state)[index]
            state = self.contest.decided(runner, state, term, counts.pop(index))

        # Draw fresh points from the grids. They score the grids first, and then move them.
        state, surveyor, surveys = stepper.surveyed(runner, state, counts, learning=bool(learning))

        # Beside one grid, explore and propose a mixture, and take that if it scores better.
        if state.split is None and surveys:
            state = self._searched(state, surveyor, surveys[0])
            if state.split is not None:
                return state

        # Move the grids, learn their correlations, and move the shares of declared channels.
        state = stepper.moved(state, surveyor, dict(zip(counts, surveys, strict=True)), learning)
        return reshared(stepper.domain, runner, state) if schedule.moves_shares(state) else state

    def _searched(self, state: Adaptation, surveyor: Surveyor, survey: Survey) -> Adaptation:
        schedule, effort = self.schedule, self.effort
        if schedule.tests_for_product(state):
            probe = self._probe(state, "swaps", schedule.budget - state.spent)
            state = separability.tested(probe, state, surveyor, survey)
        if state.rival:  # it must also serve what the grid has seen since it was fitted
            rival = state.rival.remembering(survey.heavy, self.frame.domain)
            state = attrs.evolve(state, rival=rival)
        budget = effort.budget(state.spent)
        due = budget > 0 and schedule.searches(state)
        if not (due or state.rival):  # which spares scoring the grid
            return state
        searcher = Searcher(self._probe(state, "search", budget), self.frame, effort)
        iteration = Iteration(self._report(state), surveyor, survey)
        return searcher.beside_grid(state, iteration, due=due)

    def _report(self, state: Adaptation) -> GridReport:
        (term,), converged = state.terms, self.schedule.has_converged(state)
        return GridReport(
            variance=state.variance,
            iterations=len(term.variances),
            poor=self.schedule.is_poor(term, converged=converged),
            product=bool(term.separable) or term.grid.ndim == 1,
            converged=converged,
        )

    def _probe(self, state: Adaptation, name: str, budget: int) -> Probe:
        stepper, key = self.stepper, (Stage.SEARCH, state.rounds, name == "swaps")
        rng = np.random.default_rng(stream(stepper.sequence.seed, *key))
        return Probe(self.runner, f"adapt/{name}", stepper.domain, stepper.block_calls, rng, budget)
