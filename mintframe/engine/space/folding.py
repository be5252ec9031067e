"""The folded weight fbar(z): grid, domain and integrand put together."""

import functools
import math

import attrs
import numpy as np

from mintframe.engine.space.calling import as_columns, call
from mintframe.engine.space.domain import Domain
from mintframe.engine.space.grid import Grid
from mintframe.engine.space.integrand import Inspected
from mintframe.errors import MintError
from mintframe.protocols.arrays import Floats, Ints


@attrs.frozen(eq=False)
class Groups:
    """Points of the unit cube, (ndim, members, n), and the grid's Jacobian, (members, n)."""

    x: Floats
    jacobian: Floats


@attrs.frozen(eq=False)
class Folded:
    """fbar for a given grid and folds. The integrand is passed apart, as workers keep their own."""

    grid: Grid
    domain: Domain
    folds: tuple[int, ...]
    zero_nonfinite: bool = False

    @functools.cached_property
    def members(self) -> int:
        """The size of a fold group."""
        return math.prod(self.folds)

    def groups(self, z: Floats, cells: Ints | None = None) -> Groups:
        """The fold groups of points (ndim, n), which are used up. ``cells`` is for unfolded ones.

        Each folded axis spreads along an array dimension of its own, so that every distinct
        coordinate is mapped once.
        """
        if self.members == 1:
            return Groups(z[:, None], self.grid.map(z, z, cells)[None])
        y, depth = list(z), 1
        for k, p in enumerate(self.folds):
            if p > 1:
                y[k] = (np.arange(p).reshape(p, *[1] * depth) + z[k]) / p
                depth += 1
        x = np.empty((len(z), *(p for p in reversed(self.folds) if p > 1), z.shape[1]))
        jacobian = self.grid.map(y, x).reshape(self.members, -1)
        return Groups(x.reshape(len(z), *jacobian.shape), jacobian)

    def values(self, integrand: Inspected, groups: Groups) -> tuple[Floats, int]:
        """fbar, of shape (k, n), and how many calls were not finite."""
        if integrand.fold_sum is not None and self._can_share(integrand):
            x, weights = self._placed(groups)
            total = as_columns(integrand.fold_sum(x.T, weights.T.copy()), x.shape[2])
            if np.isfinite(total).all():
                return total.copy(), 0
            # Only single calls can tell which members are at fault.
        x, weights = self._placed(groups)
        values = call(integrand.function, x.reshape(len(x), -1)).reshape(-1, *weights.shape)
        total = _weighted_sum(values, weights)
        if np.isfinite(total).all():
            return total, 0
        return self._without_nonfinite(values, weights, groups)

    def surrogate(self, integrand: Inspected, groups: Groups) -> Floats:
        """The size of the folded surrogate, shape (n,); zero where it is not finite."""
        x, weights = self._placed(groups)
        assert integrand.surrogate is not None
        if integrand.shared_axes and self._can_share(integrand):
            x, weights = x[:, :1], weights.sum(axis=0, keepdims=True)
        values = call(integrand.surrogate, x.reshape(len(x), -1))[:1].reshape(-1, *weights.shape)
        sizes: Floats = np.abs(_weighted_sum(values, weights)[0])
        return np.nan_to_num(sizes, posinf=0.0)

    def _can_share(self, integrand: Inspected) -> bool:
        """Are the integrand's shared axes the same throughout a group?"""
        return all(self.folds[k] == 1 for k in integrand.shared_axes or ())

    def _placed(self, groups: Groups) -> tuple[Floats, Floats]:
        x, jacobian = self.domain.place(groups.x)
        factor = jacobian / self.members
        unchanged = isinstance(factor, float) and factor == 1
        return x, groups.jacobian if unchanged else groups.jacobian * factor

    def _without_nonfinite(
        self, values: Floats, weights: Floats, groups: Groups
    ) -> tuple[Floats, int]:
        bad = ~np.isfinite(values)
        if bad.any() and not self.zero_nonfinite:
            column, member, point = np.argwhere(bad)[0]
            x = self._placed(groups)[0][:, member, point].tolist()
            where = f" in column {column}" if len(values) > 1 else ""
            raise MintError(
                f"the integrand returned {values[column, member, point]}{where} at x = {x}. "
                "If zero is right for such points, pass nonfinite='zero'."
            )
        total = _weighted_sum(np.where(bad, 0.0, values), weights)
        if not np.isfinite(total).all():
            raise MintError("the integrand times the volume overflows; scale the integrand down")
        return total, int(bad.any(axis=0).sum())


def _weighted_sum(values: Floats, weights: Floats) -> Floats:
    with np.errstate(over="ignore", invalid="ignore"):
        terms = np.multiply(values, weights, order="C")
        return terms[:, 0] if len(weights) == 1 else terms.sum(axis=1)
