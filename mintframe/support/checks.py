"""Checks of arguments, with messages that name them."""

import difflib
import math
import numbers
from collections.abc import Iterable

import numpy as np

from mintframe.errors import ArgumentError

# Comparing more would take long, and no name is like it.
_LONGEST_WORD = 200


def nearest(word: object, known: Iterable[str]) -> str:
    """A sentence with the nearest matches of a mistyped word, and all the choices."""
    choices = sorted(known)
    if not choices:
        return "There are none."
    close = difflib.get_close_matches(str(word)[:_LONGEST_WORD].lower(), choices, n=3, cutoff=0.5)
    hint = f"Did you mean {' or '.join(map(repr, close))}? " if close else ""
    return f"{hint}The choices are: {', '.join(choices)}."


def choice(name: str, value: object, choices: Iterable[str]) -> str:
    """One of ``choices``, in any letter case."""
    choices = list(choices)
    if isinstance(value, str) and value.lower() in choices:
        return value.lower()
    raise ArgumentError(f"{name} cannot be {value!r}. {nearest(value, choices)}")


def flag(name: str, value: object) -> bool:
    if not isinstance(value, bool | np.bool_):
        raise ArgumentError(f"{name} must be true or false, not {value!r}")
    return bool(value)


def count(name: str, value: object, least: int, most: int | None = None) -> int:
    """A whole number within limits. A float such as 1e6 is accepted."""
    if isinstance(value, bool) or not isinstance(value, numbers.Real) or value % 1 != 0:
        raise ArgumentError(f"{name} must be a whole number, not {value!r}")
    whole = int(value)  # type: ignore[call-overload]
    if whole < least:
        raise ArgumentError(f"{name} must be at least {least:,}, not {value!r}")
    if most is not None and whole > most:
        raise ArgumentError(f"{name} must be at most {most:,}, not {value!r}")
    return int(whole)


def between(name: str, value: object, low: float, high: float = math.inf) -> float:
    """A number strictly between two limits."""
    if isinstance(value, bool) or not isinstance(value, numbers.Real):
        raise ArgumentError(f"{name} must be a number, not {value!r}")
    if not low < float(value) < high:
        limits = f"above {low:g}" + (f" and below {high:g}" if high < math.inf else "")
        raise ArgumentError(f"{name} must be {limits}, not {value!r}")
    return float(value)
