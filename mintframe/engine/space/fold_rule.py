"""Where the members of a fold group lie. Each is uniform by itself, so any rule is exact."""

import functools
import math
from collections.abc import Mapping, Sequence

import attrs
import numpy as np

from mintframe.engine.space.axis_maps import GAP
from mintframe.protocols.arrays import Floats


@attrs.frozen
class FoldRule:
    """A product grid, as in the paper, or a rank-1 lattice.

    A product grid cuts each axis into its count of equal parts, and has a member in every box. A
    lattice of m members cuts one axis into m, which ``counts`` shows, and moves member j by
    j ``generator[k]`` / m round each other axis k. The axes in ``tent`` are then mapped by
    1 - |2y - 1|, which makes an integrand periodic. Those in ``even`` have an even grid,
    which follows only the peaks.
    """

    counts: tuple[int, ...]
    generator: tuple[int, ...] = ()
    tent: tuple[int, ...] = ()
    even: tuple[int, ...] = ()

    @functools.cached_property
    def members(self) -> int:
        return math.prod(self.counts)

    @functools.cached_property
    def axes(self) -> tuple[int, ...]:
        """Those on which the members differ."""
        moves = self.generator or [count - 1 for count in self.counts]
        return tuple(k for k, move in enumerate(moves) if move)

    @property
    def shape(self) -> tuple[int, ...]:
        """The members as an array, with a dimension for each axis that is cut."""
        return tuple(count for count in reversed(self.counts) if count > 1)

    def spread(self, z: Floats) -> list[Floats]:
        """For points (ndim, n), each axis's coordinates, which broadcast to (*shape, n).

        So every distinct coordinate appears once. None is rounded onto a face, where a pole
        can be.
        """
        y, depth = list(z), 1
        for k in self.axes:
            if (count := self.counts[k]) > 1:
                y[k] = (np.arange(count).reshape(count, *[1] * depth) + z[k]) / count
                depth += 1
            else:
                moves = np.arange(self.members) * self.generator[k] % self.members
                y[k] = ((moves[:, None] / self.members + z[k]) % 1).clip(GAP, 1 - GAP)
            if k in self.tent:
                y[k] = (2 * np.minimum(y[k], 1 - y[k])).clip(GAP, 1 - GAP)
        return y

    def __str__(self) -> str:
        words = [f"lattice of {self.members} along {self.generator}"]
        words = words if self.generator else [str(self.counts)]
        for name, axes in (("tent map", self.tent), ("even grid", self.even)):
            words += [f"{name} on {' '.join(f'x{k}' for k in axes)}"] if axes else []
        return ", ".join(words)


class Folds(tuple[int, ...]):
    """The counts of a ``rule``, with all that they do not tell, so that a run can repeat it.

    ``terms`` has the rule of each channel, and ``parts`` the folds of each part of a sum.
    """

    rule: FoldRule
    terms: tuple[FoldRule, ...]
    parts: Mapping[str, tuple[int, ...]]

    @classmethod
    def of(
        cls,
        rule: FoldRule,
        terms: Sequence[FoldRule] = (),
        parts: Mapping[str, tuple[int, ...]] | None = None,
    ) -> "Folds":
        folds = cls(rule.counts)
        folds.rule, folds.terms, folds.parts = rule, tuple(terms) or (rule,), parts or {}
        return folds


def as_folds(
    rule: FoldRule,
    terms: Sequence[FoldRule] = (),
    parts: Mapping[str, tuple[int, ...]] | None = None,
) -> tuple[int, ...]:
    """Plain counts, if they tell all."""
    owns, plain = (parts or {}).values(), FoldRule(rule.counts)
    alike = all(not isinstance(own, Folds) and own == rule.counts[: len(own)] for own in owns)
    if alike and {rule, *terms} == {plain}:
        return rule.counts
    return Folds.of(rule, terms, parts)


def as_rule(folds: FoldRule | Sequence[int]) -> FoldRule:
    """A count for each axis stands for the product grid."""
    return folds if isinstance(folds, FoldRule) else FoldRule(tuple(folds))
