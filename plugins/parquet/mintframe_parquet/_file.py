"""Parquet files with checksums and a summary in the footer."""

import contextlib
import json
import os
import zlib
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import pyarrow as pa
import pyarrow.parquet as pq

import mintframe as mf
from mintframe_parquet._batches import types_of, widened

_FORMAT = 1
_SUMMARY, _CHECKSUM = b"mintframe_summary", b"mintframe_crc32"
_GROUP_BYTES, _GROUP_BATCHES = 1 << 24, 1024


class Output:
    """A file being written. Batches gather into row groups, since small ones read slowly."""

    def __init__(self, path: str) -> None:
        self._file = mf.AtomicFile(path)
        self.schema: Any = None
        self._writer: Any = None
        self._batches: list[Any] = []
        self._bytes = 0

    def write(self, batch: Any) -> None:
        """Take a record batch. The first sets ``schema``."""
        if self._writer is None:
            self.schema = batch.schema
            self._writer = pq.ParquetWriter(
                self._file.stream, self.schema, compression="zstd", write_page_checksum=True
            )
        self._batches.append(batch)
        self._bytes += batch.nbytes
        if self._bytes >= _GROUP_BYTES or len(self._batches) >= _GROUP_BATCHES:
            self._flush()

    def commit(self, summary: Mapping[str, Any]) -> None:
        self._flush()
        text = json.dumps(summary).encode()
        notes = {_SUMMARY: text, _CHECKSUM: _checksum(text, self.schema)}
        self._writer.add_key_value_metadata(notes)
        self._writer.close()
        self._file.commit()

    def abort(self) -> None:
        if self._writer is not None:
            with contextlib.suppress(OSError, pa.ArrowException):  # as on a full disk
                self._writer.close()
            self._writer.is_open = False  # or it tries again when it is collected
        self._batches.clear()
        self._file.abort()

    def _flush(self) -> None:
        if self._batches:
            self._writer.write_table(pa.Table.from_batches(self._batches).combine_chunks())
        self._batches, self._bytes = [], 0


def describe(path: str | os.PathLike[str]) -> tuple[dict[str, Any], Any]:
    """A file's summary and schema, from its footer alone."""
    with _opened(path) as file:
        notes = file.metadata.metadata or {}
        if _SUMMARY not in notes:
            raise ValueError("it was not written by mintframe")
        if notes.get(_CHECKSUM) != _checksum(notes[_SUMMARY], file.schema_arrow):
            raise ValueError("its footer is damaged")
        summary = json.loads(notes[_SUMMARY])
        if summary["format"] != _FORMAT:
            raise ValueError(f"its format is {summary['format']}; upgrade mintframe")
        return summary, file.schema_arrow.remove_metadata()


def read(path: str | os.PathLike[str], events: int) -> Iterator[Any]:
    """The record batches of a file that should hold that many events."""
    with _opened(path) as file:
        found = 0
        # Reading all groups in one call would keep their bytes until its end.
        for group in range(file.num_row_groups):
            for batch in file.iter_batches(8192, row_groups=[group], use_threads=False):
                found += len(batch)
                yield batch
        if found != events:
            raise ValueError(f"it has {found} events of {events}")


def merge(paths: Sequence[str | os.PathLike[str]], out: str, summary: Mapping[str, Any]) -> None:
    if not paths:
        raise mf.ArgumentError("there are no files to merge")
    files = [(path, *describe(path)) for path in paths]
    # A file without events cannot know the columns of the record.
    files = [file for file in files if file[1]["events"]] or files
    columns = mf.MergedColumns({path: types_of(schema) for path, _, schema in files})
    output = Output(out)
    try:
        for path, own, _ in files:
            for batch in read(path, own["events"]):
                output.write(widened(batch, columns))
        if output.schema is None:
            output.write(pa.RecordBatch.from_pylist([], files[0][2]))
        output.commit(summary)
    finally:
        output.abort()


def _checksum(text: bytes, schema: Any) -> bytes:
    """Parquet's own checksums leave out the footer, with the summary and the column names."""
    return b"%08x" % zlib.crc32(text + json.dumps(schema.names).encode())


@contextlib.contextmanager
def _opened(path: str | os.PathLike[str]) -> Iterator[Any]:
    try:
        with open(os.path.expanduser(path), "rb") as stream:
            yield pq.ParquetFile(stream, page_checksum_verification=True)
    except (OSError, ValueError, pa.ArrowException) as error:
        raise mf.ArgumentError(f"cannot read the events in {path}: {error}") from None
