"""The option ``parameters``, which sets single entries of the parameter card."""

import difflib
import math
import numbers
from collections.abc import Mapping
from pathlib import Path

import mintframe as mf
from mintframe_physics._madgraph.reading.cards import Key, ParamCard, name_of, named_entries


def with_parameters(card: ParamCard, ident_card: Path, given: object) -> ParamCard:
    """The card with these values, each by its name in the model or as "block code"."""
    if not isinstance(given, Mapping):
        raise mf.ArgumentError(
            f'parameters must be a table such as {{MT = 172.5, "decay 6" = 1.4}}, not {given!r}'
        )
    named = named_entries(ident_card)
    known = named | {name_of(key): key for key in named.values()}
    values, names = dict[Key, float | str](), dict[Key, str]()
    for name, value in given.items():
        words = str(name).lower().removeprefix("mdl_").split()
        spelt = " ".join(["decay", *words[1:]] if words[:1] == ["width"] and words[1:] else words)
        if (key := known.get(spelt)) is None:
            raise _unknown(name, spelt, card, list(known))
        if names.setdefault(key, name) != name:
            raise mf.ArgumentError(f"parameters has both {names[key]!r} and {name!r} for one entry")
        values[key] = _value(name, value, key)
    return card.changed(values)


def _value(name: str, value: object, key: Key) -> float | str:
    if isinstance(value, numbers.Real) and not isinstance(value, bool) and math.isfinite(value):
        return float(value)
    if key[0] == "decay" and str(value).lower() == "auto":
        return "auto"  # the card refuses it, with the command that resolves it
    raise mf.ArgumentError(f"parameters: {name} must be a number, not {value!r}")


def _unknown(name: object, spelt: str, card: ParamCard, known: list[str]) -> mf.ArgumentError:
    if spelt in card.keys():  # noqa: SIM118 - it is no mapping
        return mf.ArgumentError(
            f"parameters cannot set {name!r}: the code computes it from other parameters, or the "
            "model's restriction has fixed it"
        )
    near = "".join(f" Is it {own!r}?" for own in difflib.get_close_matches(spelt, known, 1))
    return mf.ArgumentError(
        f"parameters: the code reads no parameter {name!r}.{near} Give a name from the comments of "
        f'{card.path}, or a block and a code such as "mass 6".'
    )
