"""The folded weight fbar(z): grid, domain and integrand put together."""

import functools
from collections.abc import Callable
from typing import Any

import attrs
import numpy as np

from mintframe.engine.space.calling import as_columns, call
from mintframe.engine.space.channels import Split
from mintframe.engine.space.domain import Domain
from mintframe.engine.space.fold_rule import FoldRule, as_rule
from mintframe.engine.space.grid import Grid
from mintframe.engine.space.integrand import Inspected
from mintframe.engine.space.pieces import Pieces, folded_pieces
from mintframe.engine.sums.spread import Spread
from mintframe.errors import MintError
from mintframe.protocols.arrays import Floats, Ints

Caller = Callable[[Callable[[Floats], Any], Floats], Floats]

# Steps of the floats, few enough to stay within the rounding of a point's own coordinates.
_NUDGE = 2
# Bins so much denser than uniform hold a peak, which a pilot may not meet. An even grid keeps them.
_PEAK_DENSITY = 4


@attrs.frozen(eq=False)
class Groups:
    """Points of the unit cube, (ndim, members, n), and the grid's Jacobian, (members, n)."""

    x: Floats
    jacobian: Floats


@attrs.frozen(eq=False)
class Weighed:
    """fbar, of shape (k, n), with the calls that it took and how many of them were not finite.

    With channels, ``x`` (ndim, n) has a member of each group, in the integrand's coordinates.
    ``returned`` has the integrand's own values, (k, members, n), unless it summed the groups.
    ``pieces`` are there if it has them. ``emulated`` is like ``values``, of an emulator that is to
    control the error.
    """

    values: Floats
    calls: int
    nonfinite: int = 0
    x: Floats | None = None
    returned: Floats | None = None
    pieces: Pieces | None = None
    emulated: Floats | None = None

    @property
    def signed(self) -> Floats:
        """What events follow, with the signs that they get: a row for each piece, or just one."""
        return self.values[:1] if self.pieces is None else self.pieces.values * self.pieces.bias

    @property
    def spread(self) -> Spread:
        """Of column 0, with the signs that events will have."""
        spread = Spread.of(self.values[0])
        if self.pieces is None or not spread.largest:
            return spread
        return attrs.evolve(spread, negative=float(self.pieces.negative.sum()) / spread.largest)


@attrs.frozen(eq=False)
class Folded:
    """fbar for a given grid and folds: of the integrand, or of term ``index`` of a ``split``.

    The integrand is passed apart, as workers keep their own.
    """

    grid: Grid
    domain: Domain
    folds: FoldRule = attrs.field(converter=as_rule)
    zero_nonfinite: bool = False
    split: Split | None = None
    index: int = 0

    @functools.cached_property
    def members(self) -> int:
        """The size of a fold group."""
        return self.folds.members

    @functools.cached_property
    def varying(self) -> tuple[int, ...]:
        """The axes that may differ within a group. A channel's map can tie more to them."""
        axes = range(self.grid.ndim)
        steady = self.split.steady if self.split and self.members > 1 else axes
        return tuple(k for k in axes if k in self.folds.axes or k not in steady)

    def with_rule(self, rule: FoldRule) -> "Folded":
        even = {k: self.grid.axes[k].evened(_PEAK_DENSITY) for k in rule.even}
        return attrs.evolve(self, grid=self.grid.with_axes(even) if even else self.grid, folds=rule)

    def without(self, blind: tuple[int, ...]) -> "Folded":
        """For a surrogate that is blind to these axes.

        Their grid follows what the surrogate lacks, so its Jacobian is no part of a good guess.
        """
        ignored = set(blind)
        for k in reversed(self.grid.order):
            if k not in ignored and (selector := self.grid.axes[k].selector):
                ignored -= set(selector.parents)
        if not ignored:
            return self
        folds = FoldRule((1,) * self.grid.ndim) if ignored >= {*self.folds.axes} else self.folds
        return attrs.evolve(self, grid=self.grid.uniform_on(ignored), folds=folds)

    def stream_key(self, *key: int) -> tuple[int, ...]:
        """Each term of a split has streams of its own."""
        return key if self.split is None else (*key, self.index)

    def groups(self, z: Floats, cells: Ints | None = None) -> Groups:
        """The fold groups of points (ndim, n), which are used up. ``cells``: if unfolded."""
        if self.members == 1:
            return Groups(z[:, None], self.grid.map(z, z, cells)[None])
        x = np.empty((len(z), *self.folds.shape, z.shape[1]))
        jacobian = self.grid.map(self.folds.spread(z), x).reshape(self.members, -1)
        return Groups(x.reshape(len(z), *jacobian.shape), jacobian)

    def weigh(self, integrand: Inspected, groups: Groups, caller: Caller = call) -> Weighed:
        """Call the integrand on the groups."""
        x, weights = self.placed(integrand, groups)
        members = None if self.split is None else _heaviest_members(x, weights)
        if integrand.signed_pieces is not None:
            pieces, calls, nonfinite = folded_pieces(
                integrand, x, weights, self.varying, zero=self.zero_nonfinite
            )
            return Weighed(pieces.columns, calls, nonfinite, members, pieces=pieces)
        calls = weights.size if self.split is None else int(np.count_nonzero(weights))
        if integrand.fold_sum is not None and self._can_share(integrand) and calls == weights.size:
            total = as_columns(integrand.fold_sum(x.T, weights.T.copy()), x.shape[2])
            if np.isfinite(total).all():
                return Weighed(total.copy(), calls, 0, members)
            # Only single calls can tell which members are at fault.
            (x, weights), calls = self.placed(integrand, groups), 2 * calls
        values, nonfinite = self._called(integrand.function, x, weights, caller), 0
        total = _weighted_sum(values, weights)
        if not np.isfinite(total).all():
            x, weights = self.placed(integrand, groups)
            values, more = self._off_poles(integrand, values, x, caller)
            total, nonfinite = self._without_nonfinite(integrand, values, x, weights)
            calls += more
        return Weighed(total, calls, nonfinite, members, values)

    def surrogate(self, integrand: Inspected, groups: Groups) -> Floats:
        """The size of the folded surrogate, shape (n,); zero where it is not finite."""
        x, weights = self.placed(integrand, groups)
        assert integrand.surrogate is not None
        if integrand.shared_axes and self._can_share(integrand):
            x = x[:, :1] if self.split is None else _heaviest_members(x, weights)[:, None]
            weights = weights.sum(axis=0, keepdims=True)
        values = self._called(integrand.surrogate, x, weights)[:1]
        sizes: Floats = np.abs(_weighted_sum(values, weights)[0])
        return np.nan_to_num(sizes, posinf=0.0)

    def placed(self, integrand: Inspected, groups: Groups) -> tuple[Floats, Floats]:
        """The members in the integrand's coordinates, and the factor on each one's value."""
        jacobian: Floats | float
        if self.split is None:
            x, jacobian = self.domain.place(groups.x)
        else:
            y = groups.x.reshape(len(groups.x), -1)
            x, jacobian = self.split.place(self.index, y, self.domain, integrand)
            x, jacobian = x.reshape(groups.x.shape), jacobian.reshape(groups.jacobian.shape)
        factor = jacobian / self.members
        unchanged = isinstance(factor, float) and factor == 1
        return x, groups.jacobian if unchanged else groups.jacobian * factor

    def _can_share(self, integrand: Inspected) -> bool:
        """Are the integrand's shared axes the same throughout a group?"""
        return not set(integrand.shared_axes or ()) & set(self.varying)

    def _called(
        self, function: Callable[[Floats], Any], x: Floats, weights: Floats, caller: Caller = call
    ) -> Floats:
        """Values of shape (k, members, n). A channel's point that weighs nothing costs no call.

        If all are such, there is one column of zeros, however many the integrand has.
        """
        x = x.reshape(len(x), -1)
        if self.split is None or weights.all():
            return caller(function, x).reshape(-1, *weights.shape)
        wanted = np.flatnonzero(weights)
        found = caller(function, x.take(wanted, axis=1)) if len(wanted) else np.empty((1, 0))
        values = np.zeros((len(found), weights.size))
        values[:, wanted] = found
        return values.reshape(-1, *weights.shape)

    def _off_poles(
        self, integrand: Inspected, values: Floats, x: Floats, caller: Caller
    ) -> tuple[Floats, int]:
        """The values with those on a pole replaced by their neighbours', and the calls for that.

        A float stands for all the reals that round to it, and a grid that closes in on a pole will
        hit its very float. If the next floats give no number either, the fault is a real one.
        """
        bad = ~np.isfinite(values).all(axis=0)
        if self.zero_nonfinite or not bad.any() or np.isnan(values).any():
            return values, 0
        # Each axis moves by another amount, in order to leave a singular diagonal too.
        steps = _NUDGE * np.arange(1, len(x) + 1)[:, None] * np.abs(np.spacing(x[:, bad]))
        nearby = x[:, bad] + steps
        if not self.domain.contains(nearby).all():
            return values, 0
        found = caller(integrand.function, nearby)
        if found.shape == values[:, bad].shape and np.isfinite(found).all():
            values = values.copy()
            values[:, bad] = found
        return values, int(bad.sum())

    def _without_nonfinite(
        self, integrand: Inspected, values: Floats, x: Floats, weights: Floats
    ) -> tuple[Floats, int]:
        bad = ~np.isfinite(values)
        if bad.any() and not self.zero_nonfinite:
            column, member, point = np.argwhere(bad)[0]
            shown, at = integrand.described(column, x[:, member, point])
            where = f" in column {shown}" if shown > 0 else ""
            raise MintError(
                f"the integrand returned {values[column, member, point]}{where} at "
                f"x = {at.tolist()}. "
                "If zero is right for such points, pass nonfinite='zero'."
            )
        total = _weighted_sum(np.where(bad, 0.0, values), weights)
        if not np.isfinite(total).all():
            raise MintError("the integrand times the volume overflows; scale the integrand down")
        return total, int(bad.any(axis=0).sum())


def _heaviest_members(x: Floats, weights: Floats) -> Floats:
    """One member of each group, in a new array. It is inside the domain if any is."""
    if len(weights) == 1:
        return x[:, 0].copy()
    return x[:, weights.argmax(axis=0), np.arange(weights.shape[1])]


def _weighted_sum(values: Floats, weights: Floats) -> Floats:
    with np.errstate(over="ignore", invalid="ignore"):
        terms = np.multiply(values, weights, order="C")
        return terms[:, 0] if len(weights) == 1 else terms.sum(axis=1)
