"""A term with its emulation g.

If g is folded by a rule of its own, a group weighs the mean of f - g over its real members, plus
the mean of g over the emulated ones. Each member is uniform on the free axes, so that has the same
integral over them as f, whatever g is.
"""

import functools
from collections.abc import Iterator

import attrs
import numpy as np

from mintframe.engine.emulate.emulation import Emulation
from mintframe.engine.emulate.frame import bias_at, shares_surrogate, with_guess
from mintframe.engine.space.calling import call
from mintframe.engine.space.fold_rule import FoldRule
from mintframe.engine.space.folding import Caller, Folded, Groups, Weighed
from mintframe.engine.space.integrand import Inspected
from mintframe.engine.space.pieces import Pieces
from mintframe.engine.work.streams import Stage
from mintframe.protocols.arrays import Floats, Ints
from mintframe.protocols.emulator import Emulator

# The bound allows for so many times the spread. Its height is calibrated afterwards.
SPREADS = 3.0
# Memory stays flat because no more numbers than this are held for the members at hand.
_NUMBERS_AT_ONCE = 2**19


@attrs.frozen(eq=False)
class Sourced(Groups):
    """With the points ``z`` (ndim, n) that they came from."""

    z: Floats


@attrs.frozen(eq=False)
class Means:
    """Of g over the ``real`` and over the ``emulated`` members, (rows, n), as weights.

    ``spread`` (n,) is that of f - g. ``x`` (ndim, n) has an emulated member of each group.
    """

    real: Floats
    emulated: Floats
    spread: Floats
    x: Floats


@attrs.frozen(eq=False)
class Emulated(Folded):
    """With ``alone`` it weighs g in place of the integrand, on streams of its own."""

    emulation: Emulation = attrs.field(kw_only=True)
    alone: bool = attrs.field(default=False, kw_only=True)

    @classmethod
    def of(cls, folded: Folded, emulation: Emulation | None) -> Folded:
        fields = {name: getattr(folded, name) for name in attrs.fields_dict(Folded)}
        return Folded(**fields) if emulation is None else cls(**fields, emulation=emulation)

    @functools.cached_property
    def plain(self) -> Folded:
        return self.of(self, None)

    @functools.cached_property
    def wide(self) -> Folded:
        """With the emulated members."""
        rule = self.emulation.rule
        return self.plain if rule is None else attrs.evolve(self.plain, folds=rule)

    @functools.cached_property
    def varying(self) -> tuple[int, ...]:
        return tuple(sorted({*self.plain.varying, *self.wide.varying}))

    def with_rule(self, rule: FoldRule) -> Folded:
        """The grid stays the one that was fitted."""
        return attrs.evolve(self, folds=rule)

    def without(self, blind: tuple[int, ...]) -> Folded:
        return self if self.emulation.bounds else self.plain.without(blind)

    def stream_key(self, *key: int) -> tuple[int, ...]:
        return self.plain.stream_key(*((Stage.EMULATE, *key) if self.alone else key))

    def groups(self, z: Floats, cells: Ints | None = None) -> Groups:
        groups = self.plain.groups(z.copy(), cells)
        return Sourced(groups.x, groups.jacobian, z)

    def weigh(self, integrand: Inspected, groups: Groups, caller: Caller = call) -> Weighed:
        assert isinstance(groups, Sourced)
        emulation = self.emulation
        if self.alone:
            means = self.means(integrand, groups.z, real=False)
            return Weighed(self._columns(integrand, means.emulated, means.x), 0)
        found = self.plain.weigh(integrand, groups, caller)
        if emulation.rule is None and not emulation.controls:
            return found
        means = self.means(integrand, groups.z)
        if emulation.controls:
            found = attrs.evolve(found, emulated=self._columns(integrand, means.emulated, means.x))
        return found if emulation.rule is None else self._corrected(integrand, found, means)

    def surrogate(self, integrand: Inspected, groups: Groups) -> Floats:
        """The learned bound, up to a factor."""
        assert isinstance(groups, Sourced)
        return np.minimum(self.bound(integrand, groups.z), self.roof(integrand, groups.z))

    def bound(self, integrand: Inspected, z: Floats) -> Floats:
        """Before the roof caps it."""
        means = self.means(integrand, z, real=False, spread=True)
        bound: Floats = np.abs(means.emulated).sum(axis=0) + SPREADS * means.spread
        return bound

    def roof(self, integrand: Inspected, z: Floats) -> Floats:
        emulation, roofs = self.emulation, np.full(z.shape[1], np.inf)
        for part in self._stretches(z, self.members) if emulation.roof else ():
            inputs = emulation.frame.members(self.plain, integrand, z[:, part]).inputs
            own = emulation.roofs(_emulator(integrand), inputs.reshape(len(inputs), -1))
            roofs[part] = emulation.frame.unit * own.reshape(self.members, -1).mean(axis=0)
        return roofs

    def cheap_calls(self, integrand: Inspected, groups: int) -> dict[str, int]:
        """What so many groups take, in each of `bound` and `means`."""
        members = self.members + (self.wide.members if self.emulation.rule else 0)
        surrogates = 1 if shares_surrogate(self, integrand) else members
        counts = {"emulator_calls": groups * members}
        return counts | (
            {"surrogate_calls": groups * surrogates} if self.emulation.frame.gain else {}
        )

    def means(
        self, integrand: Inspected, z: Floats, *, real: bool = True, spread: bool = False
    ) -> Means:
        """What is not asked for may be left at zero."""
        n, emulation = z.shape[1], self.emulation
        shape = emulation.rows, n
        found = Means(np.zeros(shape), np.zeros(shape), np.zeros(n), np.empty(z.shape))
        for part in self._stretches(z, self.members + self.wide.members):
            own = self._means(integrand, z[:, part], real, spread)
            for name in ("real", "emulated", "spread"):
                getattr(found, name)[..., part] = emulation.frame.unit * getattr(own, name)
            found.x[:, part] = own.x
        return found

    def _means(self, integrand: Inspected, z: Floats, real: bool, spread: bool) -> Means:
        emulation, emulator, frame = self.emulation, _emulator(integrand), self.emulation.frame
        surrogate, shared = None, shares_surrogate(self, integrand)
        means, spreads, x = [], np.zeros(z.shape[1]), z
        both = emulation.rule is not None and (real or spread)
        for folded in (self.wide, self.plain) if both else (self.wide,):
            members = frame.members(folded, integrand, z)
            if surrogate is None or not shared:
                surrogate = frame.surrogate(folded, integrand, members)
            live, guess = members.weights > 0, frame.guess(members, surrogate)
            inputs, guess = (
                a.reshape(len(a), live.size) for a in (with_guess(members.inputs, guess), guess)
            )
            if folded is self.wide or real:
                values = emulation.values(emulator, inputs, guess, members.lift.ravel())
                means.append((values.reshape(-1, *live.shape) * live).mean(axis=1))
            if folded is self.plain and spread:
                each = emulation.spreads(emulator, inputs, guess).reshape(live.shape)
                spreads += (each * live).mean(axis=0)
            x = members.heaviest if folded is self.wide else x
        return Means(means[-1], means[0], spreads, x)

    def _stretches(self, z: Floats, members: int) -> Iterator[slice]:
        size = max(_NUMBERS_AT_ONCE // (members * (3 * len(z) + self.emulation.rows)), 1)
        return (slice(start, start + size) for start in range(0, z.shape[1], size))

    def _columns(self, integrand: Inspected, rows: Floats, x: Floats) -> Floats:
        """The engine's columns that these rows stand for."""
        total, shares = rows.sum(axis=0), self.emulation.shares
        if not len(shares):
            return np.array([total])
        first = np.abs(rows).sum(axis=0) if self.emulation.frame.by_piece else total
        unbiased = total / bias_at(self, integrand, x, rows)
        return np.vstack([first, shares[:, None] * unbiased])

    def _corrected(self, integrand: Inspected, found: Weighed, means: Means) -> Weighed:
        """A real member may lie outside the domain, so an emulated one gives the coordinates."""
        rows, x = means.emulated - means.real, None if found.x is None else means.x
        if (own := found.pieces) is None:
            values = found.values + self._columns(integrand, rows, means.x)
            return attrs.evolve(found, values=values, x=x)
        bias, unseen = own.bias, ~own.values.any(axis=0)
        bias = bias * bias_at(self, integrand, means.x, unseen * rows)
        members = np.where(own.weights.any(axis=0), own.x, means.x[:, None])
        pieces = Pieces(own.values + rows / bias, bias, members, own.weights, rows / bias)
        return attrs.evolve(found, values=pieces.columns, x=x, pieces=pieces)


def _emulator(integrand: Inspected) -> Emulator:
    assert integrand.emulator is not None
    return integrand.emulator
