"""Points where the integrand was once seen to be large, kept so that no later grid forgets them.

A grid that drops a faint peak or the end of a ridge never samples it again, and nothing in its own
points shows the loss. A witness does: its weight under that grid is enormous.
"""

import attrs
import numpy as np

from mintframe.engine.grid import Grid
from mintframe.protocols.arrays import Floats, Ints

_PER_BLOCK = 16
_MOST = 2048
_MOST_JOINING = 32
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
    def among(cls, x: Floats, jacobian: Floats, weights: Floats) -> "Witnesses":
        """The heaviest point of each of a few stretches of a block."""
        length = -(-len(weights) // _PER_BLOCK)
        sizes = np.zeros((_PER_BLOCK, length))
        np.abs(weights, out=sizes.reshape(-1)[: len(weights)])
        best = (sizes.argmax(axis=1) + length * np.arange(_PER_BLOCK))[sizes.any(axis=1)]
        return cls(x[:, best], np.abs(weights[best]) / jacobian[best])

    @classmethod
    def joined(cls, parts: "list[Witnesses]") -> "Witnesses":
        return cls(np.hstack([p.x for p in parts]), np.concatenate([p.sizes for p in parts]))

    def under(self, grid: Grid) -> tuple[Ints, Floats]:
        """The cells (ndim, n) and the weights (n,) that these points would have."""
        located = grid.locate(self.x)
        with np.errstate(over="ignore"):
            return np.array(located.cells), self.sizes * located.jacobian

    def starved(self, grid: Grid, fresh: Floats) -> tuple[Floats, Ints, Floats]:
        """Points, cells and weights of those that outweigh all of an iteration's ``fresh`` weights.

        They join that iteration, capped so that they pull the grid without taking it over.
        """
        cells, weights = self.under(grid)
        largest = fresh.max()
        chosen = np.argsort(-weights, kind="stable")[
            : min(np.sum(weights > largest), _MOST_JOINING)
        ]
        cap = max(largest, _CAP * fresh.mean() * len(fresh) ** 0.5) or 1.0
        return self.x[:, chosen], cells[:, chosen].astype(np.uint16), weights[chosen].clip(0, cap)

    def thinned(self, grid: Grid) -> "Witnesses":
        """No more than a fixed number: those that ``grid`` serves worst."""
        if len(self.sizes) <= _MOST:
            return self
        kept = np.argsort(-self.under(grid)[1], kind="stable")[:_MOST]
        return Witnesses(self.x[:, kept], self.sizes[kept])
