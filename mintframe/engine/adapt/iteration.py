"""One iteration of adaptation: survey the integrand on the grid, then move the grid."""

import functools
from collections.abc import Collection, Mapping

import attrs

from mintframe.engine.adapt.correlations.learning import Learning
from mintframe.engine.adapt.moves import defended_move, plain_move, room_to_gain
from mintframe.engine.adapt.state import Adaptation
from mintframe.engine.adapt.survey import Survey, Surveyor
from mintframe.engine.settings import Settings
from mintframe.engine.work.runner import Runner
from mintframe.engine.work.streams import BitGeneratorSource, Stage

# Fewer points than this say nothing about where to move.
SMALLEST_ITERATION = 100


def iterate(
    settings: Settings, runner: Runner, state: Adaptation, counts: Mapping[int, int]
) -> Adaptation:
    """Survey these terms with so many points each, and move their grids."""
    state, surveyor, surveys = surveyed(settings, runner, state, counts, learning=False)
    return moved(settings, state, surveyor, dict(zip(counts, surveys, strict=True)), ())


def surveyed(
    settings: Settings,
    runner: Runner,
    state: Adaptation,
    counts: Mapping[int, int],
    *,
    learning: bool,
) -> tuple[Adaptation, Surveyor, list[Survey]]:
    """Evaluate so many unfolded points on each of these terms."""
    sequence, key = settings.sequence, (Stage.ADAPT, state.rounds)
    if learning and not sequence.source.independent:
        # A quasi-random set has patterns of its own, which would pass for correlations.
        sequence = attrs.evolve(sequence, source=BitGeneratorSource())
    terms = tuple(state.folded(settings, index) for index in counts)
    surveyor = Surveyor(sequence, settings.block_calls, terms, key, tuple(counts.values()))
    surveys = surveyor.run(runner, "adapt/points")
    state = attrs.evolve(state.recorded(list(counts), surveys), rounds=state.rounds + 1)
    return state, surveyor, surveys


def moved(
    settings: Settings,
    state: Adaptation,
    surveyor: Surveyor,
    surveys: Mapping[int, Survey],
    learning: Collection[int],
) -> Adaptation:
    """Move the grids of the terms that were surveyed. Those ``learning`` look for correlations."""
    for i, (index, survey) in enumerate(surveys.items()):
        term = state.terms[index]
        if not settings.method.learns:
            term = plain_move(term, survey, settings.rebinner)
        elif state.split is None or len(survey.sizes) >= SMALLEST_ITERATION:
            asked = None
            gains = settings.correlated or room_to_gain(term, settings.keep is not None)
            if index in learning and gains and not term.separable:
                points = functools.partial(surveyor.mapped_points, i)
                asked = Learning(points, settings.parents, forced=bool(settings.correlated))
            term = defended_move(term, survey, settings.rebinner, settings.bins, asked)
        state = state.with_term(index, term)
    return state
