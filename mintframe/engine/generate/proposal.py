"""Drawing points from the envelope."""

import numpy as np

from mintframe.engine.envelope.steps import Envelope
from mintframe.engine.space.folding import Folded, Groups
from mintframe.engine.space.grid import whole_part
from mintframe.protocols.arrays import Floats, Ints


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
        """Turn uniform numbers (ndim, n) into points, in place. Returns the height u at each."""
        jacobian = np.ones(numbers.shape[1])
        for table, row in zip(self._tables, numbers, strict=True):
            table.draw(row, jacobian)
            if not self._direct:
                row.clip(0, 1, out=row)
        return np.divide(self._volume, jacobian, out=jacobian)

    def groups(self, points: Floats) -> Groups:
        """The fold groups of drawn points. The shortcut has the grid's Jacobian in the height."""
        if self._direct:
            return Groups(points[:, None], np.ones((1, points.shape[1])))
        return self._folded.groups(points)


class AliasTable:
    """Draws interval i of ``edges`` with odds ``steps[i]``, of mean 1, by Walker's method.

    The unit interval is cut into equal slots of two pieces each. The pieces that belong to an
    interval are laid end to end across it, so one uniform number gives the whole point.
    """

    def __init__(self, steps: Floats, edges: Floats) -> None:
        slots = np.arange(len(steps))
        threshold, alias, place = _pair_up(steps)
        interval = np.stack([slots, alias], axis=1).ravel()
        start = np.stack([slots, slots + threshold], axis=1).ravel()
        before = np.stack([np.zeros(len(steps)), place], axis=1).ravel()
        slope = (np.diff(edges) / steps)[interval]
        offset = edges[interval] + slope * (before - start)
        self._scale = len(steps) * (1 - 2.0**-52)
        self._shift = slots + np.minimum(1 - threshold, 1 - 1e-11)
        self._pieces = slope * len(steps) + 1j * offset  # two numbers for one gather

    def draw(self, numbers: Floats, jacobian: Floats) -> None:
        """In place, turn uniform ``numbers`` into points and divide ``jacobian`` by the density."""
        scaled = numbers * self._scale
        scaled += self._shift.take(whole_part(scaled), mode="clip")
        found = self._pieces.take(whole_part(scaled), mode="clip")
        numbers *= found.real
        numbers += found.imag
        jacobian *= found.real


def _pair_up(steps: Floats) -> tuple[Floats, Ints, Floats]:
    """Each slot's share for its own step, the step that takes the rest, and where in that step."""
    left: list[float] = steps.tolist()
    threshold, alias, place = np.ones(len(left)), np.arange(len(left)), np.ones(len(left))
    low = [i for i, share in enumerate(left) if share < 1]
    high = [i for i, share in enumerate(left) if share >= 1]
    while low and high:
        short, tall = low.pop(), high[-1]
        left[tall] -= 1 - left[short]
        threshold[short], alias[short], place[short] = left[short], tall, left[tall]
        if left[tall] < 1:
            low.append(high.pop())
    return threshold, alias, place
