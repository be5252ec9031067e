"""Step 1: spending the adaptation budget, round by round."""

import math

import attrs
import numpy as np

from mintframe.engine.adapt.correlations.contest import contest
from mintframe.engine.adapt.iteration import Adapted, iterate, room_to_gain
from mintframe.engine.settings import Settings
from mintframe.engine.space.grid import Grid
from mintframe.engine.work.blocks import power_of_two_within
from mintframe.engine.work.runner import Runner

# Enough for a peak to be found, sharpened and then given correlations.
ROUNDS = 12
# Fewer points than this say nothing about where to move.
_SMALLEST_ITERATION = 100
# An iteration is held in memory, so a huge budget buys more of them.
_LARGEST_ITERATION = 2**20
_MOST_COORDINATES = 2**22
# Fewer bins cannot hold a peak and its flanks. More leave the cache, and gain nothing.
_FEWEST_BINS, _MOST_BINS = 64, 1024
# Correlations are sought in these rounds out of ROUNDS, or until _SEARCHES have counted.
_FIRST_SEARCH, _LAST_SEARCH = 2, 7
_SEARCHES = 3
# A product grid has settled when an iteration of so many effective points gains so little.
_SETTLED_POINTS, _SETTLED_RATIO, _SETTLED_VARIANCE = 2000, 0.7, 0.1


def default_bins(adapt_points: int, ndim: int) -> int:
    """A power of two, which lines up with Sobol's strata, that an iteration can fill."""
    affordable = adapt_points / ROUNDS / (2 * max(ndim, 4))
    return min(max(power_of_two_within(affordable), _FEWEST_BINS), _MOST_BINS)


def adapt(settings: Settings, runner: Runner) -> Adapted:
    start = Grid.uniform(settings.bins, settings.order)
    state = runner.recall("adapt", Adapted(start, start))
    total = _rounds(settings)
    while state.rounds < total:
        runner.begin("adapt", state.calls, settings.adapt_points)
        left, search = settings.adapt_points - state.calls, _search_is_due(settings, state)
        if not search and settings.method.settled(state):
            # Only noise is left, and a few large iterations leave less of it than many small ones.
            needed = max(2, math.ceil(left / _largest_iteration(settings)))
            state = attrs.evolve(state, rounds=max(state.rounds, total - needed))
        count = left // (total - state.rounds)
        unproven = state.grid.correlated and settings.correlated is None
        if unproven and state.rounds == total - 1:
            state = _decided(settings, runner, state, count)
        else:
            state = iterate(settings, runner, state, count, search=search)
        runner.note("adapt", state)
    return state


def _largest_iteration(settings: Settings) -> int:
    return min(_LARGEST_ITERATION, _MOST_COORDINATES // settings.ndim)


def _rounds(settings: Settings) -> int:
    usual = settings.method.rounds(settings.adapt_points)
    fillable = max(settings.adapt_points // _SMALLEST_ITERATION, 1)
    needed = math.ceil(settings.adapt_points / _largest_iteration(settings))
    return max(min(usual, fillable), needed)


def _search_is_due(settings: Settings, state: Adapted) -> bool:
    total = _rounds(settings)
    first = 0 if settings.correlated and total < ROUNDS else _FIRST_SEARCH
    if settings.correlated is False or settings.ndim == 1 or state.searches >= _SEARCHES:
        return False
    if not first <= state.rounds <= _LAST_SEARCH * total // ROUNDS:
        return False
    uniform = np.linspace(0, 1, settings.bins + 1)
    # The grid stays uniform while nothing has been seen, or if the rebinner holds it still.
    moved = not all(np.array_equal(axis.edges[0], uniform) for axis in state.grid.axes)
    return bool(settings.correlated) or (moved and room_to_gain(settings, state))


def settled(state: Adapted) -> bool:
    """Has a product grid stopped gaining, by the word of enough points?"""
    if state.grid.correlated or state.rounds <= _FIRST_SEARCH:
        return False
    before, last = state.variances[-2:]
    effective = (state.history[-1].calls - state.history[-2].calls) / (1 + last)
    gaining = _SETTLED_VARIANCE < last < _SETTLED_RATIO * before
    return effective > _SETTLED_POINTS and not gaining


def _decided(settings: Settings, runner: Runner, state: Adapted, count: int) -> Adapted:
    grid, calls, nonfinite = contest(settings, runner, state.product, state.grid, count)
    return attrs.evolve(
        state,
        grid=grid,
        rounds=state.rounds + 1,
        calls=state.calls + calls,
        nonfinite=state.nonfinite + nonfinite,
    )
