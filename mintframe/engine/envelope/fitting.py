"""Step 3: from the integration's points to the envelope that generation uses."""

import attrs
import numpy as np

from mintframe.engine.envelope.calibration import excess_of
from mintframe.engine.envelope.ratchet import as_envelope, ratchet, starting_steps
from mintframe.engine.envelope.screen import Screen, fitted_screen
from mintframe.engine.envelope.shape import best_shape, calibrated
from mintframe.engine.envelope.steps import Envelope, Sample
from mintframe.engine.integrate.stage import Integration, Keeping
from mintframe.engine.model import Outlook
from mintframe.engine.sums.spread import Spread
from mintframe.protocols.arrays import Floats

# The rest of the points are held out, to set the height.
_FIT_SHARE = 0.55
# A surrogate is used only if it leaves at most this share of the integrand's calls.
_WORTH_SCREENING = 0.9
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


def ratcheted(keeping: Keeping, done: Integration, mass: float, max_excess: float | None) -> Fitted:
    """The paper's envelope, which starts flat at ``mass``, the integral of |f| from step 1."""
    sample = Sample.joined(done.kept)
    if done.steps is not None:
        return Fitted(as_envelope(done.steps), None, sample)
    fit, held_out = sample.split(_FIT_SHARE)
    if max_excess is None or not (fit.sizes.any() and held_out.sizes.any()):
        return _flat(keeping, done, sample)
    steps = starting_steps(mass or float(fit.sizes.mean()), keeping.widths)
    ratchet(steps, fit)
    return Fitted(calibrated(as_envelope(steps), held_out, max_excess), None, held_out)


def fitted(keeping: Keeping, done: Integration, max_excess: float) -> Fitted:
    """The envelope of least volume that leaves ``max_excess``, with a screen if that pays."""
    sample = Sample.joined(done.kept)
    fit, held_out = sample.split(_FIT_SHARE)
    if not (fit.sizes.any() and held_out.sizes.any()):
        return _flat(keeping, done, sample)
    shape = best_shape(fit, np.ones(len(fit)), keeping.widths[0], max_excess)
    plain = calibrated(shape, held_out, max_excess)
    if keeping.surrogate:
        # The envelope and the screen may each leave half of the excess.
        envelope = calibrated(shape, held_out, max_excess / 2)
        screened = Fitted(
            envelope, fitted_screen(envelope, fit, held_out, max_excess / 2), held_out
        )
        if screened.heights().mean() < _WORTH_SCREENING * plain.volume:
            return screened
    return Fitted(plain, None, held_out)


def _flat(keeping: Keeping, done: Integration, sample: Sample) -> Fitted:
    """Where next to nothing was seen: one height, above all of it."""
    steps = tuple(np.ones(width) for width in keeping.widths)
    return Fitted(Envelope(steps, done.tally.spread.largest), None, sample)
