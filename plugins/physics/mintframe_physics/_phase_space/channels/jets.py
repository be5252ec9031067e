"""Dividing the events between hadrons by which legs fly together and which takes the recoil."""

import itertools
from collections.abc import Iterator, Sequence

from mintframe_physics._phase_space.channels import vertices
from mintframe_physics._phase_space.channels.reaction import Legs, Reaction
from mintframe_physics._phase_space.channels.variables.collider import Collider, Part
from mintframe_physics._phase_space.channels.variables.pair import RADIUS, Pair
from mintframe_physics._phase_space.channels.variables.tree import Branch

# A cut on ΔR above this share of a pair's radius leaves too little of its pole for a channel.
_NEARLY_APART = 0.8


def sectors(
    reaction: Reaction, parts: Sequence[Branch], twins: Sequence[Legs]
) -> Iterator[Collider]:
    """Channels for the events with no collinear pair, and for those with each kind of pair."""
    kinds: dict[Legs, Legs] = {(leg,): legs for legs in twins for leg in legs}
    massless = sorted(part.legs[0] for part in parts if part.high == 0)
    close = [legs for legs in itertools.combinations(massless, 2) if _has_pole(reaction, *legs)]
    close = close if len(parts) > 2 else []  # two alone are back to back
    yield from _by_recoil(reaction, parts, kinds, close)
    seen = set()
    for one, other in close:
        kind = frozenset(kinds.get((leg,), (leg,)) for leg in (one, other))
        distance = reaction.distance(one, other)
        if (kind, distance) not in seen:
            seen.add((kind, distance))
            pts = reaction.pt(one)[0], reaction.pt(other)[0]
            pair = Pair((one, other), pts, distance, ordered=len(kind) == 1)
            rest = [part for part in parts if part.legs[0] not in pair.legs]
            yield from _by_recoil(reaction, [pair, *rest], kinds, [])


def _has_pole(reaction: Reaction, one: int, other: int) -> bool:
    cut = reaction.pt(one)[0] and reaction.pt(other)[0]
    near = 0 < reaction.distance(one, other) < _NEARLY_APART * RADIUS
    return bool(cut) and near and reaction.ever(vertices.collinear, one, other)


def _by_recoil(
    reaction: Reaction,
    parts: Sequence[Part],
    kinds: dict[Legs, Legs],
    apart: Sequence[tuple[int, int]],
) -> Iterator[Collider]:
    """The heaviest part takes the recoil. If all are light it is the hardest, whichever that is."""

    def kind(part: Part) -> Legs:
        return kinds.get(part.legs, part.legs)

    # Gluons come first, since each is anchored to the part after it.
    parts = sorted(parts, key=lambda part: (_mass(part), not _is_gluon(reaction, part), kind(part)))
    largest_cut = max(reaction.pt(leg)[0] for leg in reaction.outgoing)
    fixed = len(parts) == 2 or _mass(parts[-1]) > largest_cut
    last = len(parts) - 1
    for recoil in parts[-1:] if fixed else {kind(part): part for part in parts}.values():
        order = [*(part for part in parts if part is not recoil), recoil]
        ranks = {(i, last) for i in range(last) if not fixed}
        ranks |= {
            (i, j)
            for i, j in itertools.combinations(range(last + (not fixed)), 2)
            if kind(order[i]) == kind(order[j])
        }
        anchors = [i + 1 if _is_gluon(reaction, order[i]) else last for i in range(last)]
        yield Collider(reaction, order, anchors, sorted(ranks), apart)


def _mass(part: Part) -> float:
    return part.usual_mass if isinstance(part, Branch) else 0.0


def _is_gluon(reaction: Reaction, part: Part) -> bool:
    return len(part.legs) == 1 and reaction.ever(lambda a: a == vertices.GLUON, *part.legs)
