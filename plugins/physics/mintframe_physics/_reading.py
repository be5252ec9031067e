"""What the readers of input files share: limits of size, one decoding, and short quotes."""

import codecs
import hashlib
from pathlib import Path

import mintframe as mf

# In bytes. Cards and .info files have the limit of `mf.read_input`.
LARGEST_GRID = LARGEST_SOURCE = 2**28
LARGEST_LIBRARY = 2**30

_QUOTED = 80  # characters of a line in a message

# The marks of UTF-32 start with those of UTF-16.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}


def read_text(path: Path, limit: int | None = None) -> str:
    """The text of a file in any usual encoding, with plain line ends."""
    data = mf.read_input(path) if limit is None else mf.read_input(path, limit)
    return _with_plain_ends(_decoded(data).removeprefix("\ufeff"))


def read_source(path: Path) -> str:
    """The text of a file that a program wrote, byte for byte but for its line ends."""
    return _with_plain_ends(mf.read_input(path, LARGEST_SOURCE).decode("latin-1"))


def start_of(text: str) -> str:
    """As much of a line as a message quotes."""
    return text if len(text) <= _QUOTED else f"{text[:_QUOTED]}..."


def digest(value: object) -> str:
    """A short text that stands for texts and plain numbers, or lists and tables of them."""
    return hashlib.sha256(ascii(value).encode()).hexdigest()[:16]


def _with_plain_ends(text: str) -> str:
    return text.replace("\r\n", "\n").replace("\r", "\n")


def _decoded(data: bytes) -> str:
    encoding = next((name for mark, name in _MARKS.items() if data.startswith(mark)), None)
    if encoding is None and 0 in data[:2]:
        encoding = "utf-16-le" if data[0] else "utf-16-be"
    try:
        return data.decode(encoding or "utf-8")
    except UnicodeDecodeError:
        return data.decode(encoding or "cp1252", errors="replace")
