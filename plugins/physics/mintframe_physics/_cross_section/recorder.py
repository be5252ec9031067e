"""From momenta and flavours to particles in Les Houches conventions."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

import mintframe as mf
from mintframe_physics import _options as options
from mintframe_physics._arrays import Floats, Ints, Mask, OfMomenta, Scale
from mintframe_physics._cross_section.colors import open_tags
from mintframe_physics._cross_section.flavors import pick
from mintframe_physics._cross_section.histories import Histories, Mothers
from mintframe_physics._phase_space import kinematics
from mintframe_physics._phase_space.region import Region
from mintframe_physics._phase_space.space import Points

# From momenta (n, legs, 4), subprocesses (n,), the strong coupling and the largest number of flows
# to the relative chances of the flows, (n, flows).
FlowWeights = Callable[[Floats, Ints, Floats, int], Floats]


def of_momenta(function: OfMomenta) -> FlowWeights:
    """The option ``flow_weights``, which sees the momenta alone."""
    return lambda momenta, _, __, flows: options.evaluate("flow_weights", function, momenta, flows)


class _Listing(NamedTuple):
    """The particles of one history: the incoming legs, the resonances from the largest down, then
    the rest. ``members`` (particles, legs) is 1 for the legs that make up each.
    """

    members: Floats
    mothers: Ints  # (particles, 2)
    ids: Ints  # (subprocesses, particles)
    colors: Ints  # (subprocesses, flows, particles, 2)

    @classmethod
    def of(cls, mothers: Mothers, ids: Ints, flows: Ints, incoming: int) -> "_Listing":
        groups = sorted(mothers, key=len, reverse=True)
        legs = [(leg,) for leg in range(ids.shape[1])]
        listed = [*legs[:incoming], *groups, *legs[incoming:]]

        def mother(own: tuple[int, ...]) -> tuple[int, int]:
            holders = [i + 1 for i, group in enumerate(listed) if set(own) < set(group)]
            if holders:
                return holders[-1], holders[-1]
            return (0, 0) if own[0] < incoming else (1, incoming)

        return cls(
            np.array([np.isin(range(len(legs)), own) for own in listed], dtype=float),
            np.array([mother(own) for own in listed]),
            np.transpose([mothers[own] if own in mothers else ids[:, own[0]] for own in listed]),
            np.array([[[open_tags(flow, own) for own in listed] for flow in row] for row in flows]),
        )


class Recorder:
    """Its resonances are the mappings with an id, and those ``found`` that fit with them."""

    def __init__(
        self,
        ids: Ints,
        region: Region,
        flows: list[Ints],
        flow_weights: FlowWeights | None,
        found: Mothers,
        alpha_qed: float,
    ) -> None:
        self._flow_weights, self._alpha_qed = flow_weights, alpha_qed
        self._histories = Histories(region.mappings, found, len(ids))
        most, incoming = max(map(len, flows)), region.incoming
        self._has_flow = np.array([np.arange(most) < len(own) for own in flows])
        padded = np.array([own[np.arange(most) % len(own)] for own in flows])
        listings = (_Listing.of(own, ids, padded, incoming) for own in self._histories.mothers)
        # Each array has the histories as a further, first axis.
        self._listings = _Listing(*map(np.array, zip(*listings, strict=True)))
        resonances, outgoing = len(self._histories.mothers[0]), ids.shape[1] - incoming
        self._status = np.repeat([-1, 2, 1], [incoming, resonances, outgoing])
        self._masses, self._first = region.masses, incoming if outgoing > 1 else None

    def __call__(
        self,
        points: Points,
        subprocess: Ints,
        mirrored: Mask,
        scale: Scale,
        alpha_s: Floats,
        rng: np.random.Generator,
    ) -> "mf.Record":
        """The record of n points. ``subprocess`` and ``mirrored`` have shape (n,)."""
        flows = self._draw_flows(points.momenta, subprocess, alpha_s, rng)
        history, listings = self._histories.draw(points.momenta, rng), self._listings
        ids, colors = listings.ids[history, subprocess], listings.colors[history, subprocess, flows]
        members, resonant = listings.members[history], self._status == 2
        momenta = members @ kinematics.along_beam(points.momenta, points.rapidity)
        masses = members @ self._masses
        masses[:, resonant] = kinematics.mass(members[:, resonant] @ points.momenta)
        momenta[mirrored] = kinematics.mirrored(momenta[mirrored])
        for array in (ids, colors):
            array[mirrored, :2] = array[mirrored, 1::-1]
        particles = mf.Particles(
            momenta,
            ids=ids,
            status=self._status,
            masses=masses,
            mothers=listings.mothers[history],
            colors=colors,
            scale=scale,
            alpha_qed=self._alpha_qed,
            alpha_s=alpha_s,
        )
        sign = np.where(mirrored, -1.0, 1.0)
        columns = {"mass": points.mass, "rapidity": sign * points.rapidity}
        if self._first is not None:
            columns["cos_theta"] = sign * kinematics.cos_theta(points.momenta[:, self._first])
        return mf.Record(particles=particles, columns=columns)

    def _draw_flows(
        self, momenta: Floats, subprocess: Ints, alpha_s: Floats, rng: np.random.Generator
    ) -> Ints:
        weights: Floats = self._has_flow[subprocess].astype(float)
        if self._flow_weights is not None:
            given = self._flow_weights(momenta, subprocess, alpha_s, weights.shape[1])
            several = self._has_flow[subprocess, 1:].any(axis=1)
            weights[several] *= given[several]
            if not (np.all((weights >= 0) & np.isfinite(weights)) and weights.any(axis=1).all()):
                raise mf.ArgumentError("flow_weights must be finite, not negative, and not all 0")
        return pick(weights, rng.random(len(momenta)))
