"""The sink. The modules that import pyarrow are imported only once it is built."""

import os
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any, ClassVar

import attrs

import mintframe as mf

if TYPE_CHECKING:
    from mintframe_parquet._file import Output


@attrs.define(eq=False)
class ParquetSink:
    """Parquet table with one row for each event, and the particles as list columns."""

    suffixes: ClassVar[tuple[str, ...]] = (".parquet",)

    path: str = attrs.field(converter=os.fsdecode)
    _run: mf.Run = attrs.field(init=False, repr=False)
    _output: "Output" = attrs.field(init=False, repr=False)

    def __attrs_post_init__(self) -> None:
        mf.require("pyarrow.parquet", needed_by="the parquet sink")

    def open(self, run: mf.Run, /) -> None:
        from mintframe_parquet._file import Output

        self._run, self._output = run, Output(self.path)

    def write(self, events: mf.Events, /) -> None:
        from mintframe_parquet._batches import batch_of

        if len(events):
            batch, schema = batch_of(events), self._output.schema
            if schema is not None and batch.schema != schema:
                raise mf.MintError(f"the columns changed from\n{schema}\nto\n{batch.schema}")
            self._output.write(batch)

    def commit(self, stats: mf.EventStats, /) -> None:
        from mintframe_parquet._batches import empty_batch

        if self._output.schema is None:
            self._output.write(empty_batch(self._run))
        self._output.commit(self._run.summary(stats))

    def abort(self) -> None:
        if hasattr(self, "_output"):
            self._output.abort()

    def read_summary(self, path: str | os.PathLike[str], /) -> dict[str, Any]:
        """The summary in a file, after reading all of it to see that it is whole."""
        from mintframe_parquet._file import describe, read

        summary, _ = describe(path)
        for _ in read(path, summary["events"]):
            pass
        return summary

    def merge(self, paths: Sequence[str | os.PathLike[str]], summary: Mapping[str, Any], /) -> None:
        """Write the events of ``paths``, in order, into one table."""
        from mintframe_parquet._file import merge

        merge(paths, self.path, summary)
