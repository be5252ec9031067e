"""A cross section at leading order: phase space, cuts, flux, densities and |M|²."""

from collections.abc import Sequence
from typing import Any

import numpy as np

import mintframe as mf
from mintframe_physics import _options as options
from mintframe_physics._arrays import Floats, Ints, OfMomenta
from mintframe_physics._cross_section.colors import parse_flows
from mintframe_physics._cross_section.flavors import (
    Flavors,
    one_choice,
    parse_beams,
    parse_ids,
    pick,
)
from mintframe_physics._cross_section.recorder import Recorder
from mintframe_physics._cross_section.scales import Scales
from mintframe_physics._densities.lookup import Densities
from mintframe_physics._phase_space import kinematics
from mintframe_physics._phase_space.cuts import Acceptance, parse_cut
from mintframe_physics._phase_space.decay_tree import decay_tree
from mintframe_physics._phase_space.mappings import parse_mapping
from mintframe_physics._phase_space.space import PhaseSpace, Points

PB_GEV2 = 0.389380e9


class Process:
    """The axes are those of the phase space, then one that picks the flavours if there are several.

    With the flavours on an axis, every weight of an event belongs to that event's own flavours.
    """

    def __init__(
        self,
        function: OfMomenta,
        *,
        ids: object,
        sqrt_s: object,
        scales: Scales,
        masses: object = None,
        colors: object = None,
        flow_weights: OfMomenta | None = None,
        mappings: object = (),
        cuts: object = (),
        pdf: object = None,
        beam_ids: object = None,
        alpha_s_power: float = 0,
        alpha_qed: float = -1.0,
    ) -> None:
        rows, hadrons = parse_ids(ids), pdf is not None
        self._subprocesses, legs = rows.shape
        self._function, self._power, self.scales = function, alpha_s_power, scales
        self._cuts = options.tables("cuts", cuts, parse_cut, legs)
        groups = options.tables("mappings", mappings, parse_mapping, legs)
        shells, energy = _parse_masses(masses, legs), options.number("sqrt_s", sqrt_s)
        beams = parse_beams(beam_ids, rows, hadrons)
        tree = decay_tree(shells, groups, self._cuts)
        self.space = PhaseSpace(tree, energy, hadrons, Acceptance.of(tree.legs, self._cuts))
        self.flavors = Flavors(rows, beams, hadrons)
        flows = parse_flows(colors, rows)
        self._recorder = Recorder(rows, shells, flows, flow_weights, groups, alpha_qed)
        self.densities = Densities(pdf, self.flavors.partons) if hadrons else None
        pdf_id = self.densities.lhapdf_id if self.densities else 0
        self.beams = mf.Beams(beams, (energy / 2, energy / 2), (pdf_id, pdf_id))
        self.ndim = self.space.ndim + (len(self.flavors) > 1)

    def __call__(self, x: Floats) -> Floats:
        """The cross section in pb per unit volume, shape (n, columns)."""
        rows, points = self.accepted(x)
        terms = self.terms(points, self.scales.factors)
        result = np.zeros((len(x), len(terms)))
        result[rows] = one_choice(terms, x[rows, -1])
        return result

    def record(self, x: Floats, rng: np.random.Generator) -> "mf.Record":
        points = self.space(x)
        choice: Ints = np.zeros(len(x), dtype=int)
        if len(self.flavors) > 1:
            choice = pick(np.abs(self.central(points)), x[:, -1])
        return self.record_choices(points, choice, rng)

    def record_choices(self, points: Points, choice: Ints, rng: np.random.Generator) -> "mf.Record":
        return self._recorder(
            points,
            self.flavors.subprocess[choice],
            self.flavors.mirrored[choice],
            self.scales.mu_f(points.momenta),
            self.scales.coupling(points.momenta),
            rng,
        )

    def accepted(self, x: Floats) -> tuple[Ints, Points]:
        """The rows of x that are physical and pass the cuts, and their points."""
        points = self.space(x)
        keep = points.weight > 0
        if self._cuts:
            momenta = kinematics.along_beam(points.momenta, points.rapidity)
            for cut in self._cuts:
                keep &= cut.passes(momenta)
        rows = np.flatnonzero(keep)
        return rows, points.take(rows)

    def central(self, points: Points) -> Floats:
        """Each choice's cross section at the central scales, shape (n, choices)."""
        return self.terms(points, self.scales.factors[:1])[0]

    def terms(self, points: Points, factors: Sequence[tuple[float, float]]) -> list[Floats]:
        """For each pair of factors on the scales, the choices' cross sections (n, choices)."""
        squared = options.evaluate("function", self._function, points.momenta, self._subprocesses)
        if squared.shape[1] > 1:
            squared = squared[:, self.flavors.subprocess]
        partonic = squared * flux(points)[:, None]
        by_f = {f: partonic * self._luminosity(points, f) for f in {f for _, f in factors}}
        by_r = {r: self._rescaling(points, r) for r in {r for r, _ in factors}}
        return [by_f[f] * by_r[r] for r, f in factors]

    def _luminosity(self, points: Points, factor: float) -> Floats:
        if self.densities is None:
            return np.ones(len(self.flavors))
        mu = factor * self.scales.mu_f(points.momenta)
        first, second = (self.densities(x, mu) for x in self.space.fractions(points))
        return first[:, self.flavors.columns[:, 0]] * second[:, self.flavors.columns[:, 1]]

    def _rescaling(self, points: Points, factor: float) -> Floats:
        if self._power == 0:
            return np.ones(1)
        ratio = self.scales.coupling(points.momenta, factor) / self.scales.alpha_s
        return np.reshape(ratio**self._power, (-1, 1))


def flux(points: Points) -> Floats:
    """What turns |M|² into picobarns per unit volume, shape (n,)."""
    return PB_GEV2 * points.weight / (2 * points.mass**2)


def _parse_masses(given: Any, legs: int) -> list[float]:
    if given is None:
        return [0.0] * legs
    if not isinstance(given, list | tuple | np.ndarray) or len(given) != legs:
        raise mf.ArgumentError(f"masses must list all {legs} legs, incoming first, not {given!r}")
    masses = [options.number("each of masses", mass, zero=True) for mass in given]
    if any(masses[:2]):
        raise mf.ArgumentError(f"the incoming legs must be massless, not {masses[:2]} GeV")
    return masses
