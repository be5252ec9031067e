"""Which channels a process gets."""

import itertools
import math
from collections.abc import Iterator, Sequence

from mintframe_physics._phase_space.channels import vertices
from mintframe_physics._phase_space.channels.channel import Axes, Channel, arrangements
from mintframe_physics._phase_space.channels.growing import Grower
from mintframe_physics._phase_space.channels.jets import sectors
from mintframe_physics._phase_space.channels.peaks import Topology, is_squeezed, topologies
from mintframe_physics._phase_space.channels.reaction import Legs, Reaction
from mintframe_physics._phase_space.channels.variables.collider import Collider, Part
from mintframe_physics._phase_space.channels.variables.pair import Pair
from mintframe_physics._phase_space.channels.variables.tree import Branch
from mintframe_physics._phase_space.channels.variables.whole import Whole
from mintframe_physics._phase_space.cuts import Cuts
from mintframe_physics._phase_space.mappings import BreitWigner, Mapping, Threshold
from mintframe_physics._phase_space.space import PhaseSpace

# The channels share one budget, and every point pays for each term of each density.
_MOST_CHANNELS, _MOST_TERMS = 16, 64
# All arrangements of the twins are listed. These are those of seven legs, and of three.
_MOST_ARRANGEMENTS, _FEW_ARRANGEMENTS = 5040, 6


def build_channels(
    reaction: Reaction, mappings: Sequence[Mapping], space: PhaseSpace, cuts: Cuts
) -> tuple[Channel, ...]:
    """None where the integrand's own axes serve as well, as they do for two outgoing legs."""
    if len(reaction.outgoing) < 3:
        return ()
    for twins in _ways_to_share(reaction):
        sets = list(itertools.islice(_sets(reaction, mappings, twins), _MOST_CHANNELS + 1))
        if _is_affordable(channels := _channels(sets, space, cuts, twins)):
            break
    while len(sets) > 1 and not _is_affordable(channels):
        sets.pop()
        channels = _channels(sets, space, cuts, twins)
    first, *others = itertools.chain(*sets)
    # A mapping of one twin stands for a peak in each, which the axes do not have.
    is_needed = others or (twins and mappings) or not _is_plain(first, mappings)
    return channels if is_needed else ()


def _channels(
    sets: Sequence[Sequence[Whole | Collider]], space: PhaseSpace, cuts: Cuts, twins: list[Legs]
) -> tuple[Channel, ...]:
    axes = Axes(space, cuts, twins, itertools.chain(*sets))
    return tuple(Channel(_name(own), own, axes) for own in itertools.chain(*sets))


def _ways_to_share(reaction: Reaction) -> Iterator[list[Legs]]:
    """Identical particles share their channels. If that leaves too many, all partons do. If that
    gives the densities too many terms, only a few do.
    """
    partons = reaction.twins(lambda a: vertices.GLUON if vertices.is_colored(a) else a)
    yield _at_most(_MOST_ARRANGEMENTS, reaction.twins(int))
    yield _at_most(_MOST_ARRANGEMENTS, partons)
    yield _at_most(_FEW_ARRANGEMENTS, partons)


def _at_most(most: int, twins: list[Legs]) -> list[Legs]:
    while math.prod(math.factorial(len(legs)) for legs in twins) > most:
        *others, largest = sorted(twins, key=len)
        twins = [*others, largest[:-1]]
    return twins


def _is_affordable(channels: Sequence[Channel]) -> bool:
    return len(channels) <= _MOST_CHANNELS and sum(c.terms for c in channels) <= _MOST_TERMS


def _is_plain(variables: Whole | Collider, mappings: Sequence[Mapping]) -> bool:
    """Whether it is a tree of decays with no peaks but those of the mappings."""
    shapes = [Threshold(0.0), *(mapping.shape for mapping in mappings)]

    def plain(branch: Branch) -> bool:
        return not branch.exchange and branch.shape in shapes and all(map(plain, branch.children))

    if not isinstance(variables, Whole):
        return False
    root = variables.root
    # The angle between a resonance and one heavy leg is an axis already, and has no sharp pole.
    mild = len(root.legs) == 3 and all(child.usual_mass for child in root.children)
    return plain(root._replace(exchange=None) if mild else root)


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
