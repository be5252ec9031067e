"""The points that a card's ``[scan]`` and its integrand name, each with a card of its own."""

import itertools
import math
import os
import re
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import attrs
import numpy as np

from mintframe.engine.space.members import Members
from mintframe.errors import ArgumentError
from mintframe.pipeline.card.keys import KEYS, Card, assigned, flattened, key_path, normalised
from mintframe.pipeline.card.text import plain_value
from mintframe.pipeline.outputs import marked
from mintframe.protocols.inputs import start_of
from mintframe.registry.catalog import catalog
from mintframe.registry.options import REQUIRED, options_of, shown_defaults
from mintframe.support.checks import nearest
from mintframe.support.inputs import inputs_relative_to

MAX_SCAN_POINTS = 100_000
_LONGEST_LABEL = 100
_FIXED = {
    "seed": "each point has a seed of its own, which follows from the card's",
    **dict.fromkeys(("workers", "executor", "checkpoint", "scan"), "it never changes a result"),
}


@attrs.frozen
class Point:
    """``number`` counts from 1. ``settings`` are the values that make it, by their dotted keys."""

    number: int
    settings: Card
    card: Card

    @property
    def words(self) -> str:
        names = short_names(list(self.settings))
        return ", ".join(f"{names[key]} = {shown(value)}" for key, value in self.settings.items())

    @property
    def label(self) -> str:
        """For the names of files: the number, and the values as far as they fit."""
        label, names = f"{self.number:03}", short_names(list(self.settings))
        for key, value in self.settings.items():
            is_file = isinstance(value, str) and re.search(r"\.[A-Za-z]\w*$|/", value)
            text = Path(value).stem if is_file else shown(value)
            item = "=".join(
                re.sub(r"[^\w.+-]+", "-", own).rstrip("-") for own in (names[key], text)
            )
            fits = len(f"{label}_{item}".encode()) <= _LONGEST_LABEL
            if fits and not isinstance(value, list | dict):
                label += f"_{item}"
        return label


def short_names(keys: list[str]) -> dict[str, str]:
    """The last word of each key, where that tells it from the others."""
    ends = [key.rpartition(".")[2] for key in keys]
    return {
        key: end if ends.count(end) == 1 and not end.isdecimal() else key
        for key, end in zip(keys, ends, strict=True)
    }


def shown(value: object) -> str:
    if isinstance(value, float):
        return f"{value:.12g}"
    return str(value).lower() if isinstance(value, bool) else str(value)


def is_scan(card: Card, folder: Path) -> bool:
    """``folder`` is the one that inputs are relative to."""
    found = bool(_axes(card) or _named_points(card["integrand"], folder))
    if card.get("scan") and not found:
        raise ArgumentError("[scan] has no key with a list of values, and the integrand names none")
    return found


def refuse_scanned(card: Card, keys: list[str]) -> None:
    """A value that is given beside the card must not be replaced in silence."""
    scanned = [key_path(key) for axis in _axes(card) for key in axis[0]]
    for key, path in itertools.product(keys, scanned):
        if key_path(key)[: len(path)] == path:
            raise ArgumentError(
                f"{key} cannot be set, since the scan runs over {'.'.join(path)}. Change its list, "
                "or drop the scan with --set 'scan={}'."
            )


def points_of(card: Card, folder: Path) -> list[Point]:
    """The first key moves slowest, and the integrand's own points fastest."""
    axes = _axes(card)
    _check_size(math.prod(map(len, axes)))
    base = {key: value for key, value in card.items() if key != "scan"}
    points: list[Point] = []
    for rows in itertools.product(*axes):
        settings, own = {key: value for row in rows for key, value in row.items()}, base
        for key, value in settings.items():
            own = assigned(own, key_path(key), value)
        own = normalised(own)
        for options in _named_points(own["integrand"], folder) or [{}]:
            table = _as_table(own["integrand"])
            whole = own | {"integrand": {**table, **options}} if options else own
            changed = plain_value(settings | _changes(table, options))
            point = Point(len(points) + 1, changed, whole)
            sinks = [_for_point(sink, point.label) for sink in whole["sinks"]]
            points.append(attrs.evolve(point, card=whole | {"sinks": sinks}))
        _check_size(len(points))
    return points


def _check_size(points: int) -> None:
    if points > MAX_SCAN_POINTS:
        raise ArgumentError(f"the scan has over {MAX_SCAN_POINTS:,} points")


def _axes(card: Card) -> list[list[Card]]:
    """For each key, or group of keys that move in step, the settings at each step."""
    axes: list[list[Card]] = []
    for name, given in card.get("scan", {}).items():
        if name == "together":
            groups = given if isinstance(given, list | tuple) else [given]
            axes += [_in_step(group) for group in groups]
        elif name != "table":
            axes += [[{key: value} for value in values] for key, values in _lists(given, name)]
    paths = [key_path(key) for axis in axes for key in axis[0]]
    for one, other in itertools.permutations(paths, 2):
        if other[: len(one)] == one:
            raise ArgumentError(f"the scan sets {'.'.join(other)} twice")
    return axes


def _in_step(group: object) -> list[Card]:
    if not isinstance(group, Mapping) or not (lists := dict(_lists(group, ""))):
        raise ArgumentError(
            f"scan.together must be a table of keys with their lists, not {start_of(repr(group))}"
        )
    if len(set(map(len, lists.values()))) > 1:
        lengths = ", ".join(f"{key} has {len(values)}" for key, values in lists.items())
        raise ArgumentError(f"the lists of scan.together must be equally long: {lengths}")
    return [dict(zip(lists, row, strict=True)) for row in zip(*lists.values(), strict=True)]


def _lists(node: Any, key: str) -> Iterator[tuple[str, list[Any]]]:
    if isinstance(node, Mapping):
        for name, item in node.items():
            yield from _lists(item, f"{key}.{name}" if key else name)
        return
    if (top := key_path(key)[0]) in _FIXED:
        raise ArgumentError(f"{key} cannot be scanned: {_FIXED[top]}")
    if top not in KEYS:
        raise ArgumentError(
            f"[scan] has the key {key!r}, and a card has no {top!r}. Write it whole, as in "
            f"integrand.{key} or train.{key}. {nearest(top, [*KEYS, 'together', 'table'])}"
        )
    values = node.tolist() if isinstance(node, np.ndarray) else node
    if not isinstance(values, list | tuple | range) or not values:
        raise ArgumentError(f"in [scan], {key} needs a list of values, not {start_of(repr(node))}")
    _check_size(len(values))
    yield key, [own.item() if isinstance(own, np.generic) else own for own in values]


def _as_table(component: Any) -> Mapping[str, Any]:
    if isinstance(component, str):
        return {"name": component}
    return component if isinstance(component, Mapping) else {}


def _named_points(integrand: object, folder: Path) -> list[Mapping[str, Any]]:
    """What the factory's ``scan_points`` gives. Options that it would refuse are left to it."""
    options = dict(_as_table(integrand))
    if not isinstance(name := options.pop("name", None), str):
        return []
    for part, table in _as_table(options.get("parts")).items():
        if _named_points(table, folder):
            raise ArgumentError(
                f"the part {part!r} names points of a scan, which only the whole integrand may. "
                "Give the values in [scan]."
            )
    factory = catalog().find("integrand", name).factory
    if not callable(scan_points := Members(factory).scan_points):
        return []
    known, takes_any = options_of(factory)
    required = {option for option, default in known.items() if default is REQUIRED}
    if not (required <= options.keys() and (takes_any or options.keys() <= known.keys())):
        return []
    with inputs_relative_to(folder):
        try:
            points = list(scan_points(**options))
        except ArgumentError:
            raise
        except (TypeError, ValueError) as error:
            reason = error.args[0] if error.args else error
            raise ArgumentError(f"the integrand {name!r} refused its options: {reason}") from error
    if not all(isinstance(point, Mapping) for point in points):
        raise ArgumentError(f"the scan_points of {name!r} must give a list of mappings of options")
    return points


def _changes(table: Mapping[str, Any], options: Mapping[str, Any]) -> Card:
    before = flattened(plain_value(table), "integrand")
    after = flattened(plain_value(options), "integrand")
    return {key: value for key, value in after.items() if before.get(key) != value}


def _for_point(sink: Any, label: str) -> Any:
    """A sink's table with the point's own path."""
    if not (table := _as_table(sink)):
        if (path := getattr(sink, "path", None)) is not None:
            raise ArgumentError(
                f"every point of the scan would write {path}. Give that sink as a mapping with "
                "'name' and 'path', so that each gets a file of its own."
            )
        return sink
    path = table.get("path")
    if path is None and isinstance(name := table.get("name"), str):
        path = shown_defaults(catalog().find("sink", name).factory).get("path")
    if not isinstance(path, str | os.PathLike):
        return sink
    path = os.fspath(path)
    own = path.replace("{point}", label) if "{point}" in path else marked(path, label)
    return {**table, "path": own}
