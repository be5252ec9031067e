"""The frame of a file: gzip, and a last comment with the summary and a checksum."""

import contextlib
import gzip
import json
import os
import re
import zlib
from collections.abc import Iterator, Mapping
from typing import IO, Any

import mintframe as mf
from mintframe_lhe._header import FIRST_LINES, LAYOUT, NUMBERED

_FORMAT = 1
# For each layout, what stands before the checksum and after the summary. It is a comment because
# CMSSW throws at any element after the events.
_TRAILERS = {
    1: (b'<mintframe_summary crc32="', b"</mintframe_summary>\n</LesHouchesEvents>\n"),
    2: (b'<!-- <mintframe_summary crc32="', b"</mintframe_summary> -->\n</LesHouchesEvents>\n"),
}
_TRAILERS[3] = _TRAILERS[2]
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
        # JSON's own escapes make the text valid in an XML comment, and hide it from line readers.
        text = re.sub("[<>&]|-(?=-)", lambda c: f"\\u{ord(c[0]):04x}", json.dumps(summary))
        data, (opening, closing) = text.encode(), _TRAILERS[LAYOUT]
        self.write(b'%b%08x">%b%b' % (opening, zlib.crc32(data, self._checksum), data, closing))
        if self._gzip:
            self.file.stream.write(self._gzip.flush())
        self.file.commit()


class Input:
    """A file that `Output` wrote. ``summary`` is set once `events` is exhausted."""

    def __init__(self, path: str | os.PathLike[str]) -> None:
        self._path = os.path.expanduser(path)
        self._checksum = 0
        self._layout = 1
        self.beams, self.numbered = "", False
        self.summary: dict[str, Any] = {}

    def peek(self) -> "Input":
        """Read only the header, which sets ``beams`` and ``numbered``."""
        with self._after_header():
            return self

    def events(self) -> Iterator[bytes]:
        """The text of the events, in pieces of whole lines."""
        with self._after_header() as stream:
            yield from self._read_body(stream)

    @contextlib.contextmanager
    def _after_header(self) -> Iterator[IO[bytes]]:
        self._checksum = 0
        try:
            with open(self._path, "rb") as raw:
                stream: Any = gzip.GzipFile(fileobj=raw) if raw.peek(2)[:2] == b"\x1f\x8b" else raw
                self._read_header(stream)
                yield stream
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
            elif layout := re.fullmatch(rb"<layout>(\d+)</layout>\n", line):
                self._layout = int(layout[1])
            elif line == f"{NUMBERED}\n".encode():
                self.numbered = True
            previous = line
        if self._layout not in _TRAILERS:
            raise ValueError(f"its layout is {self._layout}; upgrade mintframe")
        if not re.fullmatch(r"(\S+ ){6}(-?\d+ ){3}\d+", self.beams):
            raise ValueError("its header is truncated or damaged")

    def _read_body(self, stream: IO[bytes]) -> Iterator[bytes]:
        # Pieces end with a line, so the start of the summary is never cut in two.
        while piece := stream.read(_CHUNK) + stream.readline(_CHUNK):
            body, opening, rest = piece.partition(_TRAILERS[self._layout][0])
            yield self._checked(body)
            if opening:
                self._read_summary(rest + stream.read(256 * _CHUNK))
                return
        raise ValueError("it is truncated")

    def _read_summary(self, trailer: bytes) -> None:
        closing = re.escape(_TRAILERS[self._layout][1])
        if not (found := re.fullmatch(rb'([0-9a-f]{8})">(.*)' + closing, trailer)):
            raise ValueError("its end is truncated or damaged")
        if zlib.crc32(found[2], self._checksum) != int(found[1], 16):
            raise ValueError("it is damaged or was edited: the checksum is wrong")
        self.summary = json.loads(found[2])
        if self.summary["format"] != _FORMAT:
            raise ValueError(f"its format is {self.summary['format']}; upgrade mintframe")
