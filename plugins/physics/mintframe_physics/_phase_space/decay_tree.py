"""The outgoing legs as a tree of two-body decays, with a node for every mapping."""

from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple, TypeVar

import mintframe as mf
from mintframe_physics._phase_space.cuts import Cut, mass_limits
from mintframe_physics._phase_space.mappings import Mapping, Shape, Threshold

T = TypeVar("T")


class Node(NamedTuple):
    """One leg, or two children. Its mass lies between ``low`` and ``high``, in GeV."""

    legs: tuple[int, ...]
    low: float
    high: float
    shape: Shape = Threshold(0.0)
    children: tuple["Node", ...] = ()


def decay_tree(
    masses: Sequence[float], legs: range, mappings: Sequence[Mapping], cuts: Sequence[Cut]
) -> Node:
    """The tree whose root is all the outgoing ``legs``. ``masses`` covers the incoming ones too."""
    outgoing = tuple(legs)
    shapes: dict[tuple[int, ...], Shape] = {outgoing: Threshold(1.0)}
    shapes.update({mapping.legs: mapping.shape for mapping in compatible(mappings)})

    def grow(legs: tuple[int, ...]) -> Node:
        if len(legs) == 1:
            return Node(legs, masses[legs[0]], masses[legs[0]])
        groups = [group for group in shapes if legs[0] in group and set(group) < set(legs)]
        first = max(groups, key=len, default=legs[:1])
        children = grow(first), grow(tuple(leg for leg in legs if leg not in first))
        low, high = mass_limits(legs, masses, cuts, outgoing)
        low = max(low, children[0].low + children[1].low)
        if low >= high:
            raise mf.ArgumentError(
                f"the cuts leave no phase space: the mass of legs {list(legs)} would have to be "
                f"above {low:g} GeV and below {high:g} GeV"
            )
        return Node(legs, low, high, shapes.get(legs, Threshold(0.0)), children)

    for mapping in mappings:
        if mapping.legs != outgoing:
            _check_threshold(mapping, grow(mapping.legs).low)
    return grow(outgoing)


def compatible(mappings: Sequence[Mapping]) -> list[Mapping]:
    """Each mapping that does not compete for its legs with one chosen before it."""
    chosen: list[Mapping] = []
    for mapping in mappings:
        if all(nested(mapping.legs, other.legs) for other in chosen):
            chosen.append(mapping)
    return chosen


def nested(first: Sequence[int], second: Sequence[int]) -> bool:
    """Whether two groups of legs can both be decays in one event."""
    a, b = set(first), set(second)
    return a < b or b < a or not a & b


def largest_sets(items: Sequence[T], fit: Callable[[T, T], bool]) -> Iterator[list[T]]:
    """The sets of items that fit in pairs and that no other can join, by Bron and Kerbosch."""

    def search(chosen: list[T], untried: list[T], tried: list[T]) -> Iterator[list[T]]:
        if not untried and not tried:
            yield chosen
        for i, item in enumerate(untried):
            later, earlier = (
                [other for other in some if fit(item, other)]
                for some in (untried[i + 1 :], tried + untried[:i])
            )
            yield from search([*chosen, item], later, earlier)

    return search([], list(items), [])


def _check_threshold(mapping: Mapping, low: float) -> None:
    legs, shape, _ = mapping
    if isinstance(shape, Threshold) and shape.power >= 1 and low == 0:
        raise mf.ArgumentError(
            f"the mapping of legs {list(legs)} has power {shape.power:g}, but their mass "
            "reaches zero. Give them a mass cut, or a power below 1."
        )
