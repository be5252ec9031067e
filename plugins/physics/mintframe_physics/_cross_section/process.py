"""A cross section at leading order: phase space, cuts, flux, densities and |M|²."""

import copy
from collections.abc import Iterator, Sequence

import numpy as np

import mintframe as mf
from mintframe_physics import _options as options
from mintframe_physics._arrays import Floats, Ints, Mask, OfMomenta, Scale
from mintframe_physics._cross_section.colors import missing_colors, parse_flows
from mintframe_physics._cross_section.dealing import ROUGH_SCALE, Dealt, deal
from mintframe_physics._cross_section.flavors import (
    Draw,
    Flavors,
    Shares,
    check_decay,
    energies_at_rest,
    frame_of,
    lacking_mirror,
    parse_beams,
    parse_energies,
    parse_ids,
    pick,
)
from mintframe_physics._cross_section.recorder import Details, Extras, Recorder, Written
from mintframe_physics._cross_section.routines import WARM_UP, Corrections, Routines
from mintframe_physics._cross_section.scales import CENTRAL, Scales, Variation
from mintframe_physics._densities.lookup import Densities
from mintframe_physics._densities.sets import PdfSet
from mintframe_physics._phase_space.channels.reaction import Mediators
from mintframe_physics._phase_space.region import Region, parse_masses
from mintframe_physics._phase_space.space import Points

PB_GEV2 = 0.389380e9

# A trial gives up on cuts that pass fewer than one point in this many.
_MOST_TRIES = 64


class Process:
    """The axes are those of the phase space, then one that picks the flavours if there are several.

    With the flavours on an axis, every weight of an event belongs to that event's own flavours.
    Without ``sqrt_s`` or ``beam_energies`` it is the width of leg 0, in GeV, and has no ``beams``.
    ``mirrors`` marks the subprocesses that count in both orders of the beams, by default those
    whose other order is not listed. ``setup_calls`` counts the calls of |M|² at trial points.

    If each of the `Routines` has its ``own_scales``, the last axis picks a routine first.
    """

    def __init__(
        self,
        function: OfMomenta | Routines,
        *,
        ids: object,
        sqrt_s: object,
        scales: Scales,
        masses: object = None,
        colors: object = None,
        flow_weights: OfMomenta | None = None,
        mappings: object = (),
        details: Details | None = None,
        extras: Extras | None = None,
        cuts: object = (),
        pdfs: PdfSet | None = None,
        beam_ids: object = None,
        beam_energies: object = None,
        mirrors: Sequence[bool] | None = None,
        alpha_s_power: float = 0,
        alpha_qed: float = -1.0,
        from_diagrams: bool = False,
        mediators: Mediators | None = None,
        own_scales: Sequence[Scales] = (),
    ) -> None:
        rows, hadron = parse_ids(ids, repeats=True), pdfs.central.particle if pdfs else None
        self.ids, self._subprocesses = rows, len(rows)
        self.scales, self.pdfs = scales, pdfs
        energies, boost = parse_energies(sqrt_s, beam_energies), 0.0
        if energies is None:
            check_decay(rows, beam_ids, hadron)
        else:
            of_beams = (0.0, 0.0) if pdfs else parse_masses(masses, range(2, rows.shape[1]))[:2]
            if beam_energies is None:
                energies = energies_at_rest(energies[0] * 2, of_beams)
            else:
                sqrt_s, boost = frame_of(energies, of_beams)
        beams = energies and parse_beams(beam_ids, rows, hadron)
        self.flavors = Flavors(rows, beams, hadron, mirrors or lacking_mirror(rows.tolist()))
        self.region = Region(
            rows,
            masses,
            sqrt_s,
            cuts,
            mappings,
            hadrons=pdfs is not None,
            mirrors=bool(self.flavors.mirrored.any()),
            boost=boost,
            from_diagrams=from_diagrams,
            mediators=mediators,
        )
        self.space = self.region.space
        flows = parse_flows(colors, rows, self.region.incoming)
        self.missing_colors = missing_colors(rows, flows)
        self._recorder = Recorder(
            rows, self.region, flows, flow_weights, details, alpha_qed, extras
        )
        self.record_calls = int(details is not None)
        self.densities = (
            [
                Densities(member, self.flavors.partons, clip=pdfs.negative != "keep")
                for member in pdfs.members
            ]
            if pdfs
            else []
        )
        pdf_id = pdfs.central.lhapdf_id if pdfs else 0
        self.beams = mf.Beams(beams, energies, (pdf_id, pdf_id)) if beams and energies else None
        self.ndim = self.space.ndim + (len(self.flavors) > 1)
        self.alpha_s_power: float | None = alpha_s_power
        self.setup_calls = 0
        if isinstance(function, Routines):
            function = function.measured(momenta := self.generic_momenta(), scales.alpha_s)
            self.setup_calls = 2 * len(momenta) * len(function.functions)
            self.alpha_s_power = function.power
        self._function = function
        self._by_routine: list[Process] = []
        if len(own_scales) > 1:
            self._by_routine = [self._restricted(*own) for own in enumerate(own_scales)]

    @property
    def born(self) -> "Process":
        return self

    def __call__(self, x: Floats) -> Floats:
        """The cross section in pb per unit volume, shape (n, columns)."""
        rows, points = self.region.accepted(x)
        result = np.zeros((len(x), len(self.scales.variations)))
        for process, (_, own, chance, u) in self._dealt(points, x[rows, -1]):
            for column, (at, _, values) in enumerate(process._columns(points.take(own), u)):
                result[rows[own], column] = np.bincount(at, values, len(own)) / chance
        return result

    def record(self, x: Floats, rng: np.random.Generator) -> "mf.Record":
        points = self.region.points(x)
        subprocess, mirrored = np.zeros(len(x), dtype=int), np.zeros(len(x), dtype=bool)
        scales = np.zeros((4, len(x)))
        for process, (_, rows, _, u) in self._dealt(points, x[:, -1]):
            own, choice = points.take(rows), np.zeros(len(rows), dtype=int)
            if len(process.flavors) > 1:
                # Between a subprocess and its mirror image, |M|² does not decide.
                sizes = process.luminosity(own) if self._subprocesses == 1 else process.central(own)
                choice = pick(np.abs(sizes), u)
            subprocess[rows], mirrored[rows] = process._chosen(choice)
            scales[:, rows] = process._scales_at(own)
        return self._recorder(points, subprocess, mirrored, self._written(scales), rng)

    def record_choices(self, points: Points, choice: Ints, rng: np.random.Generator) -> "mf.Record":
        written = self._written(self._scales_at(points))
        return self._recorder(points, *self._chosen(choice), written, rng)

    def trial_points(self, n: int) -> Points:
        """Up to n points that pass the cuts, the same each time."""
        rng, found = np.random.default_rng(0), list[Points]()
        while sum(len(points.mass) for points in found) < n and len(found) < _MOST_TRIES:
            found.append(self.region.accepted(rng.random((n, self.ndim)))[1])
        return Points(*(np.concatenate(parts)[:n] for parts in zip(*found, strict=True)))

    def generic_momenta(self) -> Floats:
        """Momenta for the first calls of a routine. They pass the cuts, if enough points do."""
        points = self.trial_points(WARM_UP)
        if len(points.mass) < WARM_UP:
            x = np.random.default_rng(0).random((_MOST_TRIES * WARM_UP, self.ndim))
            points = self.region.with_incoming_masses(self.space(x))
        return points.momenta[points.weight > 0][:WARM_UP]

    def central(self, points: Points) -> Floats:
        """What the flavours are picked by, shape (n, choices).

        It is each choice's cross section, or for `Routines` a guess at it.
        """
        return self._partonic(points) * self.luminosity(points) * self._rescaling(points, CENTRAL)

    def luminosity(
        self, points: Points, densities: Densities | None = None, factor: float = 1.0
    ) -> Floats:
        """The product of each choice's two densities at ``factor`` times mu_f: (n, choices).

        It is 0 for the choices that the cuts turn away.
        """
        if not self.densities:
            return np.ones((len(points.mass), len(self.flavors)))
        scales = [factor * mu for mu in self.scales.mu_f(points.momenta)]
        product = self._luminosity_at(points, densities or self.densities[0], scales)
        if self.scales.least_mu_f:
            product[self.below_least_scale(points)] = 0
        return product

    def below_least_scale(self, points: Points) -> Mask:
        """The points (n,) that the rule for mu_f drops."""
        lower = np.minimum(*self.scales.mu_f(points.momenta))
        return np.broadcast_to(lower < self.scales.least_mu_f, len(points.mass))

    def rough_partonic(self, points: Points, luminosity: Floats) -> Floats:
        """The cross sections without densities (n, choices or 1), for one call at each point.

        With `Routines`, the guesses are all corrected as that of one likely choice is.
        """
        self.setup_calls += len(points.mass)
        partonic = self._partonic(points) * self._rescaling(points, CENTRAL)
        if isinstance(self._function, Routines):
            n, coupling = len(partonic), self._routines_coupling(points, CENTRAL)
            choice = pick(partonic * luminosity, np.random.default_rng(0).random(n))
            corrections = Corrections(self._function, points.momenta, coupling)
            partonic *= corrections(np.arange(n), self.flavors.subprocess[choice])[:, None]
        return partonic

    def _luminosity_at(
        self, points: Points, densities: Densities, scales: Sequence[Scale]
    ) -> Floats:
        first, second = map(densities, self.space.fractions(points), scales)
        product = first[:, self.flavors.columns[:, 0]] * second[:, self.flavors.columns[:, 1]]
        if self.region.cuts.sided:
            product *= points.passes[:, self.flavors.mirrored.astype(int)]
        return product

    def _restricted(self, routine: int, scales: Scales) -> "Process":
        """This process with the subprocesses of one routine alone."""
        assert isinstance(self._function, Routines)
        other = copy.copy(self)
        other.scales = scales
        of_choice = self._function.of_subprocess[self.flavors.subprocess]
        other.flavors = self.flavors.only(of_choice == routine)
        return other

    def _dealt(self, points: Points, u: Floats) -> Iterator[tuple["Process", Dealt]]:
        if not self._by_routine:
            yield self, Dealt(0, np.arange(len(u)), np.ones(1), u)
            return
        assert isinstance(self._function, Routines)
        routines, subprocess = self._function, self.flavors.subprocess
        sizes = np.eye(len(self._by_routine))[routines.of_subprocess] * routines.guess()[:, None]
        rough = np.ones((len(u), len(subprocess)))
        if self.densities:
            rough = np.abs(self._luminosity_at(points, self.densities[0], [ROUGH_SCALE] * 2))
        for own in deal(rough @ sizes[subprocess], u):
            yield self._by_routine[own.routine], own

    def _chosen(self, choice: Ints) -> tuple[Ints, Mask]:
        return self.flavors.subprocess[choice], self.flavors.mirrored[choice]

    def _scales_at(self, points: Points) -> Floats:
        """The rows (4, n) are mu_f of the two legs, mu_r, and the coupling there."""
        scales, p = self.scales, points.momenta
        rows = *scales.mu_f(p), scales.mu_r(p), scales.coupling(p)
        return np.array([np.broadcast_to(row, len(p)) for row in rows])

    def _written(self, scales: Floats) -> Written:
        return Written(scales[:2].T, scales[2], scales[3], self.alpha_s_power)

    def _columns(self, points: Points, u: Floats) -> Iterator[Shares]:
        shares = self._shares(points, u)
        if isinstance(self._function, Routines):
            return self._corrected(shares, points, self._function)
        return shares

    def _shares(self, points: Points, u: Floats) -> Iterator[Shares]:
        """One column after another, since a set may have a thousand members."""
        partonic = self._partonic(points)
        by_factor = {1.0: partonic * self.luminosity(points)}
        draw = Draw(by_factor[1.0] * self._rescaling(points, CENTRAL), u)
        yield draw.central
        for variation in self.scales.variations[1:]:
            if variation.member:
                terms = partonic * self.luminosity(points, self.densities[variation.member])
            elif (factor := variation.mu_f) in by_factor:
                terms = by_factor[factor]
            else:
                terms = by_factor[factor] = partonic * self.luminosity(points, factor=factor)
            yield draw.varied(terms * self._rescaling(points, variation))

    def _corrected(
        self, columns: Iterator[Shares], points: Points, routines: Routines
    ) -> Iterator[Shares]:
        """The columns with the true |M|² in place of its guess."""
        known: list[Corrections] = []
        for variation, (rows, choices, values) in zip(self.scales.variations, columns, strict=True):
            coupling = self._routines_coupling(points, variation)
            corrections = next((c for c in known if np.all(c.alpha_s == coupling)), None)
            if corrections is None:
                known.append(corrections := Corrections(routines, points.momenta, coupling))
            rows, choices, values = (part[values != 0] for part in (rows, choices, values))
            yield Shares(
                rows, choices, values * corrections(rows, self.flavors.subprocess[choices])
            )

    def _routines_coupling(self, points: Points, variation: Variation) -> Floats:
        """A pure power of the coupling is rescaled, and anything else is computed again."""
        if self.alpha_s_power is None:
            return self.scales.coupling(points.momenta, variation)
        return np.array(self.scales.alpha_s)

    def _partonic(self, points: Points) -> Floats:
        """|M|², or for `Routines` its guess, times the flux: shape (n, choices or 1)."""
        if isinstance(self._function, Routines):
            squared = self._function.guess()[None]
        else:
            momenta, columns = points.momenta, self._subprocesses
            squared = options.evaluate("function", self._function, momenta, columns)
        if squared.shape[1] > 1:
            squared = squared[:, self.flavors.subprocess]
        factor = flux(points) if self.beams else points.weight / (2 * points.mass)
        return squared * factor[:, None]

    def _rescaling(self, points: Points, variation: Variation) -> Floats:
        if not self.alpha_s_power:
            return np.ones(1)
        ratio = self.scales.coupling(points.momenta, variation) / self.scales.alpha_s
        return np.reshape(ratio**self.alpha_s_power, (-1, 1))


def flux(points: Points) -> Floats:
    """What turns |M|² into picobarns per unit volume, shape (n,)."""
    return PB_GEV2 * points.weight / (4 * points.momenta[:, 0, 3] * points.mass)
