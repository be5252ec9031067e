"""Raising the envelopes of several terms until together they leave a given excess."""

import numpy as np

from mintframe.engine.envelope.calibration import (
    balanced_heights,
    capped_height,
    generous_height,
    pooled,
)
from mintframe.engine.envelope.fitted import Fitted

# A term's height is trusted up to this factor. More is asked only of the terms that need it.
_TRUSTED = 2.0


def calibrated(terms: list[Fitted], max_excess: float) -> list[Fitted]:
    """All envelopes times one factor, which leaves ``max_excess`` on the points held out."""
    sizes, heights = pooled([t.judged.sizes for t in terms]), pooled([t.heights() for t in terms])
    factor = generous_height(sizes, heights, max_excess)
    return [term.scaled(factor) for term in terms]


def calibrated_together(terms: list[Fitted], max_excess: float) -> list[Fitted]:
    """As `calibrated`, unless one heavy point in a small term would raise them all far.

    The heights are then balanced again on the points held out. Those are no longer a fair test,
    and alone left up to twice the excess, so all heights get the trusted factor on top.
    """
    common = calibrated(terms, max_excess)
    if len(terms) == 1 or total_volume(common) <= _TRUSTED * total_volume(terms):
        return common
    sizes, heights = [t.judged.sizes for t in terms], [t.heights() for t in terms]
    factors = np.maximum(balanced_heights(sizes, heights, max_excess), _TRUSTED)
    raised = [term.scaled(float(factor)) for term, factor in zip(terms, factors, strict=True)]
    raised = max(raised, calibrated(raised, max_excess), key=total_volume)
    safe = [term.scaled(_TRUSTED) for term in raised]
    return min(common, safe, key=total_volume)


def total_volume(terms: list[Fitted]) -> float:
    return sum(term.envelope.volume for term in terms)


def with_tail(terms: list[Fitted], max_excess: float) -> list[Fitted]:
    """As `calibrated`, allowing for weights beyond those that were seen."""
    sizes, heights = pooled([t.judged.sizes for t in terms]), pooled([t.heights() for t in terms])
    factor = capped_height(sizes, heights, np.full(len(sizes), np.inf), max_excess)
    return [term.scaled(factor) for term in terms]
