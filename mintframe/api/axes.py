"""Keywords that speak of axes, by their numbers or their names."""

import math
from collections.abc import Iterable, Mapping
from typing import Any

import attrs

from mintframe.api.problem import Problem
from mintframe.engine.space.domain import Domain
from mintframe.errors import ArgumentError
from mintframe.support.checks import count, nearest


def axis_number(keyword: str, given: Any, domain: Domain) -> int:
    if not (isinstance(given, str) and domain.names):
        return count(f"each axis in {keyword}", given, 0, domain.ndim - 1)
    if given not in domain.names:
        raise ArgumentError(f"{keyword} names no axis {given!r}. {nearest(given, domain.names)}")
    return domain.names.index(given)


def with_periodic(problem: Problem, given: Any) -> Problem:
    if given is None:
        return problem
    if isinstance(given, str) or not isinstance(given, Iterable):
        raise ArgumentError(f"periodic must be a list of axes, by name or number, not {given!r}")
    domain, limits = problem.domain, problem.integrand.limits
    axes = tuple(sorted({axis_number("periodic", axis, domain) for axis in given}))
    for k in axes:
        low, high = domain.bounds[k]
        if high - low == math.inf or (limits and k in limits.axes):
            raise ArgumentError(
                f"the periodic axis {domain.labels[k]} needs two finite numbers as its bounds, "
                "one period apart"
            )
    units = tuple(None if k in axes else unit for k, unit in enumerate(domain.units))
    return Problem(problem.integrand, attrs.evolve(domain, periodic=axes, units=units))


def bias_by_number(given: Any, domain: Domain) -> Any:
    """A bias reads an axis as the column x0, x1, and so on."""
    if isinstance(given, Mapping) and given.get("column") in domain.names:
        return {**given, "column": f"x{domain.names.index(given['column'])}"}
    return given
