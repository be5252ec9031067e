"""The text of a card, however an editor saved it."""

import codecs
import re
from pathlib import Path

import mintframe as mf

# The marks of UTF-32 start with those of UTF-16.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_TYPOGRAPHY = str.maketrans("\u2212\u2013\u2018\u2019\u201c\u201d\u00a0", "--''\"\" ")
_CONTROL = re.compile(r"[\x00-\x08\x0b-\x1f\ufeff]")


def read_card(path: Path, kind: str) -> str:
    """With plain line ends, signs and quotes. ``kind`` names the card in messages."""
    if not path.is_file():
        raise mf.ArgumentError(f"there is no {kind} {path}")
    text = re.sub(r"\r\n?", "\n", _decoded(path.read_bytes()))
    return _CONTROL.sub("", text.translate(_TYPOGRAPHY))


def _decoded(data: bytes) -> str:
    encoding = next((name for mark, name in _MARKS.items() if data.startswith(mark)), None)
    if encoding is None and 0 in data[:2]:
        encoding = "utf-16-le" if data[0] else "utf-16-be"
    try:
        return data.decode(encoding or "utf-8")
    except UnicodeDecodeError:
        return data.decode(encoding or "cp1252", errors="replace")
