"""Rewriting a matrix.f so that the helicities of one point share their wave functions.

MadGraph's code computes every wave function again for each helicity of the whole process, though it
depends only on those of the legs that lead to it. Here it has a slot for each of their helicities,
and is computed when that slot is first needed at a point. The arithmetic stays the same.
"""

import math
import re
from typing import NamedTuple

from mintframe_physics._madgraph.reading import fortran
from mintframe_physics._madgraph.reading.source import Source

_WAVE = re.compile(r"W\(1,\d+\)")
_EXTERNAL = re.compile(
    r"CALL([IOVST]X|[IO]R)XXXX\(P\(0,\d+\),(?:([^,]*),(NHEL\(\d+\)),)?[^,]*,W\(1,\d+\)\)"
)
# The highest helicity of each kind of leg, and the step between two.
_HELICITIES = {"IX": (1, 2), "OX": (1, 2), "VX": (1, 1), "IR": (3, 2), "OR": (3, 2), "TX": (2, 1)}
# A slot takes 320 bytes. Past this many they would no longer be in any cache.
_MOST_SLOTS = 200_000

_DECLARATIONS = """\
      COMPLEX*16, SAVE :: MINT_W({size},{slots})
      INTEGER*8, SAVE :: MINT_MADE({slots}) = 0, MINT_POINT = 0
      REAL*8, SAVE :: MINT_P(0:3,{legs}) = 0, MINT_G = 0
      INTEGER MINT_AT({waves})"""
_NEW_POINT = """\
      IF (MINT_POINT .EQ. 0 .OR. G .NE. MINT_G .OR. ANY(P .NE. MINT_P)) THEN
        MINT_POINT = MINT_POINT + 1
        MINT_G = G
        MINT_P = P
      ENDIF"""
_ONCE = """\
      MINT_AT({number}) = {first} + {offset}
      IF (MINT_MADE(MINT_AT({number})) .NE. MINT_POINT) THEN
        MINT_MADE(MINT_AT({number})) = MINT_POINT
        {call}
      ENDIF"""


class _Wave(NamedTuple):
    """It has ``slots`` slots from the ``first`` on, and MINT_AT(``number``) is the one in use."""

    number: int
    first: int
    slots: int


class UnknownFormError(Exception):
    """The code is not as MadGraph is known to write it. The text says where."""


def recycled(source: Source) -> list[str] | None:
    """The lines of the file, as many as before, or None if the slots would be too many."""
    lines, waves, made = list(source.lines), dict[str, _Wave](), list[_Wave]()
    using = [s for s in source.statements if re.search(r"\bW\(", s.text.removeprefix("COMPLEX*16"))]
    size = re.search(r"\bW\((\d+),", using[0].text.removeprefix("COMPLEX*16")) if using else None
    calls = using[1:]
    if not (size and calls and _are_alone(source, calls)):
        raise UnknownFormError("its wave functions are not computed by one list of calls")
    if source.matches(r"DATA\(NHEL[^/]*/.*([4-9]|\d\d)"):
        raise UnknownFormError("it has a helicity above that of any spin")
    for statement in calls:
        *given, result = fortran.arguments(statement.text.partition("(")[2][:-1])
        inputs = [waves.get(own) for own in given if _WAVE.fullmatch(own)]
        if (place := _place(statement.text, given, inputs)) is None:
            raise UnknownFormError(f"the call in line {statement.lines.start + 1} is of a new kind")
        texts = [_slot(waves[own]) if own in waves else own for own in given]
        head = f"CALL {statement.text[4:].partition('(')[0]}({','.join(texts)},"
        if _WAVE.fullmatch(result):
            first = made[-1].first + made[-1].slots if made else 1
            made.append(wave := _Wave(len(made) + 1, first, place[1]))
            waves[result] = wave
            text = _ONCE.format(**wave._asdict(), offset=place[0], call=f"{head}{_slot(wave)})")
        else:
            text = f"      {head}{result})"
        lines[statement.lines.start : statement.lines.stop] = [
            text,
            *[""] * len(statement.lines[1:]),
        ]
    if not made or (slots := sum(wave.slots for wave in made)) > _MOST_SLOTS:
        return None
    sizes = {"size": size[1], "slots": slots, "legs": source.legs, "waves": len(made)}
    lines[using[0].lines[-1]] += "\n" + _DECLARATIONS.format(**sizes)
    lines[calls[0].lines.start] = f"{_NEW_POINT}\n{lines[calls[0].lines.start]}"
    return lines


def _are_alone(source: Source, calls: list[fortran.Statement]) -> bool:
    """Whether they are all calls, with no other statement between them or before them.

    An edit could otherwise change a coupling, say, from one helicity to the next.
    """
    start = source.statements.index(calls[0])
    before = source.statements[start - 1].text
    declares = re.match(r"DATA|INCLUDE|COMMON|INTEGER|REAL|COMPLEX|PARAMETER", before)
    in_a_row = source.statements[start : start + len(calls)] == calls
    return bool(declares) and in_a_row and all(s.text.startswith("CALL") for s in calls)


def _place(call: str, given: list[str], inputs: list[_Wave | None]) -> tuple[str, int] | None:
    """Fortran for the offset of a call's slot, and its number of slots."""
    if external := _EXTERNAL.fullmatch(call):
        kind, mass, helicity = external.groups()
        if helicity is None:
            return "0", 1
        # The helicities are whole numbers for a boson, and twice their value for a fermion.
        top, step = _HELICITIES["IX" if (kind, mass) == ("VX", "ZERO") else kind]
        return f"({helicity} + {top}) / {step}", 2 * top // step + 1
    known = [wave for wave in inputs if wave]
    if not known or len(known) < len(inputs) or any("NHEL(" in own for own in given):
        return None
    offset = "0"
    for wave in known:
        offset = f"({offset}) * {wave.slots} + MINT_AT({wave.number}) - {wave.first}"
    return offset, math.prod(wave.slots for wave in known)


def _slot(wave: _Wave) -> str:
    return f"MINT_W(1,MINT_AT({wave.number}))"
