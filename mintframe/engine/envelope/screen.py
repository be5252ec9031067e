"""The screen: a second, tighter envelope from a cheap surrogate, which spares calls.

With the surrogate s it is v = min(u, t(z) (|s| + floor)), where t is a product of steps.
A tried point gets a full call only with probability v/u, and is then accepted with probability
|fbar|/v. The floor keeps v positive, so events are exact whatever the surrogate is.
"""

import attrs
import numpy as np

from mintframe.engine.envelope.calibration import calibrated_height
from mintframe.engine.envelope.shape import best_shape
from mintframe.engine.envelope.steps import Envelope, Sample
from mintframe.protocols.arrays import Floats, Ints

# Tried in turn: from a surrogate that is trusted to 2%, to one that is all but ignored.
_FLOORS = (0.02, 0.3, 5.0)


@attrs.frozen(eq=False)
class Screen:
    """``ratio`` is t. The surrogate counts in units of ``mean``; ``floor`` multiplies u's shape.

    The surrogate's weight leaves out the grid on the axes to which it is ``blind``.
    """

    ratio: Envelope
    mean: float
    floor: float
    blind: tuple[int, ...] = ()

    def height(self, cells: Ints, surrogate: Floats, shape: Floats) -> Floats:
        """The screen before it is capped by u, whose shape at the points is ``shape``."""
        base = surrogate / self.mean + self.floor * shape
        return self.ratio.volume * self.ratio.shape_at(cells) * base


def fitted_screen(
    envelope: Envelope, fit: Sample, blind: tuple[int, ...], max_excess: float
) -> Screen | None:
    """Its height is yet to be calibrated. None if the integrand or the surrogate is all zero."""
    mean = float(fit.surrogate.mean()) if fit.surrogate.size else 0.0
    if not (0 < mean < np.inf and fit.sizes.any()):
        return None
    shape = envelope.shape_at(fit.cells)

    def screen(floor: float) -> Screen:
        base = fit.surrogate / mean + floor * shape
        ratio = best_shape(fit, base, len(envelope.steps[0]), max_excess)
        return Screen(Envelope(ratio.steps, ratio.volume or envelope.volume), mean, floor, blind)

    def calls(screen: Screen) -> float:
        heights = screen.height(fit.cells, fit.surrogate, shape)
        factor = calibrated_height(fit.sizes, heights, max_excess)
        return float(np.minimum(factor * heights, envelope.volume * shape).sum())

    return min(map(screen, _FLOORS), key=calls)
