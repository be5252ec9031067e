"""Step 1: spending the adaptation budget, round by round."""

import functools
import math
from collections.abc import Collection, Mapping

import attrs

from mintframe.engine.adapt import separability
from mintframe.engine.adapt.correlations.contest import contest
from mintframe.engine.adapt.iteration import defended_move, plain_move, room_to_gain, surveyor_for
from mintframe.engine.adapt.peaks.evidence import Evidence
from mintframe.engine.adapt.peaks.search import reconsidered, very_poor
from mintframe.engine.adapt.shares import first_shares, reshared
from mintframe.engine.adapt.state import Adaptation, Adapted
from mintframe.engine.method import ROUNDS
from mintframe.engine.settings import Settings
from mintframe.engine.space.grid import Grid
from mintframe.engine.work.runner import Runner

# Fewer points than this say nothing about where to move.
_SMALLEST_ITERATION = 100
# An iteration is held in memory, so a huge budget buys more of them.
_LARGEST_ITERATION = 2**20
_MOST_COORDINATES = 2**22
# Correlations are sought in these rounds out of ROUNDS, or until _SEARCHES have counted.
_FIRST_SEARCH, _LAST_SEARCH = 2, 7
_SEARCHES = 3
# A channel's term may start late, so it may search later, if it has the points to learn from.
_LAST_TERM_SEARCH, _SMALLEST_TERM_SEARCH = 9, 2000
# The shares of declared channels move up to this round, and the grids then settle on them.
_LAST_SHARING = 5
# A small term's grid has as many edges to place as a large one's, so it gets more than its share.
_SHARING_POWER = 0.7
# A term with less than this share of the largest one's spread holds no other up.
_MATTERS = 0.05
# A product grid has settled when an iteration of so many effective points gains so little.
_SETTLED_POINTS, _SETTLED_RATIO, _SETTLED_VARIANCE = 2000, 0.7, 0.1
# Below this relative variance, fewer points suffice to say so.
_NEARLY_FLAT = 0.6


def adapt(settings: Settings, runner: Runner) -> Adaptation:
    state = runner.recall("adapt", first_shares(runner, Adaptation.start(settings)))
    total = _rounds(settings)
    while state.rounds < total:
        runner.begin("adapt", state.calls, settings.adapt_points)
        left = settings.adapt_points - state.spent
        searching = _searching(settings, state, left // (total - state.rounds))
        contested = _contested(settings, state)
        if not searching and _settled(settings, state):
            # Only noise is left, and a few large iterations leave less of it than many small ones.
            needed = max(2, math.ceil(left / _largest_iteration(settings))) + bool(contested)
            state = attrs.evolve(state, rounds=max(state.rounds, total - needed))
        count = _round_size(settings, state, contested=bool(contested))
        counts = dict(enumerate(state.counts(count, _SHARING_POWER)))
        if state.rounds == total - 1:
            for index in contested:
                state = contest(settings, runner, state, index, counts.pop(index))
        state = iterate(settings, runner, state, counts, searching)
        runner.note("adapt", state)
    return state


def iterate(
    settings: Settings,
    runner: Runner,
    state: Adaptation,
    counts: Mapping[int, int],
    searching: Collection[int] = (),
) -> Adaptation:
    """Survey these terms with so many points each, and move their grids.

    The terms in ``searching`` look for correlations too. One grid may give way to channels.
    """
    surveyor = surveyor_for(settings, state, counts, search=bool(searching))
    surveys = surveyor.run(runner, "adapt/points")
    state = attrs.evolve(state.recorded(list(counts), surveys), rounds=state.rounds + 1)
    if surveys and _may_be_separable(settings, state):
        state = separability.tested(settings, runner, state, surveys[0])
    if surveys and _may_seek_channels(settings, state):
        evidence = Evidence(state.terms[0], surveyor, surveys[0])
        state = reconsidered(state, runner, evidence, searching=bool(searching))
        if state.split is not None:
            return state
    for i, (index, survey) in enumerate(zip(counts, surveys, strict=True)):
        if state.split is None or counts[index] >= _SMALLEST_ITERATION:
            search = (
                functools.partial(surveyor.mapped_points, i)
                if index in searching and not state.terms[index].separable
                else None
            )
            if settings.method.learns:
                moved = defended_move(settings, state.terms[index], survey, search)
            else:
                moved = plain_move(settings, state.terms[index], survey)
            state = state.with_term(index, moved)
    return reshared(settings, runner, state) if _shares_move(settings, state) else state


def _contested(settings: Settings, state: Adaptation) -> list[int]:
    """The terms whose last round is a contest between their two grids."""
    correlated = [index for index, term in enumerate(state.terms) if term.grid.correlated]
    return correlated if settings.correlated is None else []


def _round_size(settings: Settings, state: Adaptation, *, contested: bool) -> int:
    """An equal share of what is left. A contest stays small when the iterations are merged."""
    total, left = _rounds(settings), settings.adapt_points - state.spent
    remaining = total - state.rounds
    if contested and remaining > 1:
        return (left - min(left // remaining, settings.adapt_points // total)) // (remaining - 1)
    return left // remaining


def _largest_iteration(settings: Settings) -> int:
    return min(_LARGEST_ITERATION, _MOST_COORDINATES // settings.ndim)


def _rounds(settings: Settings) -> int:
    usual = settings.method.rounds(settings.adapt_points)
    fillable = max(settings.adapt_points // _SMALLEST_ITERATION, 1)
    needed = math.ceil(settings.adapt_points / _largest_iteration(settings))
    return max(min(usual, fillable), needed)


def _may_be_separable(settings: Settings, state: Adaptation) -> bool:
    """Tested ahead of each round that could search, until it fails: a new peak may yet turn up."""
    term, due = state.terms[0], _FIRST_SEARCH <= state.rounds <= _LAST_SEARCH
    open_to_it = settings.correlated is None and settings.ndim > 1 and state.split is None
    return (
        open_to_it
        and due
        and term.separable is not False
        and room_to_gain(settings, term)
        and _has_moved(term)
    )


def _may_seek_channels(settings: Settings, state: Adaptation) -> bool:
    """Channels are sought from the same round as correlations, while rounds remain to use them."""
    in_time = _FIRST_SEARCH < state.rounds < _rounds(settings)
    plain = settings.seek_channels and state.split is None
    return plain and in_time and _has_moved(state.terms[0])


def _shares_move(settings: Settings, state: Adaptation) -> bool:
    return bool(settings.declared) and state.rounds <= _LAST_SHARING * _rounds(settings) // ROUNDS


def _searching(settings: Settings, state: Adaptation, count: int) -> list[int]:
    """The terms that are to look for correlations in an iteration of ``count`` points."""
    total = _rounds(settings)
    first = 0 if settings.correlated and total < ROUNDS else _FIRST_SEARCH
    last = (_LAST_SEARCH if state.split is None else _LAST_TERM_SEARCH) * total // ROUNDS
    if settings.correlated is False or settings.ndim == 1 or not first <= state.rounds <= last:
        return []
    counts = state.counts(count, _SHARING_POWER)
    return [
        index
        for index, term in enumerate(state.terms)
        if term.searches < _searches_due(settings, term.grid)
        and not term.separable
        and (state.split is None or counts[index] >= _SMALLEST_TERM_SEARCH)
        and (settings.correlated or (_has_moved(term) and room_to_gain(settings, term)))
    ]


def _searches_due(settings: Settings, grid: Grid) -> int:
    """The last search is for axes whose correlations were too faint for the others."""
    without_rows = (k for k, axis in enumerate(grid.axes) if not axis.selector)
    return _SEARCHES if any(map(settings.possible_parents, without_rows)) else _SEARCHES - 1


def _has_moved(term: Adapted) -> bool:
    """The grid stays uniform while nothing has been seen, or if the rebinner holds it still."""
    return not term.grid.is_uniform


def _settled(settings: Settings, state: Adaptation) -> bool:
    """Has every term that matters stopped gaining?"""
    if _shares_move(settings, state) or not settings.method.learns:
        return False
    least = _MATTERS * max(term.need for term in state.terms)
    return all(settled(term) for term in state.terms if term.need >= least)


def settled(term: Adapted) -> bool:
    """Has a grid stopped gaining, by the word of enough points? Rows have, once learned."""
    if len(term.variances) <= _FIRST_SEARCH:
        return False
    if term.grid.correlated:
        return not very_poor(term)  # else channels may yet need the budget
    before, last = term.variances[-2:]
    gaining = _SETTLED_VARIANCE < last < _SETTLED_RATIO * before
    certain = last < _NEARLY_FLAT or term.points / (1 + last) > _SETTLED_POINTS
    return certain and not gaining
