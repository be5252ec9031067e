"""Deciding when an error cannot be trusted."""

from collections.abc import Sequence

import numpy as np

from mintframe.engine.adapt.heavy_points import HeavyPoints
from mintframe.engine.integrate.ends import outermost
from mintframe.engine.integrate.tails import NO_VARIANCE, tail_power
from mintframe.engine.integrate.tally import Tally
from mintframe.engine.integrate.total import Total
from mintframe.engine.space.folding import Folded
from mintframe.engine.sums.spread import Spread

# So many points must carry the sum for it to be Gaussian, and the variance for it to be known.
_CARRY_SUM, _CARRY_VARIANCE = 100, 10
# Where the grid fits this badly, the weights' tail is rarely seen whole, so more are needed.
_POOR_FIT, _STRICTER = 2, 10
# Weights within this factor of their mean have no tail that the error does not allow for.
_BOUNDED = 5
# From this power, a tail lacks more than the error allows for.
_HOPELESS_POWER = 0.7
# A term or a point with less than this share of the error could be several times off, unnoticed.
_MATTERS = 0.3
# A known weight is a sign of loss if it is so many times the largest seen. Chance does less.
_FAR_ABOVE = 3
# The rest of a group may cancel a member that weighs up to so many times the mean.
_CANCELLABLE = 30


def doubt(tallies: Sequence[Tally], total: Total, column: int) -> str | None:
    """The warning that the spread of a column's weights calls for."""
    if not any(tally.spread_of(column).largest for tally in tallies):
        return "nothing_seen"
    pairs = zip(tallies, total.errors[:, column], strict=True)
    least = _MATTERS * total.error[column]
    mattering = [t for t, error in pairs if t.spread_of(column).largest and error >= least]
    if any(_few_points(tally.spread_of(column)) for tally in mattering):
        return "few_points"
    if any(_heavy_tails(tally, total, column) for tally in mattering):
        return "heavy_tails"
    return None


def lost_columns(heavy: HeavyPoints, folded: Folded, tally: Tally, total: Total) -> list[int]:
    """Those with a weight that is known to occur, is far above all those seen, and would matter."""
    weights, lost = heavy.under(folded.grid)[1], []
    for column in np.unique(heavy.columns).tolist():
        spread, error = tally.spread_of(column), total.error[column]
        own = heavy.columns == column
        # An ordinary unfolded weight is no sign of loss, since the rest of its group may cancel it.
        cancelled = _CANCELLABLE * spread.mass if folded.members > 1 else 0.0
        noticeable = _FAR_ABOVE * max(spread.largest, error * spread.count)
        unseen = (weights[own] - cancelled) / folded.members > noticeable
        if (unseen & (heavy.masses[own] > error)).any():
            lost.append(column)
    return lost


def _few_points(spread: Spread) -> bool:
    return spread.carry_sum < _CARRY_SUM * _strictness(spread)


def _heavy_tails(tally: Tally, total: Total, column: int) -> bool:
    assert tally.ends is not None
    spread, noticed = tally.spread_of(column), _MATTERS * total.scatter[column] * tally.spread.count
    if outermost(tally.ends[column]) > noticed:
        return True
    if spread.largest <= _BOUNDED * spread.mass:
        return False
    power = 0.0 if tally.heaviest is None else float(tail_power(tally.heaviest[[column]])[0])
    if power > _HOPELESS_POWER and spread.largest > noticed:
        return True
    # A poor fit to a further column is to be expected. To column 0 it means that adaptation failed.
    strictness = _strictness(spread) if column == 0 or power > NO_VARIANCE else 1
    return spread.carry_variance < _CARRY_VARIANCE * strictness


def _strictness(spread: Spread) -> int:
    """Weights that are mostly zero and otherwise alike, as in a histogram's bin, have no tail."""
    alike = spread.sums[1] * _BOUNDED > spread.sums[0] and spread.carry_variance > _CARRY_SUM
    return _STRICTER if spread.relative_variance > _POOR_FIT and not alike else 1
