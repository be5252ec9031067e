"""What each round of adaptation does, and with how many points."""

import math

import attrs

from mintframe.engine.adapt.choice import wins
from mintframe.engine.adapt.iteration import SMALLEST_ITERATION
from mintframe.engine.adapt.levels import FAIR, MINOR, POOR, PROGRESS
from mintframe.engine.adapt.moving.moves import room_to_gain
from mintframe.engine.adapt.state import SHARING_POWER, Adaptation, Adapted
from mintframe.engine.method import ROUNDS

# An iteration is held in memory, so a huge budget buys more of them.
_MOST_COORDINATES = 2**22
# Correlations are learned in these rounds out of ROUNDS, so many times. A channel's term may start
# late, so it has two rounds more.
_FIRST_LEARNING, _LAST_LEARNING, _LEARNINGS = 2, 7, 2
# With a relative variance above this, correlations have too few points to learn from.
_HOPELESS = 10
# The noise of a small iteration leaves about this over its points in a grid's relative variance.
_NOISE = 400
# With fewer points, an iteration's noise hides a grid's correlations, and whether it is done.
_TELLING_POINTS = 2000


@attrs.frozen
class Schedule:
    """``correlated`` is None for "auto". An axis may depend on its ``parents``."""

    budget: int
    rounds: int
    parents: tuple[tuple[int, ...], ...]
    learns: bool
    correlated: bool | None
    events: bool
    declared: bool
    seeks_channels: bool

    def dealt(self, state: Adaptation, *, learning: bool) -> tuple[Adaptation, dict[int, int]]:
        """The points of each term: an equal share of what is left, in fewer rounds once settled."""
        left, contested = self.budget - state.spent, bool(self.contested(state))
        # A few large iterations leave less noise than many small ones. So a search leaves none
        # under half its size, and once only noise is left, two suffice.
        needed = math.ceil(2 * self.rounds * left / self.budget)
        if not learning and self._settled(state):
            needed = max(2, math.ceil(left / _largest_iteration(len(self.parents)))) + contested
        state = attrs.evolve(state, rounds=max(state.rounds, self.rounds - max(needed, 1)))
        remaining = self.rounds - state.rounds
        count = left // remaining
        if contested and remaining > 1:  # the contest stays small when the iterations are merged
            count = (left - min(count, self.budget // self.rounds)) // (remaining - 1)
        return state, dict(enumerate(state.counts(max(count, 2), SHARING_POWER)))

    def contested(self, state: Adaptation) -> list[int]:
        """The terms whose last round is a contest between their two grids."""
        correlated = [index for index, term in enumerate(state.terms) if term.grid.correlated]
        return correlated if self.correlated is None else []

    def learning(self, state: Adaptation) -> list[int]:
        """The terms that are to look for correlations in the next round."""
        first = 0 if self.correlated and self.rounds < ROUNDS else _FIRST_LEARNING
        last = (_LAST_LEARNING + 2 * (state.split is not None)) * self.rounds // ROUNDS
        if self.correlated is False or len(self.parents) == 1 or not first <= state.rounds <= last:
            return []
        count = (self.budget - state.spent) // (self.rounds - state.rounds)
        counts = state.counts(count, SHARING_POWER)
        return [
            index
            for index, term in enumerate(state.terms)
            if term.searches < self._learnings(term)
            and not term.separable
            and (state.split is None or counts[index] >= _TELLING_POINTS)
            and (self.correlated or self._may_gain(term))
        ]

    def tests_for_product(self, state: Adaptation) -> bool:
        """Ahead of each round that could learn, until it fails: a new peak may yet turn up."""
        (term,), due = state.terms, _FIRST_LEARNING <= state.rounds <= _LAST_LEARNING
        open_to_it = self.correlated is None and len(self.parents) > 1
        return open_to_it and due and term.separable is not False and self._may_gain(term)

    def searches(self, state: Adaptation) -> bool:
        """From the same round as correlations, unless the rebinner holds the grid still."""
        still = state.terms[0].grid.is_uniform and 0 < state.variance < math.inf
        return self.seeks_channels and _FIRST_LEARNING < state.rounds < self.rounds and not still

    def has_converged(self, state: Adaptation) -> bool:
        """Has the one grid had its chance, correlations included?"""
        (term,) = state.terms
        hopeless = state.variance > _HOPELESS and not term.separable
        last = min(_LAST_LEARNING - _LEARNINGS * hopeless, self.rounds)
        return term.searches >= _LEARNINGS or state.rounds >= last

    def is_poor(self, term: Adapted, *, converged: bool) -> bool:
        """Does a grid leave a mixture enough to gain?

        A converged one must be clearly poor, unless events are due and the iterations are large.
        """
        variance = term.variances[-1] - _NOISE / term.points
        eager = not converged or (self.events and self.budget >= self.rounds * _TELLING_POINTS)
        return variance > POOR if eager else wins(POOR, variance)

    def moves_shares(self, state: Adaptation) -> bool:
        """In the first half of the rounds, so that the grids then settle on them."""
        return self.declared and state.rounds < self.rounds / 2

    def _may_gain(self, term: Adapted) -> bool:
        """The grid stays uniform while nothing has been seen, or if the rebinner holds it still."""
        return not term.grid.is_uniform and bool(term.variances) and room_to_gain(term, self.events)

    def _learnings(self, term: Adapted) -> int:
        """There is one more for axes whose correlations were too faint for the others."""
        pairs = zip(term.grid.axes, self.parents, strict=True)
        return _LEARNINGS + any(parents and not axis.selector for axis, parents in pairs)

    def _settled(self, state: Adaptation) -> bool:
        """Has every term that matters stopped gaining?"""
        if self.moves_shares(state) or not self.learns:
            return False
        least = MINOR * max(term.need for term in state.terms)
        return all(self._has_settled(term) for term in state.terms if term.need >= least)

    def _has_settled(self, term: Adapted) -> bool:
        """Has a grid stopped gaining, by the word of enough points? Rows have, once learned."""
        if len(term.variances) <= _FIRST_LEARNING:
            return False
        before, last = term.variances[-2:]
        if term.grid.correlated:
            return not self.is_poor(term, converged=True)  # else a mixture may yet need the budget
        certain = last < POOR or term.points / (1 + last) > _TELLING_POINTS
        return certain and not FAIR < last < PROGRESS * before


def rounds_for(budget: int, usual: int, ndim: int) -> int:
    """Fewer if the budget cannot fill the ``usual`` rounds, and more if memory cannot hold them."""
    fillable = max(budget // SMALLEST_ITERATION, 1)
    return max(min(usual, fillable), math.ceil(budget / _largest_iteration(ndim)))


def _largest_iteration(ndim: int) -> int:
    return _MOST_COORDINATES // max(ndim, 4)
