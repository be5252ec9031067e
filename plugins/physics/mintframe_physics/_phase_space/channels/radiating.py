"""Channels for two jets whose quarks radiate heavy bosons, by the diagrams' gluons."""

from collections.abc import Iterable, Iterator, Sequence

from mintframe_physics._phase_space.channels import vertices
from mintframe_physics._phase_space.channels.growing import Grower
from mintframe_physics._phase_space.channels.reaction import Legs, Reaction
from mintframe_physics._phase_space.channels.variables.collider import Collider
from mintframe_physics._phase_space.channels.variables.exchange import Exchange, Side
from mintframe_physics._phase_space.channels.variables.tree import Branch
from mintframe_physics._phase_space.mappings import Propagator


def radiating(
    grower: Grower, heavy: list[Branch], light: list[Branch], orders: Sequence[Sequence[int]]
) -> Iterator[Exchange | Collider]:
    """One for each way to share the bosons between the two sides of a gluon.

    Ways that one of the ``orders`` of the legs turns into each other have one channel.
    """
    reaction = grower.reaction
    are_jets = len(light) == 2 and all(part.high == 0 for part in light)
    if not (
        reaction.mediators and are_jets and heavy and all(_is_boson(reaction, b) for b in heavy)
    ):
        return
    for legs in _distinct(reaction.mediators.exchanged, orders):
        (first, second), bosons = _divided(light, legs), _divided(heavy, legs)
        if len(first) == len(second) == 1 and sum(map(len, bosons)) == len(heavy):
            a, b = (
                Side(jet.legs[0], grower.system(own) if own else None)
                for jet, own in zip((*first, *second), bosons, strict=True)
            )
            yield Exchange(reaction, (a, b))
    for legs in _distinct(reaction.mediators.decaying, orders):
        inside, outside = _divided(heavy, legs)
        if (
            inside
            and outside
            and len(inside + outside) == len(heavy)
            and _divided(light, legs)[0] == light
        ):
            # The jets have no pole of their own, and are about as heavy as the bosons.
            shape = Propagator(-(sum(part.usual_mass for part in inside) ** 2), power=2.0)
            jets = grower.system(light)._replace(shape=shape)
            parts = [grower.system(outside), grower.system([*inside, jets])]
            yield Collider(reaction, parts, [1], [], [])


def _is_boson(reaction: Reaction, part: Branch) -> bool:
    """A heavy quark comes with its partner from a gluon, which has other peaks."""

    def is_quark(*ids: int) -> int:
        return vertices.fermion_number(*filter(vertices.is_quark, ids))

    return not reaction.ever(is_quark, *part.legs)


def _distinct(groups: Iterable[Legs], orders: Sequence[Sequence[int]]) -> Iterator[Legs]:
    seen: set[frozenset[int]] = set()
    for legs in sorted(groups):
        if frozenset(legs) not in seen:
            seen.update(frozenset(order[leg] for leg in legs) for order in orders)
            yield legs


def _divided(parts: list[Branch], legs: Legs) -> tuple[list[Branch], list[Branch]]:
    """The parts that lie among the legs, and those that lie outside. Some may do neither."""
    inside = [part for part in parts if set(part.legs) <= set(legs)]
    return inside, [part for part in parts if set(part.legs).isdisjoint(legs)]
