"""Reading a factory's options from its signature."""

import inspect
from typing import Any

import attrs

from mintframe.registry.hooks import Factory

REQUIRED = inspect.Parameter.empty


def options_of(factory: Factory) -> tuple[dict[str, Any], bool]:
    """Each option with its default or `REQUIRED`, and whether other keywords are taken too."""
    try:
        parameters = inspect.signature(factory).parameters.values()
    except (TypeError, ValueError):  # a compiled class may not say
        return {}, True
    named = (p for p in parameters if p.kind not in (p.VAR_POSITIONAL, p.VAR_KEYWORD))
    return {p.name: p.default for p in named}, any(p.kind is p.VAR_KEYWORD for p in parameters)


def shown_defaults(factory: Factory) -> dict[str, Any]:
    """The options, with the defaults that attrs makes anew for each instance filled in."""
    options = options_of(factory)[0]
    for field in attrs.fields(factory) if isinstance(factory, type) and attrs.has(factory) else ():
        if options.get(field.alias) is attrs.NOTHING:
            made = field.default
            options[field.alias] = "<computed>" if made.takes_self else made.factory()
    return options
