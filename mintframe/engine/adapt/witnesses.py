"""Points where the integrand was once seen to be large, kept so that no later grid forgets them.

A grid that drops a faint peak or the end of a ridge never samples it again, and nothing in its own
points shows the loss. A witness does: its weight under that grid is enormous.
"""

import attrs
import numpy as np

from mintframe.engine.space.grid import Grid
from mintframe.engine.sums.spread import Spread
from mintframe.protocols.arrays import Floats, Ints

# Each block names so many witnesses, and a run keeps this many: few enough to locate at no cost.
_PER_BLOCK = 16
_MOST = 2048
# Witnesses are the heaviest of many points, so some outweigh an iteration by chance. If those
# joined it, and many at once, the grid would swing from one to the next.
_STARVED, _FRESH_PER_JOINING, _MOST_JOINING = 3, 200, 32
# In units of the weight that would double an iteration's sum of squares.
_CAP = 0.25


@attrs.frozen(eq=False)
class Witnesses:
    """Points ``x`` (ndim, n) of the unit cube, and the integrand's size there on a uniform grid."""

    x: Floats
    sizes: Floats

    @classmethod
    def none(cls, ndim: int) -> "Witnesses":
        return cls(np.empty((ndim, 0)), np.empty(0))

    @classmethod
    def among(cls, x: Floats, jacobian: Floats, sizes: Floats) -> "Witnesses":
        """The heaviest point of each of a few stretches of a block."""
        length = max(len(sizes) // _PER_BLOCK, 1)
        starts = np.arange(0, len(sizes) - length + 1, length)
        best = starts + sizes[: starts[-1] + length].reshape(-1, length).argmax(axis=1)
        best = best[sizes[best] > 0]
        return cls(x[:, best], sizes[best] / jacobian[best])

    @classmethod
    def joined(cls, parts: "list[Witnesses]") -> "Witnesses":
        return cls(np.hstack([p.x for p in parts]), np.concatenate([p.sizes for p in parts]))

    def under(self, grid: Grid) -> tuple[Ints, Floats]:
        """The cells (ndim, n) and the weights (n,) that these points would have."""
        cells, jacobian = grid.locate(self.x)
        with np.errstate(over="ignore"):
            return cells, self.sizes * jacobian

    def starved(self, grid: Grid, fresh: Spread) -> tuple[Floats, Ints, Floats]:
        """Points, cells and weights of those that far outweigh an iteration's fresh weights.

        They join that iteration, capped so that they pull the grid without taking it over.
        """
        cells, weights = self.under(grid)
        most = min(1 + fresh.count // _FRESH_PER_JOINING, _MOST_JOINING)
        chosen = np.flatnonzero(weights > _STARVED * fresh.largest)
        chosen = chosen[np.argsort(-weights[chosen], kind="stable")[:most]]
        cap = max(fresh.largest, _CAP * fresh.mass * fresh.count**0.5) or 1.0
        return self.x[:, chosen], cells[:, chosen], weights[chosen].clip(0, cap)

    def thinned(self, grid: Grid) -> "Witnesses":
        """No more than a fixed number: those that ``grid`` serves worst."""
        if len(self.sizes) <= _MOST:
            return self
        kept = np.argsort(-self.under(grid)[1], kind="stable")[:_MOST]
        return Witnesses(self.x[:, kept], self.sizes[kept])
