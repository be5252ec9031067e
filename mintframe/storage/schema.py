"""Between the records in a file and the classes that hold them in memory.

A schema spells out each kind of record with its fields. Those names are the format, and stay. A
class or an attribute can be renamed by changing its entry. One that changes shape needs a new
version of the format, and a migration that reshapes the old records before they are built.
"""

from collections.abc import Callable, Mapping
from typing import Any

import attrs

from mintframe.storage.archive import Stored


class Kind:
    """``fields`` are the stored names. Write ``stored:keyword`` if the class has another."""

    def __init__(self, name: str, holder: type[attrs.AttrsInstance], fields: str) -> None:
        self.name, self.holder = name, holder
        pairs = (field.partition(":") for field in fields.split())
        self.keywords = {stored: keyword or stored for stored, _, keyword in pairs}

    def stored(self, value: Any) -> dict[str, Any]:
        attributes = {field.alias: field.name for field in attrs.fields(self.holder)}
        return {name: getattr(value, attributes[key]) for name, key in self.keywords.items()}

    def built(self, fields: Mapping[str, Any]) -> Any:
        return self.holder(**{self.keywords[name]: value for name, value in fields.items()})


class Schema:
    """The kinds of record that a format may hold. No other class is ever built from a file."""

    def __init__(self, *kinds: Kind) -> None:
        self.kinds = kinds
        self._by_name = {kind.name: kind for kind in kinds}
        self._by_holder = {kind.holder: kind for kind in kinds}

    def stored(self, value: Any) -> Any:
        """``value`` with each object as a `Stored` record."""
        if kind := self._by_holder.get(type(value)):
            return Stored(kind.name, self.stored(kind.stored(value)))
        return within(value, self.stored)

    def built(self, value: Any) -> Any:
        """``value`` with each `Stored` record as an object."""
        if isinstance(value, Stored):
            return self._by_name[value.kind].built(self.built(value.fields))
        return within(value, self.built)


def within(value: Any, change: Callable[[Any], Any]) -> Any:
    """A mapping, list or tuple with each item changed; anything else as it is."""
    if isinstance(value, Mapping):
        return {key: change(item) for key, item in value.items()}
    if isinstance(value, list):
        return [change(item) for item in value]
    return tuple(map(change, value)) if isinstance(value, tuple) else value
