"""A run's card as TOML. Objects given in Python are named as nearly as a card can name them."""

import inspect
import numbers
import os
import sys
from collections.abc import Mapping
from typing import Any

import attrs
import numpy as np
import tomli_w

from mintframe.engine.space.fold_rule import Folds
from mintframe.engine.work.streams import BitGeneratorSource
from mintframe.pipeline.card.keys import KEYS, Card, flattened
from mintframe.registry.catalog import catalog

# These never change a result, so leaving them out makes outputs equal wherever they were made.
_CIRCUMSTANCES = ("workers", "executor", "checkpoint", "scan")
_DEEPEST, _LONGEST = 12, 10_000


def plain_card(card: Card) -> Card:
    """The keys that shape the result, with values that TOML and JSON can hold."""
    keys = [key for key in KEYS if card.get(key) is not None and key not in _CIRCUMSTANCES]
    plain = {key: _plain(card[key]) for key in keys}
    if callable(card["integrand"]) and isinstance(plain["integrand"], str):
        plain["integrand"] = {"function": plain["integrand"]}
    if isinstance(card.get("source"), type):
        plain["source"] = _plain(BitGeneratorSource(card["source"]))
    return {key: value for key, value in plain.items() if value not in ("", [], {})}


def default_options(card: Card) -> set[str]:
    """The dotted keys under which `plain_card` lists an instance's options that are at default."""
    components = {key: card.get(key) for key in ("integrand", "source", "rebinner", "emulator")}
    components |= {f"sinks.{i}": sink for i, sink in enumerate(card["sinks"])}
    return {
        key
        for place, component in components.items()
        if attrs.has(type(component))
        for field in attrs.fields(type(component))  # type: ignore[arg-type]
        if field.init and _is_default(field, getattr(component, field.name))
        for key in flattened(_plain(getattr(component, field.name)), f"{place}.{field.alias}")
    }


def _is_default(field: "attrs.Attribute[Any]", value: object) -> bool:
    default: Any = field.default
    if hasattr(default, "factory") and not default.takes_self:
        default = default.factory()
    return default is not attrs.NOTHING and bool(_plain(default) == _plain(value))


def plain_value(value: Any) -> Any:
    """As TOML and JSON can hold it."""
    return _plain(value)


def card_text(plain: Card, comment: str = "") -> str:
    return (f"# {comment}\n" if comment else "") + tomli_w.dumps(plain)


def _plain(value: Any, depth: int = 0) -> Any:
    if isinstance(value, np.ndarray | np.generic) and value.size <= _LONGEST:
        value = value.tolist()
    if isinstance(value, Folds):
        return str(value.rule)
    if isinstance(value, str | os.PathLike):
        return os.fspath(value).encode(errors="replace").decode()
    if isinstance(value, bool):
        return value
    if isinstance(value, numbers.Real):
        return int(value) if isinstance(value, numbers.Integral) else float(value)
    if depth < _DEEPEST and isinstance(value, Mapping):
        return {str(k): _plain(item, depth + 1) for k, item in value.items() if item is not None}
    if depth < _DEEPEST and isinstance(value, list | tuple | range):
        return [_plain(item, depth + 1) for item in value]
    return _plain(options, depth + 1) if (options := _as_component(value)) else _name(value)


def _as_component(value: Any) -> Card:
    """The name and options of an instance of a registered class."""
    if isinstance(value, BitGeneratorSource):
        return {"name": "numpy", "bit_generator": value.bit_generator}
    name = next((entry.name for entry in catalog().entries if entry.factory is type(value)), None)
    if name is None:
        return {}
    fields = attrs.fields(type(value)) if attrs.has(type(value)) else ()
    return {"name": name} | {f.alias: getattr(value, f.name) for f in fields if f.init}


def _name(value: Any) -> str:
    """``module:name``, which has no address in it and so is the same in the next process."""
    named = value if inspect.isroutine(value) or inspect.isclass(value) else type(value)
    module = getattr(named, "__module__", None) or "?"
    if module == "__main__" or module.startswith("_mintframe_input_"):
        module = os.path.basename(getattr(sys.modules.get(module), "__file__", None) or module)
    return f"{module}:{named.__qualname__}"
