"""The frame of a file: gzip, and a last element with the summary and a checksum."""

import gzip
import json
import os
import re
import zlib
from collections.abc import Iterator, Mapping
from typing import IO, Any

import mintframe as mf
from mintframe_lhe._header import FIRST_LINES

_FORMAT = 1
_OPENING = b'<mintframe_summary crc32="'
_CLOSING = b"</mintframe_summary>\n</LesHouchesEvents>\n"
_TRAILER = re.compile(re.escape(_OPENING) + rb'([0-9a-f]{8})">(.*)' + re.escape(_CLOSING))
_CHUNK = 1 << 20


class Output:
    """A file being written. The checksum covers its text up to the summary, then the summary."""

    def __init__(self, path: str) -> None:
        self.file = mf.AtomicFile(path)
        self._gzip = zlib.compressobj(1, wbits=31) if path.lower().endswith(".gz") else None
        self._checksum = 0

    def write(self, data: bytes) -> None:
        self._checksum = zlib.crc32(data, self._checksum)
        self.file.stream.write(self._gzip.compress(data) if self._gzip else data)

    def commit(self, summary: Mapping[str, Any]) -> None:
        # JSON's own escapes make the text valid XML too.
        data = re.sub("[<>&]", lambda c: f"\\u{ord(c[0]):04x}", json.dumps(summary)).encode()
        self.write(b'%b%08x">%b%b' % (_OPENING, zlib.crc32(data, self._checksum), data, _CLOSING))
        if self._gzip:
            self.file.stream.write(self._gzip.flush())
        self.file.commit()


class Input:
    """A file that `Output` wrote. ``beams`` and ``summary`` are set once `events` is exhausted."""

    def __init__(self, path: str | os.PathLike[str]) -> None:
        self._path = os.path.expanduser(path)
        self._checksum = 0
        self.beams = ""
        self.summary: dict[str, Any] = {}

    def events(self) -> Iterator[bytes]:
        """The text of the events, in at least one piece. ``beams`` is set before the first."""
        try:
            with open(self._path, "rb") as raw:
                stream: Any = gzip.GzipFile(fileobj=raw) if raw.peek(2)[:2] == b"\x1f\x8b" else raw
                self._read_header(stream)
                yield from self._read_body(stream)
        except (OSError, EOFError, ValueError, zlib.error) as error:
            raise mf.ArgumentError(f"cannot read the events in {self._path}: {error}") from None

    def _checked(self, data: bytes) -> bytes:
        self._checksum = zlib.crc32(data, self._checksum)
        return data

    def _read_header(self, stream: IO[bytes]) -> None:
        if self._checked(stream.read(len(FIRST_LINES))) != FIRST_LINES.encode():
            raise ValueError("it is not a Les Houches file from mintframe")
        previous = b""
        while previous != b"</init>\n" and (line := self._checked(stream.readline(_CHUNK))):
            if previous == b"<init>\n":
                self.beams = line.decode().rstrip()
            previous = line

    def _read_body(self, stream: IO[bytes]) -> Iterator[bytes]:
        # Pieces end with a line, so the start of the summary is never cut in two.
        while piece := stream.read(_CHUNK) + stream.readline(_CHUNK):
            body, opening, rest = piece.partition(_OPENING)
            yield self._checked(body)
            if opening:
                self._read_summary(opening + rest + stream.read(256 * _CHUNK))
                return
        raise ValueError("it is truncated")

    def _read_summary(self, trailer: bytes) -> None:
        if not (found := _TRAILER.fullmatch(trailer)):
            raise ValueError("its end is truncated or damaged")
        if zlib.crc32(found[2], self._checksum) != int(found[1], 16):
            raise ValueError("it is damaged or was edited: the checksum is wrong")
        self.summary = json.loads(found[2])
        if self.summary["format"] != _FORMAT:
            raise ValueError(f"its format is {self.summary['format']}; upgrade mintframe")
