"""The cuts that leave soft and collinear jets to a shower, for Pythia's CKKW-L merging."""

import itertools
import math
from collections.abc import Iterator
from typing import Any, NamedTuple

import attrs
import numpy as np

from mintframe_physics._arrays import Floats, Mask
from mintframe_physics._madgraph.reading.processes import Legs
from mintframe_physics._phase_space import kinematics
from mintframe_physics._phase_space.kinematics import dot

# The shower's masses of the heavy quarks, in GeV.
_MASSES = {4: 1.5, 5: 4.7}
_GAUGE_BOSONS = 21, 22
# Ids from the first on are never emitted, and those from the second on have no recoil from a beam.
_NEW_PARTICLES, _SUPERPARTNERS = 30, 1_000_000
# In GeV: no jet is harder. So the cuts imply a least ΔR, and close pairs can get their channels.
_HARDEST = 1e5


class Partons(NamedTuple):
    """The ``legs`` that the cuts act on, in a subprocess with these ids and masses."""

    legs: Legs
    ids: tuple[int, ...]
    masses: tuple[float, ...]
    hadrons: bool


def durham(partons: Partons, least: float, radius: float) -> Iterator[dict[str, Any]]:
    """``ktdurham`` in the form of the option ``cuts``."""
    legs, _, _, hadrons = partons
    if hadrons:
        yield {"variable": "pt", "legs": legs, "min": least}
    if len(legs) > 1:
        yield {"function": Durham(legs, least, radius if hadrons else None)}
        if hadrons:
            yield {"variable": "delta_r", "legs": legs, "min": radius * least / _HARDEST}


def lund(partons: Partons, least: float, are_all: bool) -> Iterator[dict[str, Any]]:
    """``ptlund`` likewise. Two jets that ``are_all`` of the final state only need that pT."""
    legs, ids, masses, hadrons = partons
    if not are_all:
        yield {"function": Lund(legs, least, ids, hadrons)}
    elif hadrons:
        yield {"variable": "pt", "legs": legs, "min": least}
    if hadrons and (
        light := tuple(i for i in legs if not masses[i] and abs(ids[i]) < _NEW_PARTICLES)
    ):
        # The evolution pT² from the nearer beam is at most twice the jet's own, plus a mass.
        heaviest = max(_MASSES.get(abs(i), 0.0) for i in ids)
        if least > heaviest:
            yield {"variable": "pt", "legs": light, "min": math.sqrt((least**2 - heaviest**2) / 2)}
        if len(light) > 1:
            yield {"variable": "delta_r", "legs": light, "min": least / _HARDEST}


@attrs.frozen
class Durham:
    """Each of the ``jets`` is ``least`` GeV or more from each other one in Durham's kT.

    Between hadrons that is min(pT) ΔR / ``radius``, and the beams' distance is the pT, which is a
    plain cut. Without them the radius is None.
    """

    jets: Legs
    least: float
    radius: float | None

    def __call__(self, p: Floats) -> Mask:
        first, second = (
            p[:, legs] for legs in np.transpose([*itertools.combinations(self.jets, 2)])
        )
        if self.radius is not None:
            softer = np.minimum(kinematics.pt(first), kinematics.pt(second))
            distances = softer * kinematics.delta_r(first, second) / self.radius
        else:
            total = p[:, : kinematics.incoming(p)].sum(axis=1, keepdims=True)
            a, b = (dot(own, total) / kinematics.mass(total) for own in (first, second))
            sizes = np.sqrt((a**2 - dot(first, first)) * (b**2 - dot(second, second)))
            cosine = (a * b - dot(first, second)) / sizes
            distances = np.minimum(a, b) * np.sqrt(2 * np.maximum(1 - cosine, 0))
        return np.asarray((distances >= self.least).all(axis=1))


@attrs.frozen
class Lund:
    """No way in which Pythia's shower could have emitted one of the ``jets`` has an evolution pT
    below ``least`` GeV. ``ids`` are those of all legs. Only ``hadrons`` radiate or take a recoil.
    """

    jets: Legs
    least: float
    ids: tuple[int, ...]
    hadrons: bool

    def __call__(self, p: Floats) -> Mask:
        passes = np.ones(len(p), dtype=bool)
        with np.errstate(all="ignore"):
            for possible, square in self._emissions(p):
                passes &= ~(possible & (square < self.least**2))
        return passes

    def _emissions(self, p: Floats) -> Iterator[tuple[Mask, Floats]]:
        beams = (0, 1) if self.hadrons else ()
        for jet in self.jets:
            kind, others = abs(self.ids[jet]), [leg for leg in self.jets if leg != jet]
            if kind < _NEW_PARTICLES:
                yield from (self._from_beam(p, beam, jet) for beam in beams)
                yield from (
                    self._from_jet(p, a, jet, b) for a, b in itertools.permutations(others, 2)
                )
            if kind <= _SUPERPARTNERS:
                yield from (
                    self._from_jet(p, a, jet, b) for a, b in itertools.product(others, beams)
                )

    def _from_beam(self, p: Floats, beam: int, jet: int) -> tuple[Mask, Floats]:
        """Where it can be emitted, and pT² = (1 - z) Q², with z the share of ŝ that is left."""
        whole, line = p[:, 0] + p[:, 1], p[:, beam] - p[:, jet]
        virtuality, z = (
            -dot(line, line),
            dot(whole - p[:, jet], whole - p[:, jet]) / dot(whole, whole),
        )
        square = (1 - z) * virtuality
        for quark, mass in _MASSES.items():
            if quark in (abs(self.ids[beam]), abs(self.ids[jet])):
                # MadEvent compares the pT with twice the squared mass.
                square = np.where(square <= 4 * mass**4, (1 - z) * (virtuality + mass**2), square)
        return (virtuality >= 0) & (z >= 0) & (z <= 1), square

    def _from_jet(self, p: Floats, emitter: int, jet: int, recoiler: int) -> tuple[Mask, Floats]:
        """Likewise pT² = z (1 - z) (Q² - m²), with z the emitter's share in the dipole's frame."""
        a, b, recoil = p[:, emitter], p[:, jet], p[:, recoiler]
        m2a, m2b = (np.where(dot(own, own) < 1e-4, 0.0, dot(own, own)) for own in (a, b))
        kind, q2 = abs(self.ids[emitter]), dot(a + b, a + b)
        before = m2a * (kind not in (*_GAUGE_BOSONS, abs(self.ids[jet])))
        possible = np.ones(len(p), dtype=bool)
        if recoiler < 2:
            # A beam had less momentum before the emission.
            total = a + b + recoil
            share = (q2 - before) / (dot(total, total) - 2 * q2 + before)
            scaling = (1 - share) / (1 + share)
            recoil, possible = recoil * scaling[:, None], scaling >= 0
        dipole = a + b + recoil
        x1, x2 = (2 * dot(dipole, own) / dot(dipole, dipole) for own in (a, recoil))
        root = np.sqrt((q2 - m2a - m2b) ** 2 - 4 * m2a * m2b)
        k1, k3 = ((q2 - root + sign * (m2b - m2a)) / (2 * q2) for sign in (1, -1))
        z = (x1 / (2 - x2) - k3) / (1 - k1 - k3)
        for fraction in (x1, x2, z):
            possible &= (fraction >= 0) & (fraction <= 1)
        return possible, z * (1 - z) * (q2 - before)
