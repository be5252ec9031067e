"""An integrand together with its domain."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import attrs
import numpy as np

from mintframe.engine.domain import Domain
from mintframe.errors import ArgumentError
from mintframe.registry.build import build
from mintframe.support.checks import count

MAX_DIMENSIONS = 500

DomainLike = int | Sequence[Sequence[float]] | None


@attrs.frozen
class Problem:
    integrand: Any
    domain: Domain


def as_integrand(given: object) -> Any:
    """A function as it is; a name or a mapping as the component it stands for."""
    if isinstance(given, str | Mapping | type):
        return build("integrand", given)
    if not callable(given):
        raise ArgumentError(f"the integrand must be a function, a name or a mapping, not {given!r}")
    return given


def as_problem(given: object, domain: DomainLike) -> Problem:
    """``domain`` is ndim or bounds. Explicit bounds go before the integrand's own."""
    integrand = as_integrand(given)
    own_ndim, own_bounds = getattr(integrand, "ndim", None), getattr(integrand, "bounds", None)
    if domain is None or np.isscalar(domain):
        if domain is None and own_ndim is None and own_bounds is None:
            raise ArgumentError("a plain function needs a domain: ndim, or [(low, high), ...]")
        stated = own_ndim if domain is None else domain
        ndim = None if stated is None else count("ndim", stated, 1, MAX_DIMENSIONS)
        bounds = checked_bounds([(0, 1)] * (ndim or 0) if own_bounds is None else own_bounds)
    else:
        bounds, ndim = checked_bounds(domain), None
    for claimed in (ndim, own_ndim):
        if claimed not in (None, len(bounds)):
            raise ArgumentError(f"ndim is {claimed}, but the domain has {len(bounds)} axes")
    return Problem(integrand, Domain(bounds))


def checked_bounds(given: Any) -> tuple[tuple[float, float], ...]:
    try:
        bounds = tuple((float(low), float(high)) for low, high in given)
    except (TypeError, ValueError):
        raise ArgumentError(
            f"bounds must be a (low, high) pair of numbers for each axis, not {given!r}"
        ) from None
    count("the number of bounds", len(bounds), 1, MAX_DIMENSIONS)
    for axis, (low, high) in enumerate(bounds):
        if not math.nextafter(low, high) < high:
            raise ArgumentError(f"the bounds of axis {axis} need low < high, not ({low}, {high})")
    volume = math.prod(
        high - low for low, high in bounds if math.isfinite(low) and math.isfinite(high)
    )
    if not 1e-300 < volume < 1e300:
        raise ArgumentError(f"the bounds enclose a volume of {volume:g}; rescale the variables")
    return bounds


def weight_names(integrand: Any, columns: int) -> tuple[str, ...]:
    """The names of the columns after the first."""
    names = getattr(integrand, "column_names", None)
    if names is None:
        return tuple(f"weight_{i}" for i in range(1, columns))
    names = tuple(names)
    if len(set(names)) != len(names) or len(names) != columns:
        raise ArgumentError(f"column_names must be {columns} different names, not {names!r}")
    return tuple(map(str, names[1:]))
