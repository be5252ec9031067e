"""Checks of options and of what the user's functions return, with messages that name them."""

import inspect
import math
import numbers
from collections.abc import Callable, Mapping, Sequence
from typing import Any, TypeVar

import numpy as np

import mintframe as mf
from mintframe_physics._arrays import Floats, Ints, OfMomenta

T = TypeVar("T")


def number(name: str, value: object, *, zero: bool = False) -> float:
    """A finite number above zero, or from zero on if ``zero`` is set."""
    if isinstance(value, numbers.Real) and not isinstance(value, bool):
        result = float(value)
        if 0 < result < math.inf or (zero and result == 0):
            return result
    kind = "a number that is not negative" if zero else "a positive number"
    raise mf.ArgumentError(f"{name} must be {kind}, not {value!r}")


def integers(name: str, value: Any, ranks: tuple[int, ...], form: str) -> Ints:
    """An array of whole numbers with one of the given ranks. ``form`` describes it in words."""
    try:
        array = np.array(value)
    except ValueError:
        array = np.array(None)
    if array.dtype.kind not in "iu" or array.ndim not in ranks:
        raise mf.ArgumentError(f"{name} must be {form}, not {value!r}")
    return array


def outgoing_legs(name: str, value: object, outgoing: range, least: int) -> tuple[int, ...]:
    """At least ``least`` different ones of the ``outgoing`` legs, sorted."""
    numbers = f"{outgoing[0]} to {outgoing[-1]}"
    form = f"a list of {least} or more different outgoing legs, which are numbered {numbers}"
    legs = sorted(integers(name, value, (1,), form).tolist())
    if len(set(legs)) < max(least, len(legs)) or not set(legs) <= set(outgoing):
        raise mf.ArgumentError(f"{name} must be {form}, not {value!r}")
    return tuple(legs)


def tables(name: str, value: object, parse: Callable[..., T], outgoing: range) -> list[T]:
    """``parse(outgoing, **table)`` for each of a list of tables."""
    if not isinstance(value, Sequence) or not all(isinstance(v, Mapping) for v in value):
        raise mf.ArgumentError(f"{name} must be a list of tables, not {value!r}")
    signature = inspect.signature(parse)
    for table in value:
        try:
            signature.bind(outgoing, **table)
        except TypeError as error:
            keys = ", ".join(list(signature.parameters)[1:])
            raise mf.ArgumentError(f"{name}: {table!r}: {error}. The keys are: {keys}.") from None
    return [parse(outgoing, **table) for table in value]


def referenced(value: Any) -> Any:
    """Turns ``"file.py:name"`` into a reference, while the card's folder is known."""
    return mf.Reference(value) if isinstance(value, str) and ":" in value else value


def snapshot(value: Any) -> Any:
    """A copy with tuples for lists and arrays, which later changes to the original cannot reach."""
    if isinstance(value, Mapping):
        return {key: snapshot(item) for key, item in value.items()}
    if isinstance(value, np.ndarray):
        value = value.tolist()
    return tuple(map(snapshot, value)) if isinstance(value, list | tuple) else value


def cuts(value: Any) -> Any:
    """A `snapshot` in which every function has a table of its own, and is `referenced`."""

    def table(item: Any) -> Any:
        if isinstance(item, Mapping) and "function" in item:
            return {**item, "function": referenced(item["function"])}
        found = referenced(item)
        return {"function": found} if callable(found) or isinstance(found, mf.Reference) else item

    if isinstance(value, list | tuple):
        return snapshot([table(item) for item in value])
    return snapshot(
        value if isinstance(value, Mapping) or table(value) is value else [table(value)]
    )


def function(name: str, value: object) -> OfMomenta:
    """The function that an option holds or refers to."""
    found = value.load() if isinstance(value, mf.Reference) else value
    if not callable(found):
        raise mf.ArgumentError(f"{name} must be a function or 'file.py:name', not {found!r}")
    return found  # type: ignore[no-any-return]


def evaluate(name: str, function: OfMomenta, momenta: Floats, columns: int = 1) -> Floats:
    """Call a function of momenta (n, legs, 4). The result has shape (n, 1) or (n, columns)."""
    n = len(momenta)
    if n == 0:
        return np.empty((0, columns))
    # A copy in C order: the function may overwrite it, or hand it to compiled code.
    result = np.asarray(function(momenta.copy(order="C")))
    if result.dtype.kind not in "fiu" or result.shape not in ((), (n,), (n, 1), (n, columns)):
        shapes = f"({n},)" + (f" or ({n}, {columns})" if columns > 1 else "")
        raise mf.ArgumentError(
            f"{name} must map momenta of shape {momenta.shape} to real numbers of shape {shapes}, "
            f"but it returned {result.dtype} of shape {result.shape}"
        )
    if result.ndim == 0:
        raise mf.ArgumentError(
            f"{name} returned one number for {n} points. It gets momenta of shape (n, legs, 4) "
            "and must return one value for each; for a constant use np.full(len(p), value)."
        )
    return result.astype(np.float64, copy=False).reshape(n, -1)
