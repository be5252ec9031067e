"""An integrand together with its domain."""

import difflib
from collections.abc import Mapping, Sequence
from typing import Any

import attrs
import numpy as np

from mintframe.engine.space.domain import Domain
from mintframe.engine.space.integrand import Inspected
from mintframe.engine.space.members import Members
from mintframe.errors import ArgumentError
from mintframe.forms.limits import parsed_domain
from mintframe.protocols.inputs import Keys
from mintframe.registry.build import build
from mintframe.support.checks import count, nearest
from mintframe.support.inputs import Imported
from mintframe.support.limits import MAX_DIMENSIONS

DomainLike = int | Sequence[Any] | Mapping[str, Any] | None

TABLE_KEYS = ("name", "function", "ndim", "bounds")


@attrs.frozen
class Problem:
    integrand: Inspected
    domain: Domain


def built(given: object) -> Any:
    """A function as it is; a name or a mapping as the component it stands for."""
    if isinstance(given, str | Mapping | type):
        return build("integrand", given)
    if not callable(given) and parts_of(given) is None:
        raise ArgumentError(f"the integrand must be a function, a name or a mapping, not {given!r}")
    return given


def parts_of(function: Any) -> Any:
    """None unless it is a sum."""
    return Members(function).summed_parts


def has_axes(function: Any) -> bool:
    """Can an integrand that has parts be called as a whole too?"""
    try:
        return callable(function) and Members(function).ndim is not None
    except ArgumentError:
        return False


def function_and_domain(given: object, others: Sequence[str] = ()) -> tuple[Any, DomainLike]:
    """From a component, or a table with a function and its domain. ``others`` are further keys."""
    if callable(given) and not isinstance(given, type):
        given = {"function": given}
    if not isinstance(given, Mapping) or "name" in given:
        return built(given), None
    function, ndim, bounds = (given.get(key) for key in TABLE_KEYS[1:])
    for key in (key for key in given if key not in TABLE_KEYS) if means_function(given) else ():
        raise ArgumentError(f"there is no key {key!r}. {nearest(key, [*TABLE_KEYS, *others])}")
    if isinstance(function, str):
        function = Imported(function, "integrand.function")
    if not callable(function):
        raise ArgumentError('[integrand] needs a name, or function = "file.py:f"')
    if ndim is not None:
        ndim = count("ndim", ndim, 1)
    if bounds is not None and ndim not in (None, axes := parsed_domain(bounds)[0].ndim):
        raise ArgumentError(f"ndim is {ndim}, but there are bounds for {axes} axes")
    if ndim is None and bounds is None and parts_of(function) is None:
        own = Inspected.of(function)
        if own.ndim is None and own.bounds is None:
            raise ArgumentError(
                "the integrand needs ndim or bounds beside its function; "
                "in Python, integrand={'function': f, 'ndim': 4}"
            )
    return function, ndim if bounds is None else bounds


def means_function(table: Mapping[Any, Any]) -> bool:
    """Without a name, a function or a near miss, the keys are likely a component's options."""
    return any(difflib.get_close_matches(str(key).lower(), TABLE_KEYS[:2]) for key in table)


def as_problem(given: object, domain: DomainLike, table_keys: Keys | None = None) -> Problem:
    """``domain`` is ndim or bounds. Explicit bounds go before the integrand's own."""
    function = built(given)
    if parts_of(function) is not None and not has_axes(function):
        raise ArgumentError("a sum cannot stand here; give its parts one by one")
    integrand = Inspected.of(function)
    own_ndim, own_bounds = integrand.ndim, integrand.bounds
    if domain is None or np.isscalar(domain):
        if domain is None and own_ndim is None and own_bounds is None:
            raise ArgumentError(
                "a plain function needs a domain: ndim, or [(low, high), ...]. An adaptor may have "
                "the option 'ndim' or 'bounds' in its place."
            )
        stated = own_ndim if domain is None else domain
        ndim = None if stated is None else count("ndim", stated, 1, MAX_DIMENSIONS)
        box, limits = parsed_domain([(0, 1)] * (ndim or 0) if own_bounds is None else own_bounds)
    else:
        (box, limits), ndim = parsed_domain(domain), None
    for claimed in (ndim, own_ndim):
        if claimed not in (None, box.ndim):
            raise ArgumentError(f"ndim is {claimed}, but the domain has {box.ndim} axes")
    return Problem(attrs.evolve(integrand, limits=limits, table_keys=table_keys), box)
