"""The text of a Les Houches file, its numbers, and errors that name a line."""

import codecs
import contextlib
import gzip
import io
import math
import re
import zlib
from collections.abc import Iterator
from pathlib import Path

import mintframe as mf

BLOCK = 1 << 20
LONGEST = 64 << 20  # characters of a header or of one event
QUOTED = 60
# Fortran writes 1.0D+00, and leaves out the letter before an exponent of three digits.
_FORTRAN = re.compile(r"[dD](?=[-+]?\d+$)|(?<=\d)(?=[-+]\d{3}$)")


class Text:
    """A file that is read in blocks. ``rest`` is read and not yet used, and starts on ``line``."""

    def __init__(self, path: Path, stream: io.TextIOBase) -> None:
        self.path, self._stream = path, stream
        self.rest, self.line = "", 1

    def extend(self, what: str) -> bool:
        """Reads on in search of ``what``; False at the end of the file."""
        if len(self.rest) > LONGEST:
            raise self.error(self.line, f"no {what} in the next {LONGEST >> 20} MB")
        try:
            block = self._stream.read(BLOCK)
        except (EOFError, zlib.error, gzip.BadGzipFile) as error:
            raise self.error(
                self.last_line, f"the compressed data after it is cut short or damaged ({error})"
            ) from None
        self.rest += block
        return bool(block)

    @property
    def last_line(self) -> int:
        return self.line + self.rest.rstrip().count("\n")

    def take(self, length: int) -> str:
        taken, self.rest = self.rest[:length], self.rest[length:]
        self.line += taken.count("\n")
        return taken

    def error(self, line: int, problem: str, found: str = "") -> mf.ArgumentError:
        start = found.strip().partition("\n")[0]
        quote = f": {start[:QUOTED]!r}{'...' * (len(start) > QUOTED)}" if start else ""
        return mf.ArgumentError(f"{self.path}, line {line}: {problem}{quote}")

    def numbers(self, row: str, count: int, line: int, what: str) -> list[float]:
        """The ``count`` finite numbers that are all of a line, but for a comment."""
        try:
            values = [number(word) for word in row.partition("#")[0].split(None, count)]
        except ValueError:
            values = []
        if len(values) != count or not all(map(math.isfinite, values)):
            raise self.error(line, f"expected the {count} finite numbers of {what}", row)
        return values


def number(word: str) -> float:
    try:
        return float(word)
    except ValueError:
        return float(_FORTRAN.sub("e", word.strip()))


@contextlib.contextmanager
def opened(path: Path) -> Iterator[Text]:
    """Compression and encoding are told from the content, whatever the name."""
    with path.open("rb") as raw:
        data = gzip.GzipFile(fileobj=raw) if raw.peek(2)[:2] == b"\x1f\x8b" else raw
        wide = raw.peek(2)[:2] in (codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)
        with io.TextIOWrapper(data, "utf-16" if wide else "utf-8-sig", "replace") as stream:
            yield Text(path, stream)
