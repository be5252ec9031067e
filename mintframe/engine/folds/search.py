"""Searching for the best rule of a given size, and for the least size that meets a target."""

from collections.abc import Callable, Iterator

import attrs

from mintframe.engine.folds.lattices import lattices
from mintframe.engine.space.fold_rule import FoldRule

# Steps of about a quarter. Beyond the last, an event costs more than its sign is worth.
_SIZES = (*range(1, 9), 10, 13, 16, 20, 25, 32, 40, 50, 64, 80, 100, 128, 160, 200, 256, 360, 512)
# A rule is better than another if it leaves under this share of its error or its negative fraction.
_BETTER = 0.95
# After so many doublings of the members in a row that were no better, folds are given up.
_USELESS_DOUBLINGS = 3


@attrs.frozen
class RuleSearch:
    """``error`` measures a rule on the ``free`` axes. Only an ``adapted`` grid can be evened."""

    error: Callable[[FoldRule], float]
    ndim: int
    free: tuple[int, ...]
    adapted: bool

    def best(self, members: int) -> FoldRule:
        """The better of a product grid and a lattice, with the maps that suit each axis."""
        grid = self._product_grid(members)
        if members == 1:
            return grid
        rules = [self._mapped(grid)]
        # A lattice gains most on a periodic integrand, so it starts with the tent map.
        if tented := [_with_tent(rule) for rule in lattices(members, self.free, self.ndim)]:
            rules.append(self._mapped(min(tented, key=self.error)))
        return self._first_unless_beaten(rules[0], rules[-1])

    def _product_grid(self, members: int) -> FoldRule:
        """Each prime factor in turn goes to the axis where it helps most."""
        rule = FoldRule((1,) * self.ndim)
        for factor in sorted(_prime_factors(members), reverse=True):
            rule = min((_cut(rule, axis, factor) for axis in self.free), key=self.error)
        return rule

    def _mapped(self, rule: FoldRule) -> FoldRule:
        """An adapted grid flattens |f|, and may thereby spoil the cancellation between members."""
        for axis in rule.axes if self.adapted else ():
            rule = self._first_unless_beaten(rule, attrs.evolve(rule, even=(*rule.even, axis)))
        for axis in rule.axes:
            other = attrs.evolve(rule, tent=_toggled(rule.tent, axis))
            rule = self._first_unless_beaten(rule, other)
        return rule

    def _first_unless_beaten(self, first: FoldRule, second: FoldRule) -> FoldRule:
        return second if self.error(second) < _BETTER * self.error(first) else first


def search_sizes(negative: Callable[[int], float], target: float) -> None:
    """Double the members until they meet the target, then close in on the fewest that do.

    ``negative`` measures a size and keeps the record, from which the caller chooses.
    """
    low, high, least, useless = 0, 0, negative(1), 0
    while negative(_SIZES[high]) > target:
        if useless == _USELESS_DOUBLINGS or high == len(_SIZES) - 1:
            return
        low, high = high, _SIZES.index(2 * _SIZES[high])
        useless = 0 if negative(_SIZES[high]) < _BETTER * least else useless + 1
        least = min(least, negative(_SIZES[high]))
    while high > low + 1:
        middle = (low + high) // 2
        low, high = (low, middle) if negative(_SIZES[middle]) <= target else (middle, high)


def _cut(rule: FoldRule, axis: int, factor: int) -> FoldRule:
    return FoldRule(tuple(n * factor if k == axis else n for k, n in enumerate(rule.counts)))


def _with_tent(rule: FoldRule) -> FoldRule:
    return attrs.evolve(rule, tent=rule.axes)


def _toggled(axes: tuple[int, ...], axis: int) -> tuple[int, ...]:
    return tuple(sorted({*axes} ^ {axis}))


def _prime_factors(number: int) -> Iterator[int]:
    for factor in range(2, number + 1):
        while number % factor == 0:
            yield factor
            number //= factor
