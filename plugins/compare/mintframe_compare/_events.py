"""A file's events, in batches of arrays.

pylhe names no line in its errors, and takes 1.1 to 3 times as long before any array is built.
"""

import contextlib
import re
import warnings
from collections import Counter
from collections.abc import Iterator

import attrs
import numpy as np
from numpy.typing import NDArray

from mintframe_compare._extras import Column, Extras
from mintframe_compare._header import COMMENT, Header, attributes, blank
from mintframe_compare._text import Text

EVENTS, CHARACTERS = 4096, 32 << 20  # a batch ends at either
_END = "</LesHouchesEvents>"
_START = re.compile(r"<event(\s[^<>]*)?>\s*")
_IGNORED = re.compile(r"(?m)^[ \t]*#.*")


@attrs.frozen
class Batch:
    heads: NDArray[np.float64]  # (events, 6): NUP, IDPRUP, XWGTUP, SCALUP, AQEDUP, AQCDUP
    particles: NDArray[np.float64]  # (particles, 13), as in the file
    trials: float
    weights: dict[str, Column]
    scales: dict[str, Column]
    kinds: Counter[str]


def batches(text: Text, header: Header) -> Iterator[Batch]:
    builder = _Builder(text, header)
    for line, piece in _pieces(text):
        builder.add(line, piece)
        if len(builder.heads) == EVENTS or builder.characters > CHARACTERS:
            yield builder.batch()
            builder = _Builder(text, header)
    if builder.heads:
        yield builder.batch()


def _pieces(text: Text) -> Iterator[tuple[int, str]]:
    """The text up to each ``</event>``, with its first line."""
    while True:
        *pieces, text.rest = text.rest.split("</event>")
        held: list[str] = []  # those whose </event> is inside a comment
        for piece in pieces:
            if held or "<!--" in piece:
                held.append(piece)
                if piece.rfind("<!--") >= piece.rfind("-->"):
                    continue
                piece, held = "</event>".join(held), []
            yield text.line, piece
            text.line += piece.count("\n")
        text.rest = "</event>".join([*held, text.rest])
        if not text.extend("</event>"):
            break
    rest = _without_comments(text.rest)
    if start := re.search(r"<event\b", rest):
        line = text.line + rest.count("\n", 0, start.start())
        raise text.error(text.last_line, f"the file ends inside the event of line {line}")
    if _END not in rest:
        raise text.error(text.last_line, f"the file is cut short: it ends without {_END}")


def _without_comments(piece: str) -> str:
    return _IGNORED.sub("", COMMENT.sub(blank, piece))


class _Builder:
    def __init__(self, text: Text, header: Header) -> None:
        self._text, self._extras = text, Extras(text, header.weight_ids)
        self.heads: list[str] = []
        self._lines: list[int] = []  # of the heads
        self._particles: list[str] = []
        self._trials, self.characters = 0.0, 0

    def add(self, line: int, piece: str) -> None:
        self.characters += len(piece)
        start = _START.match(piece, len(piece) - len(piece.lstrip())) or self._start(line, piece)
        line += piece.count("\n", 0, start.end())
        head, _, body = piece[start.end() :].partition("\n")
        try:
            count = int(head.split(None, 1)[0])
        except (ValueError, IndexError):
            count = -1
        if not 0 < count < 1e6:
            raise self._text.error(line, "expected an event's number of particles", head)
        rows = body.split("\n", count)
        tail = rows.pop() if len(rows) > count else ""
        if len(rows) < count:
            raise self._text.error(line, f"the event has fewer than its {count} particles", head)
        tag = start[1] or ""
        self._trials += self._trials_of(tag, line) if "trials" in tag else 1
        self._extras.add(len(self.heads), tag, tail, line + count + 1)
        self.heads.append(head)
        self._lines.append(line)
        self._particles += rows

    def _trials_of(self, tag: str, line: int) -> float:
        found = attributes(tag)
        word = found.get("trials", found.get("ntrials", "1"))
        return self._text.numbers(word, 1, line - 1, "the event's trials")[0]

    def _start(self, line: int, piece: str) -> re.Match[str]:
        """The tag of an event that something precedes, which may only be comments."""
        start = _START.search(COMMENT.sub(blank, piece))
        before = _without_comments(piece[: start.start()] if start else piece)
        if start and not before.strip():
            return start
        line += before.count("\n", 0, len(before) - len(before.lstrip()))
        if "<eventgroup" in before:
            raise self._text.error(line, "<eventgroup>, of correlated events, is not supported")
        if _END in before:
            raise self._text.error(line, f"events follow {_END}, as if files had been joined")
        raise self._text.error(line, "expected <event>", before)

    def batch(self) -> Batch:
        heads = self._table(self.heads, 6, iter(self._lines), "an event's first line")
        counts = heads[:, 0].astype(int)
        lines = (
            line + 1 + row for line, n in zip(self._lines, counts, strict=True) for row in range(n)
        )
        particles = self._table(self._particles, 13, lines, "a particle")
        limit, codes = np.repeat(counts, counts)[:, None], particles[:, :6]
        wrong = ((codes != np.rint(codes)) | (np.abs(codes) >= 2**31)).any(axis=1)
        wrong |= ((codes[:, 2:4] < 0) | (codes[:, 2:4] > limit)).any(axis=1)
        if wrong.any():
            row = int(wrong.argmax())
            line = np.repeat(self._lines - np.cumsum(counts) + counts, counts)[row] + 1 + row
            problem = "a particle's codes must be integers, and its mothers in the event"
            raise self._text.error(line, problem, self._particles[row])
        extras = self._extras
        weights, scales = dict(extras.weights.columns()), dict(extras.scales.columns())
        return Batch(heads, particles, self._trials, weights, scales, extras.kinds)

    def _table(
        self, rows: list[str], width: int, lines: Iterator[int], what: str
    ) -> NDArray[np.float64]:
        """All at once if that works; otherwise by line, for Fortran's numbers or the error."""
        with contextlib.suppress(ValueError), warnings.catch_warnings(action="ignore"):
            table = np.loadtxt(rows, ndmin=2)
            if table.shape == (len(rows), width) and np.isfinite(table).all():
                return table
        numbered = zip(rows, lines, strict=True)
        return np.array([self._text.numbers(row, width, line, what) for row, line in numbered])
