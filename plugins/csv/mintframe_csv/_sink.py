"""The sink."""

import csv
import gzip
import io
import os
import re
from collections.abc import Iterable

import attrs

import mintframe as mf

_CELLS_AT_ONCE = 1 << 17


@attrs.define(eq=False)
class CsvSink:
    """Comma-separated table with one row for each event; gzip if it ends in .gz."""

    path: str = attrs.field(converter=os.fsdecode)
    _run: mf.Run = attrs.field(init=False, repr=False)
    _names: list[str] = attrs.field(init=False, repr=False)
    _file: mf.AtomicFile = attrs.field(init=False, repr=False)

    def open(self, run: mf.Run, /) -> None:
        self._run, self._names = run, []
        self._file = mf.AtomicFile(self.path)

    def write(self, events: mf.Events, /) -> None:
        if not len(events):
            return
        table = events.table()
        if not self._names:
            self._start(list(table))
        if table.keys() != set(self._names):
            raise mf.MintError(f"the columns changed from {self._names} to {list(table)}")
        step = max(_CELLS_AT_ONCE // len(table), 1)
        for first in range(0, len(events), step):
            columns = (table[name][first : first + step].tolist() for name in self._names)
            self._put(zip(*columns, strict=True))

    def commit(self, stats: mf.EventStats, /) -> None:
        if not self._names:
            self._start([*self._run.names, "weight", *self._run.weight_names])
        self._file.commit()

    def abort(self) -> None:
        if hasattr(self, "_file"):
            self._file.abort()

    def _start(self, names: list[str]) -> None:
        self._names = names
        self._put([map(_heading, names)])

    def _put(self, rows: Iterable[Iterable[object]]) -> None:
        text = io.StringIO()
        csv.writer(text, lineterminator="\n").writerows(rows)
        data = text.getvalue().encode(errors="backslashreplace")
        if self.path.lower().endswith(".gz"):
            data = gzip.compress(data, 1, mtime=0)  # gzip members in a row are one gzip file
        self._file.stream.write(data)


def _heading(name: str) -> str:
    """A name that neither a spreadsheet nor a terminal takes for a command."""
    visible = re.sub(r"[\x00-\x1f\x7f-\x9f]", lambda found: f"\\u{ord(found[0]):04x}", name)
    return f"'{visible}" if visible.lstrip().startswith(tuple("=+-@")) else visible
