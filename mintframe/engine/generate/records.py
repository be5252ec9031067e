"""Checking, selecting and joining what integrands record about accepted points."""

from collections.abc import Callable, Iterable, Sequence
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


def changed_particles(
    particles: Particles | None, change: Callable[[NDArray[Any]], NDArray[Any]]
) -> Particles | None:
    """The same particles with ``change`` applied to each array, in the order of the fields."""
    if particles is None:
        return None
    return Particles(**{name: change(array) for name, array in particles.arrays().items()})


def joined_events(batches: Iterable[Events], count: int) -> Events:
    """One batch of ``count`` events. It is filled as the batches come, so none has to be kept."""
    whole: list[NDArray[Any]] = []
    done = 0
    for batch in batches:
        particles = batch.particles.arrays().values() if batch.particles else ()
        parts = [
            batch.x,
            batch.weights,
            *batch.extra_weights.values(),
            *batch.columns.values(),
            *particles,
        ]
        whole = whole or [
            np.empty((count, *part.shape[1:]), part.dtype, "C" if i else "F")
            for i, part in enumerate(parts)
        ]
        for i, part in enumerate(parts):
            whole[i] = whole[i].astype(np.result_type(whole[i], part), copy=False)
            whole[i][done : done + len(batch)] = part
        done += len(batch)
    arrays = iter(whole)
    return attrs.evolve(
        batch,
        x=next(arrays),
        weights=next(arrays),
        extra_weights={name: next(arrays) for name in batch.extra_weights},
        columns={name: next(arrays) for name in batch.columns},
        particles=changed_particles(batch.particles, lambda _: next(arrays)),
    )
