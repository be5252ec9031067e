"""What follows an event's particles: named weights, scales, and lines of other kinds."""

import contextlib
import functools
import math
import re
from array import array
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence

import numpy as np
from numpy.typing import NDArray

from mintframe_compare._header import COMMENT, attributes, blank, weight_id
from mintframe_compare._text import Text, number

Column = tuple[NDArray[np.intp], NDArray[np.float64]]  # events, and a value for each

_NAMED = re.compile(r"<(?:wgt|weight)\s([^<>]*)>([^<]*)</(?:wgt|weight)>")
_COMPACT = re.compile(r"<weights(?:\s[^<>]*)?>([^<]*)</weights>")
_SCALES = re.compile(r"<scales\s([^<>]*)>")
_TAG = re.compile(r"<([A-Za-z][\w:.-]*)")
_REMARK = re.compile(r"\n[ \t]*(#[ \t]*(?:[A-Za-z][\w-]*)?).*")
_ELEMENT = re.compile(r"<([A-Za-z][\w:.-]*)[^<>]*?(?:/>|>.*?</\1\s*>)", re.DOTALL)
_BROKEN = {"<event>": "the event before has no </event>", "<wgt>": "a broken <wgt>"}
# Without the numbers inside its elements, the markup of most events is the same.
_NUMBERS = re.compile(r"""(?<=>)[-+.\deE\s]+(?=</)|=\s*(?:"[^"<>]*"|'[^'<>]*')""")
_PARTICLE = re.compile(r"\s*(?:[-+.\d][-+.\deEdD]*[ \t]+){12}[-+.\d]")


class _Table:
    """Values by name. Events with the same names are kept together, as rows."""

    def __init__(self) -> None:
        self._groups: dict[tuple[str, ...], tuple[list[int], array[float]]] = defaultdict(
            lambda: ([], array("d"))
        )

    def add(self, event: int, names: tuple[str, ...], values: list[float]) -> None:
        events, rows = self._groups[names]
        events.append(event)
        rows.fromlist(values)

    def columns(self) -> Iterator[tuple[str, Column]]:
        found: dict[str, list[Column]] = defaultdict(list)
        for names, (events, rows) in self._groups.items():
            index, table = np.array(events), np.array(rows).reshape(len(events), len(names))
            for name, values in zip(names, table.T, strict=True):
                found[name].append((index, values))
        for name, parts in found.items():
            indices, columns = zip(*parts, strict=True)
            yield name, (np.concatenate(indices), np.concatenate(columns))


class Extras:
    """Those of a batch of events."""

    def __init__(self, text: Text, declared: tuple[str, ...]) -> None:
        self._text, self._declared = text, declared
        self.weights, self.scales = _Table(), _Table()
        self.kinds: Counter[str] = Counter()  # the number of events with each

    def add(self, event: int, tag: str, tail: str, line: int) -> None:
        """``tag`` is the inside of ``<event ...>``, and ``tail`` starts on ``line``."""
        if tag:
            self.kinds.update(f"<event {name}>" for name in _attribute_names(tag))
        if not tail or tail.isspace():
            return
        if _PARTICLE.match(tail):
            raise self._text.error(line, "a particle beyond the number that NUP gives", tail)
        parts = _NAMED.split(COMMENT.sub("<comment/>", tail) if "<!--" in tail else tail)
        rest, ids, words = "".join(parts[::3]), _ids(tuple(parts[1::3])), parts[2::3]
        kinds = _kinds(rest)
        for kind, problem in _BROKEN.items():
            if kind in kinds:
                start = _NAMED.sub(blank, tail).find(kind[:-1])
                raise self._text.error(line + tail.count("\n", 0, start), problem, tail[start:])
        self.kinds.update(kinds)
        if "<weights>" in kinds:
            start = line + tail.count("\n", 0, tail.find("<weights"))
            ids, words = self._with_compact(ids, words, rest, start)
        if ids:
            self.weights.add(event, ids, self._values(words, tail, line))
        if "<scales>" in kinds and (found := _SCALES.search(rest)):
            self._add_scales(event, found[1])

    def _with_compact(
        self, ids: tuple[str, ...], named: list[str], rest: str, line: int
    ) -> tuple[tuple[str, ...], list[str]]:
        """Those of ``<weights>`` take the header's ids in order, or else their places."""
        found = _COMPACT.search(rest)
        if not found:
            raise self._text.error(line, "<weights> has no </weights>")
        words = found[1].split()
        if not ids and len(words) == len(self._declared):
            return self._declared, words
        if not ids and self._declared:
            problem = f"{len(words)} <weights>, but the header declares {len(self._declared)}"
            raise self._text.error(line, problem)
        return (*ids, *(f"#{place + 1}" for place in range(len(words)))), named + words

    def _values(self, words: Sequence[str], tail: str, line: int) -> list[float]:
        with contextlib.suppress(ValueError):
            return list(map(float, words))
        values = []
        for word in words:
            try:
                values.append(number(word))
            except ValueError:
                line += tail.count("\n", 0, tail.find(word))
                raise self._text.error(line, "a weight is no number", word) from None
        return values

    def _add_scales(self, event: int, tag: str) -> None:
        found = {}
        for name, word in attributes(tag).items():
            try:
                value = number(word)
            except ValueError:
                value = math.nan
            if math.isfinite(value):
                found[name] = value
            else:
                self.kinds[f"<scales {name}> that is no number"] += 1
        self.scales.add(event, tuple(found), list(found.values()))


@functools.lru_cache(64)
def _ids(tags: tuple[str, ...]) -> tuple[str, ...]:
    """An id that an event repeats is numbered."""
    seen: Counter[str] = Counter()
    ids = []
    for name in map(weight_id, tags):
        seen[name] += 1
        ids.append(name if seen[name] == 1 else f"{name} ({seen[name]})")
    return tuple(ids)


@functools.lru_cache(256)
def _attribute_names(tag: str) -> tuple[str, ...]:
    return tuple(attributes(tag))


def _kinds(rest: str) -> tuple[str, ...]:
    """Of the lines that are no named weights."""
    parts = _REMARK.split("\n" + rest) if "#" in rest else [rest]
    return _kinds_of(tuple(parts[1::2]), _NUMBERS.sub("", "".join(parts[::2])))


@functools.lru_cache(256)
def _kinds_of(remarks: tuple[str, ...], markup: str) -> tuple[str, ...]:
    kinds = ["".join(remark.split()) for remark in remarks]
    kinds += [f"<{tag}>" for tag in _TAG.findall(markup)]
    kinds += ["other text"] * bool(_ELEMENT.sub("", markup).strip())
    return tuple(dict.fromkeys(kinds))
