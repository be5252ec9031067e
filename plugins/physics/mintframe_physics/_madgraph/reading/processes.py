"""MadGraph's syntax for processes, as the comments of a matrix.f repeat it."""

import itertools
import re
from typing import NamedTuple

import mintframe as mf
from mintframe_physics._reading import start_of

Legs = tuple[int, ...]

# Coupling orders and these marks only select diagrams or terms, so the code has them already.
_ORDER = re.compile(r"\w+(\^2)?(<=|==|>=|[<=>])-?\d+")
_FILTERS = ("$$", "/")
_NAME = re.compile(r"[^\s$/@\[\]<=>{}]+")


class Listed(NamedTuple):
    """A process with the names of its legs. ``decays`` names the mothers of a decay chain.

    ``off_shell`` has the names after each ``$``, by the legs of their decay, or () for the process.
    """

    names: tuple[str, ...]
    incoming: int
    decays: dict[Legs, str]
    off_shell: dict[Legs, list[str]]
    polarised: bool
    number: int | None


class _Step(NamedTuple):
    """A process or a decay, with the decays of its products."""

    text: str
    incoming: list[str]
    outgoing: list[str]
    off_shell: list[str]
    decays: list["_Step"]


def listed(comments: list[str], where: object) -> list[Listed]:
    """The processes in the first list of them; each routine repeats it."""
    line = re.compile(r"Process: (.*)|\*( +)Decay: (.*)")
    found = itertools.dropwhile(lambda match: match is None, map(line.fullmatch, comments))
    processes: list[_Step] = []
    above: list[tuple[int, _Step]] = []  # the steps that a decay may belong to, with their indents
    for match in itertools.takewhile(bool, found):
        assert match is not None
        indent, step = len(match[2] or ""), _step(match[1] or match[3], where)
        above = [pair for pair in above if pair[0] < indent]
        (above[-1][1].decays if above else processes).append(step)
        above.append((indent, step))
    return [_flattened(process) for process in processes]


def _step(text: str, where: object) -> _Step:
    """From text such as ``u u~ > z > e+{L} e- QED<=2 $ a / h @1``."""
    if loops := re.search(r"\[.*\]", text):
        raise mf.ArgumentError(
            f"{where} is for '{start_of(text)}', but {start_of(loops[0])} asks for higher orders. "
            "Only tree level is supported."
        )
    states: list[list[str]] = [[]]
    marked: dict[str, list[str]] = {}
    names = states[0]
    for word in re.sub(r"\{.*?\}", "", text).split():
        if word == ">" and not marked:
            states.append(names := [])
        elif word in ("$", *_FILTERS):
            names = marked.setdefault(word, [])
        elif _NAME.fullmatch(word):
            names.append(word)
        elif not (_ORDER.fullmatch(word) or re.fullmatch(r"@\d+", word)):
            problem = f"in which {start_of(word)!r} is not understood"
            raise mf.ArgumentError(f"{where} is for '{start_of(text)}', {problem}")
    return _Step(text, states[0], states[-1], marked.get("$", []), [])


def _flattened(process: _Step) -> Listed:
    """The products of a decay take the place of their mother."""
    names, mothers, off_shell, texts = list(process.incoming), {}, {}, [process.text]

    def add(step: _Step) -> None:
        unused = list(step.decays)
        for name in step.outgoing:
            if decay := next((own for own in unused if own.incoming == [name]), None):
                unused.remove(decay)
                start = len(names)
                add(decay)
                legs = tuple(range(start, len(names)))
                mothers[legs], off_shell[legs] = name, decay.off_shell
                texts.append(decay.text)
            else:
                names.append(name)

    add(process)
    off_shell[()] = process.off_shell
    number = re.search(r"@(\d+)", process.text)
    return Listed(
        tuple(names),
        len(process.incoming),
        mothers,
        {legs: own for legs, own in off_shell.items() if own},
        polarised=any("{" in text for text in texts),
        number=int(number[1]) if number else None,
    )
