"""The keyword ``derived``: further results that are kept with each event, and not integrated."""

from collections.abc import Iterable, Mapping
from typing import Any

import attrs
import numpy as np

from mintframe.engine.space.calling import as_numbers, evaluated
from mintframe.engine.space.integrand import Inspected
from mintframe.errors import ArgumentError
from mintframe.protocols.arrays import Floats
from mintframe.protocols.record import Record

_CLASHING = ("record", "column_names", "fold_sum", "signed_pieces")


class Deriving:
    """The integrand with its first result alone. All of them are its record, under ``names``."""

    record_calls = 1

    def __init__(self, function: Any, names: tuple[str, ...], ndim: int) -> None:
        self._function, self._names, self.record_axes = function, names, tuple(range(ndim))

    def __call__(self, x: Floats, /) -> Any:
        return self._columns(self._function(x), len(x))[0]

    def record(self, x: Floats, rng: np.random.Generator, /) -> Record:
        columns = self._columns(evaluated(self._function, x.T.copy()), len(x))
        return Record(columns=dict(zip(self._names, map(np.array, columns), strict=True)))

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_"):
            raise AttributeError(name)
        return getattr(self._function, name)

    def _columns(self, result: Any, n: int) -> list[Any]:
        if isinstance(result, tuple):
            columns = list(map(as_numbers, result))
        elif isinstance(result, Mapping):
            columns = []
        else:
            values = as_numbers(result)
            columns = list(values.T) if values.ndim == 2 else [values]
        if [column.shape for column in columns] != [(n,)] * len(self._names):
            raise ArgumentError(
                f"derived names {len(self._names) - 1} values, so the integrand must return its "
                f"own and then those: a tuple of {len(self._names)} arrays of shape (n,), or one "
                f"of shape (n, {len(self._names)}). For n = {n} it gave "
                f"{[column.shape for column in columns] or type(result).__name__}."
            )
        return columns


def derived_names(given: object, *, log: bool) -> tuple[str, ...]:
    """Of the integrand's own value, and then of the others. Empty if none is to be kept."""
    if given is None or given is False:
        return ()
    listed = isinstance(given, Iterable) and not isinstance(given, str | Mapping)
    names = ("log_f" if log else "f", *(given if listed else ()))  # type: ignore[misc]
    if not (listed or given is True) or not all(isinstance(name, str) and name for name in names):
        raise ArgumentError(f"derived must be true or a list of names, not {given!r}")
    if len(set(names) - {"weight"}) < len(names):
        raise ArgumentError(f"derived needs different names, and neither {names[0]} nor weight")
    return names


def with_derived(integrand: Inspected, names: tuple[str, ...], ndim: int) -> Inspected:
    if not names or isinstance(integrand.function, Deriving):
        return integrand
    for member in (name for name in _CLASHING if getattr(integrand, name) is not None):
        raise ArgumentError(
            f"derived is for a plain function, and this integrand has {member}. Let a `record` "
            "give those values."
        )
    function = Deriving(integrand.function, names, ndim)
    return attrs.evolve(
        integrand, function=function, record=function.record, record_axes=function.record_axes
    )
