"""The peaks that a process may have, and the sets of them that can occur together."""

import itertools
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from mintframe_physics._phase_space.channels import vertices
from mintframe_physics._phase_space.channels.reaction import Legs, Reaction
from mintframe_physics._phase_space.decay_tree import largest_sets
from mintframe_physics._phase_space.mappings import (
    BreitWigner,
    Mapping,
    Propagator,
    Shape,
    Threshold,
)

# A resonance reaches this many widths from its mass.
_WIDTHS = 5
# A photon's pole needs a channel beside the Z's if the pair can be lighter than this share of a Z.
_FAR_BELOW = 0.6


class Peak(NamedTuple):
    """A peak in the mass of ``legs``. With no ``shape`` it is in their angles to the beams."""

    legs: Legs
    shape: Shape | None


Topology = frozenset[Peak]


def topologies(reaction: Reaction, mappings: Sequence[Mapping]) -> Iterator[Topology]:
    """The largest sets of peaks that fit together, then their variants, the least likely last."""
    declared = [Peak(legs, shape) for legs, shape, _ in mappings if _matters(reaction, legs, shape)]
    # Guesses leave a declared cascade, such as t → b W, as it is.
    cascades = [
        peak
        for peak in declared
        if 2 < len(peak.legs) < len(reaction.outgoing) or _is_confined(reaction, peak)
    ]
    guessed = [*_pairs(reaction, declared), *_lines(reaction, cascades)]
    peaks = declared + [p for p in guessed if all(_fit(p, other) for other in cascades)]
    inner = [peak for peak in dict.fromkeys(peaks) if peak.legs != reaction.outgoing]
    largest = map(frozenset, largest_sets(inner, _fit))
    variants = [variant for own in largest for variant in _without_squeezed(reaction, own)]
    plain = [own for own in variants if not _holds_itself(own)] or variants
    yield from plain
    # Few processes have all their diagrams go through a resonance of the whole final state.
    for whole in (peak for peak in declared if peak.legs == reaction.outgoing):
        rooted = [own | {whole} for own in plain]
        if any(map(_holds_itself, rooted)):
            # Its photons, real or virtual, are radiated, and `_radiative` has those.
            rooted = [own for own in rooted if not (_holds_itself(own) or _has_photon(own))]
        yield from rooted
    for topology in plain:
        yield from _radiative(reaction, topology)
    for topology in plain:
        yield from _singly_resonant(reaction, topology)


def has_photons(reaction: Reaction, mappings: Sequence[Mapping]) -> bool:
    return any(map(_has_photon, topologies(reaction, mappings)))


def confined_legs(reaction: Reaction, mappings: Sequence[Mapping]) -> set[int]:
    """Those that cuts hold near a resonance, as in a decay chain."""
    peaks = (Peak(legs, shape) for legs, shape, _ in mappings)
    return {leg for peak in peaks if _is_confined(reaction, peak) for leg in peak.legs}


def systems(topology: Topology, legs: Legs) -> list[Legs]:
    """What ``legs`` fall into first: the largest groups with a peak, and the legs in none."""
    inside = [set(p.legs) for p in topology if p.shape and set(p.legs) < set(legs)]
    largest = [group for group in inside if not any(group < other for other in inside)]
    alone = [(leg,) for leg in legs if not any(leg in group for group in largest)]
    return sorted([*(tuple(sorted(group)) for group in largest), *alone])


def is_squeezed(reaction: Reaction, topology: Topology, legs: Legs, mass: float) -> bool:
    """Whether a system of that mass has no room for the resonances in it to be on their peaks."""
    poles = {p.legs: p.shape for p in topology if isinstance(p.shape, BreitWigner)}
    parts = systems(topology, legs)
    needed = sum(
        poles[part].mass + _WIDTHS * poles[part].width if part in poles else reaction.mass(part)[0]
        for part in parts
    )
    return mass < needed and any(part in poles for part in parts)


def _matters(reaction: Reaction, legs: Legs, shape: Shape) -> bool:
    """The mass of the whole final state is fixed, or has no peak unless it can resonate."""
    if legs != reaction.outgoing:
        return True
    if not (reaction.hadrons and isinstance(shape, BreitWigner)):
        return False
    return shape.mass + _WIDTHS * shape.width > reaction.mass(legs)[0]


def _is_confined(reaction: Reaction, peak: Peak) -> bool:
    """Whether cuts hold the legs near that resonance, as in a decay chain."""
    if not (reaction.from_diagrams and isinstance(peak.shape, BreitWigner)):
        return False
    low, high = reaction.mass(peak.legs)
    return peak.shape.mass / 2 < low < peak.shape.mass < high < 2 * peak.shape.mass


def _pairs(reaction: Reaction, declared: list[Peak]) -> Iterator[Peak]:
    """The vector bosons that two legs can come from, where no mapping says so already."""
    for pair in itertools.combinations(reaction.outgoing, 2):
        resonant = [isinstance(peak.shape, BreitWigner) for peak in declared if peak.legs == pair]
        if not (any(resonant) or reaction.from_diagrams):
            yield from (Peak(pair, boson) for boson in _weak_bosons(reaction, pair))
        if all(resonant) and _has_massless_pole(reaction, pair):
            yield Peak(pair, pole(reaction, pair, 0.0))


def _weak_bosons(reaction: Reaction, pair: Legs) -> Iterator[BreitWigner]:
    lightest = sum(reaction.masses[leg] for leg in pair)
    heaviest = min(reaction.mass(pair)[1], reaction.sqrt_s)
    # Where the strong interaction takes part, it makes nearly all the quarks.
    strong = any(vertices.is_colored(row[0]) or vertices.GLUON in row for row in reaction.ids)
    if reaction.ever(vertices.is_lepton, pair[0]) or not (strong or reaction.hadrons):
        for comes_from, boson in ((vertices.from_w, vertices.W), (vertices.from_z, vertices.Z)):
            reached = lightest < boson.mass < heaviest + _WIDTHS * boson.width
            if reached and reaction.ever(comes_from, *pair):
                yield boson


def _has_massless_pole(reaction: Reaction, pair: Legs) -> bool:
    """That of a photon, or for quarks a gluon. Between hadrons, two jets are a `Pair` instead."""
    jets = reaction.hadrons and _is_jet(reaction, pair[0])
    low = reaction.mass(pair)[0]
    light = (low > 0 or reaction.hidden_cuts) and low < _FAR_BELOW * vertices.Z.mass
    return light and not jets and reaction.ever(vertices.from_photon, *pair)


def _is_jet(reaction: Reaction, leg: int) -> bool:
    return reaction.ever(vertices.is_colored, leg) and not reaction.masses[leg]


def _lines(reaction: Reaction, cascades: list[Peak]) -> Iterator[Peak]:
    """The legs that may come straight from the beams and not from a decay."""
    free = [leg for leg in reaction.outgoing if not any(leg in peak.legs for peak in cascades)]
    if reaction.hadrons:
        if jets := tuple(leg for leg in free if _is_jet(reaction, leg)):
            yield Peak(jets, None)
    elif len(reaction.incoming) == 2:
        for side, leg in itertools.product(reaction.incoming, free):
            if reaction.ever(vertices.continues, side, leg):
                yield Peak((leg,), None)


def _fit(one: Peak, other: Peak) -> bool:
    a, b = set(one.legs), set(other.legs)
    return not a & b or bool(one.shape and other.shape and (a < b or b < a))


def _without_squeezed(reaction: Reaction, topology: Topology) -> Iterator[Topology]:
    """A resonance that pushes those in it off their peaks may be absent."""
    doubtful = {
        peak
        for peak in topology
        if isinstance(peak.shape, BreitWigner)
        and is_squeezed(reaction, topology, peak.legs, peak.shape.mass)
    }
    if doubtful:
        yield topology - doubtful
    yield topology


def _holds_itself(topology: Topology) -> bool:
    """Whether a resonance decays to its own kind, as in W → W γ. `_radiative` has those events."""
    poles = [(set(p.legs), p.shape.mass) for p in topology if isinstance(p.shape, BreitWigner)]
    return any(a < b and inner == outer for a, inner in poles for b, outer in poles)


def _has_photon(topology: Topology) -> bool:
    return any(isinstance(peak.shape, Propagator) for peak in topology)


def _radiative(reaction: Reaction, topology: Topology) -> Iterator[Topology]:
    """One leg radiates a gluon or a photon, which joins every resonance that the leg is in."""
    for emitted, leg in itertools.product(systems(topology, reaction.outgoing), reaction.outgoing):
        holders = {peak for peak in topology if leg in peak.legs}
        parents = {peak for peak in holders if isinstance(peak.shape, BreitWigner)}
        # Between hadrons a leg that no decay made is a jet, or too heavy for a collinear pole.
        if leg in emitted or not reaction.is_cut(emitted) or (reaction.hadrons and not parents):
            continue
        if new := _radiation(reaction, topology, leg, emitted, parents):
            grown = {Peak(tuple(sorted(p.legs + emitted)), p.shape) for p in parents}
            kept = {p for p in topology - holders if p.shape or not set(p.legs) & set(emitted)}
            yield frozenset({*kept, *grown, new})


def _radiation(
    reaction: Reaction, topology: Topology, leg: int, emitted: Legs, parents: set[Peak]
) -> Peak | None:
    """The peak that an emission adds, if the leg can make it."""
    if len(emitted) == 1 and reaction.ever(vertices.radiates, leg, *emitted):
        pair = tuple(sorted((leg, *emitted)))
        return Peak(pair, pole(reaction, pair, reaction.masses[leg]))
    is_virtual = any(p.legs == emitted and isinstance(p.shape, Propagator) for p in topology)
    if is_virtual and parents and reaction.ever(vertices.is_charged, leg):
        # Its mass screens the collinear poles, so one channel serves all the legs of a decay.
        return Peak(min((peak.legs for peak in parents), key=len), Threshold(0.0))
    return None


def _singly_resonant(reaction: Reaction, topology: Topology) -> Iterator[Topology]:
    """Of two bosons, one is far above its peak. Other diagrams take over there, with other angles.

    They are a percent of four leptons, but held their heaviest weights.
    """
    bosons = [peak for peak in topology if isinstance(peak.shape, BreitWigner)]
    if len(bosons) == 2 and all(len(peak.legs) == 2 for peak in bosons):
        for boson in sorted(bosons, key=lambda peak: peak.legs):
            # The channel of a massless pole reaches that far.
            if not (_has_massless_pole(reaction, boson.legs) or _is_confined(reaction, boson)):
                yield topology - {boson} | {Peak(boson.legs, Threshold(0.0))}


def pole(reaction: Reaction, legs: Legs, mass: float) -> Propagator:
    """The propagator of a particle of that mass, screened if no cut keeps ``legs`` away from it."""
    reached = reaction.mass(legs)[0] <= mass
    return Propagator(mass**2 - reached * reaction.screening**2)
