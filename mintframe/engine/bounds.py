"""Step 3: from the integration's points to the bounds that generation uses."""

import attrs
import numpy as np

from mintframe.engine.calibration import excess_of
from mintframe.engine.envelope import Envelope
from mintframe.engine.envelope_fit import best_shape, calibrated
from mintframe.engine.integration import Integration, Keeping
from mintframe.engine.model import Outlook
from mintframe.engine.ratchet import as_envelope, ratchet, starting_steps
from mintframe.engine.sample import Sample
from mintframe.engine.screen import Screen, fitted_screen
from mintframe.engine.settings import Settings
from mintframe.engine.spread import Spread
from mintframe.protocols.arrays import Floats

# The rest of the points are held out, to set the height.
_FIT_SHARE = 0.55
# A surrogate is used only if it leaves at most this share of the integrand's calls.
_WORTH_SCREENING = 0.9
_RATIO_EDGES = np.concatenate([[0], 2.0 ** (np.arange(-80, 61) / 10), [np.inf]])


@attrs.frozen(eq=False)
class Bounds:
    """The envelope, the surrogate's bound if it pays, and the points to judge them on."""

    envelope: Envelope
    screen: Screen | None
    judged: Sample

    def heights(self) -> Floats:
        cells = self.judged.cells
        shape = self.envelope.shape_at(cells)
        heights = self.envelope.volume * shape
        if self.screen:
            heights = np.minimum(heights, self.screen.bound(cells, self.judged.surrogate, shape))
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


def find_bounds(settings: Settings, keeping: Keeping, done: Integration, mass: float) -> Bounds:
    """``mass`` is the integral of |f| from step 1, where the paper's envelope starts."""
    sample, max_excess = Sample.joined(done.kept), settings.max_excess
    if done.steps is not None:
        return Bounds(as_envelope(done.steps), None, sample)
    fit, held_out = sample.split(_FIT_SHARE)
    if not (fit.sizes.any() and held_out.sizes.any()) or max_excess is None:
        flat = tuple(np.ones(width) for width in keeping.widths)
        return Bounds(Envelope(flat, done.tally.spread.largest), None, sample)
    if settings.paper:
        steps = starting_steps(mass or float(fit.sizes.mean()), list(keeping.widths))
        ratchet(steps, fit)
        return Bounds(calibrated(as_envelope(steps), held_out, max_excess), None, held_out)
    shape = best_shape(fit, np.ones(len(fit)), keeping.widths[0], max_excess)
    plain = calibrated(shape, held_out, max_excess)
    if keeping.surrogate:
        # Each of the two bounds may leave half of the excess.
        envelope = calibrated(shape, held_out, max_excess / 2)
        screened = Bounds(
            envelope, fitted_screen(envelope, fit, held_out, max_excess / 2), held_out
        )
        if screened.heights().mean() < _WORTH_SCREENING * plain.volume:
            return screened
    return Bounds(plain, None, held_out)
