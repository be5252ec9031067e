"""Drawing points from the envelope."""

import numpy as np

from mintframe.engine.alias import AliasTable
from mintframe.engine.envelope import Envelope
from mintframe.engine.folding import Folded, Groups
from mintframe.protocols.arrays import Floats


class Proposal:
    """Turns uniform numbers into points z of density u.

    With ``shortcut`` it goes straight to the mapped points where it can: on an unfolded product
    grid whose bins are whole numbers of steps, each step is one interval of x.
    """

    def __init__(self, envelope: Envelope, folded: Folded, *, shortcut: bool = False) -> None:
        pairs = list(zip(envelope.steps, folded.grid.axes, strict=True))
        self._volume, self._folded = envelope.volume, folded
        self._direct = (
            shortcut
            and folded.members == 1
            and all(not axis.selector and len(steps) % axis.bins == 0 for steps, axis in pairs)
        )
        self._tables = []
        for steps, axis in pairs:
            edges = np.linspace(0, 1, len(steps) + 1)
            if self._direct:
                edges = np.interp(edges, np.linspace(0, 1, axis.bins + 1), axis.edges[0])
            self._tables.append(AliasTable(steps, edges))

    def draw(self, numbers: Floats) -> Floats:
        """Turn uniform numbers (ndim, n) into points, in place. Returns the bound at each."""
        jacobian = np.ones(numbers.shape[1])
        for table, row in zip(self._tables, numbers, strict=True):
            table.draw(row, jacobian)
            if not self._direct:
                row.clip(0, 1, out=row)
        return np.divide(self._volume, jacobian, out=jacobian)

    def groups(self, points: Floats) -> Groups:
        """The fold groups of drawn points. The shortcut has the grid's Jacobian in the bound."""
        if self._direct:
            return Groups(points[:, None], np.ones((1, points.shape[1])))
        return self._folded.groups(points)
