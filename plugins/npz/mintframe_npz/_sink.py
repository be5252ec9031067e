"""The sink."""

import contextlib
import os
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, ClassVar

import attrs
import numpy as np
from numpy.typing import NDArray

import mintframe as mf
from mintframe_npz import _archive
from mintframe_npz._spool import Spool, layout_of

_ROWS_AT_ONCE = 1 << 14


@attrs.define(eq=False)
class NpzSink:
    """NumPy archive with one array for each column, and the particles."""

    suffixes: ClassVar[tuple[str, ...]] = (".npz",)

    path: str = attrs.field(converter=os.fsdecode)
    _run: mf.Run = attrs.field(init=False, repr=False)
    _file: mf.AtomicFile | None = attrs.field(init=False, repr=False, default=None)
    _spool: Spool | None = attrs.field(init=False, repr=False, default=None)

    def open(self, run: mf.Run, /) -> None:
        self._run, self._file = run, mf.AtomicFile(self.path)

    def write(self, events: mf.Events, /) -> None:
        if len(events):
            self._append(_arrays(events))

    def commit(self, stats: mf.EventStats, /) -> None:
        assert self._file, "the sink is not open"
        names = [*self._run.names, "weight", *self._run.weight_names]
        spool = self._spool or self._append(dict.fromkeys(names, np.empty(0)))
        with self._file as stream:
            _archive.write(stream, spool.layout, spool.rows, spool.pieces, self._run.summary(stats))
        self.abort()

    def abort(self) -> None:
        if self._spool:
            with contextlib.suppress(OSError):  # closing flushes, which fails on a full disk
                self._spool.file.close()
        if self._file:
            self._file.abort()
        self._file = self._spool = None

    def read_summary(self, path: str | os.PathLike[str], /) -> dict[str, Any]:
        """The summary in a file, after reading all of it to see that it is whole."""
        summary, layout = _archive.describe(path)
        for name in layout:
            for _ in _archive.read(path, name):
                pass
        return summary

    def merge(self, paths: Sequence[str | os.PathLike[str]], summary: Mapping[str, Any], /) -> None:
        """Write the events of ``paths``, in order, into one archive."""
        if not paths:
            raise mf.ArgumentError("there are no files to merge")
        files = [(path, *_archive.describe(path)) for path in paths]
        # A file without events cannot know the columns of the record.
        files = [file for file in files if file[1]["events"]] or files
        columns = mf.MergedColumns(
            {path: {name: np.dtype(own[name]) for name in own} for path, _, own in files}
        )
        layout = {name: (kind.base, kind.shape) for name, kind in columns.types.items()}

        def pieces(name: str) -> Iterator[bytes]:
            for path, own, present in files:
                if name in present:
                    for values in _archive.read(path, name):
                        yield columns.filled(name, values, len(values)).tobytes()
                else:
                    row = columns.filled(name, None, 1).tobytes()
                    for start in range(0, own["events"], _ROWS_AT_ONCE):
                        yield row * min(own["events"] - start, _ROWS_AT_ONCE)

        with mf.AtomicFile(self.path) as stream:
            rows = sum(own["events"] for _, own, _ in files)
            _archive.write(stream, layout, rows, pieces, summary)

    def _append(self, arrays: Mapping[str, NDArray[Any]]) -> Spool:
        assert self._file, "the sink is not open"
        self._spool = self._spool or Spool(layout_of(arrays), self._file.path)
        self._spool.append(arrays)
        return self._spool


def _arrays(events: mf.Events) -> dict[str, NDArray[Any]]:
    fields = events.particles.arrays() if events.particles else {}
    particles = {f"particles_{name}": values for name, values in fields.items()}
    table = events.table()
    for name, values in table.items():
        if name in particles or name == _archive.SUMMARY or "\0" in name:
            raise mf.ArgumentError(f"an npz file cannot have a column {name!r}; rename it")
        if values.dtype.hasobject:
            raise mf.ArgumentError(f"the column {name!r} holds Python objects, not numbers")
    return table | particles
