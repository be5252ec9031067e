"""The running sums of one term in the integration stage."""

import attrs
import numpy as np

from mintframe.engine.envelope.steps import Sample
from mintframe.engine.integrate.ends import joined_sums
from mintframe.engine.integrate.tails import heaviest
from mintframe.engine.space.calling import same_columns
from mintframe.engine.sums.moments import Moments
from mintframe.engine.sums.spread import Spread, Spreads
from mintframe.protocols.arrays import Floats


@attrs.frozen(eq=False, kw_only=True)
class Part:
    """What some blocks found; see `Tally`.

    For independent points it has ``moments``. Otherwise ``stretches`` has each block's scramble,
    length and mean (k,). With an emulator as a control, ``residual`` is the same for what that
    leaves, and ``emulated`` the sum of the sizes of its column 0.
    """

    stretches: list[tuple[int, int, Floats]]
    moments: Moments | None
    spread: Spread
    further: Spreads | None
    heaviest: Floats
    spared: int
    nonfinite: int
    uncovered: bool
    jumps: Floats
    precision: Floats
    ends: Floats
    sample: Sample | None
    residual: "Part | None" = None
    emulated: float = 0.0


@attrs.define(eq=False)
class Tally:
    """``means`` and ``lengths`` have one entry for each scramble, if the source has them.

    ``spread`` is of column 0, and ``further`` of the others. ``heaviest``, ``jumps``, ``precision``
    and ``ends`` have a row for each column. ``spared`` counts the members that needed no call.
    ``residual`` and ``emulated`` are as in a `Part`.
    """

    spread: Spread = attrs.field(factory=lambda: Spread(0, 0.0, np.zeros(4), 0.0))
    further: Spreads | None = None
    moments: Moments | None = None
    means: list[Floats] = attrs.field(factory=list)
    lengths: list[int] = attrs.field(factory=list)
    heaviest: Floats | None = None
    spared: int = 0
    nonfinite: int = 0
    uncovered: bool = False
    jumps: Floats | float = 0.0
    precision: Floats | float = 0.0
    ends: Floats | None = None
    residual: "Tally | None" = None
    emulated: float = 0.0

    def add(self, part: Part) -> None:
        if part.residual:
            self.residual = self.residual or Tally()
            self.residual.add(part.residual)
            self.emulated += part.emulated
        if self.spread.count:
            same_columns(len(self.moments.mean if self.moments else self.means[0]), len(part.jumps))
        self.spread += part.spread
        self.further = (
            self.further + part.further if self.further and part.further else part.further
        )
        both = [part.heaviest] if self.heaviest is None else [self.heaviest, part.heaviest]
        self.heaviest = heaviest(np.hstack(both))
        self.spared += part.spared
        self.nonfinite += part.nonfinite
        self.uncovered |= part.uncovered
        self.jumps = np.maximum(self.jumps, part.jumps)
        self.precision = np.maximum(self.precision, part.precision)
        self.ends = part.ends if self.ends is None else joined_sums(self.ends, part.ends)
        if part.moments:
            self.moments = self.moments + part.moments if self.moments else part.moments
        for scramble, length, mean in part.stretches:
            if scramble == len(self.means):
                self.means.append(mean)
                self.lengths.append(0)
            self.lengths[scramble] += length
            share = length / self.lengths[scramble]
            self.means[scramble] = self.means[scramble] * (1 - share) + mean * share

    def samples(self) -> Moments:
        """Of what the error comes from: the points, or the scrambles' means."""
        return self.moments or Moments.of(np.transpose(self.means))

    @property
    def masses(self) -> Floats:
        """Each column's mean |weight|."""
        further = self.further
        others = further.largest * further.sums[:, 0] / further.count if further else np.empty(0)
        return np.append(self.spread.mass, others)

    def spread_of(self, column: int) -> Spread:
        return self.further.column(column - 1) if column and self.further else self.spread
