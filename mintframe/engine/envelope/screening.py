"""Giving the terms screens, where those spare calls."""

import math
from collections.abc import Sequence

import attrs

from mintframe.engine.envelope.calibration import capped_height, pooled
from mintframe.engine.envelope.fitted import Fitted
from mintframe.engine.envelope.heights import calibrated_together, total_volume, with_tail
from mintframe.engine.envelope.screen import Screen, fitted_screen
from mintframe.engine.envelope.steps import Sample

# Under a screen, a higher envelope costs only calls of the surrogate, so it leaves just this share
# of the excess.
_OUTER_SHARE = 0.25
# A screen must leave under this share of the calls, since its own calls are not free.
_PAYING = 0.95


def screened_if_it_pays(
    rough: list[Fitted],
    plain: list[Fitted],
    fits: Sequence[Sample],
    blinds: Sequence[tuple[int, ...]],
    max_excess: float,
) -> list[Fitted]:
    """The ``rough`` terms with screens, and calibrated; or else the ``plain`` ones, which are."""
    screens = [
        fitted_screen(term.envelope, fit, blind, max_excess)
        for term, blind, fit in zip(plain, blinds, fits, strict=True)
    ]
    screens = [s if t.judged.sizes.any() else None for s, t in zip(screens, rough, strict=True)]
    if not any(screens):
        return plain
    screened = _partly_screened(rough, screens, max_excess)
    calls = sum(term.heights().mean() for term in screened)
    unscreened = max(total_volume(plain), total_volume(with_tail(plain, max_excess)))
    return screened if calls < _PAYING * unscreened else plain


def _partly_screened(
    terms: list[Fitted], screens: list[Screen | None], max_excess: float
) -> list[Fitted]:
    """Terms without a screen pay in full calls for a higher envelope, so they are calibrated apart.

    They get more of the excess than their share of the mass, since small terms have few points.
    """
    bare = [term for term, screen in zip(terms, screens, strict=True) if not screen]
    share = sum(t.judged.sizes.mean() for t in bare) / sum(t.judged.sizes.mean() for t in terms)
    allowed = min(math.sqrt(share), 0.5)
    if share:
        bare = calibrated_together(bare, min(max_excess * allowed / share, 0.5))
    own = min(max_excess * (1 - allowed) / max(1 - share, 1e-12), 0.5)
    outer = [term for term, screen in zip(terms, screens, strict=True) if screen]
    outer = with_tail(calibrated_together(outer, own), _OUTER_SHARE * own)
    groups = iter(bare), iter(_screened(outer, [screen for screen in screens if screen], own))
    return [next(groups[screen is not None]) for screen in screens]


def _screened(terms: list[Fitted], screens: list[Screen], max_excess: float) -> list[Fitted]:
    """With the screens, at one factor with which they and the envelopes leave ``max_excess``."""
    pairs = list(zip(terms, screens, strict=True))
    heights = [
        screen.height(t.judged.cells, t.judged.surrogate, t.envelope.shape_at(t.judged.cells))
        for t, screen in pairs
    ]
    sizes, caps = pooled([t.judged.sizes for t in terms]), pooled([t.heights() for t in terms])
    factor = capped_height(sizes, pooled(heights), caps, max_excess)
    return [attrs.evolve(t, screen=attrs.evolve(s, ratio=s.ratio.scaled(factor))) for t, s in pairs]
