"""Searching the fold counts for the cheapest that meet a target."""

import math
from collections.abc import Callable

Folds = tuple[int, ...]

# Steps of about a quarter, up to the paper's largest fold.
_LADDER = (1, 2, 3, 4, 5, 6, 8, 10, 12, 16, 20, 25, 32, 40, 50)
# Beyond this an event costs more than its sign is worth.
_MOST_MEMBERS = 512
# A step is taken only if it leaves at most this share of the negative events.
_USEFUL = 0.9


def search(
    negative: Callable[[Folds], float], folds: Folds, free: list[int], target: float
) -> None:
    """Climb by the step that gains most for its cost, then shed the folds that are not needed.

    ``negative`` measures a candidate and keeps the record, from which the caller chooses.
    """
    while (now := negative(folds)) > target:
        for reach in (1, 2, 3, 4):
            if useful := [c for c in raised(folds, free, reach) if negative(c) < _USEFUL * now]:
                break
        else:
            return
        members = math.prod(folds)
        merits = [math.log(now / max(negative(c), target), math.prod(c) / members) for c in useful]
        folds = useful[merits.index(max(merits))]
    while cheaper := next((c for c in _lowered(folds, free) if negative(c) <= target), None):
        folds = cheaper


def raised(folds: Folds, free: list[int], reach: int) -> list[Folds]:
    """Each free axis moved ``reach`` rungs up; and from the second reach, all of them at once."""
    moves = [_moved(folds, [k], reach) for k in free]
    if reach > 1:
        moves.append(_moved(folds, free, reach - 1))
    return [move for move in moves if move != folds and math.prod(move) <= _MOST_MEMBERS]


def _lowered(folds: Folds, free: list[int]) -> list[Folds]:
    """Cheaper folds, cheapest first: one axis unfolded or a rung down, perhaps another one up."""
    folded = [k for k in free if folds[k] > 1]
    moves = {_moved(folds, [k], rungs) for k in folded for rungs in (-len(_LADDER), -1)}
    moves |= {_moved(move, [k], 1) for move in moves for k in folded}
    cheaper = (move for move in moves if math.prod(move) < math.prod(folds))
    return sorted(cheaper, key=lambda move: (math.prod(move), move))


def _moved(folds: Folds, axes: list[int], rungs: int) -> Folds:
    def step(fold: int) -> int:
        return _LADDER[min(max(_LADDER.index(fold) + rungs, 0), len(_LADDER) - 1)]

    return tuple(step(fold) if k in axes else fold for k, fold in enumerate(folds))
