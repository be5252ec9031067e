"""Points where the integrand was once seen to be large, kept so that no later grid forgets them.

A grid that drops a faint peak or the end of a ridge never samples it again, and nothing in its own
points shows the loss. A heavy point does: its weight under that grid is enormous.
"""

import math
from collections.abc import Iterator

import attrs
import numpy as np

from mintframe.engine.space.channels import Split
from mintframe.engine.space.domain import Domain
from mintframe.engine.space.grid import Grid
from mintframe.engine.sums.spread import Spread
from mintframe.protocols.arrays import Floats, Ints

# Each block names so many, so that a faint peak has one too. Each is the heaviest of no fewer.
_PER_BLOCK = 12
# A run keeps so many, and so many for each further column: few enough to locate at little cost.
_MOST, _MOST_PER_COLUMN = 1024, 4
# At most one joins so many fresh points, or the grid would swing from one to the next.
_FRESH_PER_JOINING = 200
# A term with less than this share of a heavy point cannot be expected to serve it.
_OWN = 0.01
# Chance alone may put the heaviest point of one iteration this far above that of another.
_BY_CHANCE = 3


@attrs.frozen(eq=False)
class HeavyPoints:
    """Points ``x`` (ndim, n) of the unit cube, and the size there of one of the ``columns`` each.

    Sizes are those on a uniform grid. ``masses`` is what each point added to the integral when it
    was drawn.
    """

    x: Floats
    sizes: Floats
    masses: Floats = attrs.field()
    columns: Ints = attrs.field()

    @masses.default
    def _unknown(self) -> Floats:
        return np.full(len(self.sizes), np.inf)

    @columns.default
    def _leading(self) -> Ints:
        return np.zeros(len(self.sizes), dtype=np.int32)

    @classmethod
    def none(cls, ndim: int) -> "HeavyPoints":
        return cls(np.empty((ndim, 0)), np.empty(0))

    @classmethod
    def among(
        cls, x: Floats, jacobian: Floats, sizes: Floats, blocks: int, points: int
    ) -> "HeavyPoints":
        """From the |weights| (k, n) of some ``blocks`` of an iteration of so many ``points``.

        Column 0 names the heaviest point of each of a few stretches. Each further column names the
        one that a grid for column 0 would serve worst.
        """
        leading = sizes[0]
        length = min(max(len(leading) // (_PER_BLOCK * blocks), _PER_BLOCK), len(leading))
        starts = np.arange(0, len(leading) - length + 1, length)
        best = starts + leading[: starts[-1] + length].reshape(-1, length).argmax(axis=1)
        columns = np.zeros(len(best) + len(sizes) - 1, dtype=np.int32)
        if len(sizes) > 1:
            served = leading / (leading.mean() or 1.0) + 0.1
            columns[len(best) :] = np.arange(1, len(sizes))
            best = np.append(best, (sizes[1:] / served).argmax(axis=1))
        weights = sizes[columns, best]
        found = cls(x.take(best, axis=1), weights / jacobian[best], weights / points, columns)
        return found if weights.all() else found.take(weights > 0)

    @classmethod
    def joined(cls, parts: "list[HeavyPoints]") -> "HeavyPoints":
        fields = zip(*((p.x, p.sizes, p.masses, p.columns) for p in parts), strict=True)
        return cls(*(np.concatenate(field, axis=-1) for field in fields))

    def take(self, chosen: np.typing.NDArray[np.bool_] | Ints) -> "HeavyPoints":
        return HeavyPoints(
            self.x[:, chosen], self.sizes[chosen], self.masses[chosen], self.columns[chosen]
        )

    @property
    def leading(self) -> "HeavyPoints":
        """Those of column 0, which alone move the grid."""
        return self.take(self.columns == 0) if self.columns.any() else self

    def dealt(
        self, split: Split | None, domain: Domain
    ) -> "Iterator[tuple[np.typing.NDArray[np.bool_], HeavyPoints]]":
        """For each term of found channels: which of these it has a part of, and those parts."""
        if split is None:
            yield np.ones(len(self.sizes), dtype=bool), self
            return
        x, jacobian = domain.place(self.x)
        for own, y, log_factor in split.located(x, domain, math.log(_OWN)):
            with np.errstate(over="ignore"):
                sizes = (self.sizes / jacobian)[own] * np.exp(log_factor)
            yield own, attrs.evolve(self.take(own), x=y, sizes=sizes)

    def under(self, grid: Grid) -> tuple[Ints, Floats]:
        """The cells (ndim, n) and the weights (n,) that these points would have."""
        cells, jacobian = grid.locate(self.x)
        with np.errstate(over="ignore"):
            return cells, self.sizes * jacobian

    def undersampled(self, weights: Floats, fresh: Spread) -> tuple[Ints, Floats]:
        """Those of column 0 whose ``weights`` far outweigh an iteration's, with new weights.

        They join that iteration, capped so that they pull the grid without taking it over.
        """
        most = 1 + fresh.count // _FRESH_PER_JOINING
        chosen = np.flatnonzero((weights > _BY_CHANCE * fresh.largest) & (self.columns == 0))
        chosen = chosen[np.argsort(-weights[chosen], kind="stable")[:most]]
        return chosen, weights[chosen].clip(0, fresh.largest or 1.0)

    def thinned(self, weights: Floats) -> "HeavyPoints":
        """No more than a fixed number for each column: those with the largest ``weights``."""
        if len(weights) <= _MOST:
            return self
        order = np.lexsort((-weights, self.columns))
        columns = self.columns[order]
        ranks = np.arange(len(order)) - columns.searchsorted(columns)
        return self.take(order[ranks < np.where(columns, _MOST_PER_COLUMN, _MOST)])
