"""The sink. The modules that import matplotlib are imported only once it is built."""

import os

import attrs

import mintframe as mf
from mintframe_report._tally import Tally


@attrs.define(eq=False)
class ReportSink:
    """One self-contained HTML page that shows whether the run can be trusted."""

    path: str = attrs.field(converter=os.fsdecode)
    _run: mf.Run = attrs.field(init=False, repr=False)
    _tally: Tally = attrs.field(init=False, repr=False)
    _file: mf.AtomicFile = attrs.field(init=False, repr=False)

    def __attrs_post_init__(self) -> None:
        mf.require("matplotlib", needed_by="the report sink")

    def open(self, run: mf.Run, /) -> None:
        self._run, self._tally, self._file = run, Tally(), mf.AtomicFile(self.path)

    def write(self, events: mf.Events, /) -> None:
        self._tally.add(events)

    def commit(self, stats: mf.EventStats, /) -> None:
        from mintframe_report._page import page

        with self._file as stream:
            stream.write(page(self._run, stats, self._tally).encode())

    def abort(self) -> None:
        if hasattr(self, "_file"):
            self._file.abort()
