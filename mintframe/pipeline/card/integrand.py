"""The ``[integrand]`` table: a component, or a function with its domain."""

import difflib
from collections.abc import Mapping

from mintframe.api.problem import Problem, as_problem
from mintframe.engine.space.integrand import Inspected
from mintframe.errors import ArgumentError
from mintframe.forms.limits import parsed_bounds
from mintframe.pipeline.card.keys import table
from mintframe.support.checks import count
from mintframe.support.inputs import Imported


def card_problem(given: object) -> Problem:
    if callable(given) and not isinstance(given, type):
        given = {"function": given}
    if not isinstance(given, Mapping) or "name" in given:
        return as_problem(given, None)
    keys = ("name", "function", "ndim", "bounds")
    # Without a name or a near miss of one, the other keys are likely that component's options.
    meant = any(difflib.get_close_matches(str(key).lower(), keys[:2]) for key in given)
    options = table("integrand", given, keys) if meant else {}
    function, ndim, bounds = (options.get(key) for key in ("function", "ndim", "bounds"))
    if isinstance(function, str):
        function = Imported(function, "integrand.function")
    if not callable(function):
        raise ArgumentError('[integrand] needs a name, or function = "file.py:f"')
    if ndim is not None:
        ndim = count("ndim", ndim, 1)
    if bounds is not None and ndim not in (None, axes := len(parsed_bounds(bounds)[0])):
        raise ArgumentError(f"ndim is {ndim}, but there are bounds for {axes} axes")
    own = Inspected.of(function)
    if ndim is None and bounds is None and own.ndim is None and own.bounds is None:
        raise ArgumentError(
            "the integrand needs ndim or bounds beside its function; "
            "in Python, integrand={'function': f, 'ndim': 4}"
        )
    return as_problem(function, ndim if bounds is None else bounds)
