"""The outgoing legs as a tree of two-body decays, with a node for every mapping."""

from collections.abc import Sequence
from typing import NamedTuple

import mintframe as mf
from mintframe_physics._phase_space.cuts import Cut, mass_limits
from mintframe_physics._phase_space.mappings import Mapping, Shape, Threshold


class Node(NamedTuple):
    """One leg, or two children. Its mass lies between ``low`` and ``high``, in GeV."""

    legs: tuple[int, ...]
    low: float
    high: float
    shape: Shape = Threshold(0.0)
    children: tuple["Node", ...] = ()


def decay_tree(masses: Sequence[float], mappings: Sequence[Mapping], cuts: Sequence[Cut]) -> Node:
    """The tree whose root is the whole final state. ``masses`` covers the incoming legs too."""
    outgoing = tuple(range(2, len(masses)))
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
        node = Node(legs, low, high, shapes.get(legs, Threshold(0.0)), children)
        if legs != outgoing:
            _check_threshold(node)
        return node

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


def _check_threshold(node: Node) -> None:
    if isinstance(node.shape, Threshold) and node.shape.power >= 1 and node.low == 0:
        raise mf.ArgumentError(
            f"the mapping of legs {list(node.legs)} has power {node.shape.power:g}, but their mass "
            "reaches zero. Give them a mass cut, or a power below 1."
        )
