"""What adaptation has learned so far."""

import functools
import math
from collections.abc import Sequence

import attrs
import numpy as np

from mintframe.engine.adapt.heavy_points import HeavyPoints
from mintframe.engine.adapt.levels import FAIR
from mintframe.engine.adapt.survey import Survey
from mintframe.engine.space.channels import Declared, Split, Whole
from mintframe.engine.space.domain import Domain
from mintframe.engine.space.grid import Grid
from mintframe.protocols.arrays import Floats, Ints
from mintframe.protocols.estimate import Iteration

# A channel that has shown no mass keeps this much of its share, since its grid may yet find some.
# Beside declared channels the whole domain starts so, and earns more if it is needed.
DEMOTION = 0.1
# A small term's grid has as many edges to place as a large one's, so it gets more than its share.
SHARING_POWER = 0.6
# This share of the points is spread evenly, so that a term that seems empty is still watched.
_WATCHING = 0.02


@attrs.frozen(eq=False)
class Adapted:
    """One term's grid, and in ``product`` its counterpart without correlations.

    For each iteration, ``masses`` has the integral of |f| and ``variances`` the relative variance
    of |w|. ``points`` is the size of the last. ``searches`` counts the searches for correlations
    that were run on weights that needed no tempering. ``separable`` is None until it is tested.
    """

    grid: Grid
    product: Grid
    heavy: HeavyPoints | None = None
    searches: int = 0
    separable: bool | None = None
    points: int = 0
    masses: tuple[float, ...] = ()
    variances: tuple[float, ...] = ()

    @property
    def mass(self) -> float:
        """The integral of |f|, from the later half of the iterations."""
        late = self.masses[len(self.masses) // 2 :]
        return sum(mass / len(late) for mass in late)

    @property
    def need(self) -> float:
        """About the spread of the weights. Even flat ones need points, for their envelope."""
        recent = list(zip(self.masses, self.variances, strict=True))[-2:]
        return max((m * math.sqrt(v + FAIR) for m, v in recent), default=0.0)

    @functools.cached_property
    def heavy_on_grid(self) -> tuple[HeavyPoints, Ints, Floats]:
        """The heavy points, with the cells and the weights that the grid gives them."""
        heavy = self.heavy or HeavyPoints.none(self.grid.ndim)
        return heavy, *heavy.under(self.grid)

    def after(self, survey: Survey) -> "Adapted":
        spread = survey.spread
        masses, variances = (*self.masses, spread.mass), (*self.variances, survey.variance)
        return attrs.evolve(self, points=spread.count, masses=masses, variances=variances)


@attrs.frozen(eq=False)
class Adaptation:
    """One term for each channel of ``split``; without a split, one for the integrand itself.

    ``spent`` counts against the budget. It is ``calls`` and the points that needed none.
    Beside one grid, ``explored`` is what the search's first pass found, ``rival`` the best mixture
    so far, and ``tries`` is 1 once a search was made early, and 2 once it had converged.
    If ``unfinished``, the search behind these terms is likely to have missed modes.
    """

    terms: tuple[Adapted, ...]
    split: Split | None = None
    rounds: int = 0
    spent: int = 0
    calls: int = 0
    nonfinite: int = 0
    columns: int = 1
    history: tuple[Iteration, ...] = ()
    explored: HeavyPoints | None = None
    tries: int = 0
    rival: "Adaptation | None" = None
    unfinished: bool = False

    @classmethod
    def start(
        cls, grid: Grid, declared: Sequence[Declared], steady: tuple[int, ...]
    ) -> "Adaptation":
        if not declared:
            return cls((Adapted(grid, grid),))
        shares = np.array([DEMOTION] + [1.0] * len(declared))
        split = Split((Whole(), *declared), shares / shares.sum(), steady)
        return cls((Adapted(grid, grid),) * len(shares), split)

    @property
    def latest_mass(self) -> float:
        """The integral of |f| from the last iteration."""
        return sum(term.masses[-1] for term in self.terms if term.masses)

    @property
    def variance(self) -> float:
        """Relative, of the terms' sum in the last iteration, if points are shared out well."""
        if not (mass := self.latest_mass):
            return math.inf
        measured = (term for term in self.terms if term.masses)
        return sum(t.masses[-1] / mass * math.sqrt(t.variances[-1]) for t in measured) ** 2

    def counts(self, total: int, power: float = 1.0) -> tuple[int, ...]:
        """``total`` points, shared by need. A power below 1 gives small terms more than that."""
        return shared_out(total, np.array([term.need for term in self.terms]), power)

    def with_term(self, index: int, term: Adapted) -> "Adaptation":
        return attrs.evolve(self, terms=(*self.terms[:index], term, *self.terms[index + 1 :]))

    def remembering(self, heavy: HeavyPoints, domain: Domain) -> "Adaptation":
        """Each term gets its share of some heavy points of the whole domain."""
        state = self
        for index, (_, own) in enumerate(heavy.dealt(self.split, domain)):
            term = self.terms[index]
            joined = HeavyPoints.joined([term.heavy, own] if term.heavy else [own])
            state = state.with_term(index, attrs.evolve(term, heavy=joined))
        return state

    def charged(self, spent: int, calls: int, nonfinite: int = 0) -> "Adaptation":
        return attrs.evolve(
            self,
            spent=self.spent + spent,
            calls=self.calls + calls,
            nonfinite=self.nonfinite + nonfinite,
        )

    def recorded(self, indices: Sequence[int], surveys: Sequence[Survey]) -> "Adaptation":
        """After an iteration that surveyed these terms. It enters the history if that is all."""
        state, value, errors = self, 0.0, []
        for index, survey in zip(indices, surveys, strict=True):
            spread, sign = survey.spread, 1 - 2 * survey.spread.negative_fraction
            state = state.with_term(index, state.terms[index].after(survey))
            state = state.charged(spread.count, survey.calls(), survey.nonfinite)
            variance = max(spread.relative_variance + 1 - sign**2, 0)
            errors.append(spread.mass * math.sqrt(variance / max(spread.count - 1, 1)))
            value += sign * spread.mass
        step = Iteration("adapt", state.calls, value, math.hypot(*errors))
        return attrs.evolve(
            state,
            columns=max([self.columns, *(survey.columns for survey in surveys)]),
            history=(*self.history, step) if len(indices) == len(self.terms) else self.history,
        )


def shared_out(total: int, needs: Floats, power: float = 1.0) -> tuple[int, ...]:
    """Counts in proportion to ``needs`` to a power, each at least 2 so that it has a spread."""
    if len(needs) == 1:
        return (total,)
    shares = (needs / needs.max()) ** power if needs.any() else np.ones(len(needs))
    shares = (1 - _WATCHING) * shares / shares.sum() + _WATCHING / len(needs)
    spare = max(total - 2 * len(needs), 0)
    return tuple(2 + int(spare * share) for share in shares)
