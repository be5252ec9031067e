"""The part of phase space that the options of a process describe."""

import functools
from typing import Any

import attrs
import numpy as np

import mintframe as mf
from mintframe_physics import _options as options
from mintframe_physics._arrays import Floats, Ints
from mintframe_physics._phase_space import kinematics
from mintframe_physics._phase_space.channels.channel import Channel
from mintframe_physics._phase_space.channels.choice import build_channels
from mintframe_physics._phase_space.channels.reaction import Mediators, Reaction
from mintframe_physics._phase_space.cuts import Acceptance, Cuts
from mintframe_physics._phase_space.decay_tree import decay_tree
from mintframe_physics._phase_space.mappings import parse_mapping
from mintframe_physics._phase_space.space import PhaseSpace, Points
from mintframe_physics._phase_space.species import on_common_legs


class Region:
    """Without ``sqrt_s``, leg 0 decays at rest. Otherwise legs 0 and 1 collide.

    ``mirrors`` says that some events will be turned round, and must pass the cuts that way.
    ``boost`` is the rapidity of the beams' rest frame in the laboratory.
    ``from_diagrams`` and ``mediators`` are as in `Reaction`.
    """

    def __init__(
        self,
        ids: Ints,
        masses: object,
        sqrt_s: object,
        cuts: object,
        mappings: object,
        *,
        hadrons: bool,
        mirrors: bool,
        boost: float = 0.0,
        from_diagrams: bool = False,
        mediators: Mediators | None = None,
    ) -> None:
        self.boost, self.incoming = boost, 1 if sqrt_s is None else 2
        outgoing = range(self.incoming, ids.shape[1])
        self.cuts = Cuts(on_common_legs(cuts, ids.tolist(), outgoing), outgoing, mirrors, boost)
        self.mappings = options.tables("mappings", mappings, parse_mapping, outgoing)
        self.masses = parse_masses(masses, outgoing)
        energy = self.masses[0] if sqrt_s is None else options.number("sqrt_s", sqrt_s)
        if self.incoming == 2 and energy <= sum(self.masses[:2]):
            raise mf.ArgumentError(
                f"sqrt_s is {energy:g} GeV, too little for incoming legs of {self.masses[:2]} GeV. "
                "For the decay of leg 0, leave out sqrt_s."
            )
        ranges = self.cuts.limits
        tree = decay_tree(self.masses, outgoing, self.mappings, ranges)
        self.space = PhaseSpace(tree, energy, hadrons, Acceptance.of(outgoing, ranges))
        hidden = bool(self.cuts.functions)
        self._reaction = Reaction(
            ids.tolist(),
            self.masses,
            tree.legs,
            ranges,
            hidden,
            energy,
            hadrons,
            from_diagrams,
            mediators,
        )

    @functools.cached_property
    def channels(self) -> tuple[Channel, ...]:
        return build_channels(self._reaction, self.mappings, self.space, self.cuts)

    @functools.cached_property
    def earlier_channels(self) -> tuple[Channel, ...]:
        """Those of release 1.2, which its saved samplers have grids for."""
        reaction = attrs.evolve(self._reaction, mediators=None)
        return build_channels(reaction, self.mappings, self.space, self.cuts)

    def points(self, x: Floats) -> Points:
        """The points for x (n, ndim), each marked with the ways round that it passes the cuts."""
        points = self.space(x)
        if self.cuts:
            momenta = kinematics.along_beam(points.momenta, points.rapidity)
            points = points._replace(passes=self.cuts.passes(momenta, among=points.weight > 0))
        return self.with_incoming_masses(points)

    def with_incoming_masses(self, points: Points) -> Points:
        """The phase space and its channels know only the sum of two incoming legs, which they
        split into massless halves. Where it is too light for their masses, the weight is zero.
        """
        if self.incoming == 1 or not any(masses := self.masses[:2]):
            return points
        size = kinematics.breakup_momentum(points.mass, *map(np.array, masses))
        points.momenta[:, :2, 0] = np.hypot(size[:, None], masses)
        points.momenta[:, :2, 3] = size[:, None] * [1, -1]
        return points._replace(
            weight=points.weight * (size > 0), passes=points.passes & (size > 0)[:, None]
        )

    def may_have(self, legs: tuple[int, ...], mass: float) -> bool:
        """False if the energy or the cuts are known to keep these legs from that mass."""
        reaction = self._reaction
        others = sum(self.masses[leg] for leg in reaction.outgoing if leg not in legs)
        low, high = reaction.mass(legs)
        is_fixed = legs == reaction.outgoing and not reaction.hadrons
        return not is_fixed and low < mass < min(high, reaction.sqrt_s - others)

    def accepted(self, x: Floats) -> tuple[Ints, Points]:
        """The rows of x that are physical and pass the cuts, and their points."""
        points = self.points(x)
        rows = np.flatnonzero(points.passes[:, 0] | points.passes[:, 1])
        return rows, points.take(rows)


def parse_masses(given: Any, outgoing: range) -> list[float]:
    legs = outgoing.stop
    if given is None:
        given = [0.0] * legs
    if not isinstance(given, list | tuple | np.ndarray) or len(given) != legs:
        raise mf.ArgumentError(f"masses must list all {legs} legs, incoming first, not {given!r}")
    masses = [options.number("each of masses", mass, zero=True) for mass in given]
    if outgoing.start == 1 and not masses[0]:
        raise mf.ArgumentError(
            "a collision needs sqrt_s. Without it leg 0 decays, and masses must give it a mass."
        )
    return masses
