"""Deciding when an error cannot be trusted."""

from collections.abc import Sequence

from mintframe.engine.integrate.ends import unresolved
from mintframe.engine.integrate.tally import Tally, Total
from mintframe.engine.sums.spread import Spread

# So many points must carry the sum for it to be Gaussian, and the variance for it to be known.
_CARRY_SUM, _CARRY_VARIANCE = 100, 10
# Where the grid fits this badly, the weights' tail is rarely seen whole, so more are needed.
_POOR_FIT, _STRICTER = 2, 10
# Weights within this factor of their mean have no tail to speak of.
_BOUNDED = 3
# A witness is the heaviest of many points, so chance alone may put it this far above the rest.
_UNSEEN = 3
# A term with less than this share of the error could be off by several of its own, unnoticed.
_MATTERS = 0.4


def doubts(tallies: Sequence[Tally], total: Total) -> list[str]:
    """The warnings that the spread of the weights calls for."""
    if not any(tally.spread.largest for tally in tallies):
        return ["nothing_seen"]
    if too_few_points(tallies, total):
        return ["few_points"]
    heavy = any(_heavy_tails(tally, total.error[0]) for tally in _that_matter(tallies, total))
    return ["heavy_tails"] if heavy else []


def too_few_points(tallies: Sequence[Tally], total: Total) -> bool:
    spreads = (tally.spread for tally in _that_matter(tallies, total))
    return any(spread.carry_sum < _CARRY_SUM * _strictness(spread) for spread in spreads)


def lost_region(spread: Spread, error: float, witnessed: float) -> bool:
    """Is a weight known to occur that is far above all those seen, and enough to matter?"""
    return witnessed > _UNSEEN * max(spread.largest, error * spread.count)


def _that_matter(tallies: Sequence[Tally], total: Total) -> list[Tally]:
    pairs = zip(tallies, total.errors[:, 0], strict=True)
    return [t for t, error in pairs if t.spread.largest and error >= _MATTERS * total.error[0]]


def _heavy_tails(tally: Tally, error: float) -> bool:
    spread = tally.spread
    needed = _CARRY_VARIANCE * _strictness(spread)
    if spread.largest > _BOUNDED * spread.mass and spread.carry_variance < needed:
        return True
    return tally.ends is not None and unresolved(tally.ends, error, spread.count)


def _strictness(spread: Spread) -> int:
    return _STRICTER if spread.relative_variance > _POOR_FIT else 1
