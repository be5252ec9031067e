"""What a finished clustering means in one diagram: where the beams' chains end, and its jets."""

import math
from collections import Counter
from collections.abc import Collection, Sequence
from typing import NamedTuple

from mintframe_physics._arrays import Ints
from mintframe_physics._madgraph.folder.diagrams import Diagrams
from mintframe_physics._madgraph.reading.source import Diagram, Line

Group = frozenset[int]

_TRIALITY = {3: 1, -3: -1, 6: -1, -6: 1}
_CERTAIN = 1  # the mark of a jet that nothing later can take away


class Step(NamedTuple):
    """Two groups of legs are joined. ``place`` is the first's: 0 and 1 are the beams."""

    place: int
    first: Group
    second: Group


class Kind(NamedTuple):
    """Of a leg or a propagator. A ``light`` one is a parton that could be a jet."""

    colored: bool
    octet: bool
    light: bool
    mass: float


Kinds = dict[Group, Kind]

# MadEvent takes the line that splits a contact vertex for coloured, and unlike any particle.
_CONTACT = Kind(colored=True, octet=False, light=False, mass=-1.0)


class Ends(NamedTuple):
    """For each beam the steps of its ``first`` emission, of its last ``light`` parton and of its
    last ``color``. What is left after the steps counts as one more. ``decays`` says that the
    partons of both beams reach a strong decay of the whole final state.
    """

    first: tuple[int, int]
    light: tuple[int, int]
    color: tuple[int, int]
    decays: bool
    jets: int


def kinds_of(
    diagrams: Diagrams, diagram: Diagram, flow: Ints | None, jets: Collection[int]
) -> Kinds:
    """By the legs on either side. The code names no particles, so their colours are read from one
    of the diagram's flows (legs, 2), or else inferred from the couplings.
    """
    routine, row, model = diagrams.routine, diagrams.row, diagrams.model
    colors = [model.color(i) for i in row]
    triality = [_TRIALITY.get(c, 0) * (-1 if leg < 2 else 1) for leg, c in enumerate(colors)]
    kinds = {
        frozenset([leg]): Kind(color != 1, color == 8, abs(row[leg]) in jets, routine.masses[leg])
        for leg, color in enumerate(colors)
    }
    for line in diagram.lines:
        mass = math.sqrt(max(routine.values[line.pole].real, 0.0))
        triplet = sum(triality[leg] for leg in line.legs) % 3 != 0
        if not line.coupling:
            kind = _CONTACT
        else:
            inside = sum(kinds[group].colored for group in line.joined)
            strong = inside > 1 and routine.orders[line.coupling] > 0 and model.has_octet(mass)
            colored = (triplet or strong or inside == 1) if flow is None else _crosses(flow, line)
            light = mass == 0 or (triplet and any(model.has_mass(i, mass) for i in jets))
            kind = Kind(colored, colored and not triplet, colored and light, mass)
        kinds[line.legs] = kinds[frozenset(range(len(row))) - line.legs] = kind
    return kinds


def _crosses(flow: Ints, line: Line) -> bool:
    """Whether a colour line has one end on each side."""
    tags = Counter(flow[list(line.legs)].ravel().tolist())
    return any(tag and count == 1 for tag, count in tags.items())


def ends_of(steps: Sequence[Step], kinds: Kinds) -> Ends:
    walk, beams = _Walk(kinds), [frozenset([0]), frozenset([1])]
    for n, (place, first, second) in enumerate(steps):
        if place < 2:
            beams[place] = first | second
            walk.emit(n, place, first, second, beams[place])
        else:
            walk.join(first, second)
    rest = frozenset[int]().union(*kinds) - beams[0] - beams[1]
    for place in (0, 1):
        walk.emit(len(steps), place, beams[place], rest, beams[1 - place])
    place, first, second = steps[-1]
    strong = place >= 2 and all(kinds[own].colored for own in (first, second, first | second))
    light, first_steps, color = (
        (own.get(0, 0), own.get(1, 0)) for own in (walk.light, walk.first, walk.color)
    )
    return Ends(first_steps, light, color, strong and light == (len(steps),) * 2, walk.jets())


class _Walk:
    """MadEvent's bookkeeping along the steps.

    A leg is marked as a jet if it comes off a chain of light partons. After something else has come
    off, its mark is a count of such interruptions, and it is a jet only if none follows.
    """

    def __init__(self, kinds: Kinds) -> None:
        self.first, self.light, self.color = dict[int, int](), dict[int, int](), dict[int, int]()
        self._kinds, legs = kinds, [group for group in kinds if len(group) == 1]
        self._is_light = [kinds[frozenset([beam])].colored for beam in (0, 1)]
        self._has_color = list(self._is_light)
        self._pure = {group for group in legs if kinds[group].light}  # of light partons alone
        self._leads = {group: tuple(group) for group in legs}  # the legs that stand for a group
        self._marks: dict[int, int] = {}
        self._count, self._interrupted = _CERTAIN, False

    def emit(self, step: int, beam: int, before: Group, emitted: Group, after: Group) -> None:
        kinds, pure = self._kinds, emitted in self._pure
        self.first.setdefault(beam, step)
        if self._is_light[beam]:
            self.light[beam], self._is_light[beam] = step, pure and kinds[after].light
        if self._has_color[beam]:
            self.color[beam], self._has_color[beam] = step, kinds[after].colored
        interrupts = not (pure and kinds[before].light and kinds[after].light)
        self._count += interrupts or self._interrupted
        self._interrupted = interrupts
        if pure:
            certain = self._is_light[beam] or kinds[emitted].octet
            self._marks[self._leads[emitted][0]] = _CERTAIN if certain else self._count

    def join(self, first: Group, second: Group) -> None:
        mother, a, b = (self._kinds[own] for own in (first | second, first, second))
        leads = self._leads[first | second] = self._new_leads(first, second)
        if mother.colored and a.colored and b.colored:
            radiates = (x.light and (mother.light or mother == y) for x, y in ((a, b), (b, a)))
            if any(radiates):
                single = (own for own in (first, second) if len(own) == 1 and own in self._pure)
                self._marks.update({min(own): _CERTAIN for own in single})
                if mother.light and {first, second} <= self._pure:
                    self._pure.add(first | second)
            return
        # A quark that comes from a decay, or has radiated something colourless, is no jet.
        is_octet = [self._kinds[frozenset([leg])].octet for leg in leads]
        if is_octet[0]:
            drops_first = mother.octet
        else:
            both = all(leg in self._marks for leg in leads)
            drops_first = (mother.colored or a.colored or b.colored) and (both or len(leads) == 1)
        if drops_first:
            self._marks.pop(leads[0], None)
        if len(leads) == 2 and not (is_octet[1] or mother.octet):
            self._marks.pop(leads[1], None)

    def jets(self) -> int:
        if all(self._is_light):
            return len(self._marks)
        last = self._count - any(self._is_light)
        return sum(mark == _CERTAIN or mark > last for mark in self._marks.values())

    def _new_leads(self, first: Group, second: Group) -> tuple[int, ...]:
        """A quark's line is followed. Of two gluons, one that is only jets comes first."""
        kinds, mother = self._kinds, self._kinds[first | second]
        alike = [
            own
            for own in (first, second)
            if kinds[own].colored and kinds[own].octet == mother.octet
        ]
        if not (mother.colored and alike):
            return self._leads[first][0], self._leads[second][0]
        leads = self._leads[max(alike, key=self._pure.__contains__)]
        return leads if mother.octet else leads[:1]
