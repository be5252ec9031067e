"""Which channels a process gets."""

import itertools
import math
from collections.abc import Callable, Iterator, Sequence

from mintframe_physics._arrays import Floats, Mask
from mintframe_physics._phase_space.channels import vertices
from mintframe_physics._phase_space.channels.channel import Axes, Channel, arrangements
from mintframe_physics._phase_space.channels.collider import Collider, Part
from mintframe_physics._phase_space.channels.growing import Grower
from mintframe_physics._phase_space.channels.jets import sectors
from mintframe_physics._phase_space.channels.pair import Pair
from mintframe_physics._phase_space.channels.peaks import Topology, is_squeezed, topologies
from mintframe_physics._phase_space.channels.reaction import Legs, Reaction
from mintframe_physics._phase_space.channels.whole import Whole
from mintframe_physics._phase_space.mappings import BreitWigner, Mapping
from mintframe_physics._phase_space.space import PhaseSpace

# The channels share one budget, and every point pays for the density of each.
_MOST_CHANNELS = 16
# A density can be a sum over all arrangements of the twins. These are those of six gluons.
_MOST_ARRANGEMENTS = 720


def build_channels(
    reaction: Reaction,
    mappings: Sequence[Mapping],
    space: PhaseSpace,
    passes: Callable[[Floats], Mask],
) -> tuple[Channel, ...]:
    """None for one or two outgoing legs, whose own axes serve as well."""
    if len(reaction.outgoing) < 3:
        return ()
    # Identical particles share channels. If that leaves too many, so do all partons.
    for kind in (int, lambda a: vertices.is_colored(a) or (a,)):
        twins = _affordable(reaction.twins(kind))
        sets = list(itertools.islice(_sets(reaction, mappings, twins), _MOST_CHANNELS + 1))
        if sum(map(len, sets)) <= _MOST_CHANNELS:
            break
    while len(sets) > 1 and sum(map(len, sets)) > _MOST_CHANNELS:
        sets.pop()
    axes = Axes(space, passes, twins)
    return tuple(
        Channel(_name(variables), variables, axes) for group in sets for variables in group
    )


def _affordable(twins: list[Legs]) -> list[Legs]:
    while math.prod(math.factorial(len(legs)) for legs in twins) > _MOST_ARRANGEMENTS:
        twins.sort(key=len)
        twins[-1] = twins[-1][:-1]
    return twins


def _sets(
    reaction: Reaction, mappings: Sequence[Mapping], twins: list[Legs]
) -> Iterator[Sequence[Whole | Collider]]:
    """For each topology, channels that between them cover the whole phase space."""
    orders = list(arrangements(len(reaction.masses), twins))
    seen: set[frozenset[object]] = set()
    for topology in topologies(reaction, mappings):
        images = [_image(reaction, topology, order) for order in orders]
        if images[0] in seen:
            continue
        seen.update(images)
        for backwards in (False, True)[: 1 + _either_is_off_peak(reaction, topology)]:
            grower = Grower(reaction, topology, backwards)
            if not reaction.hadrons:
                yield [Whole(reaction, grower.ladder())]
            elif any(peak.shape and peak.legs == reaction.outgoing for peak in topology):
                yield [Whole(reaction, grower.decay(reaction.outgoing))]
            else:
                yield list(sectors(reaction, grower.parts(reaction.outgoing), twins))


def _image(reaction: Reaction, topology: Topology, order: list[int]) -> frozenset[object]:
    """The peaks that make a difference, with the legs in another order."""
    peaks = (
        peak
        for peak in topology
        if (peak.shape if reaction.hadrons else peak.legs != reaction.outgoing)
    )
    return frozenset((frozenset(order[leg] for leg in legs), shape) for legs, shape in peaks)


def _either_is_off_peak(reaction: Reaction, topology: Topology) -> bool:
    """Whether some system has two resonances and room for one, as in H → Z Z*."""
    poles = {p.legs: p.shape.mass for p in topology if isinstance(p.shape, BreitWigner)}
    masses = poles if reaction.hadrons else poles | {reaction.outgoing: reaction.sqrt_s}
    return any(
        is_squeezed(reaction, topology, legs, mass)
        and sum(set(inner) < set(legs) for inner in poles) > 1
        for legs, mass in masses.items()
    )


def _name(variables: Whole | Collider) -> str:
    if isinstance(variables, Whole):
        return _words(variables.root)
    return " + ".join(map(_words, variables.parts))


def _words(part: Part) -> str:
    """Such as ``(2 3)@80.4`` for a resonance, ``4||5`` for a pair, ``2 | 3`` for a rung."""
    if isinstance(part, Pair):
        return "{}||{}".format(*part.legs)
    if not part.children:
        return str(part.legs[0])
    inner = (" | " if part.exchange else " ").join(map(_words, part.children))
    return f"({inner})" + (f"@{part.shape.mass:.3g}" if isinstance(part.shape, BreitWigner) else "")
