"""Reading fixed-form Fortran as MadGraph writes it."""

import re
from typing import NamedTuple


class Statement(NamedTuple):
    """``text`` is in upper case, without spaces. ``lines`` are those it takes up in the file."""

    text: str
    lines: range


def _is_comment(line: str) -> bool:
    return line[:1] in ("C", "c", "*", "!")


def statements(lines: list[str]) -> list[Statement]:
    found: list[Statement] = []
    for i, line in enumerate(lines):
        code = "" if _is_comment(line) else line.partition("!")[0]
        text = "".join(code[6:].upper().split())
        if found and code[:5].isspace() and code[5:6].strip(" 0"):
            found[-1] = Statement(found[-1].text + text, range(found[-1].lines.start, i + 1))
        elif text:
            found.append(Statement(text, range(i, i + 1)))
    return found


def comments(lines: list[str]) -> list[str]:
    """MadGraph wraps a long comment at a space, which then indents the next line by one more."""
    found: list[str] = []
    for line in filter(_is_comment, lines):
        if found and re.match(r". {6}\S", line):
            found[-1] += " " + line[1:].strip()
        else:
            found.append(line[1:].strip())
    return found


def arguments(text: str) -> list[str]:
    """The parts of ``text`` between the commas that no bracket encloses."""
    parts, depth = [""], 0
    for character in text:
        depth += (character == "(") - (character == ")")
        if character == "," and depth == 0:
            parts.append("")
        else:
            parts[-1] += character
    return parts
