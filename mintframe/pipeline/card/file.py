"""Reading a card as editors really save it."""

import codecs
import os
import re
import tomllib
import zipfile

from mintframe.errors import ArgumentError
from mintframe.pipeline.card.keys import Card, flattened
from mintframe.protocols.inputs import start_of
from mintframe.support.inputs import read_input

MAX_CARD_BYTES = 2**20

# The mark of UTF-32 begins with that of UTF-16, so it comes first.
_MARKS = (
    ((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE), "utf-32"),
    ((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE), "utf-16"),
)
_UNDECODED = re.compile("[\udc80-\udcff]")
_HINTS = (
    ("[“”‘’„]", "Use straight quotes."),
    ("[\xa0\u2000-\u200b\u202f\u3000]", "It has a special space; type a plain one."),
    ("[−–]", "Use a plain minus sign."),
    (r'".*\\', "Put text with a backslash in 'single quotes'."),
    (r"=\s*-?\d+[, ]\d", "Write numbers as 1_000_000, 1e6 or 0.5."),
    (r"=\s*(True|False|TRUE|FALSE)\b", "Write true and false in lower case."),
    (r"=\s*[^\W\d]", 'Put text in "quotes".'),
)


def read_card(path: str | os.PathLike[str]) -> Card:
    """The TOML in a file."""
    text = _text(path)
    try:
        card = tomllib.loads(text)
        values = flattened(card)
    except (ValueError, RecursionError) as error:
        raise ArgumentError(f"{path} is not valid TOML: {error}{_culprit(text, error)}") from None
    for key, value in values.items():
        # In a comment the code page does not matter. In a value it cannot be guessed.
        if any(_UNDECODED.search(str(part)) for part in (key, *_items(value))):
            raise ArgumentError(
                f"{path}: {start_of(key)!r} has text that is not UTF-8; save it as UTF-8"
            )
    return card


def _items(value: object) -> list[object]:
    return [part for item in value for part in _items(item)] if isinstance(value, list) else [value]


def _text(path: str | os.PathLike[str]) -> str:
    if os.path.isfile(path) and zipfile.is_zipfile(path):
        raise ArgumentError(f"{path} is no card but an archive, such as a saved sampler")
    data = read_input(path, MAX_CARD_BYTES)
    encoding = _encoding(data)
    try:
        text = data.decode(encoding, "surrogateescape" if encoding == "utf-8" else "strict")
    except UnicodeDecodeError as error:
        raise ArgumentError(f"{path} is not text in {encoding}: {error.reason}") from None
    return re.sub("\r+\n?", "\n", text).lstrip("\ufeff").rstrip("\x1a\0")


def _encoding(data: bytes) -> str:
    for marks, encoding in _MARKS:
        if data.startswith(marks):
            return encoding
    if 0 in data[:2]:  # TOML starts with an ASCII character
        return "utf-16-le" if data[0] else "utf-16-be"
    return "utf-8"


def _culprit(text: str, error: Exception) -> str:
    """The line that the parser names, with what may be wrong on it."""
    if not (found := re.search(r"at line (\d+)", str(error))):
        return ""
    line = text.split("\n")[int(found[1]) - 1][:200]
    hint = next((f"\n{hint}" for pattern, hint in _HINTS if re.search(pattern, line)), "")
    return "\n    " + "".join(c if c.isprintable() else "?" for c in line) + hint
