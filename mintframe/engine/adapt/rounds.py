"""Step 1: spending the adaptation budget, round by round."""

import numpy as np

from mintframe.engine.adapt import separability
from mintframe.engine.adapt.correlations.contest import Contest
from mintframe.engine.adapt.iteration import moved, surveyed
from mintframe.engine.adapt.probe import Probe
from mintframe.engine.adapt.schedule import Schedule
from mintframe.engine.adapt.search.effort import Effort
from mintframe.engine.adapt.search.frame import Frame
from mintframe.engine.adapt.search.reconsider import Search, chosen
from mintframe.engine.adapt.shares import first_shares, reshared
from mintframe.engine.adapt.state import Adaptation
from mintframe.engine.adapt.survey import Survey, Surveyor
from mintframe.engine.settings import Settings
from mintframe.engine.work.runner import Runner
from mintframe.engine.work.streams import Stage, stream


def adapt(settings: Settings, runner: Runner) -> Adaptation:
    schedule = Schedule.of(settings)
    state = runner.recall("adapt", first_shares(runner, Adaptation.start(settings)))
    while state.rounds < schedule.rounds:
        runner.begin("adapt", state.calls, settings.adapt_points)
        state = runner.note("adapt", _round(settings, schedule, runner, state))
    return state


def _round(settings: Settings, schedule: Schedule, runner: Runner, state: Adaptation) -> Adaptation:
    # Deal out the round's points. In the last, a grid with correlations must beat the plain one.
    learning = schedule.learning(state)
    state, counts = schedule.dealt(state, learning=bool(learning))
    for index in schedule.contested(state) if state.rounds == schedule.rounds - 1 else ():
        own = state.folded(settings, index, settings.folds)
        state = _contest(settings).decided(runner, state, own, counts.pop(index))

    # Draw fresh points from the grids. They score the grids first, and then move them.
    state, surveyor, surveys = surveyed(settings, runner, state, counts, learning=bool(learning))

    # Beside one grid, explore and propose a mixture, and take that if it scores better.
    if state.split is None and surveys:
        if schedule.tests_for_product(state):
            probe = _probe(settings, runner, state, "swaps", 0)
            state = separability.tested(probe, state, surveys[0].witnesses)
        if schedule.searches(state):
            state = _searched(settings, schedule, runner, state, surveyor, surveys[0])
        state = chosen(state, settings.points, mature=schedule.is_mature(state))
        if state.split is not None:
            return state

    # Move the grids, learn their correlations, and move the shares of declared channels.
    state = moved(settings, state, surveyor, dict(zip(counts, surveys, strict=True)), learning)
    return reshared(settings.domain, runner, state) if schedule.moves_shares(state) else state


def _searched(
    settings: Settings,
    schedule: Schedule,
    runner: Runner,
    state: Adaptation,
    surveyor: Surveyor,
    survey: Survey,
) -> Adaptation:
    effort = Effort(settings.adapt_points, settings.points)
    if not (budget := effort.budget(settings.adapt_points - state.spent)):
        return state
    probe = _probe(settings, runner, state, "search", budget)
    search = Search(probe, frame_of(settings), effort, surveyor, survey)
    return search.run(state, mature=schedule.is_mature(state))


def _contest(settings: Settings) -> Contest:
    excess = None if settings.keep is None else settings.max_excess
    return Contest(settings.sequence, settings.block_calls, excess)


def frame_of(settings: Settings) -> Frame:
    unfolded = settings.folds.count(1) if settings.folds else len(settings.steady)
    return Frame(settings.domain, settings.order, settings.steady, unfolded)


def _probe(settings: Settings, runner: Runner, state: Adaptation, name: str, budget: int) -> Probe:
    key = Stage.SEARCH, state.rounds, name == "swaps"
    rng = np.random.default_rng(stream(settings.sequence.seed, *key))
    return Probe(runner, f"adapt/{name}", settings.domain, settings.block_calls, rng, budget)
