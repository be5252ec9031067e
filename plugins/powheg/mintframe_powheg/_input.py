"""Reading powheg.input, however an editor saved it."""

import codecs
import math
import re
from collections.abc import Iterator, Mapping
from pathlib import Path

import attrs

import mintframe as mf

Value = float | str

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
WEIGHTS = re.compile(r"^[ \t]*<initrwgt>(.*?)</initrwgt>[ \t]*$", re.DOTALL | re.MULTILINE)
# Characters before a comment: far more than POWHEG reads, and as many as a message quotes.
_LONGEST, _QUOTED = 1000, 80
_KEY = re.compile("[!-~]+")  # printable ASCII
_ENTRY = re.compile(r"""(\S+)\s+(?:(['"])(.*?)\2|(\S+))(.*)""")
# As Fortran reads it: the exponent's letter may be missing if it has a sign.
_NUMBER = re.compile(r"([-+]?(?:\d+\.?\d*|\.\d+))(?:[edq]([-+]?\d+)|([-+]\d+))?,?", re.I | re.A)


@attrs.frozen
class Input:
    """The keys in the file's order, and its ``text``."""

    path: Path
    text: str
    values: Mapping[str, Value]

    @classmethod
    def read(cls, path: Path) -> "Input":
        text, values = read_text(path), dict[str, Value]()
        for line, key, value in _entries(path, text):
            if key in values:
                raise mf.ArgumentError(
                    f"{path}, line {line}: {key[:_QUOTED]} is given a second time"
                )
            values[key] = value
        return cls(path, text, values)

    def count(self, key: str, default: int | None = None, least: int = 1) -> int:
        value = self.values.get(key, default)
        if value is None:
            raise mf.ArgumentError(f"{self.path} lacks the key {key}")
        if isinstance(value, str) or value % 1 or value < least:
            raise mf.ArgumentError(
                f"{self.path}: {key} must be a whole number of at least {least}, not {value!r}"
            )
        return int(value)


def read_text(path: Path) -> str:
    """Only comments have more than ASCII, so an unknown code page does no harm."""
    data = mf.read_input(path)
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), "utf-8-sig")
    if encoding == "utf-8-sig" and b"\0" in data[:2]:
        encoding = "utf-16-be" if data[0] == 0 else "utf-16-le"
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError:
        text = data.decode("latin-1")
    return re.sub(r"\r+\n?", "\n", text).rstrip("\x1a")


def _entries(path: Path, text: str) -> Iterator[tuple[int, str, Value]]:
    text = WEIGHTS.sub(lambda block: "\n" * block[0].count("\n"), text)
    for place, whole in enumerate(text.split("\n"), 1):
        if not (line := re.split("[!#]", whole, maxsplit=1)[0].strip()):
            continue
        entry = _ENTRY.fullmatch(line) if len(line) <= _LONGEST else None
        value = entry and (entry[3] if entry[2] else number(entry[4]))
        if entry is None or value is None or not _KEY.fullmatch(entry[1]):
            raise mf.ArgumentError(
                f"{path}, line {place}: expected a key, then a number such as 1.5d3 or a quoted "
                f"text, and found {line[:_QUOTED]!r}"
            )
        yield place, entry[1], value


def number(text: str) -> float | None:
    if not (found := _NUMBER.fullmatch(text)):
        return None
    value = float(f"{found[1]}e{found[2] or found[3] or 0}")
    return value if math.isfinite(value) else None


def as_text(values: Mapping[str, Value]) -> str:
    """The keys as POWHEG reads them without fail."""
    return "".join(f"{key} {value!r}\n" for key, value in values.items())
