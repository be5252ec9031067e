"""Which channels a process gets."""

import itertools
import math
from collections.abc import Iterator, Sequence

from mintframe_physics._phase_space.channels import vertices
from mintframe_physics._phase_space.channels.channel import Axes, Channel, arrangements
from mintframe_physics._phase_space.channels.growing import Grower
from mintframe_physics._phase_space.channels.jets import sectors
from mintframe_physics._phase_space.channels.peaks import (
    Topology,
    confined_legs,
    has_photons,
    is_squeezed,
    topologies,
)
from mintframe_physics._phase_space.channels.radiating import radiating
from mintframe_physics._phase_space.channels.reaction import Legs, Reaction
from mintframe_physics._phase_space.channels.variables.collider import Collider, Part
from mintframe_physics._phase_space.channels.variables.exchange import Exchange
from mintframe_physics._phase_space.channels.variables.pair import Pair
from mintframe_physics._phase_space.channels.variables.photon import Photon
from mintframe_physics._phase_space.channels.variables.tree import Branch
from mintframe_physics._phase_space.channels.variables.whole import Whole
from mintframe_physics._phase_space.cuts import Cuts
from mintframe_physics._phase_space.mappings import BreitWigner, Mapping, Propagator, Threshold
from mintframe_physics._phase_space.space import PhaseSpace

Drawn = Whole | Collider | Photon | Exchange

_CONTINUUM = Threshold(1.5)
# The channels share one budget, and every point pays for each term of each density.
_MOST_CHANNELS, _MOST_TERMS = 16, 64
# All arrangements of the twins are listed. These are those of seven legs, and of three.
_MOST_ARRANGEMENTS, _FEW_ARRANGEMENTS = 5040, 6


def build_channels(
    reaction: Reaction, mappings: Sequence[Mapping], space: PhaseSpace, cuts: Cuts
) -> tuple[Channel, ...]:
    """None where the integrand's own axes serve as well.

    They do for two outgoing legs, unless partons exchange a boson: the width of its pole in their
    angle then changes with their mass.
    """
    known = reaction.mediators
    scatters = reaction.hadrons and known and (known.exchanged or known.other_exchange)
    if len(reaction.outgoing) < (2 if scatters else 3):
        return ()
    for twins in _ways_to_share(reaction, _in_chains(reaction, mappings)):
        swaps = _swaps(reaction, mappings, twins)
        sets = list(itertools.islice(_sets(reaction, mappings, twins, swaps), _MOST_CHANNELS + 1))
        if _is_affordable(channels := _channels(sets, space, cuts, twins, swaps)):
            break
    while len(sets) > 1 and not _is_affordable(channels):
        sets.pop()
        channels = _channels(sets, space, cuts, twins, swaps)
    first, *others = itertools.chain(*sets)
    # A mapping of one twin stands for a peak in each, which the axes do not have.
    is_needed = others or (twins and mappings) or not _is_plain(first, mappings)
    return channels if is_needed else ()


def _channels(
    sets: Sequence[Sequence[Drawn]],
    space: PhaseSpace,
    cuts: Cuts,
    twins: list[Legs],
    swaps: list[list[int]],
) -> tuple[Channel, ...]:
    axes = Axes(space, cuts, twins, itertools.chain(*sets), swaps)
    return tuple(Channel(_name(own), own, axes) for own in itertools.chain(*sets))


def _in_chains(reaction: Reaction, mappings: Sequence[Mapping]) -> set[int]:
    """The legs of decay chains. One alone cannot change places, so they are nobody's twins."""
    return confined_legs(reaction, mappings) if reaction.mediators else set()


def _ways_to_share(reaction: Reaction, apart: set[int]) -> Iterator[list[Legs]]:
    """Identical particles share their channels. If that leaves too many, all partons do. If that
    gives the densities too many terms, only a few do.
    """
    partons = reaction.twins(lambda a: vertices.GLUON if vertices.is_colored(a) else a, apart)
    yield _at_most(_MOST_ARRANGEMENTS, reaction.twins(int, apart))
    yield _at_most(_MOST_ARRANGEMENTS, partons)
    yield _at_most(_FEW_ARRANGEMENTS, partons)


def _swaps(reaction: Reaction, mappings: Sequence[Mapping], twins: list[Legs]) -> list[list[int]]:
    """The exchanges of leptons of different generations that leave the mappings as they are.

    Two photons or Zs, or two like decay chains, then share their channels, and each grid learns
    from twice the points.
    """

    def kind(a: int) -> int:
        return int(math.copysign(12 - a % 2, a)) if vertices.is_lepton(a) else a

    def peaks(order: Sequence[int]) -> set[object]:
        return {(frozenset(order[leg] for leg in legs), shape) for legs, shape, _ in mappings}

    taken = set[int]().union(*twins)
    free = [legs for legs in reaction.twins(kind) if not taken & set(legs)]
    plain, *others = arrangements(len(reaction.masses), _at_most(_MOST_ARRANGEMENTS, free))
    wanted = reaction.from_diagrams and reaction.hadrons and has_photons(reaction, mappings)
    wanted = wanted or bool(_in_chains(reaction, mappings))
    return [order for order in others if peaks(order) == peaks(plain)] if wanted else []


def _at_most(most: int, twins: list[Legs]) -> list[Legs]:
    while math.prod(math.factorial(len(legs)) for legs in twins) > most:
        *others, largest = sorted(twins, key=len)
        twins = [*others, largest[:-1]]
    return twins


def _is_affordable(channels: Sequence[Channel]) -> bool:
    return len(channels) <= _MOST_CHANNELS and sum(c.terms for c in channels) <= _MOST_TERMS


def _is_plain(variables: Drawn, mappings: Sequence[Mapping]) -> bool:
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
    reaction: Reaction, mappings: Sequence[Mapping], twins: list[Legs], swaps: list[list[int]]
) -> Iterator[Sequence[Drawn]]:
    """For each topology, channels that between them cover the whole phase space."""
    orders = list(arrangements(len(reaction.masses), twins, swaps))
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
            else:
                yield _between_hadrons(grower, twins, orders)


def _between_hadrons(grower: Grower, twins: list[Legs], orders: list[list[int]]) -> Sequence[Drawn]:
    reaction, parts = grower.reaction, grower.parts(grower.reaction.outgoing)
    resonant = any(peak.shape and peak.legs == reaction.outgoing for peak in grower.topology)
    whole = grower.decay(reaction.outgoing) if resonant else None
    if reaction.from_diagrams and (photons := list(_photons(reaction, parts, whole))):
        return photons
    if whole:
        return [Whole(reaction, whole)]
    heavy = [part for part in parts if _is_heavy(reaction, part)]
    light = [part for part in parts if part not in heavy]
    radiated = list(radiating(grower, heavy, light, orders))
    if not (reaction.from_diagrams and 1 < len(heavy) < len(parts)):
        return [*sectors(reaction, parts, twins), *radiated]
    together = sectors(reaction, [*light, grower.system(heavy)], twins)
    if radiated and reaction.mediators and not reaction.mediators.other_exchange:
        return [*together, *radiated]
    return [*together, *_from_two_lines(grower, heavy, light), *radiated]


def _from_two_lines(grower: Grower, heavy: list[Branch], light: list[Branch]) -> Iterator[Collider]:
    """Two quarks scatter, and each gives off a boson. The pole is in the pT of such a pair."""
    legs = [leg for part in light for leg in part.legs]
    if len(heavy) == len(light) == 2 and grower.reaction.ever(_are_quarks, 0, 1, *legs):
        for order in (light, light[::-1]):
            pairs = [grower.system(list(pair)) for pair in zip(heavy, order, strict=True)]
            yield Collider(grower.reaction, pairs, [1], [], [])


def _are_quarks(*ids: int) -> bool:
    return all(map(vertices.is_quark, ids))


def _photons(reaction: Reaction, parts: list[Branch], whole: Branch | None) -> Iterator[Photon]:
    """A virtual photon beside one system. Where the two resonate, they also have a continuum."""
    for one, rest in (parts, parts[::-1]) if len(parts) == 2 else ():
        if _is_photon(reaction, one) and rest.children:
            yield Photon(reaction, one.legs, rest, whole)
            if whole:
                yield Photon(reaction, one.legs, rest, whole._replace(shape=_CONTINUUM))


def _is_photon(reaction: Reaction, part: Branch) -> bool:
    """Whether it is a massless pole in two massless legs, with cuts that keep them from it."""
    if not (isinstance(part.shape, Propagator) and len(part.legs) == 2):
        return False
    cut = all(reaction.pt(leg)[0] and not reaction.masses[leg] for leg in part.legs)
    return cut and 0 < reaction.distance(*part.legs) < 1


def _is_heavy(reaction: Reaction, part: Branch) -> bool:
    """Whether its mass, and no cut, sets the scale of its pT."""
    largest_cut = max(reaction.pt(leg)[0] for leg in reaction.outgoing)
    return part.usual_mass > max(largest_cut, reaction.screening)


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


def _name(variables: Drawn) -> str:
    if isinstance(variables, Photon):
        inner = "{}~{} + {}".format(*variables.legs, _words(variables.rest))
        return f"({inner}){_peak(variables.whole)}" if variables.whole else inner
    if isinstance(variables, Exchange):
        sides = ([str(jet), *([_words(boson)] if boson else [])] for jet, boson in variables.sides)
        return " ~~ ".join(map(" ".join, sides))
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
    return f"({inner}){_peak(part)}"


def _peak(branch: Branch) -> str:
    return f"@{branch.shape.mass:.3g}" if isinstance(branch.shape, BreitWigner) else ""
