"""Reading a run card: lines of ``value = key ! comment``."""

import contextlib
import difflib
import math
import re
from pathlib import Path
from typing import Any, TypeVar

import mintframe as mf
from mintframe_physics._madgraph.reading.text import read_card
from mintframe_physics._madgraph.run_card import keys
from mintframe_physics._reading import start_of

T = TypeVar("T")

_DEFAULTS = keys.HONOURED | {k: v for own in keys.REFUSED.values() for k, v in own.items()}
_BOOLEANS = {
    **dict.fromkeys(("t", "true", "1", "on", "yes"), True),
    **dict.fromkeys(("f", "false", "0", "off", "no"), False),
}
# Fortran's exponents have an E, D or Q or only a sign. MadEvent also takes k and M, as in 10k.
_NUMBER = re.compile(r"([-+]?(?:\d+\.?\d*|\.\d+))(?:[edq]([-+]?\d+)|([-+]\d+))?(?:_\w+|([km]))?")
_MULTIPLES = {None: 1.0, "k": 1e3, "m": 1e6}
_FORMS = {
    bool: "true or false",
    int: "a whole number",
    float: "a number",
    dict: "a table such as {6: 100}",
}


class RunCard:
    """``card[key]`` is the value in the file, or MadEvent's default. A key's last line holds."""

    def __init__(self, path: Path) -> None:
        self.path, self.text = path, read_card(path, "run_card")
        self._given: dict[str, tuple[str, int]] = {}  # the value as text, and its line
        for number, line in enumerate(self.text.split("\n"), start=1):
            if content := re.split("[#!]", line)[0].strip():
                self._add(content, number)
        if not self._given:
            raise mf.ArgumentError(f"{path} has no line of the form 'value = key'")
        self._values = {key: self._parsed(key, default) for key, default in _DEFAULTS.items()}
        for wish, neutral in keys.REFUSED.items():
            for key, value in neutral.items():
                if self[key] != value and not (key in keys.OFF_UP_TO_ZERO and self[key] <= 0):
                    remedy = "Remove the line" if value == [] else f"Set it to {value}"
                    raise self.fault(key, f"mintframe cannot give {wish}. {remedy}.")

    def __getitem__(self, key: str) -> Any:
        return self._values[key]

    def __contains__(self, key: str) -> bool:
        return key in self._given

    def physics_keys(self) -> dict[str, str]:
        """The keys that change the events, in one spelling. Those at their default are left out."""
        spelt = {key: _spelt(value) for key, value in self._values.items()}
        return {
            key: text
            for key, text in spelt.items()
            if key not in keys.OF_THE_RUN and text != _spelt(_DEFAULTS[key])
        }

    def positive(self, key: str) -> float:
        if self[key] <= 0:
            raise self.fault(key, "it must be positive.")
        return float(self[key])

    def ids(self, key: str) -> list[int]:
        try:
            return [_converted(text, int) for text in self[key]]
        except ValueError:
            raise self.fault(key, "it must be a list of PDG ids.") from None

    def by_particle(self, key: str, kind: type[T]) -> dict[str, T]:
        """A table whose keys are PDG ids as text, or "default"."""
        try:
            if all(name.isdecimal() or name == "default" for name in self[key]):
                return {name: _converted(text, kind) for name, text in self[key].items()}
        except ValueError:
            pass
        raise self.fault(key, f"each entry must be a positive PDG id with {_FORMS[kind]}.")

    def fault(self, key: str, problem: str) -> mf.ArgumentError:
        if key not in self:
            return mf.ArgumentError(f"{self.path} leaves {key} at {self[key]}, but {problem}")
        text, line = self._given[key]
        return mf.ArgumentError(
            f"{self.path}, line {line}: {key} is {start_of(text)}, but {problem}"
        )

    def _add(self, content: str, line: int) -> None:
        text, sign, key = (part.strip() for part in content.rpartition("="))
        where, key = f"{self.path}, line {line}", key.lower()
        known = [*_DEFAULTS, *keys.WITHOUT_EFFECT]
        if not sign or (key not in known and text.lower() in known):
            raise mf.ArgumentError(f"{where}: expected 'value = key', not {start_of(content)!r}")
        if key not in known:
            near = "".join(f" Is it {own}?" for own in difflib.get_close_matches(key, known, 1))
            raise mf.ArgumentError(
                f"{where}: {start_of(key)!r} is no key of MadEvent's card at leading order that "
                f"mintframe knows, so it cannot be honoured.{near}"
            )
        self._given[key] = text, line

    def _parsed(self, key: str, default: keys.Value) -> keys.Value:
        if key not in self:
            return default
        try:
            return _converted(self._given[key][0], type(default))
        except (ValueError, ArithmeticError):
            raise self.fault(key, f"it must be {_FORMS[type(default)]}.") from None


def _spelt(value: keys.Value) -> str:
    if isinstance(value, dict):
        return ", ".join(f"{name}: {_spelt_item(value[name])}" for name in sorted(value))
    if isinstance(value, list):
        return ", ".join(sorted(map(_spelt_item, value)))
    return str(value + 0.0 if isinstance(value, float) else value)


def _spelt_item(text: str) -> str:
    for kind in (float, bool):
        with contextlib.suppress(ValueError, ArithmeticError):
            return str(float(_converted(text, kind)))
    return text


def _converted(text: str, kind: type[T]) -> T:
    text = text.strip().lower()
    bare = text.strip("'\" ")
    value: Any
    if kind is bool:
        if (value := _BOOLEANS.get(bare.strip("."))) is None:
            raise ValueError(text)
    elif kind in (int, float):
        if (value := number(bare)) != kind(value):  # type: ignore[call-arg]
            raise ValueError(text)
    elif kind is list:
        # A quoted item may hold commas, and so may an option such as --mur=0.5,2.
        items = re.findall(r"""'([^']*)'|"([^"]*)"|(--[^\s\]]*[^\s\],])|([^\s,\[\]]+)""", text)
        value = [word for item in items for word in "".join(item).split()]
    elif kind is dict:
        entries = filter(str.strip, bare.strip("{}").split(","))
        pairs = [re.fullmatch(r"\s*['\"]?(-?\w+)['\"]?\s*[:\s](.+)", entry) for entry in entries]
        if not all(pairs):
            raise ValueError(text)
        value = {pair[1]: pair[2] for pair in pairs if pair and pair[1] != "__type__"}
    else:
        value = bare
    return kind(value)  # type: ignore[call-arg]


def number(text: str) -> float:
    """One number, or a product or quotient of several, as in ``91.188/2``."""
    value = 1.0
    for sign, factor in re.findall(r"([*/])([^*/]*)", f"*{text}"):
        if not (found := _NUMBER.fullmatch(factor.strip())):
            raise ValueError(text)
        own = float(f"{found[1]}e{found[2] or found[3] or 0}") * _MULTIPLES[found[4]]
        value = value * own if sign == "*" else value / own
    if not math.isfinite(value):
        raise ValueError(text)
    return value
