"""The paper's method and ours: all that differs between them, behind one interface."""

from collections.abc import Callable, Sequence
from typing import ClassVar, Protocol

import attrs
import numpy as np

from mintframe.engine.adapt import rounds
from mintframe.engine.adapt.iteration import defended_move, plain_move
from mintframe.engine.adapt.state import Adapted
from mintframe.engine.adapt.survey import Survey
from mintframe.engine.envelope import fitting, ratchet
from mintframe.engine.envelope.fitting import Fitted
from mintframe.engine.envelope.shape import step_count
from mintframe.engine.integrate.measuring import Keeping
from mintframe.engine.integrate.stage import Integrated
from mintframe.engine.settings import Settings
from mintframe.engine.space.folding import Folded
from mintframe.engine.space.integrand import Inspected
from mintframe.protocols.arrays import Floats

PAPER_BINS = 50
# The paper's rule has no smoothing, so a small budget is better spent on fewer iterations.
_PAPER_ROUNDS, _PAPER_ITERATION = (5, 10), 2000


class Method(Protocol):
    """``source``, ``rebinner`` and ``max_excess`` are defaults.

    A method that ``learns`` may have correlations and channels, and choose its folds. One that
    does not has a step of the envelope for each bin, so its folds must divide the bins.
    """

    name: ClassVar[str]
    source: ClassVar[str]
    rebinner: ClassVar[str]
    max_excess: ClassVar[float | None]
    learns: ClassVar[bool]

    def bins(self, adapt_points: int, ndim: int) -> int:
        """The default number of bins on an axis."""

    def rounds(self, adapt_points: int) -> int:
        """The usual number of iterations."""

    def settled(self, state: Adapted) -> bool:
        """May the remaining iterations be merged into a few large ones?"""

    def moved(
        self,
        settings: Settings,
        state: Adapted,
        survey: Survey,
        search: Callable[[], Floats] | None,
    ) -> Adapted:
        """The grid after an iteration. ``search`` gives its points if correlations are sought."""

    def keeping(
        self, settings: Settings, integrand: Inspected, folded: Folded, points: int, mass: float
    ) -> Keeping:
        """What step 2 must keep for step 3. ``mass`` is the integral of |f| from step 1."""

    def envelopes(
        self,
        settings: Settings,
        keepings: Sequence[Keeping],
        done: Sequence[Integrated],
        mass: float,
    ) -> list[Fitted]:
        """Step 3, for each term."""


@attrs.frozen
class Paper(Method):
    """MINT as arXiv:0709.2085 has it."""

    name = "mint"
    source = "pcg64"
    rebinner = "mint"
    max_excess = None
    learns = False

    def bins(self, adapt_points: int, ndim: int) -> int:
        return PAPER_BINS

    def rounds(self, adapt_points: int) -> int:
        return int(np.clip(adapt_points // _PAPER_ITERATION, *_PAPER_ROUNDS))

    def settled(self, state: Adapted) -> bool:
        return False

    def moved(
        self,
        settings: Settings,
        state: Adapted,
        survey: Survey,
        search: Callable[[], Floats] | None,
    ) -> Adapted:
        return plain_move(settings, state, survey)

    def keeping(
        self, settings: Settings, integrand: Inspected, folded: Folded, points: int, mass: float
    ) -> Keeping:
        widths = tuple(settings.bins // fold for fold in folded.folds)
        # An envelope that is to be calibrated must not see the points that are held out for that.
        rises_with_every_point = settings.max_excess is None and mass > 0
        steps = ratchet.starting_steps(mass, widths) if rises_with_every_point else None
        return Keeping(widths, steps=steps)

    def envelopes(
        self,
        settings: Settings,
        keepings: Sequence[Keeping],
        done: Sequence[Integrated],
        mass: float,
    ) -> list[Fitted]:
        (keeping,), (term,) = keepings, done
        return [fitting.ratcheted(keeping, term, mass, settings.max_excess)]


@attrs.frozen
class Default(Method):
    """MINT with a defended grid, correlations, and an envelope that is fitted and calibrated."""

    name = "default"
    source = "sobol"
    rebinner = "vegas"
    max_excess = 1e-3
    learns = True

    def bins(self, adapt_points: int, ndim: int) -> int:
        return rounds.default_bins(adapt_points, ndim)

    def rounds(self, adapt_points: int) -> int:
        return rounds.ROUNDS

    def settled(self, state: Adapted) -> bool:
        return rounds.settled(state)

    def moved(
        self,
        settings: Settings,
        state: Adapted,
        survey: Survey,
        search: Callable[[], Floats] | None,
    ) -> Adapted:
        return defended_move(settings, state, survey, search)

    def keeping(
        self, settings: Settings, integrand: Inspected, folded: Folded, points: int, mass: float
    ) -> Keeping:
        widths = (step_count(points, folded.grid),) * settings.ndim
        return Keeping(widths, surrogate=integrand.surrogate is not None)

    def envelopes(
        self,
        settings: Settings,
        keepings: Sequence[Keeping],
        done: Sequence[Integrated],
        mass: float,
    ) -> list[Fitted]:
        assert settings.max_excess is not None
        return fitting.fitted(keepings, done, settings.max_excess)


METHODS: dict[str, Method] = {"default": Default(), "mint": Paper()}
