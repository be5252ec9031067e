"""What an integrand was made from: its own keys, and the options and files of its table."""

import os
import re
from collections.abc import Callable, Iterable, Mapping
from pathlib import Path
from typing import Any

from mintframe.api.problem import DomainLike, built
from mintframe.engine.space.integrand import Inspected
from mintframe.engine.space.members import Members
from mintframe.protocols.inputs import FILE_NAME, UNTOLD, VOUCHED, Inputs, Keys
from mintframe.registry.catalog import catalog
from mintframe.registry.options import shown_defaults
from mintframe.support.inputs import located, noting_inputs
from mintframe.support.meanings import file_keys, leaves, value_keys

_TABLE = "[integrand]"
_REFERENCE = re.compile(r"(.+\.py):(\w+)[\w.]*")
# The name is free, since two adaptors may serve one function. The domain is compared by itself.
_APART = ("name", "ndim", "bounds")


def traced(
    make: Callable[[Any], tuple[Any, DomainLike]], given: object
) -> tuple[Any, DomainLike, Keys]:
    """The function and the domain that ``make`` gives, and the keys of the table, if it is one."""
    with noting_inputs() as used:
        function, domain = make(given)
    table = {"name": given} if isinstance(given, str) else given
    if not isinstance(table, Mapping):
        return function, domain, {}
    return function, domain, _Table(Members(function), used).keys_of(table)


def built_with_keys(given: object) -> tuple[Any, Keys]:
    function, _, keys = traced(lambda own: (built(own), None), given)
    return function, keys


def inputs_of(integrand: Inspected) -> Inputs:
    """A part's labels start with its name."""
    owners = {"": integrand} | {f"{name}/": part for name, part in integrand.parts.items()}

    def joined(keys_of: Callable[[Inspected], Keys | None]) -> Keys:
        return {
            prefix + label: dict(keys)
            for prefix, own in owners.items()
            for label, keys in (keys_of(own) or {}).items()
        }

    return Inputs(
        joined(lambda own: own.members.input_keys),
        joined(lambda own: own.members.job_keys),
        joined(lambda own: own.table_keys),
    )


class _Table:
    """``used`` are the paths that `input_path` gave while the integrand was built.

    One that has ``input_keys`` speaks for its files, but for those of Python.
    """

    def __init__(self, members: Members, used: Iterable[Path]) -> None:
        self._members, self._used = members, list(dict.fromkeys(used))
        self._files: dict[str, dict[str, str]] = {}
        self._named: set[Path] = set()

    def keys_of(self, table: Mapping[str, Any]) -> Keys:
        name = table.get("name")
        options: dict[str, str] = {}
        defaults = shown_defaults(catalog().find("integrand", name).factory) if name else {}
        for option, value in table.items():
            if value is self._members.summed_parts:  # each part has a table of its own
                continue
            files = dict(self._files)
            own = {
                k: text for key, leaf in leaves(option, value) for k, text in self._of(key, leaf)
            }
            usual = dict(value_keys(option, defaults.get(option)))
            if option in self._members.changeable_options:
                self._files = files
            elif option not in _APART and (own != usual or UNTOLD in own.values()):
                options |= own
        further = (path for path in self._used if path not in self._named and self._is_read(path))
        for number, path in enumerate(further, 1):
            self._read(f"further file {number}", path)
        return {_TABLE: options} | self._files

    def _of(self, key: str, value: Any) -> Iterable[tuple[str, str]]:
        """A file counts by its content, wherever it lies."""
        if not isinstance(value, str | os.PathLike):
            return value_keys(key, value)
        text = os.fspath(value)
        reference = _REFERENCE.fullmatch(text)
        path = located(reference[1] if reference else text)
        is_input = reference or path in self._used
        if not (is_input or (os.sep in text and os.path.exists(path))):
            return value_keys(key, text)
        self._named.add(path)
        if self._is_read(path):
            self._read(f"the file of {key}", path, [reference[2]] if reference else [])
        elif not is_input and os.path.isdir(path):
            return value_keys(key, path.name)
        elif self._members.input_keys:
            return [(key, VOUCHED)]
        return [(key, UNTOLD)]

    def _is_read(self, path: Path) -> bool:
        return os.path.isfile(path) and (path.suffix == ".py" or not self._members.input_keys)

    def _read(self, label: str, path: Path, names: Iterable[str] = ()) -> None:
        self._files[label] = {FILE_NAME: path.name} | file_keys(path, list(names))
