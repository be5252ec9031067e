"""The columns of a merged table."""

import os
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mintframe.errors import ArgumentError

Types = Mapping[str, np.dtype[Any]]

_PARTICLES = "particles_"
# What stands for a column of particles that a file lacks.
_UNKNOWN = {f"{_PARTICLES}helicities": 9, f"{_PARTICLES}lifetimes": 0}


class MergedColumns:
    """Columns that hold the events of several files, of which some may be from an older release.

    ``files`` maps each path to the type of one row of each column, with its shape. They may differ
    in the number of legs of the columns "particles_...", and in having helicities and lifetimes.
    Any other difference is refused. ``types`` are those of the merged file.
    """

    def __init__(self, files: Mapping[str | os.PathLike[str], Types]) -> None:
        first, self.types = next(iter(files)), dict[str, np.dtype[Any]]()
        for path, types in files.items():
            same_names = types.keys() ^ files[first].keys() <= _UNKNOWN.keys()
            if not same_names or any(
                _without_legs(name, kind) != _without_legs(name, self.types.setdefault(name, kind))
                for name, kind in types.items()
            ):
                raise ArgumentError(f"{path} has other columns than {first}")
        legged = [name for name, kind in self.types.items() if _has_legs(name, kind)]
        shapes = (types[name].shape for types in files.values() for name in legged if name in types)
        legs = max((shape[0] for shape in shapes), default=0)
        for name in legged:
            self.types[name] = np.dtype(
                (self.types[name].base, (legs, *self.types[name].shape[1:]))
            )

    def filled(self, name: str, values: NDArray[Any] | None, rows: int) -> NDArray[Any]:
        """So many ``rows`` of a column as the merged file has it. Further legs get status 0."""
        kind = self.types[name]
        if values is not None and values.shape[1:] == kind.shape:
            return values
        filled = np.full((rows, *kind.shape), _UNKNOWN.get(name, 0), kind.base)
        if values is not None:
            filled[:, : values.shape[1]] = values
        return filled


def _has_legs(name: str, kind: np.dtype[Any]) -> bool:
    return name.startswith(_PARTICLES) and bool(kind.shape)


def _without_legs(name: str, kind: np.dtype[Any]) -> tuple[object, ...]:
    return kind.base, kind.ndim, kind.shape[_has_legs(name, kind) :]
