"""From an instance, a name or a mapping to a component."""

import inspect
from collections.abc import Mapping
from typing import Any

import numpy as np

from mintframe.engine.space.members import Members
from mintframe.engine.work.streams import BitGeneratorSource
from mintframe.errors import ArgumentError, MintError
from mintframe.registry.catalog import BY_HAND, Entry, catalog
from mintframe.registry.hooks import KINDS
from mintframe.registry.options import REQUIRED, options_of
from mintframe.support.atomic import naming_scratch
from mintframe.support.checks import nearest


def build(kind: str, given: object) -> Any:
    """The component that ``given`` stands for, checked against its kind's protocol."""
    if isinstance(given, str):
        given = {"name": given}
    if isinstance(given, Mapping):
        options = dict(given)
        name = options.pop("name", None)
        if not isinstance(name, str):
            raise ArgumentError(f"the {kind} {dict(given)!r} needs a 'name'")
        given = _call(catalog().find(kind, name), options)
    if isinstance(given, type):
        if kind == "source" and issubclass(given, np.random.BitGenerator):
            return BitGeneratorSource(given)
        raise ArgumentError(f"the {kind} {given.__name__} is a class; give {given.__name__}()")
    is_sum = kind == "integrand" and Members(given).summed_parts is not None
    if not (is_sum or isinstance(given, KINDS[kind])):
        members = [m for m in vars(KINDS[kind]) if m == "__call__" or not m.startswith("_")]
        missing = ", ".join(member for member in members if not hasattr(given, member))
        raise ArgumentError(f"{given!r} cannot serve as the {kind}: it lacks {missing}")
    return given


def _call(entry: Entry, options: dict[str, Any]) -> Any:
    what = f"the {entry.kind} {entry.name!r}"
    known, takes_any = options_of(entry.factory)
    for option in () if takes_any else options:
        if option not in known:
            raise ArgumentError(f"{what} has no option {option!r}. {nearest(option, known)}")
    for name, default in known.items():
        if default is REQUIRED and name not in options:
            by_hand = entry.distribution == BY_HAND and inspect.isfunction(entry.factory)
            hint = f"; register takes a function that returns the {entry.kind}" if by_hand else ""
            raise ArgumentError(f"{what} needs the option {name!r}{hint}")
    try:
        with naming_scratch():
            return entry.factory(**options)
    except MintError:
        raise
    except (TypeError, ValueError) as error:
        # An attrs validator puts its message first and the field's whole description after it.
        reason = error.args[0] if error.args else error
        raise ArgumentError(f"{what} refused its options {options!r}: {reason}") from error
