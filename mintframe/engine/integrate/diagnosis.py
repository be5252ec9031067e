"""Deciding when an error cannot be trusted."""

from mintframe.engine.integrate.ends import unresolved
from mintframe.engine.integrate.tally import Tally
from mintframe.engine.sums.spread import Spread

# So many points must carry the sum for it to be Gaussian, and the variance for it to be known.
_CARRY_SUM, _CARRY_VARIANCE = 100, 10
# Where the grid fits this badly, the weights' tail is rarely seen whole, so more are needed.
_POOR_FIT, _STRICTER = 2, 10
# Weights within this factor of their mean have no tail to speak of.
_BOUNDED = 3
# A witness is the heaviest of many points, so chance alone may put it this far above the rest.
_UNSEEN = 3


def few_points(spread: Spread) -> bool:
    return spread.carry_sum < _CARRY_SUM * _strictness(spread)


def _strictness(spread: Spread) -> int:
    return _STRICTER if spread.relative_variance > _POOR_FIT else 1


def doubts(tally: Tally) -> list[str]:
    """The warnings that the spread of the weights calls for."""
    spread = tally.spread
    if not spread.largest:
        return ["nothing_seen"]
    if few_points(spread):
        return ["few_points"]
    needed = _CARRY_VARIANCE * _strictness(spread)
    heavy = spread.largest > _BOUNDED * spread.mass and spread.carry_variance < needed
    if tally.ends is not None:
        heavy = heavy or unresolved(tally.ends, tally.result()[1][0], spread.count)
    return ["heavy_tails"] if heavy else []


def lost_region(spread: Spread, error: float, witnessed: float) -> bool:
    """Is a weight known to occur that is far above all those seen, and enough to matter?"""
    return witnessed > _UNSEEN * max(spread.largest, error * spread.count)
