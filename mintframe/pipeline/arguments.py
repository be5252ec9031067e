"""``integrand.arguments``: keywords for the function or the class that a card names."""

import functools
import inspect
from collections.abc import Mapping
from typing import Any

from mintframe.engine.space.members import NAMES
from mintframe.errors import ArgumentError
from mintframe.registry.catalog import catalog
from mintframe.registry.options import options_of
from mintframe.support.checks import nearest
from mintframe.support.inputs import Reference


def with_arguments(table: object) -> object:
    """The integrand's table, with its ``arguments`` put into its ``function``."""
    if not isinstance(table, Mapping) or not {"function", "arguments"} <= table.keys():
        return table
    if isinstance(name := table.get("name"), str):
        known, takes_any = options_of(catalog().find("integrand", name).factory)
        if takes_any or "arguments" in known:
            return table
    rest = dict(table)
    function, arguments = rest["function"], rest.pop("arguments")
    if not isinstance(arguments, Mapping):
        raise ArgumentError(f"integrand.arguments must be a table of keywords, not {arguments!r}")
    target = Reference(function) if isinstance(function, str) else function
    return rest | {"function": Bound(target, dict(arguments))}


class Bound:
    """A function that is called with the keywords, or the instance that a class makes of them.

    Each worker binds for itself.
    """

    def __init__(self, target: Any, arguments: dict[str, Any]) -> None:
        self._given = target, arguments
        found = target.load() if isinstance(target, Reference) else target
        if not callable(found):
            raise ArgumentError(f"integrand.function must be a function or a class, not {found!r}")
        known, takes_any = options_of(found)
        for key in () if takes_any else arguments.keys() - known.keys():
            raise ArgumentError(
                f"integrand.function has no argument {key!r}. {nearest(key, known)}"
            )
        if isinstance(found, type):
            self._function = self._call = found(**arguments)
            return
        for name in (name for name in NAMES if callable(getattr(found, name, None))):
            raise ArgumentError(
                f"integrand.arguments would not reach the integrand's {name}. Give its class as "
                "the function, which is then made with the arguments."
            )
        self._function, self._call = found, functools.partial(found, **arguments)

    def __call__(self, *x: Any) -> Any:
        return self._call(*x)

    @property
    def __signature__(self) -> inspect.Signature:
        return inspect.signature(self._call)

    def __getattr__(self, name: str) -> Any:
        return getattr(self._function, name)

    def __dir__(self) -> list[str]:
        return dir(self._function)

    def __reduce__(self) -> tuple[Any, ...]:
        return Bound, self._given
