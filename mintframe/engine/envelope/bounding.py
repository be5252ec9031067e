"""Step 3 in either method: what the integral must keep for it, and the envelopes."""

from collections.abc import Sequence

import attrs

from mintframe.engine.emulate.emulated import Emulated
from mintframe.engine.envelope import fitting, ratchet
from mintframe.engine.envelope.fitted import Fitted
from mintframe.engine.envelope.shape import step_count
from mintframe.engine.integrate.measuring import Keeping
from mintframe.engine.integrate.stage import Integrated
from mintframe.engine.method import Method
from mintframe.engine.space.folding import Folded
from mintframe.engine.space.integrand import Inspected


@attrs.frozen
class Bounding:
    """The paper's envelope is calibrated only if it has a ``max_excess``.

    A ``mass`` is the integral of |f| from step 1.
    """

    method: Method
    max_excess: float | None

    def keeping(
        self,
        integrand: Inspected,
        folded: Folded,
        points: int,
        mass: float,
        blind: tuple[int, ...] = (),
    ) -> Keeping:
        """What step 2 must keep for step 3."""
        if self.method.learns:
            widths = (step_count(points, folded.grid),) * folded.grid.ndim
            learned = isinstance(folded, Emulated) and folded.emulation.bounds
            screened = learned or integrand.surrogate is not None
            return Keeping(widths, surrogate=screened, blind=blind, learned=learned)
        pairs = zip(folded.grid.axes, folded.folds.counts, strict=True)
        widths = tuple(axis.bins // count for axis, count in pairs)
        # An envelope that is to be calibrated must not see the points that are held out for that.
        rises_with_every_point = self.max_excess is None and mass > 0
        steps = ratchet.starting_steps(mass, widths) if rises_with_every_point else None
        return Keeping(widths, steps=steps)

    def envelopes(
        self, keepings: Sequence[Keeping], done: Sequence[Integrated], masses: Sequence[float]
    ) -> list[Fitted]:
        """One for each term."""
        if self.method.learns:
            assert self.max_excess is not None
            return fitting.fitted(keepings, done, self.max_excess)
        terms = zip(keepings, done, masses, strict=True)
        return [fitting.ratcheted(*term, self.max_excess) for term in terms]
