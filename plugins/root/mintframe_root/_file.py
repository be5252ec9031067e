"""ROOT files with one tree, a summary and a checksum."""

import collections
import contextlib
import itertools
import json
import os
import uuid
import zlib
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import uproot

import mintframe as mf
from mintframe_root._branches import Branches, Types, empty_branches, types_of

_FORMAT = 1
_TREE, _SUMMARY, _CHECKSUM = "events", "mintframe_summary", "mintframe_crc32"
# Batches gather up to this, since small baskets compress badly and read slowly.
_BASKETS_BYTES, _BASKETS_BATCHES = 1 << 23, 1024


class _Checksum:
    """Of the names, the values and the summary. ROOT has none for what it leaves uncompressed."""

    def __init__(self) -> None:
        self._by_branch: dict[str, int] = collections.defaultdict(int)

    def add(self, branches: Branches) -> None:
        for name, values in branches.items():
            stored = np.ascontiguousarray(values, values.dtype.newbyteorder("<"))
            self._by_branch[name] = zlib.crc32(stored.data, self._by_branch[name])

    def text(self, summary: str) -> str:
        return f"{zlib.crc32(json.dumps([summary, self._by_branch]).encode()):08x}"


class Output:
    """A file being written. The first batch sets ``types``."""

    def __init__(self, path: str) -> None:
        self._file = mf.AtomicFile(path)
        self.types: Types = {}
        self._directory: Any = None
        self._tree: Any = None
        self._waiting: list[Branches] = []
        self._bytes = 0
        self._checksum = _Checksum()

    def write(self, branches: Branches) -> None:
        if not self.types:
            self.types = types_of(branches)
            # The default UUID would tell the machine's network address.
            self._directory = uproot.recreate(self._file.stream, uuid_function=uuid.uuid4)
            self._tree = self._directory.mktree(_TREE, self.types)
        self._waiting.append({name: values.copy() for name, values in branches.items()})
        self._bytes += sum(values.nbytes for values in branches.values())
        if self._bytes >= _BASKETS_BYTES or len(self._waiting) >= _BASKETS_BATCHES:
            self._flush()

    def commit(self, summary: Mapping[str, Any]) -> None:
        if not self.types:
            self.write(empty_branches(summary))
        self._flush()
        text = json.dumps(summary)
        self._directory[_SUMMARY], self._directory[_CHECKSUM] = text, self._checksum.text(text)
        # uproot leaves the file whole after each step, and its `close` would only close our stream.
        self._file.commit()

    def abort(self) -> None:
        self._waiting.clear()
        self._file.abort()

    def _flush(self) -> None:
        if self._bytes:
            joined = {name: np.concatenate([b[name] for b in self._waiting]) for name in self.types}
            self._checksum.add(joined)
            self._tree.extend(joined)
        self._waiting, self._bytes = [], 0


class Input:
    """A file that `Output` wrote. ``summary`` is set once `batches` is exhausted."""

    def __init__(self, path: str | os.PathLike[str]) -> None:
        self._path = path
        self.summary: dict[str, Any] = {}

    def batches(self) -> Iterator[Branches]:
        """The entries, one basket of each branch at a time."""
        with self._opened() as directory:
            if _SUMMARY not in directory:
                raise ValueError("it was not written by mintframe")
            text, tree, checksum = str(directory[_SUMMARY]), directory[_TREE], _Checksum()
            summary, found = json.loads(text), 0
            if summary["format"] != _FORMAT:
                raise ValueError(f"its format is {summary['format']}; upgrade mintframe")
            for start, stop in itertools.pairwise(tree.common_entry_offsets()):
                batch = {
                    branch.name: branch.array(entry_start=start, entry_stop=stop, library="np")
                    for branch in tree.branches
                }
                checksum.add(batch)
                found += len(batch["weight"])
                yield batch
            if not found == tree.num_entries == summary["events"]:
                raise ValueError(f"it has {found} events of {summary['events']}")
            if checksum.text(text) != directory[_CHECKSUM]:
                raise ValueError("it is damaged or was edited: the checksum is wrong")
            self.summary = summary

    @contextlib.contextmanager
    def _opened(self) -> Iterator[Any]:
        try:
            # Given a name, uproot would take "a:b.root" for an object in a file, or for a URL.
            with (
                open(os.path.expanduser(self._path), "rb") as stream,
                uproot.open(stream, array_cache=None, use_threads=False) as directory,
            ):
                if directory.file.fEND > os.fstat(stream.fileno()).st_size:
                    raise ValueError("it is truncated")
                yield directory
        except Exception as error:  # uproot meets damage with errors of a dozen kinds
            ours = type(error) is ValueError or isinstance(error, FileNotFoundError)
            reason = " ".join(str(error).split())
            reason = reason if ours else f"it is truncated, damaged or no ROOT file ({reason})"
            raise mf.ArgumentError(f"cannot read the events in {self._path}: {reason}") from None
