"""Deciding when an error cannot be trusted."""

import math
from collections.abc import Sequence

from mintframe.engine.spread import Spread
from mintframe.protocols.estimate import Iteration

_CARRY_SUM = 100
_CARRY_VARIANCE = 10
_LOST_SIGMAS = 5


def few_points(spread: Spread) -> bool:
    return spread.carry_sum < _CARRY_SUM


def doubts(spread: Spread, masses: Sequence[Iteration], folded: bool) -> list[str]:
    """Warnings about the weights. ``masses`` are adaptation's estimates of the integral of |f|."""
    if not spread.nonzero:
        return ["nothing_seen"]
    found = {
        "few_points": few_points(spread),
        "heavy_tails": not few_points(spread) and spread.carry_variance < _CARRY_VARIANCE,
        "lost_region": _lost_region(spread, masses, folded),
    }
    return [name for name, applies in found.items() if applies]


def _lost_region(spread: Spread, masses: Sequence[Iteration], folded: bool) -> bool:
    """Did an earlier grid see significantly more than the last one?"""
    if folded:  # signs cancel within a group, so the last unfolded estimate stands in
        mass, error = masses[-1].value, masses[-1].error
    else:
        mass, error = spread.mass, spread.mass * math.sqrt(spread.relative_variance / spread.count)
    return any(
        seen.error > 0 and seen.value > mass + _LOST_SIGMAS * math.hypot(seen.error, error)
        for seen in masses
    )
