"""Hit or miss with one fold group at a time, so that no call follows an accepted point."""

import itertools
import math
from collections.abc import Iterator
from typing import Any

import attrs

from mintframe.engine.envelope.steps import Envelope
from mintframe.engine.generate.proposal import Proposal
from mintframe.engine.space.calling import as_columns
from mintframe.engine.space.folding import Folded
from mintframe.engine.work.blocks import BLOCK_CALLS, Block, Points
from mintframe.engine.work.streams import Stage
from mintframe.errors import MintError
from mintframe.protocols.arrays import Floats


@attrs.frozen(eq=False)
class Trial:
    """A fold group, x (1, members, ndim) and weights (1, members), under the envelope ``height``.

    ``level`` is a uniform number for the acceptance test.
    """

    x: Floats
    weights: Floats
    height: float
    level: float

    def ratio(self, integrand: Any) -> float:
        """Make the group's calls, and return fbar/u."""
        value = float(as_columns(integrand.fold_sum(self.x, self.weights), 1)[0, 0])
        if not 0 <= value < math.inf:
            cure = " Raise ifold, or use mintframe.train, which keeps signs." if value < 0 else ""
            raise MintError(
                f"gen needs a folded function that is finite and not negative, but it is {value} "
                f"for the group that ends at x = {self.x[0, -1].tolist()}.{cure}"
            )
        return value / self.height


def trials(folded: Folded, envelope: Envelope, sequence: Points) -> Iterator[Trial]:
    """Groups drawn from the envelope, without end. ``sequence`` has one axis more than they."""
    size = max(BLOCK_CALLS // folded.members, 1)
    proposal = Proposal(envelope, folded)
    for number in itertools.count():
        uniform = sequence.draw(Block((Stage.GENERATE, number), 0, size))
        heights = proposal.draw(uniform[:-1])
        groups = folded.groups(uniform[:-1])
        x, weights = folded.domain.place(groups.x)[0].T, groups.jacobian.T / folded.members
        yield from map(Trial, x[:, None], weights[:, None], heights.tolist(), uniform[-1].tolist())
