"""An integrand together with its domain."""

from collections.abc import Mapping, Sequence
from typing import Any

import attrs
import numpy as np

from mintframe.engine.space.domain import Domain
from mintframe.engine.space.integrand import Inspected
from mintframe.errors import ArgumentError
from mintframe.forms.limits import parsed_bounds
from mintframe.registry.build import build
from mintframe.support.checks import count
from mintframe.support.limits import MAX_DIMENSIONS

DomainLike = int | Sequence[Sequence[Any]] | None


@attrs.frozen
class Problem:
    integrand: Inspected
    domain: Domain


def as_integrand(given: object) -> Inspected:
    """A function as it is; a name or a mapping as the component it stands for."""
    if isinstance(given, str | Mapping | type):
        return Inspected.of(build("integrand", given))
    if not callable(given):
        raise ArgumentError(f"the integrand must be a function, a name or a mapping, not {given!r}")
    return Inspected.of(given)


def as_problem(given: object, domain: DomainLike) -> Problem:
    """``domain`` is ndim or bounds. Explicit bounds go before the integrand's own."""
    integrand = as_integrand(given)
    own_ndim, own_bounds = integrand.ndim, integrand.bounds
    if domain is None or np.isscalar(domain):
        if domain is None and own_ndim is None and own_bounds is None:
            raise ArgumentError("a plain function needs a domain: ndim, or [(low, high), ...]")
        stated = own_ndim if domain is None else domain
        ndim = None if stated is None else count("ndim", stated, 1, MAX_DIMENSIONS)
        bounds, limits = parsed_bounds([(0, 1)] * (ndim or 0) if own_bounds is None else own_bounds)
    else:
        (bounds, limits), ndim = parsed_bounds(domain), None
    for claimed in (ndim, own_ndim):
        if claimed not in (None, len(bounds)):
            raise ArgumentError(f"ndim is {claimed}, but the domain has {len(bounds)} axes")
    return Problem(attrs.evolve(integrand, limits=limits), Domain(bounds))
