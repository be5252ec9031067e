"""Finding the axes on which a surrogate does not depend, such as a Born's radiation."""

import attrs
import numpy as np

from mintframe.engine.space.folding import Folded, Groups
from mintframe.engine.space.integrand import Inspected
from mintframe.engine.work.blocks import Block, Points
from mintframe.engine.work.runner import Runner
from mintframe.engine.work.streams import BitGeneratorSource, Purpose, Stage

# A dependence that so many points miss is too rare to matter. A mistake costs calls, and no bias.
_POINTS = 128


def blind_axes(runner: Runner, unfolded: Folded, seed: int) -> tuple[int, ...]:
    block = Block(unfolded.stream_key(Stage.PILOT, Purpose.BLIND_AXES), 0, _POINTS)
    sequence = Points(BitGeneratorSource(), seed, unfolded.grid.ndim)
    with runner.results(_Varying(unfolded, sequence), [block]) as results:
        (blind,) = results
    return blind


@attrs.frozen
class _Varying:
    """Gives each axis in turn the coordinate of the next point."""

    unfolded: Folded
    sequence: Points

    def __call__(self, integrand: Inspected, block: Block) -> tuple[int, ...]:
        x = self.unfolded.groups(self.sequence.draw(block)).x
        sizes = []
        for axis in (None, *range(len(x))):
            moved = x.copy()
            if axis is not None:
                moved[axis] = np.roll(x[axis], 1)
            sizes.append(self.unfolded.surrogate(integrand, Groups(moved, np.ones(x.shape[1:]))))
        same = (np.allclose(own, sizes[0], rtol=1e-9, atol=0) for own in sizes[1:])
        return tuple(k for k, blind in enumerate(same) if blind and sizes[0].any())
