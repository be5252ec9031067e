"""The keyword ``folds`` as the rule that an earlier run chose: its ``folds``, or its words."""

import math
import re

from mintframe.engine.space.fold_rule import FoldRule, Folds
from mintframe.errors import ArgumentError
from mintframe.protocols.inputs import start_of
from mintframe.support.checks import count
from mintframe.support.limits import MAX_BLOCK_COORDINATES, MAX_MEMBERS

_RULE = re.compile(
    r"(?:lattice of (\d+) along )?\(([\d, ]+)\)"
    r"(?:, tent map on ([x\d ]+))?(?:, even grid on ([x\d ]+))?"
)


def as_chosen(given: object, ndim: int) -> Folds | None:
    """None for the other forms of the keyword."""
    if isinstance(given, str) and "(" in given:
        given = _parsed(given, ndim)
    if not isinstance(given, Folds):
        return None
    if len(given) != ndim and not given.parts:
        raise ArgumentError(f"folds must have one entry for each of {ndim} axes, not {given}")
    return given


def _parsed(text: str, ndim: int) -> Folds:
    """The inverse of a rule's ``str``."""
    unknown = ArgumentError(f"folds is no rule as `train` prints it: {start_of(text)!r}")
    if not (found := _RULE.fullmatch(" ".join(text.lower().split()))):
        raise unknown
    size, numbers, tent, even = (
        tuple(map(int, re.findall(r"\d{1,9}", group or ""))) for group in found.groups()
    )
    rule = FoldRule(numbers, (), tent, even)
    if size:
        if 1 not in numbers or max(numbers) >= size[0]:
            raise unknown
        counts = tuple(size[0] if k == numbers.index(1) else 1 for k in range(len(numbers)))
        rule = FoldRule(counts, numbers, tent, even)
    if max((*tent, *even), default=0) >= len(numbers) or not set(tent) <= set(rule.axes):
        raise unknown
    most = min(MAX_MEMBERS, MAX_BLOCK_COORDINATES // ndim)
    count("the product of folds", math.prod(rule.counts), 1, most)
    return Folds.of(rule)
