"""The whole numbers of an event: ids, status codes, mothers and colour tags.

A run has few distinct sets of them, so each is checked and formatted once.
"""

import functools
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

import mintframe as mf

INCOMING, ABSENT, OUTGOING, RESONANCE = -1, 0, 1, 2

# Whether a particle has a colour and an anticolour. Other ids may have any.
_TAGS = {
    **dict.fromkeys(range(1, 7), (True, False)),
    **dict.fromkeys(range(-6, 0), (False, True)),
    **dict.fromkeys([*range(11, 17), *range(-16, -10), 22, 23, 24, -24, 25], (False, False)),
    21: (True, True),
}


class Leg(NamedTuple):
    id: int
    status: int
    mother: int
    last_mother: int
    color: int
    anticolor: int


class Topology(NamedTuple):
    """``lines`` starts each present particle's line. ``fault`` is empty if the numbers are sound.

    ``vertices`` has shape (legs, legs). Row 0 is the hard process and row r the decay of leg r,
    with +1 for a leg that enters and -1 for one that leaves.
    """

    lines: tuple[str, ...]
    vertices: NDArray[np.float64]
    fault: str


def topologies(particles: mf.Particles) -> tuple[list[Topology], NDArray[np.intp]]:
    """The distinct topologies in order of appearance, and each event's index among them."""
    p = particles
    rows = np.empty((*p.ids.shape, 6), np.int32)
    rows[..., 0], rows[..., 1], rows[..., 2:4], rows[..., 4:] = p.ids, p.status, p.mothers, p.colors
    keys = rows.reshape(len(p), -1).view(f"V{rows[0].nbytes}").ravel().tolist()
    places = {key: place for place, key in enumerate(dict.fromkeys(keys))}
    index = np.fromiter(map(places.__getitem__, keys), np.intp, len(keys))
    return list(map(_topology, places)), index


@functools.lru_cache(maxsize=16_384)
def _topology(key: bytes) -> Topology:
    legs = [Leg(*row) for row in np.frombuffer(key, np.int32).reshape(-1, 6).tolist()]
    vertices = np.zeros((len(legs), len(legs)))
    while legs and legs[-1].status == ABSENT:
        legs.pop()
    lines = tuple("{:4d} {:2d} {:2d} {:2d} {:3d} {:3d}".format(*leg) for leg in legs)
    if fault := _history_fault(legs):
        return Topology(lines, np.empty(0), fault)
    vertices[0, :2] = 1
    for i, leg in enumerate(legs[2:], 2):
        vertices[leg.mother - 1, i] = -1
        vertices[i, i] = leg.status == RESONANCE
    return Topology(
        lines, vertices, _tag_fault(legs) or _flow_fault(legs, vertices[:, : len(legs)])
    )


def _history_fault(legs: list[Leg]) -> str:
    if len(legs) < 3 or any(leg[1:4] != (INCOMING, 0, 0) for leg in legs[:2]):
        return "it must start with two particles of status -1 and mothers (0, 0), and have more"
    sources = {(1, 2)}
    for number, leg in enumerate(legs[2:], 3):
        if leg.status not in (OUTGOING, RESONANCE):
            return f"particle {number} has status {leg.status}, not 1 (outgoing) or 2 (resonance)"
        if leg[2:4] not in sources:
            return f"particle {number} has mothers {leg[2:4]}, not (1, 2) or an earlier resonance"
        if leg.status == RESONANCE:
            if all(other.mother != number for other in legs):
                return f"particle {number} is a resonance without daughters"
            sources |= {(number, number), (number, 0)}
    return ""


def _tag_fault(legs: list[Leg]) -> str:
    for number, leg in enumerate(legs, 1):
        tags = leg.color, leg.anticolor
        present = leg.color > 0, leg.anticolor > 0
        if leg.id == 0:
            return f"particle {number} has id 0"
        if (
            min(tags) < 0
            or leg.color == leg.anticolor != 0
            or _TAGS.get(leg.id, present) != present
        ):
            return f"particle {number}, with id {leg.id}, cannot have the colour tags {tags}"
    return ""


def _flow_fault(legs: list[Leg], vertices: NDArray[np.float64]) -> str:
    """A colour line must start and end once: at every vertex, and in the event as a whole."""
    for signs in (*vertices.tolist(), vertices.sum(axis=0).tolist()):
        crossed = [leg[4:][:: int(sign)] for leg, sign in zip(legs, signs, strict=True) if sign]
        starts, ends = ([pair[side] for pair in crossed] for side in (0, 1))
        for tag in sorted({*starts, *ends} - {0}):
            if (starts.count(tag), ends.count(tag)) != (1, 1):
                return f"colour tag {tag} does not have exactly one partner"
    return ""
