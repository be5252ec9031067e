"""Finding a term's frame, from points that cost at most one real call."""

import attrs
import numpy as np

from mintframe.engine.emulate.frame import Frame
from mintframe.engine.space.folding import Folded
from mintframe.engine.space.integrand import Inspected
from mintframe.engine.work.blocks import Block, Points

_POINTS = 2048
# A surrogate within this factor of the weights is taken to be in their units.
_SAME_UNITS = 3.0
# More pieces than this would make a call of the emulator as slow as a real one.
_MOST_PIECES = 512


@attrs.frozen
class Framing:
    """Pieces are fitted one by one only where they might be ``folded``."""

    unfolded: Folded
    sequence: Points
    mass: float
    blind: tuple[int, ...]
    folded: bool

    def __call__(self, integrand: Inspected, key: tuple[int, ...]) -> tuple[Frame, int]:
        """With the real calls that it took."""
        z, ndim = self.sequence.draw(Block(key, 0, _POINTS)), self.sequence.ndim
        frame = Frame(
            unit=self.mass,
            centre=np.zeros(ndim),
            width=np.ones(ndim),
            by_piece=False,
            gain=float(integrand.surrogate is not None),
            blind=self.blind,
        )
        members = frame.members(self.unfolded, integrand, z)
        if not (live := np.flatnonzero(members.weights[0] > 0)).size:
            return attrs.evolve(frame, gain=0.0), 0
        low, centre, high = np.quantile(members.x[:, 0, live], [0.16, 0.5, 0.84], axis=1)
        guess = frame.guess(members, frame.surrogate(self.unfolded, integrand, members))
        size = float((np.abs(guess).sum(axis=0) * members.lift).mean())
        gain = 1.0 if 1 / _SAME_UNITS < size < _SAME_UNITS else 1 / (size or np.inf)
        width = np.where(high > low, (high - low) / 2, 1.0)
        frame = attrs.evolve(frame, centre=centre, width=width, gain=gain)
        if not (self.folded and integrand.signed_pieces):
            return frame, 0
        found = self.unfolded.weigh(integrand, self.unfolded.groups(z[:, live[:1]]))
        return attrs.evolve(frame, by_piece=len(found.signed) <= _MOST_PIECES), found.calls
