"""The keys of a card, and changes to them."""

import re
import tomllib
from collections.abc import Iterator, Mapping
from typing import Any

import attrs

from mintframe.api.options import Options
from mintframe.errors import ArgumentError
from mintframe.support.checks import nearest

Card = dict[str, Any]

KEYS = (
    *("title", "seed", "events", "overweights", "weighted", "workers", "integrand", "train"),
    *("source", "rebinner", "emulator", "executor", "sinks", "checkpoint", "scan"),
)
# Keywords of `train` that are keys of the card too, and mean the same in both places.
_SHARED = ("seed", "source", "rebinner", "emulator", "workers", "executor")
_TRAIN_KEYS = tuple(attrs.fields_dict(Options))
_COMPONENTS = ("integrand", "source", "rebinner", "emulator", "executor", "sinks")


def normalised(given: Mapping[str, Any]) -> Card:
    """The card with its keys checked and each setting in one place. None counts as absent."""
    card = {key: value for key, value in given.items() if value is not None}
    for key in card:
        if key not in KEYS:
            hint = "It belongs under [train]." if key in _TRAIN_KEYS else nearest(key, KEYS)
            raise ArgumentError(f"a card has no key {key!r}. {hint}")
    if "integrand" not in card:
        raise ArgumentError("the card has no [integrand]")
    train = table("train", card.get("train", {}), (*_TRAIN_KEYS, *_SHARED))
    for key in (key for key in _SHARED if key in train):
        if key in card:
            raise ArgumentError(f"{key} is given twice: on its own and as train.{key}")
        card[key] = train.pop(key)
    sinks = card.get("sinks", [])
    card["train"] = train
    card["sinks"] = list(sinks) if isinstance(sinks, list | tuple) else [sinks]
    if "scan" in card:
        card["scan"] = _nested("scan", card["scan"])
    return card


def _nested(name: str, given: object) -> Card:
    """A table in which a key in quotes, as "train.points", is one with train.points."""
    if not isinstance(given, Mapping):
        raise ArgumentError(f"{name} must be a table of keys with their lists, not {given!r}")
    found: Card = {}
    for key, value in _leaves(given):
        *tables, last = key.split(".")
        node = found
        for own in tables:
            node = node.setdefault(own, {}) if isinstance(node, dict) else node
        if not isinstance(node, dict) or last in node:
            raise ArgumentError(f"the {name} sets {key} twice")
        node[last] = value
    return found


def _leaves(node: Mapping[Any, Any], above: str = "") -> Iterator[tuple[str, Any]]:
    for key, value in node.items():
        if isinstance(value, Mapping):
            yield from _leaves(value, f"{above}{key}.")
        else:
            yield f"{above}{key}", value


def table(name: str, given: object, known: tuple[str, ...]) -> Card:
    """A copy of a table, whose keys must be among ``known``."""
    if not isinstance(given, Mapping):
        raise ArgumentError(f"{name} must be a table of settings, not {given!r}")
    for key in given:
        if key not in known:
            misplaced = f"Put {key} at the top of the card, above every [table]."
            hint = misplaced if key in KEYS else nearest(key, set(known))
            raise ArgumentError(f"[{name}] has no key {key!r}. {hint}")
    return {key: value for key, value in given.items() if value is not None}


def assign(card: Card, assignment: str) -> None:
    """Apply ``key.path=value``. The value is TOML if it reads as such, else text."""
    path, equals, text = (part.strip() for part in assignment.partition("="))
    keys = key_path(path)
    if not equals or not all(keys):
        raise ArgumentError(f"--set takes key.path=value, not {assignment!r}")
    value = _value(text)
    if keys[-1] in ("title", "path") and keys[0] != "scan" and not isinstance(value, str):
        value = text
    card.update(assigned(card, keys, value))


def key_path(path: str) -> list[str]:
    """The keys in a dotted path, as a normalised card has them."""
    keys = re.sub(r"\[(\d+)\]", r".\1", path).split(".")
    return keys[1:] if len(keys) > 1 and keys[0] == "train" and keys[1] in _SHARED else keys


def assigned(card: Card, keys: list[str], value: Any) -> Card:
    """A copy with the value in that place."""
    changed: Card = _assigned(card, keys, value, [])
    return changed


def _value(text: str) -> Any:
    try:
        return tomllib.loads(f"value = {text}")["value"]
    except (ValueError, RecursionError):
        return text


def _assigned(node: Any, keys: list[str], value: Any, above: list[str]) -> Any:
    if not keys:
        return value
    key, where = keys[0], ".".join(above)
    if isinstance(node, list):
        if not key.isdecimal() or int(key) > len(node):
            raise ArgumentError(
                f"{where} is a list: follow it with a number from 0 to {len(node)}, not {key!r}"
            )
        i = int(key)
        item = _assigned(node[i] if i < len(node) else {}, keys[1:], value, [*above, key])
        return [*node[:i], item, *node[i + 1 :]]
    if isinstance(node, str) and above[0] in _COMPONENTS and len(above) == 1 + ("sinks" in above):
        node = {"name": node}
    if above == ["checkpoint"] and isinstance(node, bool):
        node = {}
    if not isinstance(node, Mapping):
        raise ArgumentError(f"{where} is {node!r}, not a table, so it has no key {key!r}")
    return {**node, key: _assigned(node.get(key, {}), keys[1:], value, [*above, key])}


def flattened(node: Any, name: str = "") -> Card:
    """Every value under its dotted key, as ``--set`` names it."""
    if isinstance(node, list) and any(isinstance(item, Mapping) for item in node):
        node = dict(enumerate(node))
    if not isinstance(node, Mapping):
        return {name: node}
    parts = (flattened(item, f"{name}.{key}" if name else key) for key, item in node.items())
    return {key: value for part in parts for key, value in part.items()}
