"""The ``[integrand]`` table: a component, or a function with its domain."""

import difflib
from collections.abc import Mapping
from typing import Any

from mintframe.api.problem import Problem, as_problem
from mintframe.engine.space.integrand import Inspected
from mintframe.errors import ArgumentError
from mintframe.pipeline.card.keys import table
from mintframe.support.checks import count
from mintframe.support.inputs import Reference
from mintframe.support.limits import checked_bounds


class _Imported:
    """Stands for the object that a reference names. A worker imports it for itself."""

    def __init__(self, reference: Reference) -> None:
        self._reference, self._function = reference, reference.load()
        if not callable(self._function) or isinstance(self._function, type):
            raise ArgumentError(
                f"integrand.function must name a function or an instance, not {self._function!r}"
            )

    def __call__(self, x: Any) -> Any:
        return self._function(x)

    def __getattr__(self, name: str) -> Any:
        return getattr(self._function, name)

    def __reduce__(self) -> tuple[Any, ...]:
        return _Imported, (self._reference,)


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
        function = _Imported(Reference(function))
    if not callable(function):
        raise ArgumentError('[integrand] needs a name, or function = "file.py:f"')
    if ndim is not None:
        ndim = count("ndim", ndim, 1)
    if bounds is not None:
        bounds = checked_bounds(bounds)
        if ndim not in (None, len(bounds)):
            raise ArgumentError(f"ndim is {ndim}, but there are bounds for {len(bounds)} axes")
    own = Inspected.of(function)
    if not (ndim or bounds) and own.ndim is None and own.bounds is None:
        raise ArgumentError(
            "the integrand needs ndim or bounds beside its function; "
            "in Python, integrand={'function': f, 'ndim': 4}"
        )
    return as_problem(function, bounds or ndim)
