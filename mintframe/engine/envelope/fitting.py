"""Step 3: from the integration's points to the envelope that generation uses."""

import math
from collections.abc import Sequence

import attrs
import numpy as np

from mintframe.engine.envelope.calibration import (
    balanced_heights,
    capped_height,
    excess_of,
    generous_height,
    pooled,
)
from mintframe.engine.envelope.ratchet import as_envelope, ratchet, starting_steps
from mintframe.engine.envelope.screen import Screen, fitted_screen
from mintframe.engine.envelope.shape import best_shape
from mintframe.engine.envelope.steps import Envelope, Sample
from mintframe.engine.integrate.measuring import Keeping
from mintframe.engine.integrate.stage import Integrated
from mintframe.engine.model import Outlook
from mintframe.engine.sums.spread import Spread
from mintframe.protocols.arrays import Floats

# The rest of the points are held out, to set the height.
_FIT_SHARE = 0.55
# A surrogate is used only if it leaves at most this share of the integrand's calls.
_WORTH_SCREENING = 0.95
# Under a screen, a higher envelope costs only calls of the surrogate, so it leaves just this share
# of the excess.
_OUTER_SHARE = 0.25
# Of the mean volume. A term where nothing was seen may yet hold something, so it gets events too.
_LEAST_VOLUME = 1e-4
# A term's height is trusted up to this factor. More is asked only of the terms that need it.
_TRUSTED = 2.0
# For the report: ten bins for each factor of 2 in |fbar|/u, from 2^-8 to 2^6.
_RATIO_EDGES = np.concatenate([[0], 2.0 ** (np.arange(-80, 61) / 10), [np.inf]])


@attrs.frozen(eq=False)
class Fitted:
    """The envelope, the surrogate's screen if it pays, and the points to judge them on."""

    envelope: Envelope
    screen: Screen | None
    judged: Sample

    def heights(self) -> Floats:
        cells = self.judged.cells
        shape = self.envelope.shape_at(cells)
        heights = self.envelope.volume * shape
        if self.screen:
            heights = np.minimum(heights, self.screen.height(cells, self.judged.surrogate, shape))
        return heights

    def outlook(self, spread: Spread) -> Outlook:
        sizes, heights = self.judged.sizes, self.heights()
        shares = np.zeros(len(_RATIO_EDGES) - 1)
        if sizes.any():
            with np.errstate(divide="ignore"):
                place = np.floor(10 * np.log2(sizes / heights) + 81).clip(0, len(shares) - 1)
            shares += np.bincount(place.astype(np.intp), sizes / sizes.sum(), len(shares))
        excess = excess_of(sizes, heights)
        return Outlook(spread.mass, excess, spread.negative_fraction, _RATIO_EDGES, shares)


def ratcheted(keeping: Keeping, done: Integrated, mass: float, max_excess: float | None) -> Fitted:
    """The paper's envelope, which starts flat at ``mass``, the integral of |f| from step 1."""
    sample = Sample.joined(done.kept)
    if done.steps is not None:
        return Fitted(as_envelope(done.steps), None, sample)
    fit, held_out = sample.split(_FIT_SHARE)
    if max_excess is None or not (fit.sizes.any() and held_out.sizes.any()):
        return _flat(keeping, done)
    steps = starting_steps(mass or float(fit.sizes.mean()), keeping.widths)
    ratchet(steps, fit)
    unit = Envelope(as_envelope(steps).steps, 1.0)
    return _calibrated([Fitted(unit, None, held_out)], max_excess)[0]


def fitted(
    keepings: Sequence[Keeping], done: Sequence[Integrated], max_excess: float
) -> list[Fitted]:
    """The terms' envelopes of least volume that leave ``max_excess``, with screens if those pay."""
    fits, held_out = zip(
        *(Sample.joined(term.kept).split(_FIT_SHARE) for term in done), strict=True
    )
    if not all(any(sample.sizes.any() for sample in samples) for samples in (fits, held_out)):
        return _with_floor(list(map(_flat, keepings, done)))
    envelopes = _balanced(keepings, fits, max_excess)
    rough = [
        Fitted(envelope, None, judged) for envelope, judged in zip(envelopes, held_out, strict=True)
    ]
    rough = _with_floor(rough)
    plain = _calibrated_together(rough, max_excess)
    if not any(keeping.surrogate for keeping in keepings):
        return plain
    screens = [
        fitted_screen(term.envelope, fit, keeping.blind, max_excess)
        for term, keeping, fit in zip(plain, keepings, fits, strict=True)
    ]
    screens = [s if t.judged.sizes.any() else None for s, t in zip(screens, rough, strict=True)]
    if not any(screens):
        return plain
    screened = _partly_screened(rough, screens, max_excess)
    calls = sum(term.heights().mean() for term in screened)
    unscreened = max(_volume(plain), _volume(_with_tail(plain, max_excess)))
    return screened if calls < _WORTH_SCREENING * unscreened else plain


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
        bare = _calibrated_together(bare, min(max_excess * allowed / share, 0.5))
    own = min(max_excess * (1 - allowed) / max(1 - share, 1e-12), 0.5)
    outer = [term for term, screen in zip(terms, screens, strict=True) if screen]
    outer = _with_tail(_calibrated_together(outer, own), _OUTER_SHARE * own)
    groups = iter(bare), iter(_screened(outer, [screen for screen in screens if screen], own))
    return [next(groups[screen is not None]) for screen in screens]


def _balanced(
    keepings: Sequence[Keeping], fits: Sequence[Sample], max_excess: float
) -> list[Envelope]:
    """Each term's shape, at a height that is right relative to the others."""
    shapes = [
        best_shape(fit, np.ones(len(fit)), keeping.widths[0], max_excess)
        for keeping, fit in zip(keepings, fits, strict=True)
    ]
    volumes = np.ones(1)
    if len(shapes) > 1:
        at_points = [shape.shape_at(fit.cells) for shape, fit in zip(shapes, fits, strict=True)]
        volumes = balanced_heights([fit.sizes for fit in fits], at_points, max_excess)
        volumes = np.maximum(volumes, [fit.sizes.mean() for fit in fits])
    return [Envelope(s.steps, float(volume)) for s, volume in zip(shapes, volumes, strict=True)]


def _with_floor(terms: list[Fitted]) -> list[Fitted]:
    least = _LEAST_VOLUME * sum(term.envelope.volume for term in terms) / len(terms)
    return [
        attrs.evolve(t, envelope=Envelope(t.envelope.steps, max(t.envelope.volume, least)))
        for t in terms
    ]


def _calibrated(terms: list[Fitted], max_excess: float) -> list[Fitted]:
    """All envelopes times one factor, which leaves ``max_excess`` on the points held out."""
    sizes, heights = pooled([t.judged.sizes for t in terms]), pooled([t.heights() for t in terms])
    factor = generous_height(sizes, heights, max_excess)
    return [attrs.evolve(term, envelope=term.envelope.scaled(factor)) for term in terms]


def _calibrated_together(terms: list[Fitted], max_excess: float) -> list[Fitted]:
    """As `_calibrated`, unless one heavy point in a small term would raise them all far.

    The heights are then balanced again on the points held out. Those are no longer a fair test,
    and alone left up to twice the excess, so all heights get the trusted factor on top.
    """
    common = _calibrated(terms, max_excess)
    if len(terms) == 1 or _volume(common) <= _TRUSTED * _volume(terms):
        return common
    sizes, heights = [t.judged.sizes for t in terms], [t.heights() for t in terms]
    factors = np.maximum(balanced_heights(sizes, heights, max_excess), _TRUSTED)
    raised = [
        attrs.evolve(term, envelope=term.envelope.scaled(float(factor)))
        for term, factor in zip(terms, factors, strict=True)
    ]
    raised = max(raised, _calibrated(raised, max_excess), key=_volume)
    safe = [attrs.evolve(term, envelope=term.envelope.scaled(_TRUSTED)) for term in raised]
    return min(common, safe, key=_volume)


def _volume(terms: list[Fitted]) -> float:
    return sum(term.envelope.volume for term in terms)


def _with_tail(terms: list[Fitted], max_excess: float) -> list[Fitted]:
    """As `_calibrated`, allowing for weights beyond those that were seen."""
    sizes, heights = pooled([t.judged.sizes for t in terms]), pooled([t.heights() for t in terms])
    factor = capped_height(sizes, heights, np.full(len(sizes), np.inf), max_excess)
    return [attrs.evolve(term, envelope=term.envelope.scaled(factor)) for term in terms]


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


def _flat(keeping: Keeping, done: Integrated) -> Fitted:
    """Where next to nothing was seen: one height, above all of it."""
    steps = tuple(np.ones(width) for width in keeping.widths)
    return Fitted(Envelope(steps, done.tally.spread.largest), None, Sample.joined(done.kept))
