"""Checking, selecting and joining what integrands record about accepted points."""

from collections.abc import Callable, Sequence
from typing import Any

import attrs
import numpy as np
from numpy.typing import NDArray

from mintframe.errors import ArgumentError
from mintframe.protocols.events import Events
from mintframe.protocols.record import Particles, Record


def checked_record(record: object, n: int, folded_axes: Sequence[int]) -> Record:
    """The record with columns as arrays of their own, or an error that says what is wrong."""
    if not isinstance(record, Record):
        raise ArgumentError(f"record() must return a mintframe.Record, not {type(record).__name__}")
    columns = {name: np.array(values) for name, values in record.columns.items()}
    for name, values in columns.items():
        if not isinstance(name, str) or values.shape != (n,) or values.dtype.kind not in "biuf":
            raise ArgumentError(f"the recorded column {name!r} must be {n} real numbers")
    arrays = dict(columns)
    if record.particles is not None:
        if len(record.particles) != n:
            raise ArgumentError(f"record() got {n} points but gave {len(record.particles)} events")
        arrays["momenta"] = record.particles.momenta
    for name, values in arrays.items():
        if folded_axes and np.isnan(values).any():
            raise ArgumentError(
                f"the record's {name!r} has NaN: it seems to read one of the axes "
                f"{list(folded_axes)}, which are folded and so have no single value in an event"
            )
    return Record(particles=record.particles, columns=columns)


def combined_particles(
    parts: Sequence[Particles | None], combine: Callable[[list[NDArray[Any]]], NDArray[Any]]
) -> Particles | None:
    """Particles whose every array is ``combine`` of the parts' arrays."""
    if parts[0] is None:
        return None
    names = attrs.fields_dict(Particles)
    return Particles(**{name: combine([getattr(part, name) for part in parts]) for name in names})


def joined_events(batches: Sequence[Events]) -> Events:
    def join(field: str) -> dict[str, NDArray[Any]]:
        tables = [getattr(batch, field) for batch in batches]
        return {name: np.concatenate([table[name] for table in tables]) for name in tables[0]}

    return attrs.evolve(
        batches[-1],
        x=np.concatenate([batch.x for batch in batches]),
        weights=np.concatenate([batch.weights for batch in batches]),
        extra_weights=join("extra_weights"),
        columns=join("columns"),
        particles=combined_particles([batch.particles for batch in batches], np.concatenate),
    )
