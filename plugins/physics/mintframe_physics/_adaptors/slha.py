"""The numbers that the adaptor needs from a MadGraph parameter card."""

from pathlib import Path

import mintframe as mf


def read_block(card: Path, name: str) -> dict[int, float]:
    """The entries of a block with one index, such as ``mass`` or ``sminputs``."""
    entries, inside = {}, False
    for number, line in enumerate(card.read_text(errors="replace").splitlines(), start=1):
        words = line.partition("#")[0].lower().split()
        if words[:1] in (["block"], ["decay"]):
            inside = words[:2] == ["block", name]
        elif inside and words:
            try:
                entries[int(words[0])] = float(words[1].replace("d", "e"))
            except (ValueError, IndexError):
                message = f"{card}, line {number}: expected an index and a number, not {line!r}"
                raise mf.ArgumentError(message) from None
    return entries
