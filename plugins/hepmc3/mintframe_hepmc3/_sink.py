"""The sink. The module that imports pyhepmc is imported only once it is built."""

import gzip
import io
import os
from typing import Any

import attrs

import mintframe as mf


@attrs.define(eq=False)
class HepMC3Sink:
    """HepMC3 ASCII file of the hard process with its beams; gzip if it ends in .gz."""

    path: str = attrs.field(converter=os.fsdecode)
    _run: mf.Run = attrs.field(init=False, repr=False)
    _written: int = attrs.field(init=False, repr=False)
    _info: Any = attrs.field(init=False, repr=False)
    _writer: Any = attrs.field(init=False, repr=False, default=None)
    _text: io.BytesIO = attrs.field(init=False, repr=False)
    _stream: Any = attrs.field(init=False, repr=False)
    _file: mf.AtomicFile = attrs.field(init=False, repr=False)

    def __attrs_post_init__(self) -> None:
        mf.require("pyhepmc", needed_by="the hepmc3 sink")

    def check(self, integrand: object, /) -> None:
        if getattr(integrand, "beams", None) is None:
            raise mf.ArgumentError(
                "the hepmc3 sink needs particles, and this integrand has none (it has no `beams`). "
                "The npz, csv and parquet sinks take any integrand."
            )

    def open(self, run: mf.Run, /) -> None:
        from pyhepmc.io import WriterAscii, pyiostream

        from mintframe_hepmc3._records import run_info

        self.check(run)
        self._run, self._written, self._info = run, 0, run_info(run)
        self._file = mf.AtomicFile(self.path)
        # The library writes to memory, because it would swallow an error of the disk.
        self._text = io.BytesIO()
        self._stream = pyiostream(self._text)
        self._writer = WriterAscii(self._stream, self._info)

    def write(self, events: mf.Events, /) -> None:
        from mintframe_hepmc3._records import records

        for record in records(events, self._run, self._info, self._written) if len(events) else ():
            self._writer.write_event(record)
            if self._text.tell() > 1 << 20:
                self._drain()
        self._written += len(events)

    def commit(self, stats: mf.EventStats, /) -> None:
        self._close_writer()
        self._drain()
        self._file.commit()

    def abort(self) -> None:
        self._close_writer()
        if hasattr(self, "_file"):
            self._file.abort()

    def _close_writer(self) -> None:
        if self._writer is not None:
            self._writer.close()
            self._stream.flush()
            self._writer = None

    def _drain(self) -> None:
        data, zipped = self._text.getvalue(), self.path.lower().endswith(".gz")
        self._file.stream.write(gzip.compress(data, 1, mtime=0) if zipped else data)
        self._text.seek(0)
        self._text.truncate()
