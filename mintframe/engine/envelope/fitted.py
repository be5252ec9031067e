"""A term's envelope, and what it promises."""

import attrs
import numpy as np

from mintframe.engine.envelope.calibration import (
    excess_of,
)
from mintframe.engine.envelope.curve import Curve
from mintframe.engine.envelope.screen import Screen
from mintframe.engine.envelope.steps import Envelope, Sample
from mintframe.engine.integrate.tally import Tally
from mintframe.engine.model import Outlook
from mintframe.protocols.arrays import Floats

# For the report: ten bins for each factor of 2 in |fbar|/u, from 2^-8 to 2^6.
_RATIO_EDGES = np.concatenate([[0], 2.0 ** (np.arange(-80, 61) / 10), [np.inf]])


@attrs.frozen(eq=False)
class Fitted:
    """The envelope, the surrogate's screen if it pays, and the points to judge them on."""

    envelope: Envelope
    screen: Screen | None
    judged: Sample

    def scaled(self, factor: float) -> "Fitted":
        """With a higher envelope, and the same screen."""
        return attrs.evolve(self, envelope=self.envelope.scaled(factor))

    def heights(self) -> Floats:
        cells = self.judged.cells
        shape = self.envelope.shape_at(cells)
        heights = self.envelope.volume * shape
        if self.screen:
            heights = np.minimum(heights, self.screen.height(cells, self.judged.surrogate, shape))
        return heights

    def promise(self, tally: Tally, mass: float) -> tuple[Outlook, Curve]:
        sizes, heights, spread = self.judged.sizes, self.heights(), tally.spread
        shares = np.zeros(len(_RATIO_EDGES) - 1)
        if sizes.any():
            with np.errstate(divide="ignore"):
                place = np.floor(10 * np.log2(sizes / heights) + 81).clip(0, len(shares) - 1)
            shares += np.bincount(place.astype(np.intp), sizes / sizes.sum(), len(shares))
        excess, further = excess_of(sizes, heights), 0.0
        if tally.further and spread.mass:
            own = tally.further.column(0)
            further = own.largest * (own.largest / spread.mass) * float(own.sums[1]) / own.count
        return (
            Outlook(mass, excess, spread.negative_fraction, _RATIO_EDGES, shares, further),
            Curve.of(sizes, heights, with_tail=self.screen is not None),
        )
