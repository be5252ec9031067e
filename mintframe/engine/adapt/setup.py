"""The parts of adaptation, each built from the few settings that it uses."""

from mintframe.engine.adapt.correlations.contest import Contest
from mintframe.engine.adapt.iteration import Stepper
from mintframe.engine.adapt.schedule import Schedule, rounds_for
from mintframe.engine.adapt.search.effort import Effort
from mintframe.engine.adapt.search.frame import Frame
from mintframe.engine.adapt.state import Adaptation
from mintframe.engine.settings import Settings
from mintframe.engine.space.grid import Grid


def first_state(settings: Settings) -> Adaptation:
    grid = Grid.uniform(settings.bins, settings.order)
    return Adaptation.start(grid, settings.declared, settings.steady)


def schedule_of(settings: Settings) -> Schedule:
    budget, method = settings.adapt_points, settings.method
    return Schedule(
        budget=budget,
        rounds=rounds_for(budget, method.rounds(budget), settings.ndim),
        parents=settings.parents,
        learns=method.learns,
        correlated=settings.correlated,
        events=settings.keep is not None,
        declared=bool(settings.declared),
        seeks_channels=settings.seek_channels,
    )


def stepper_of(settings: Settings) -> Stepper:
    return Stepper(
        domain=settings.domain,
        zero_nonfinite=settings.zero_nonfinite,
        sequence=settings.sequence,
        block_calls=settings.block_calls,
        rebinner=settings.rebinner,
        bins=settings.bins,
        defended=settings.method.learns,
        parents=settings.parents,
        forced=bool(settings.correlated),
        events=settings.keep is not None,
    )


def contest_of(settings: Settings) -> Contest:
    events = settings.keep is not None
    return Contest(settings.sequence, settings.block_calls, settings.folds, events)


def frame_of(settings: Settings) -> Frame:
    unfolded = settings.folds.count(1) if settings.folds else len(settings.steady)
    return Frame(settings.domain, settings.order, settings.steady, unfolded)


def effort_of(settings: Settings) -> Effort:
    return Effort(settings.adapt_points, settings.points)
