"""Reading back what the process's own routines have written."""

import re
from collections.abc import Sequence

import attrs
import numpy as np

import mintframe as mf
from mintframe_powheg._child import Floats

# The one weight that the program is given while it writes. It varies nothing.
UNVARIED = "<initrwgt>\n<weight id='mintframe'> default </weight>\n</initrwgt>\n"

_EVENT = re.compile(r"<event[^>\n]*>\n(.*?)</event>", re.DOTALL)
_NAMED = re.compile(r"^\s*<(rwgt|weights)>\n(.*?)</\1>\n", re.DOTALL | re.MULTILINE)
_KNOWN_HEADER = re.compile(r"<!--.*?-->|<initrwgt>.*?</initrwgt>|</?(header|LesH)[^>]*>", re.DOTALL)
# Fortran leaves out the letter before an exponent of three digits.
_BARE_EXPONENT = re.compile(r"(?<=\d)(?=[-+]\d{3}\b)")
_FIRST_LINE, PARTICLE = 6, 13
_SIGNED_WEIGHTS_IN_PB = -4


@attrs.frozen
class Header:
    """``factor`` is what the writer made of a cross section of 1."""

    beam_ids: tuple[int, int]
    energies: tuple[float, float]
    process_id: int
    factor: float

    @classmethod
    def of(cls, text: str) -> "Header":
        before, _, init = text.partition("</init>")[0].partition("<init>")
        if more := _KNOWN_HEADER.sub("", before).strip():
            raise refusal(f"its file has a header that cannot be kept, {more[:60]!r}")
        try:
            *beams, strategy, count, value, _, _, process = _numbers(init).tolist()
        except ValueError:
            raise refusal(f"its <init> block cannot be read: {init.strip()[:60]!r}") from None
        if len(beams) != 8 or (strategy, count) != (_SIGNED_WEIGHTS_IN_PB, 1):
            raise refusal("its <init> block is not that of one process with weights in pb")
        return cls((int(beams[0]), int(beams[1])), (beams[2], beams[3]), int(process), abs(value))


@attrs.frozen
class Event:
    """The numbers of its ``first`` line and its ``particles``, and the further ``lines``.

    ``named`` is the value of the unvaried weight, if there is one.
    """

    first: Floats
    particles: Floats
    lines: Sequence[str]
    named: float | None

    @classmethod
    def of(cls, text: str) -> "Event":
        named = _NAMED.search(text)
        first, *rest = _NAMED.sub("", text).splitlines()
        try:
            count = int(first.split()[0])
            numbers = _numbers(" ".join([first, *rest[:count]]))
            particles = numbers[_FIRST_LINE:].reshape(count, PARTICLE)
            (weight,) = _numbers(re.sub("<[^>]*>", " ", named[2])) if named else (None,)
        except (ValueError, IndexError):
            raise refusal(f"it wrote an event that cannot be read: {first[:60]!r}") from None
        return cls(numbers[:_FIRST_LINE], particles, rest[count:], weight)


def events_in(text: str) -> list[Event]:
    return [Event.of(found[1]) for found in _EVENT.finditer(text.partition("</init>")[2])]


def refusal(reason: str) -> mf.ArgumentError:
    return mf.ArgumentError(f"this POWHEG process cannot be run: {reason}")


def _numbers(text: str) -> Floats:
    try:
        return np.array(text.split(), np.float64)
    except ValueError:
        return np.array(_BARE_EXPONENT.sub("E", text).split(), np.float64)
