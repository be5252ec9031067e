"""What one matrix.f says about itself: its processes, diagrams and colour amplitudes."""

import functools
import re
from pathlib import Path
from typing import NamedTuple

import mintframe as mf
from mintframe_physics._madgraph.reading import fortran
from mintframe_physics._madgraph.reading.processes import Legs, listed
from mintframe_physics._reading import read_source, start_of

_COLOR_STRUCTURE = re.compile(r"-?\d+(?:/\d+)? (?:I )?(?:Nc\^\S+ )?((?:[A-Z]\w*\([-\d, ]*\) ?)+)")
_JAMP = re.compile(r"(TMP_)?JAMP\((\d+)(?:,(\d+))?\)=")

NO_POLE = "DCMPLX(0D0)"


class Line(NamedTuple):
    """A propagator between ``legs`` and the others. ``pole`` is Fortran for mass² - i mass width.

    It comes from a vertex with that ``coupling``, where the legs arrive in the groups ``joined``.
    ``width`` names the parameter that gives its width, as in `named_entries`.
    """

    legs: frozenset[int]
    pole: str
    coupling: str
    joined: tuple[frozenset[int], ...]
    width: str = ""


class Diagram(NamedTuple):
    """What makes the ``amplitude`` with that index. Each line comes after those that lead to it.

    The groups of legs that are ``joined`` meet at its last vertex.
    """

    amplitude: int
    lines: tuple[Line, ...]
    couplings: tuple[str, ...]
    joined: tuple[frozenset[int], ...]


class Source:
    """The matrix.f at ``path``. ``prefix`` starts the names of its routines."""

    def __init__(self, path: Path) -> None:
        self.path, self.lines = path, read_source(path).splitlines()
        self.statements = fortran.statements(self.lines)
        self._comments = fortran.comments(self.lines)
        heads = self.matches(r"SUBROUTINE(\w*)SMATRIX\((.*)\)")
        self.processes = listed(self._comments, path)
        if not heads or not self.processes:
            raise mf.ArgumentError(f"{path} has no SMATRIX, or no comment that names its process")
        if path.parent.name.startswith("P0_"):  # the comments leave out "@0"
            self.processes = [own._replace(number=0) for own in self.processes]
        self.prefix, taken = heads[0].groups()
        if taken.count(",") != 1:
            raise mf.ArgumentError(
                f"{path} has SMATRIX({start_of(taken)}), as MadGraph 7 writes it. Only "
                "SMATRIX(P,ANS) can be called: generate the output with MadGraph 3."
            )
        self.legs, self.incoming = len(self.processes[0].names), self.processes[0].incoming

    def matches(self, pattern: str) -> list[re.Match[str]]:
        """The statements that start with ``pattern``."""
        return [found for s in self.statements if (found := re.match(pattern, s.text))]

    @functools.cached_property
    def jamp_statements(self) -> list[fortran.Statement]:
        """Those that sum the diagrams' amplitudes, AMP, into those of the colour flows, JAMP."""
        return [statement for statement in self.statements if _JAMP.match(statement.text)]

    @functools.cached_property
    def helicity_term(self) -> tuple[fortran.Statement, str, str] | None:
        """The statement that computes the term of one helicity, with Fortran for the legs'
        helicities and for that term. With squared orders, the term is a sum of the chosen ones.
        """
        arguments = r"\w*MATRIX\(P,(NHEL\(1,\w+\)),[^,]*"
        for statement in self.statements:
            if found := re.fullmatch(rf"(\w+)={arguments}\)", statement.text):
                return statement, found[2], found[1]
            if found := re.fullmatch(rf"CALL{arguments},(\w+)\)", statement.text):
                return statement, found[1], f"SUM({found[2]},MASK=CHOSEN_SO_CONFIGS)"
        return None

    @functools.cached_property
    def sizes(self) -> dict[str, int]:
        """The lengths of AMP and TMP_JAMP, and those of JAMP's two axes: flows and orders."""
        heads = self.matches(_JAMP.pattern)
        used = "".join(statement.text for statement in self.jamp_statements)
        indices = {
            "amplitudes": [
                *re.findall(r"\bAMP\((\d+)\)", used),
                *(diagram.amplitude + 1 for diagram in self.diagrams),
            ],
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
    def diagrams(self) -> list[Diagram]:
        """One for each amplitude, by following the calls that build it."""
        waves: dict[str, tuple[frozenset[int], tuple[Line, ...]]] = {}
        diagrams = []
        for call in self.matches(r"CALL\w+\((.*,(?:W\(1,\d+\)|AMP\(\d+\)))\)$"):
            *given, result = fortran.arguments(call[1])
            if external := re.fullmatch(r"P\(0,(\d+)\)", given[0]):
                waves[result] = frozenset([int(external[1]) - 1]), ()
                continue
            joined, inner = zip(*(waves[own] for own in given if own in waves), strict=True)
            lines, coupling = sum(inner, ()), given[len(joined)]
            if amplitude := re.fullmatch(r"AMP\((\d+)\)", result):
                couplings = (*(line.coupling for line in lines), coupling)
                diagrams.append(Diagram(int(amplitude[1]) - 1, lines, couplings, joined))
            else:
                legs = frozenset[int]().union(*joined)
                name = re.sub(r"^(dcmplx\(cmass_)?(mdl_)?|\)$", "", given[-1].lower())
                line = Line(legs, _pole(*given[-2:]), coupling, joined, name)
                waves[result] = legs, (*lines, line)
        return diagrams

    @functools.cached_property
    def fermions(self) -> frozenset[int]:
        return frozenset(int(call[1]) - 1 for call in self.matches(r"CALL[IO][XR]XXXX\(P\(0,(\d+)"))

    @functools.cached_property
    def constants(self) -> list[str]:
        """The Fortran for all poles and couplings."""
        poles = {line.pole for diagram in self.diagrams for line in diagram.lines}
        return sorted(poles.union([NO_POLE], *(diagram.couplings for diagram in self.diagrams)))

    def products(self, line: Line) -> Legs:
        """The outgoing legs that a line decays to, or none if it is in the t channel."""
        incoming = set(range(self.incoming))
        side = set(range(self.legs)) - line.legs if incoming <= line.legs else line.legs
        return () if side & incoming or len(side) < 2 else tuple(sorted(side))


def _pole(mass: str, last: str) -> str:
    """The last arguments of a propagator's routine are a mass and a width, or one complex mass."""
    if last.startswith("DCMPLX("):
        return f"{last}**2"
    return f"DCMPLX(({mass})**2,-ABS(({mass})*({last})))"
