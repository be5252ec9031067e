"""The events of an unfinished run, kept so that a resumed one can give them to fresh sinks.

The file is a row of batches. Each is its length in 8 bytes, little end first, then an npz archive.
"""

import io
import json
import os
import zipfile
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from mintframe.errors import ArgumentError, MintError
from mintframe.protocols.events import Events, EventStats, stats_fields
from mintframe.protocols.record import Particles, arguments_of
from mintframe.support.atomic import naming

_LENGTH_BYTES = 8


class Spool:
    """Opens the file and drops what lies past ``size``, which no checkpoint vouches for."""

    def __init__(self, path: Path, size: int) -> None:
        self.size, self._path = size, path
        self._file = open(path, "a+b", buffering=0)  # noqa: SIM115
        if path.stat().st_size < size:
            self.close()
            raise ArgumentError(f"cannot resume: {path} is truncated")
        self._file.truncate(size)

    def append(self, events: Events) -> None:
        buffer = io.BytesIO()
        buffer.seek(_LENGTH_BYTES)
        np.savez(buffer, **_arrays(events))
        data = buffer.getbuffer()
        data[:_LENGTH_BYTES] = (len(data) - _LENGTH_BYTES).to_bytes(_LENGTH_BYTES, "little")
        self.size += len(data)
        with naming(self._path):
            while data:
                data = data[self._file.write(data) :]

    def replay(self) -> Iterator[Events]:
        with open(self._path, "rb") as stream:
            while stream.tell() < self.size:
                length = min(int.from_bytes(stream.read(_LENGTH_BYTES), "little"), self.size)
                try:
                    with np.load(io.BytesIO(stream.read(length)), allow_pickle=False) as arrays:
                        events = _events(arrays)
                except (zipfile.BadZipFile, EOFError, LookupError, TypeError, ValueError) as error:
                    raise ArgumentError(
                        f"cannot resume: {self._path} is damaged ({error})"
                    ) from None
                yield events

    def sync(self) -> None:
        if self.size:
            with naming(self._path):
                os.fsync(self._file.fileno())

    def close(self) -> None:
        self._file.close()


def _arrays(events: Events) -> dict[str, Any]:
    header = {
        "axes": events.axes,
        "names": events.names,
        "unit": events.unit,
        "seed": events.seed,
        "stats": stats_fields(events.stats),
        "extra_weights": list(events.extra_weights),
        "columns": list(events.columns),
    }
    arrays = {"header": np.array(json.dumps(header).encode()), "x": events.x}
    arrays["weights"] = events.weights
    for group in ("extra_weights", "columns"):
        for i, (name, values) in enumerate(getattr(events, group).items()):
            if values.dtype.hasobject:
                raise MintError(f"the column {name!r} holds Python objects, not numbers")
            arrays[f"{group}_{i}"] = values
    for name, values in (arguments_of(events.particles) if events.particles else {}).items():
        # What all events share is stored once. `Particles` spreads it out again.
        shared = name != "momenta" and values.strides[0] == 0
        arrays[f"particles_{name}"] = values[:1] if shared else values
    return arrays


def _events(arrays: Mapping[str, Any]) -> Events:
    header, particles = json.loads(arrays["header"].item()), None
    if "particles_momenta" in arrays:
        names = (name for name in arrays if name.startswith("particles_"))
        particles = Particles(**{name.removeprefix("particles_"): arrays[name] for name in names})
    extra_weights, columns = (
        {name: arrays[f"{group}_{i}"] for i, name in enumerate(header[group])}
        for group in ("extra_weights", "columns")
    )
    return Events(
        x=arrays["x"],
        axes=tuple(header["axes"]),
        names=tuple(header.get("names") or (f"x{axis}" for axis in header["axes"])),
        weights=arrays["weights"],
        unit=header["unit"],
        seed=header["seed"],
        stats=EventStats(**header["stats"]),
        extra_weights=extra_weights,
        columns=columns,
        particles=particles,
    )
