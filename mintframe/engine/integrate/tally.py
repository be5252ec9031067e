"""The running sums of the integration stage, and the value and error they give."""

from collections.abc import Sequence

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
    """What some blocks found.

    For independent points it has ``moments``. Otherwise ``stretches`` has each block's scramble,
    length and mean (k,).
    """

    stretches: list[tuple[int, int, Floats]]
    moments: Moments | None
    spread: Spread
    spared: int
    nonfinite: int
    uncovered: bool
    jump: float
    ends: Floats
    sample: Sample | None


@attrs.define(eq=False)
class Tally:
    """``means`` and ``lengths`` have one entry for each scramble, if the source has them.

    ``spared`` counts the members of fold groups that needed no call.
    """

    spread: Spread = attrs.field(factory=lambda: Spread(0, 0.0, np.zeros(4), 0.0))
    moments: Moments | None = None
    means: list[Floats] = attrs.field(factory=list)
    lengths: list[int] = attrs.field(factory=list)
    nonfinite: int = 0
    uncovered: bool = False
    jump: float = 0.0
    ends: Floats | None = None
    spared: int = 0

    def add(self, part: Part) -> None:
        self.spread += part.spread
        self.spared += part.spared
        self.nonfinite += part.nonfinite
        self.uncovered |= part.uncovered
        self.jump = max(self.jump, part.jump)
        self.ends = part.ends if self.ends is None else joined_sums(self.ends, part.ends)
        if part.moments:
            self.moments = self.moments + part.moments if self.moments else part.moments
        for scramble, length, mean in part.stretches:
            if scramble == len(self.means):
                self.means.append(mean)
                self.lengths.append(0)
            same_columns(len(self.means[0]), len(mean))
            self.lengths[scramble] += length
            share = length / self.lengths[scramble]
            self.means[scramble] = self.means[scramble] * (1 - share) + mean * share

    def samples(self) -> Moments:
        """Of what the error comes from: the points, or the scrambles' means."""
        return self.moments or Moments.of(np.transpose(self.means))

    @property
    def least_error(self) -> float:
        """What one point adds to column 0 by crossing a jump."""
        return self.jump / self.spread.count


@attrs.frozen(eq=False)
class Total:
    """The sum of the terms, with errors (k,) and correlation (k, k). ``errors`` is (terms, k)."""

    value: Floats
    error: Floats
    correlation: Floats
    errors: Floats

    @classmethod
    def of(cls, tallies: Sequence[Tally]) -> "Total":
        samples = [tally.samples() for tally in tallies]
        for moments in samples:
            same_columns(len(samples[0].mean), len(moments.mean))
        means, errors = np.array([m.mean for m in samples]), np.array([m.error for m in samples])
        error = np.hypot.reduce(errors, axis=0)
        shares = np.divide(errors, error, out=np.zeros(errors.shape), where=error > 0)
        pairs = list(zip(samples, shares, strict=True))
        correlation = np.sum([m.correlation * np.outer(s, s) for m, s in pairs], axis=0)
        np.fill_diagonal(correlation, 1.0)
        errors *= _student(np.sum([s**4 / max(m.count - 1, 1) for m, s in pairs], axis=0))
        errors = np.maximum(errors, _ROUNDING * np.abs(means))
        errors[:, 0] = np.maximum(errors[:, 0], [tally.least_error for tally in tallies])
        return cls(means.sum(axis=0), np.hypot.reduce(errors, axis=0), correlation, errors)


def _student(inverse_freedom: Floats) -> Floats:
    """The spread of a few samples is itself uncertain: this factor gives pulls a width of 1.

    The degrees of freedom of a sum of terms are Welch's.
    """
    return 1 / np.sqrt(np.maximum(1 - 2 * inverse_freedom, 0.25))
