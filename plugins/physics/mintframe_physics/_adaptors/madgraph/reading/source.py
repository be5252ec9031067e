"""What one matrix.f says about itself: its processes, diagrams and colour amplitudes."""

import functools
import itertools
import re
from pathlib import Path
from typing import NamedTuple

import mintframe as mf
from mintframe_physics._adaptors.madgraph.reading import fortran

Legs = tuple[int, ...]

_COLOR_STRUCTURE = re.compile(r"-?\d+(?:/\d+)? (?:I )?(?:Nc\^\S+ )?((?:[A-Z]\w*\([-\d, ]*\) ?)+)")
_JAMP = re.compile(r"(TMP_)?JAMP\((\d+)(?:,(\d+))?\)=")


class Listed(NamedTuple):
    """A process that the file serves: the legs' names, and the mothers of a decay chain."""

    names: tuple[str, ...]
    incoming: int
    decays: dict[Legs, str]


class Propagator(NamedTuple):
    """It decays to the outgoing ``legs``. ``pole`` is Fortran for mass² - i mass width."""

    legs: Legs
    pole: str


class Source:
    """The matrix.f at ``path``. ``prefix`` starts the names of its routines."""

    def __init__(self, path: Path) -> None:
        self.path, self.lines = path, path.read_text("latin-1").splitlines()
        self.statements = fortran.statements(self.lines)
        self._comments = fortran.comments(self.lines)
        heads = self.matches(r"SUBROUTINE(\w*)SMATRIX\((.*)\)")
        self.processes = _listed(self._comments)
        if not heads or not self.processes:
            raise mf.ArgumentError(f"{path} has no SMATRIX, or no comment that names its process")
        self.prefix, taken = heads[0].groups()
        if taken.count(",") != 1:
            raise mf.ArgumentError(
                f"{path} has SMATRIX({taken}), as MadGraph 7 writes it. Only SMATRIX(P,ANS) can be "
                "called: generate the output with MadGraph 3."
            )
        self.legs, self.incoming = len(self.processes[0].names), self.processes[0].incoming

    def matches(self, pattern: str) -> list[re.Match[str]]:
        """The statements that start with ``pattern``."""
        return [found for s in self.statements if (found := re.match(pattern, s.text))]

    @property
    def jamp_statements(self) -> list[fortran.Statement]:
        """Those that sum the diagrams' amplitudes, AMP, into those of the colour flows, JAMP."""
        return [statement for statement in self.statements if _JAMP.match(statement.text)]

    @functools.cached_property
    def sizes(self) -> dict[str, int]:
        """The lengths of AMP and TMP_JAMP, and those of JAMP's two axes: flows and orders."""
        heads = self.matches(_JAMP.pattern)
        used = "".join(statement.text for statement in self.jamp_statements)
        indices = {
            "amplitudes": re.findall(r"\bAMP\((\d+)\)", used),
            "temporaries": [head[2] for head in heads if head[1]],
            "flows": [head[2] for head in heads if not head[1]],
            "orders": [head[3] for head in heads if head[3]],
        }
        return {name: max(map(int, found), default=1) for name, found in indices.items()}

    @property
    def color_structures(self) -> list[str]:
        """Text such as ``T(1,2,3,4)`` for each JAMP."""
        return [found[1] for text in self._comments if (found := _COLOR_STRUCTURE.fullmatch(text))]

    @functools.cached_property
    def diagrams(self) -> list[frozenset[Propagator]]:
        """The s-channel propagators of each amplitude, by following the calls that build it."""
        waves: dict[str, tuple[set[int], frozenset[Propagator]]] = {}
        diagrams = []
        for call in self.matches(r"CALL\w+\((.*,(?:W\(1,\d+\)|AMP\(\d+\)))\)$"):
            *given, result = fortran.arguments(call[1])
            if external := re.fullmatch(r"P\(0,(\d+)\)", given[0]):
                waves[result] = {int(external[1]) - 1}, frozenset()
                continue
            joined = [waves[argument] for argument in given if argument in waves]
            legs = set().union(*(own for own, _ in joined))
            inside = frozenset().union(*(own for _, own in joined))
            if result.startswith("AMP"):
                diagrams.append(inside)
            else:
                waves[result] = legs, inside | self._propagator(legs, given)
        return diagrams

    @property
    def poles(self) -> list[str]:
        return sorted({line.pole for diagram in self.diagrams for line in diagram})

    def _propagator(self, legs: set[int], given: list[str]) -> set[Propagator]:
        """The last arguments are a mass and a width, or one complex mass."""
        incoming = set(range(self.incoming))
        side = set(range(self.legs)) - legs if incoming <= legs else legs
        if side & incoming or len(side) < 2:
            return set()
        mass, last = given[-2:]
        is_complex = last.startswith("DCMPLX(")
        pole = f"{last}**2" if is_complex else f"DCMPLX(({mass})**2,-ABS(({mass})*({last})))"
        return {Propagator(tuple(sorted(side)), pole)}


class _Step(NamedTuple):
    """A process or a decay, with the decays of its products."""

    incoming: list[str]
    outgoing: list[str]
    decays: list["_Step"]


def _listed(comments: list[str]) -> list[Listed]:
    """The processes in the first list of them; each routine repeats it."""
    line = re.compile(r"Process: (.*)|\*( +)Decay: (.*)")
    found = itertools.dropwhile(lambda match: match is None, map(line.fullmatch, comments))
    processes: list[_Step] = []
    above: list[tuple[int, _Step]] = []  # the steps that a decay may belong to, with their indents
    for match in itertools.takewhile(bool, found):
        assert match is not None
        indent, step = len(match[2] or ""), _step(match[1] or match[3])
        above = [pair for pair in above if pair[0] < indent]
        (above[-1][1].decays if above else processes).append(step)
        above.append((indent, step))
    return [_flattened(process) for process in processes]


def _step(text: str) -> _Step:
    """From text such as ``u u~ > z > e+{L} e- QED<=2 / h @1``."""
    words = re.sub(r"\{.*?\}", "", text).split()
    words = list(itertools.takewhile(lambda word: not re.search(r"^[/$@\[]|.[<=>]", word), words))
    first, *_, last = " ".join(words).split(" > ")
    return _Step(first.split(), last.split(), [])


def _flattened(process: _Step) -> Listed:
    """The products of a decay take the place of their mother."""
    names, mothers = list(process.incoming), {}

    def add(step: _Step) -> None:
        unused = list(step.decays)
        for name in step.outgoing:
            if decay := next((own for own in unused if own.incoming == [name]), None):
                unused.remove(decay)
                start = len(names)
                add(decay)
                mothers[tuple(range(start, len(names)))] = name
            else:
                names.append(name)

    add(process)
    return Listed(tuple(names), len(process.incoming), mothers)
