"""One iteration of adaptation: survey the integrand on the grid, then move the grid."""

import functools
from collections.abc import Collection, Iterable, Mapping, Sequence

import attrs

from mintframe.engine.adapt.correlations.learning import Learning
from mintframe.engine.adapt.moving.moves import defended_move, plain_move, room_to_gain
from mintframe.engine.adapt.state import Adaptation
from mintframe.engine.adapt.survey import Survey, Surveyor
from mintframe.engine.space.channels import Split
from mintframe.engine.space.domain import Domain
from mintframe.engine.space.folding import Folded
from mintframe.engine.space.grid import Grid
from mintframe.engine.work.blocks import Points
from mintframe.engine.work.runner import Runner
from mintframe.engine.work.streams import BitGeneratorSource, Stage
from mintframe.protocols.contracts import Rebinner

# Fewer points than this say nothing about where to move.
SMALLEST_ITERATION = 100


@attrs.frozen(kw_only=True)
class Stepper:
    """A grid is ``defended`` except in the paper's method. ``events`` says that some are due.

    An axis may depend on its ``parents``, and must if correlations are ``forced``.
    """

    domain: Domain
    zero_nonfinite: bool
    sequence: Points
    block_calls: int
    rebinner: Rebinner
    bins: int
    defended: bool
    parents: tuple[tuple[int, ...], ...]
    forced: bool
    events: bool

    def iterated(self, runner: Runner, state: Adaptation, counts: Mapping[int, int]) -> Adaptation:
        """Survey these terms with so many points each, and move their grids."""
        state, surveyor, surveys = self.surveyed(runner, state, counts, learning=False)
        return self.moved(state, surveyor, dict(zip(counts, surveys, strict=True)), ())

    def unfolded(self, grid: Grid, split: Split | None = None, index: int = 0) -> Folded:
        return Folded(grid, self.domain, (1,) * grid.ndim, self.zero_nonfinite, split, index)

    def terms(self, state: Adaptation) -> list[Folded]:
        return [self.unfolded(term.grid, state.split, i) for i, term in enumerate(state.terms)]

    def surveyor(
        self, terms: Sequence[Folded], key: tuple[int, ...], counts: Iterable[int]
    ) -> Surveyor:
        return Surveyor(self.sequence, self.block_calls, tuple(terms), key, tuple(counts))

    def surveyed(
        self, runner: Runner, state: Adaptation, counts: Mapping[int, int], *, learning: bool
    ) -> tuple[Adaptation, Surveyor, list[Survey]]:
        """Evaluate so many unfolded points on each of these terms."""
        terms = [term for term in self.terms(state) if term.index in counts]
        surveyor = self.surveyor(terms, (Stage.ADAPT, state.rounds), counts.values())
        if learning and not self.sequence.source.independent:
            # A quasi-random set has patterns of its own, which would pass for correlations.
            sequence = attrs.evolve(self.sequence, source=BitGeneratorSource())
            surveyor = attrs.evolve(surveyor, sequence=sequence)
        surveys = surveyor.run(runner, "adapt/points")
        state = attrs.evolve(state.recorded(list(counts), surveys), rounds=state.rounds + 1)
        return state, surveyor, surveys

    def moved(
        self,
        state: Adaptation,
        surveyor: Surveyor,
        surveys: Mapping[int, Survey],
        learning: Collection[int],
    ) -> Adaptation:
        """Move the grids that were surveyed. The terms in ``learning`` look for correlations."""
        for i, (index, survey) in enumerate(surveys.items()):
            term = state.terms[index]
            if not self.defended:
                term = plain_move(term, survey, self.rebinner)
            elif state.split is None or len(survey.sizes) >= SMALLEST_ITERATION:
                asked, gains = None, self.forced or room_to_gain(term, self.events)
                if index in learning and gains and not term.separable:
                    points = functools.partial(surveyor.mapped_points, i)
                    asked = Learning(points, self.parents, self.forced)
                term = defended_move(term, survey, self.rebinner, self.bins, asked)
            state = state.with_term(index, term)
        return state
