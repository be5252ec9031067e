"""Checking, selecting and joining what integrands record about accepted points."""

import collections
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any, Literal

import attrs
import numpy as np
from numpy.typing import NDArray

from mintframe.engine.model import RecordForm
from mintframe.errors import ArgumentError
from mintframe.protocols.arrays import Ints
from mintframe.protocols.events import Events
from mintframe.protocols.record import Particles, Record, arguments_of

# The column that says which part of a sum an event is of.
PART = "part"
_NO_HELICITY = 9.0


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
    if unknown := set(record.counted) - columns.keys():
        raise ArgumentError(f"the record counts {min(unknown)!r}, which is none of its columns")
    for name, given in (("lost", record.lost), ("weight_factors", record.weight_factors)):
        if given is not None and np.shape(given) != (n,):
            raise ArgumentError(f"the record's {name} must have an entry for each of {n} points")
    return attrs.evolve(record, columns=columns)


def changed_particles(
    particles: Particles | None, change: Callable[[NDArray[Any]], NDArray[Any]]
) -> Particles | None:
    """The same particles with ``change`` applied to each array, in the order of the fields."""
    if particles is None:
        return None
    return Particles(**{name: change(array) for name, array in arguments_of(particles).items()})


def form_of(record: Record) -> RecordForm:
    particles = record.particles
    return RecordForm(
        legs=particles.ids.shape[1] if particles else 0,
        helicities=particles is not None and particles.helicities is not None,
        lifetimes=particles is not None and particles.lifetimes is not None,
        columns={name: np.asarray(values).dtype.str for name, values in record.columns.items()},
    )


def common_form(forms: Mapping[str, RecordForm]) -> RecordForm:
    """One that holds the records of all these parts. A column that some lack must hold NaN."""
    with_particles = [name for name, form in forms.items() if form.legs]
    for name, form in forms.items():
        if PART in form.columns:
            raise ArgumentError(f"a sum has the column {PART!r} itself; rename that of {name!r}")
        if with_particles and not form.legs:
            raise ArgumentError(
                f"the part {with_particles[0]!r} records particles and {name!r} does not. "
                "Either all parts do or none."
            )
    names = dict.fromkeys(name for form in forms.values() for name in form.columns)
    kinds = {name: [form.columns.get(name, "f8") for form in forms.values()] for name in names}
    return RecordForm(
        legs=max((form.legs for form in forms.values()), default=0),
        helicities=any(form.helicities for form in forms.values()),
        lifetimes=any(form.lifetimes for form in forms.values()),
        columns={name: np.result_type(*dtypes).str for name, dtypes in kinds.items()},
    )


def with_form(record: Record, form: RecordForm, part: int, n: int) -> Record:
    """The record of n events of a part, in the form of the whole sum."""
    own, particles = form_of(record), record.particles
    too_long = particles is not None and particles.status[:, form.legs :].any()
    if too_long or not own.columns.keys() <= form.columns.keys():
        raise ArgumentError(
            f"part {part} now records {own.legs} particles and the columns {list(own.columns)}, "
            "which is more than training saw. Give every record the same form, with status 0 for "
            "particles that are absent."
        )
    columns: dict[str, Any] = {PART: np.full(n, part, dtype=np.int32)}
    for name, dtype in form.columns.items():
        values = np.asarray(record.columns.get(name, np.full(n, np.nan)))
        columns[name] = values.astype(dtype, casting="same_kind" if n else "unsafe", copy=False)
    record = attrs.evolve(record, columns=columns)
    if particles is None:
        return record
    arrays = arguments_of(particles)
    if form.helicities:
        arrays.setdefault("helicities", np.full(particles.ids.shape, _NO_HELICITY))
    if form.lifetimes:
        arrays.setdefault("lifetimes", np.zeros(particles.ids.shape))
    padded = {name: _padded(array, form.legs) for name, array in arrays.items()}
    return attrs.evolve(record, particles=Particles(**padded))


def _padded(array: NDArray[Any], legs: int) -> NDArray[Any]:
    """With zeros on the further legs, which their status then marks as absent."""
    if array.ndim == 1:
        return array
    array = array[:, :legs]
    return np.pad(array, [(0, 0), (0, legs - array.shape[1]), *[(0, 0)] * (array.ndim - 2)])


def joined_records(records: Sequence[Record], lengths: Sequence[int], order: Ints) -> Record:
    """Records of one form end to end, of which ``order`` then picks the events."""
    first = records[0]
    if len({(form.legs, form.helicities, *form.columns) for form in map(form_of, records)}) > 1:
        raise ArgumentError("record must give the same columns and number of particles every time")

    def joined(parts: Sequence[Mapping[str, Any]]) -> dict[str, Any]:
        return {name: np.concatenate([part[name] for part in parts])[order] for name in parts[0]}

    arrays = [arguments_of(record.particles) for record in records if record.particles]
    for own in arrays:  # one part of a sum may have these, and another not
        for name, nothing in _nothing(own["ids"].shape).items():
            if any(name in other for other in arrays):
                own.setdefault(name, nothing)
    lost = None
    if any(record.lost is not None for record in records):
        each = (
            [""] * n if r.lost is None else r.lost for r, n in zip(records, lengths, strict=True)
        )
        lost = np.array([reason for own in each for reason in own])[order].tolist()
    return Record(
        particles=Particles(**joined(arrays)) if first.particles else None,
        columns=joined([record.columns for record in records]),
        counted=tuple(dict.fromkeys(name for record in records for name in record.counted)),
        lost=lost,
    )


def _nothing(shape: tuple[int, ...]) -> dict[str, NDArray[Any]]:
    """What stands for the optional arrays of (n, legs) particles that lack them."""
    return {"lifetimes": np.zeros(shape), "lines": np.zeros(shape[0], np.str_)}


def joined_events(batches: Iterable[Events], count: int) -> Events:
    """One batch of ``count`` events. It is filled as the batches come, so none has to be kept."""
    whole: dict[str, dict[str, NDArray[Any]]] = collections.defaultdict(dict)
    done = 0
    for batch in batches:
        groups = {
            "own": {"x": batch.x, "weights": batch.weights},
            "extra_weights": batch.extra_weights,
            "columns": batch.columns,
            "particles": arguments_of(batch.particles) if batch.particles else {},
        }
        for group, arrays in groups.items():
            for name, part in arrays.items():
                if (array := whole[group].get(name)) is None:
                    order: Literal["C", "F"] = "F" if part is batch.x else "C"
                    array = np.zeros((count, *part.shape[1:]), part.dtype, order)
                whole[group][name] = array = array.astype(np.result_type(array, part), copy=False)
                array[done : done + len(batch)] = part
        done += len(batch)
    return attrs.evolve(
        batch,
        x=whole["own"]["x"],
        weights=whole["own"]["weights"],
        extra_weights=whole["extra_weights"],
        columns=whole["columns"],
        particles=Particles(**whole["particles"]) if whole["particles"] else None,
    )
