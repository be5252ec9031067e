"""The text of a card, however an editor saved it."""

import re
from pathlib import Path

import mintframe as mf
from mintframe_physics._reading import read_text, start_of

_TYPOGRAPHY = str.maketrans("\u2212\u2013\u2018\u2019\u201c\u201d\u00a0", "--''\"\" ")
_CONTROL = re.compile(r"[\x00-\x08\x0b-\x1f\ufeff]")
_LONGEST_LINE = 10_000  # characters before a comment


def read_card(path: Path, kind: str) -> str:
    """With plain line ends, signs and quotes. ``kind`` names the card in messages."""
    if not path.is_file():
        raise mf.ArgumentError(f"there is no {kind} {path}")
    text = _CONTROL.sub("", read_text(path).translate(_TYPOGRAPHY))
    for number, line in enumerate(text.split("\n"), start=1):
        if len(re.split("[#!]", line, maxsplit=1)[0].strip()) > _LONGEST_LINE:
            raise mf.ArgumentError(
                f"{path}, line {number}: {start_of(line)!r} is longer than {_LONGEST_LINE:,} "
                f"characters, the limit for a line of a {kind}"
            )
    return text
