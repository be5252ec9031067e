"""From momenta and flavours to particles in Les Houches conventions."""

import functools
from collections.abc import Callable, Sequence
from typing import NamedTuple, Protocol

import numpy as np

import mintframe as mf
from mintframe_physics import _options as options
from mintframe_physics._arrays import Floats, Ints, Mask, OfMomenta
from mintframe_physics._cross_section.colors import open_tags
from mintframe_physics._cross_section.flavors import pick
from mintframe_physics._cross_section.histories import Histories, Mother, Mothers
from mintframe_physics._phase_space import kinematics
from mintframe_physics._phase_space.region import Region
from mintframe_physics._phase_space.space import Points

UNKNOWN_HELICITY = 9

_INCOMING, _OUTGOING, _RESONANT = -1, 1, 2  # the status of an absent particle is 0


class Drawn(NamedTuple):
    """What the amplitudes say of n events: the relative chances of their ``flows`` (n, flows),
    their ``helicities`` (n, legs), and a ``history`` (n,), which `Details.mothers` explains.
    ``orders`` (n,) has the power of αs in the square of one of each event's diagrams.
    """

    flows: Floats
    helicities: Ints
    history: Ints
    orders: Ints


class Written(NamedTuple):
    """The scales of n events in GeV, with ``mu_f`` (n, 2) for the legs as they are generated, the
    coupling at ``mu_r``, and its ``power`` in |M|² if that has only one.
    """

    mu_f: Floats
    mu_r: Floats
    alpha_s: Floats
    power: float | None


class Origin(NamedTuple):
    """What the weights of n collisions were computed with. The last three are (n, 2), by beam."""

    power: Ints
    mu_r: Floats
    partons: Ints
    fractions: Floats
    mu_f: Floats


# Adds to the particles of events.
Extras = Callable[["mf.Particles", Origin, np.random.Generator], "mf.Particles"]


class Details(Protocol):
    """An adaptor that can look into the amplitudes."""

    @property
    def possible(self) -> Sequence[Sequence[tuple[int, ...]]]:
        """Sets of groups of legs. The groups with a mother in an event all lie in one of them."""

    def draw(
        self, p: Floats, subprocess: Ints, alpha_s: Floats, flows: int, rng: np.random.Generator
    ) -> Drawn: ...

    def mothers(self, subprocess: int, history: int, flow: Ints) -> Mothers:
        """Those of a history whose colours fit the flow (legs, 2)."""


class _Listing(NamedTuple):
    """The particles of an event: the incoming legs, the resonances from the largest down, the
    outgoing legs, and absent ones to fill up. ``members`` is 1 for the legs that make up each.
    """

    members: Floats  # (particles, legs)
    mothers: Ints  # (particles, 2)
    ids: Ints
    status: Ints
    colors: Ints  # (particles, 2)

    @classmethod
    def of(cls, mothers: Mothers, ids: Ints, flow: Ints, incoming: int, size: int) -> "_Listing":
        legs = [Mother((leg,), pdg_id) for leg, pdg_id in enumerate(ids.tolist())]
        resonances = sorted(mothers, key=lambda mother: -len(mother.legs))
        listed = [*legs[:incoming], *resonances, *legs[incoming:]]

        def mother(own: tuple[int, ...]) -> tuple[int, int]:
            holders = [i + 1 for i, other in enumerate(listed) if set(own) < set(other.legs)]
            if holders:
                return holders[-1], holders[-1]
            return (0, 0) if own[0] < incoming else (1, incoming)

        counts = [incoming, len(resonances), len(legs) - incoming]
        arrays = (
            np.array([[leg in own.legs for leg in range(len(legs))] for own in listed], float),
            np.array([mother(own.legs) for own in listed]),
            np.array([own.id for own in listed]),
            np.repeat([_INCOMING, _RESONANT, _OUTGOING], counts),
            np.array([open_tags(flow, own.legs) for own in listed]),
        )
        absent = (np.zeros((size - len(listed), *own.shape[1:]), own.dtype) for own in arrays)
        return cls(*map(np.concatenate, zip(arrays, absent, strict=True)))


class Recorder:
    """Its resonances are the mappings with an id, and those of the ``details`` that fit with them.

    ``flow_weights`` is the user's option, which comes before the details.
    """

    def __init__(
        self,
        ids: Ints,
        region: Region,
        flows: list[Ints],
        flow_weights: OfMomenta | None,
        details: Details | None,
        alpha_qed: float,
        extras: Extras | None,
    ) -> None:
        self._ids, self._flows, self._region, self._extras = ids, flows, region, extras
        self._flow_weights, self._details, self._alpha_qed = flow_weights, details, alpha_qed
        self._histories = Histories(region.mappings)
        self._size = ids.shape[1] + self._histories.most(details.possible if details else [])
        most = max(map(len, flows))
        self._has_flow = np.array([np.arange(most) < len(own) for own in flows])
        self._listing = functools.cache(self._new_listing)
        for own in flows:
            self._histories.check_colors(own)

    def __call__(
        self,
        points: Points,
        subprocess: Ints,
        mirrored: Mask,
        written: Written,
        rng: np.random.Generator,
    ) -> "mf.Record":
        """The record of n points. ``subprocess`` and ``mirrored`` have shape (n,)."""
        p, region, most = points.momenta, self._region, self._has_flow.shape[1]
        alpha_s = written.alpha_s
        drawn = self._details.draw(p, subprocess, alpha_s, most, rng) if self._details else None
        flows = self._draw_flows(p, subprocess, drawn, rng)
        found = drawn.history if drawn else np.zeros(len(p), dtype=int)
        members, mothers, ids, status, colors = self._listings(
            np.array([subprocess, flows, self._histories.draw(p, rng), found]).T
        )
        sign = np.where(mirrored, -1.0, 1.0)
        rapidity = points.rapidity + sign * region.boost
        momenta = members @ kinematics.along_beam(p, rapidity)
        masses = np.where(
            status == _RESONANT, kinematics.mass(members @ p), members @ region.masses
        )
        momenta[mirrored] = kinematics.mirrored(momenta[mirrored])
        helicities = None
        if drawn:
            own = np.take_along_axis(drawn.helicities, members.argmax(axis=2), axis=1)
            if p.shape[1] == region.incoming + 1:
                # A lone leg is at rest, where its helicity is its spin along +z.
                own[mirrored, -1] *= np.where(own[mirrored, -1] == UNKNOWN_HELICITY, 1, -1)
            helicities = np.where(np.abs(status) == 1, own, UNKNOWN_HELICITY)
        for array in (ids, colors, masses, *([] if helicities is None else [helicities])):
            array[mirrored, :2] = array[mirrored, 1::-1]
        particles = mf.Particles(
            momenta,
            ids=ids,
            status=status,
            masses=masses,
            mothers=mothers,
            colors=colors,
            helicities=helicities,
            scale=written.mu_f.max(axis=1),
            alpha_qed=self._alpha_qed,
            alpha_s=alpha_s,
        )
        if self._extras and drawn:
            power = drawn.orders if written.power is None else np.full(len(p), int(written.power))
            by_leg = np.transpose(region.space.fractions(points)), written.mu_f
            by_beam = (np.where(mirrored[:, None], own[:, ::-1], own) for own in by_leg)
            particles = self._extras(
                particles, Origin(power, written.mu_r, ids[:, :2], *by_beam), rng
            )
        columns = {"mass": points.mass, "rapidity": sign * rapidity}
        if p.shape[1] > region.incoming + 1:
            columns["cos_theta"] = sign * kinematics.cos_theta(p[:, region.incoming])
        return mf.Record(particles=particles, columns=columns)

    def _draw_flows(
        self, momenta: Floats, subprocess: Ints, drawn: Drawn | None, rng: np.random.Generator
    ) -> Ints:
        weights: Floats = self._has_flow[subprocess].astype(float)
        if self._flow_weights is not None:
            given = options.evaluate("flow_weights", self._flow_weights, momenta, weights.shape[1])
            several = self._has_flow[subprocess, 1:].any(axis=1)
            weights[several] *= given[several]
            if not (np.all((weights >= 0) & np.isfinite(weights)) and weights.any(axis=1).all()):
                raise mf.ArgumentError("flow_weights must be finite, not negative, and not all 0")
        elif drawn:
            weights *= drawn.flows
        return pick(weights, rng.random(len(momenta)))

    def _listings(self, keys: Ints) -> _Listing:
        """Those for n rows of arguments of `_new_listing`, with the events as a first axis."""
        codes = np.zeros(len(keys), dtype=int)
        for column in keys.T:  # a history may be too large a number to combine as it is
            values, places = np.unique(column, return_inverse=True)
            codes = codes * len(values) + places
        _, first, kind = np.unique(codes, return_index=True, return_inverse=True)
        kinds = [self._listing(*key) for key in keys[first].tolist() or [[0] * keys.shape[1]]]
        return _Listing(*(np.array(arrays)[kind] for arrays in zip(*kinds, strict=True)))

    def _new_listing(self, subprocess: int, flow: int, declared: int, found: int) -> _Listing:
        tags = self._flows[subprocess][flow]
        own = self._details.mothers(subprocess, found, tags) if self._details else ()
        mothers = self._histories.mothers(declared, own)
        return _Listing.of(mothers, self._ids[subprocess], tags, self._region.incoming, self._size)
