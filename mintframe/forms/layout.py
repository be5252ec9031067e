"""Complex, array and mapping results, as real columns."""

import math
from collections.abc import Iterator, Mapping
from typing import Any

import attrs
import numpy as np
from numpy.typing import NDArray

from mintframe.engine.space.calling import MAX_COLUMNS, as_columns, as_numbers, wrong_shape
from mintframe.errors import ArgumentError
from mintframe.protocols.arrays import Floats


@attrs.frozen
class Entry:
    """One array of a result, without the axis of the points. ``key`` is None outside a mapping."""

    key: str | int | None
    shape: tuple[int, ...]
    is_complex: bool

    @property
    def size(self) -> int:
        """Its columns: C order, with each imaginary part after its real one."""
        return math.prod(self.shape) * (1 + self.is_complex)

    def names(self) -> Iterator[str]:
        for index in np.ndindex(self.shape):
            words = [] if self.key is None and not index else [_stem(self.key), *index]
            for part in (["real"], ["imag"]) if self.is_complex else ([],):
                yield "_".join(map(str, words + part))

    def columns(self, values: NDArray[Any], n: int) -> Floats:
        if values.shape != (n, *self.shape) or (values.dtype.kind == "c" and not self.is_complex):
            what = "its result" if self.key is None else f"its entry {self.key!r}"
            raise ArgumentError(
                f"the integrand must keep the form of {what}: that was "
                f"{'complex' if self.is_complex else 'real'} of shape {('n', *self.shape)}, and is "
                f"now {values.dtype} of shape {values.shape} for n = {n} points"
            )
        if self.is_complex:
            values = np.stack([values.real, values.imag], axis=-1)
        return values.reshape(n, -1).T

    def shaped(self, columns: Floats) -> Any:
        values = columns.copy().view(np.complex128) if self.is_complex else columns
        return values.reshape(self.shape) if self.shape else values.item()


@attrs.frozen
class Layout:
    """Where the components of a result lie among its columns."""

    entries: tuple[Entry, ...]

    @classmethod
    def of(cls, result: object, n: int) -> "Layout | None":
        """Of what an integrand returned for n points. None stands for plain columns."""
        arrays = _arrays(result)
        if None in arrays and arrays[None].dtype.kind != "c" and arrays[None].ndim <= 2:
            return None
        for key, values in arrays.items():
            if values.shape[:1] != (n,) or not values.size:
                raise wrong_shape(values.shape, n, key)
        entries = (Entry(key, a.shape[1:], a.dtype.kind == "c") for key, a in arrays.items())
        layout = cls(tuple(entries))
        if not 0 < layout.size < MAX_COLUMNS:
            raise ArgumentError(
                f"a result may hold 1 to {MAX_COLUMNS - 1} real numbers for each point, and the "
                f"integrand's holds {layout.size}"
            )
        return layout

    @property
    def size(self) -> int:
        return sum(entry.size for entry in self.entries)

    @property
    def names(self) -> tuple[str, ...]:
        return tuple(name for entry in self.entries for name in entry.names())

    @property
    def partners(self) -> list[int]:
        """For each column, the other part of its complex number, or else itself."""
        partners: list[int] = []
        for entry in self.entries:
            partners += [len(partners) + (i ^ entry.is_complex) for i in range(entry.size)]
        return partners

    def columns(self, result: object, n: int) -> Floats:
        """Shape (size, n)."""
        arrays, keys = _arrays(result), [entry.key for entry in self.entries]
        if arrays.keys() != set(keys):
            raise ArgumentError(f"the integrand returned the keys {keys}, then {list(arrays)}")
        return np.concatenate([entry.columns(arrays[entry.key], n) for entry in self.entries])

    def shaped(self, columns: Floats) -> Any:
        """One number for each column, in the form of the result at one point."""
        parts = np.split(columns, np.cumsum([entry.size for entry in self.entries])[:-1])
        values = {e.key: e.shaped(part) for e, part in zip(self.entries, parts, strict=True)}
        return values.get(None, values)


def any_columns(result: object, n: int) -> tuple[Layout | None, Floats]:
    """The layout of a result, whatever it is, and its columns (k, n)."""
    layout = Layout.of(result, n)
    return layout, as_columns(result, n) if layout is None else layout.columns(result, n)


def _arrays(result: object) -> dict[Any, NDArray[Any]]:
    if not isinstance(result, Mapping):
        return {None: as_numbers(result)}
    for key in result:
        if not isinstance(key, str | int):
            raise ArgumentError(f"the keys of a result must be text or whole numbers, not {key!r}")
    return {key: as_numbers(values) for key, values in result.items()}


def _stem(key: str | int | None) -> str:
    return key if isinstance(key, str) else "weight" if key is None else f"weight_{key}"
