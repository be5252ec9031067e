"""What the adaptors of Python functions share."""

import functools
from collections.abc import Callable, Iterable, Mapping
from typing import Any

import attrs
import numpy as np

import mintframe as mf
from mintframe_adaptors._options import OnDomain


@attrs.frozen(slots=False)
class OfPython(OnDomain):
    """``function`` is a callable, or text such as "file.py:f" that each worker loads for itself."""

    function: Callable[..., Any] | str
    # What workers are sent. The option stays as it was given, for the card that outputs carry.
    _target: Any = attrs.field(init=False, repr=False, eq=False)

    @_target.default
    def _refer(self) -> object:
        return mf.Reference(self.function) if isinstance(self.function, str) else self.function

    def __attrs_post_init__(self) -> None:
        super().__attrs_post_init__()
        if not callable(self._loaded):
            raise mf.ArgumentError(f"function must be callable, and {self.function!r} is not")

    @functools.cached_property
    def _loaded(self) -> Callable[..., Any]:
        given = self._target
        found: Callable[..., Any] = given.load() if isinstance(given, mf.Reference) else given
        return found


def as_values(results: Iterable[Any]) -> Any:
    """One result for each point, as an array with the points first, or a mapping of such."""
    kept: list[Any] = [result if isinstance(result, float) else _kept(result) for result in results]
    if kept and isinstance(first := kept[0], dict):
        if not all(isinstance(each, dict) and each.keys() == first.keys() for each in kept):
            raise mf.ArgumentError("the function must return the same keys at every point")
        return {key: as_values(each[key] for each in kept) for key in first}
    try:
        return np.array(kept)
    except ValueError:
        raise mf.ArgumentError("the function must return as many numbers at every point") from None


def _kept(result: object) -> Any:
    """A copy, since the function may return the same buffer every time."""
    if result is None:  # NumPy would make a NaN of it
        raise mf.ArgumentError("the function returned None, not a number")
    if isinstance(result, Mapping):
        return {key: _kept(value) for key, value in result.items()}
    return np.array(result)
