"""What a file says before its first event."""

import html
import math
import re

import attrs

from mintframe_compare._text import Text

COMMENT = re.compile(r"<!--.*?(?:-->|\Z)", re.DOTALL)
_HIDDEN = re.compile(r"<!--.*?(?:-->|\Z)|<!\[CDATA\[.*?(?:\]\]>|\Z)", re.DOTALL)
_INIT = re.compile(r"<init(?:\s[^<>]*)?>([^<]*)")
_TAG = re.compile(r"<([A-Za-z][\w:.-]*)(?:\s[^<>]*)?/?>")
_DECLARED = re.compile(r"<weight(?:info)?\s([^<>]*)>")
_ATTRIBUTE = re.compile(r"""([\w:.-]+)\s*=\s*(?:"([^"]*)"|'([^']*)'|([^\s"'>]+))""")
_EVENT_NORM = re.compile(r"(?im)^[ \t]*['\"]?(\w+)['\"]?[ \t]*=[ \t]*event_norm\b")


@attrs.frozen
class Process:
    cross_section: float
    error: float
    id: int


@attrs.frozen
class Header:
    beams: tuple[int, int]
    energies: tuple[float, float]
    densities: tuple[int, ...]
    idwtup: int
    processes: tuple[Process, ...]
    weight_ids: tuple[str, ...]
    tags: frozenset[str]
    event_norm: str | None
    powheg: bool

    @property
    def stated(self) -> tuple[float, float] | None:
        """The cross section and its error, unless they hold a writer's mark for "unknown"."""
        pairs = [(process.cross_section, process.error) for process in self.processes]
        unknown = any(pair == (1, 1) or (pair[0] == -1 and pair[1] in (-1, 0)) for pair in pairs)
        total = sum(value for value, _ in pairs)
        if unknown or not total:
            return None
        return total, math.hypot(*(max(error, 0) for _, error in pairs))


def attributes(tag: str) -> dict[str, str]:
    found = _ATTRIBUTE.findall(tag)
    return {name: html.unescape("".join(value)).strip() for name, *value in found}


def weight_id(tag: str) -> str:
    found = attributes(tag)
    return found.get("id", found.get("name", ""))


def read_header(text: Text) -> Header:
    text.extend("<LesHouchesEvents>")
    if "<LesHouchesEvents" not in text.rest:
        raise text.error(1, "no Les Houches file, for it has no <LesHouchesEvents>", text.rest)
    while (end := (markup := _HIDDEN.sub(blank, text.rest)).find("</init>")) < 0:
        if not text.extend("</init>"):
            raise text.error(text.last_line, "the file ends before </init>")
    whole, markup = text.take(end + len("</init>")), markup[:end]
    blocks = list(_INIT.finditer(markup))
    if not blocks:
        raise text.error(text.line, "</init> has no <init>")
    first = 1 + markup.count("\n", 0, blocks[-1].start(1))
    beams, processes = _init(text, blocks[-1][1], first)
    norm = _EVENT_NORM.search(whole)
    return Header(
        beams=(int(beams[0]), int(beams[1])),
        energies=(beams[2], beams[3]),
        densities=tuple(int(value) for value in beams[4:8]),
        idwtup=int(beams[8]),
        processes=processes,
        weight_ids=tuple(weight_id(tag) for tag in _DECLARED.findall(markup)),
        tags=frozenset(_TAG.findall(markup)) - {"LesHouchesEvents", "init"},
        event_norm=norm[1].lower() if norm else None,
        powheg="powheg" in whole.lower(),
    )


def blank(hidden: re.Match[str]) -> str:
    return re.sub(r"[^\n]", " ", hidden[0])


def _init(text: Text, block: str, first: int) -> tuple[list[float], tuple[Process, ...]]:
    numbered = enumerate(block.split("\n"), first)
    rows = [(line, row) for line, row in numbered if row.partition("#")[0].strip()]
    line, row = rows[0] if rows else (first, "")
    beams = text.numbers(row, 10, line, "the beams")
    if abs(beams[8]) not in (1, 2, 3, 4):
        raise text.error(line, f"IDWTUP is {beams[8]:g}, and not one of ±1 to ±4")
    if not 0 <= beams[9] < len(rows):
        raise text.error(line, f"NPRUP is {beams[9]:g}, but {len(rows) - 1} processes follow")
    listed = (text.numbers(row, 4, line, "a process") for line, row in rows[1 : int(beams[9]) + 1])
    return beams, tuple(Process(value, error, int(id_)) for value, error, _, id_ in listed)
