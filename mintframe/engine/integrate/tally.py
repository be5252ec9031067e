"""The running sums of the integration stage, and the value and error they give."""

import math

import attrs
import numpy as np

from mintframe.engine.envelope.steps import Sample
from mintframe.engine.integrate.ends import joined_sums
from mintframe.engine.space.calling import same_columns
from mintframe.engine.sums.moments import Moments
from mintframe.engine.sums.spread import Spread
from mintframe.protocols.arrays import Floats

# No sum of floats is known better than this.
_ROUNDING = 2.0**-50


@attrs.frozen(eq=False)
class Part:
    """What one block found. ``moments`` is given for independent points; scrambles use ``mean``."""

    scramble: int
    mean: Floats
    moments: Moments | None
    spread: Spread
    nonfinite: int
    uncovered: bool
    jump: float
    ends: Floats
    sample: Sample | None


@attrs.define(eq=False)
class Tally:
    """``means`` and ``lengths`` have one entry for each scramble, if the source has them."""

    spread: Spread = attrs.field(factory=lambda: Spread(0, 0.0, np.zeros(4), 0.0))
    moments: Moments | None = None
    means: list[Floats] = attrs.field(factory=list)
    lengths: list[int] = attrs.field(factory=list)
    nonfinite: int = 0
    uncovered: bool = False
    jump: float = 0.0
    ends: Floats | None = None

    def add(self, part: Part) -> None:
        self.spread += part.spread
        self.nonfinite += part.nonfinite
        self.uncovered |= part.uncovered
        self.jump = max(self.jump, part.jump)
        self.ends = part.ends if self.ends is None else joined_sums(self.ends, part.ends)
        if part.moments:
            self.moments = self.moments + part.moments if self.moments else part.moments
            return
        if part.scramble == len(self.means):
            self.means.append(part.mean)
            self.lengths.append(0)
        same_columns(len(self.means[0]), len(part.mean))
        self.lengths[part.scramble] += part.spread.count
        share = part.spread.count / self.lengths[part.scramble]
        self.means[part.scramble] = self.means[part.scramble] * (1 - share) + part.mean * share

    def result(self) -> tuple[Floats, Floats, Floats]:
        """The value (k,), its error (k,), and the correlation (k, k)."""
        moments = self.moments or Moments.of(np.transpose(self.means))
        # The spread of a few samples is itself uncertain: this gives pulls a width of 1.
        student = math.sqrt((moments.count - 1) / (moments.count - 3)) if moments.count > 3 else 2
        error = np.maximum(student * moments.error, _ROUNDING * np.abs(moments.mean))
        error[0] = max(error[0], self.jump / self.spread.count)
        return moments.mean, error, moments.correlation
