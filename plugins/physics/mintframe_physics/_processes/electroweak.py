"""A massless fermion pair that annihilates to charged leptons, through a photon or a Z."""

import math
from collections.abc import Sequence

import numpy as np

import mintframe as mf
from mintframe_physics import _options as options
from mintframe_physics._arrays import Floats
from mintframe_physics._phase_space import kinematics

ALPHA = 0.00781751
MZ = 91.1876
Z_WIDTH = 2.5049877846
SIN2_THETA = 0.2312

# Charge, weak isospin and colours.
_LEPTON, _DOWN, _UP = (-1.0, -0.5, 1), (-1 / 3, -0.5, 3), (2 / 3, 0.5, 3)
_FERMIONS = {11: _LEPTON, 1: _DOWN, 2: _UP, 3: _DOWN, 4: _UP, 5: _DOWN}


class Annihilation:
    """|M|² = even (1 + cos²θ) + 2 odd cos θ, with θ between the fermion and the negative lepton."""

    def __init__(
        self, fermions: Sequence[int], alpha: float, mz: float, z_width: float, sin2_theta: float
    ) -> None:
        self.alpha = options.number("alpha", alpha)
        self._mz, self._width = options.number("mz", mz), options.number("z_width", z_width)
        if options.number("sin2_theta", sin2_theta) >= 1:
            raise mf.ArgumentError(f"sin2_theta must be below 1, not {sin2_theta!r}")
        factors = np.array([_couplings(_FERMIONS[i], sin2_theta) for i in fermions])
        self._even, self._odd = (4 * math.pi * alpha) ** 2 * factors.transpose(1, 2, 0)

    def __call__(self, momenta: Floats) -> Floats:
        """|M|² of shape (n, fermions), for momenta (n, 4, 4) in the pair's rest frame."""
        even, odd = self.coefficients(4 * momenta[:, 0, 0] ** 2)
        cosine = kinematics.cos_theta(momenta[:, 2])[:, None]
        return even * (1 + cosine**2) + 2 * odd * cosine

    def coefficients(self, s: Floats) -> tuple[Floats, Floats]:
        """``even`` and ``odd``, of shape (n, fermions). The Z has a running width."""
        offset = s - self._mz**2
        ratio = s / (offset**2 + (s * self._width / self._mz) ** 2)
        interference, resonance = (ratio * offset)[:, None], (ratio * s)[:, None]
        even, odd = (c[0] + c[1] * interference + c[2] * resonance for c in (self._even, self._odd))
        return even, odd


def _couplings(fermion: tuple[float, float, int], sin2: float) -> Floats:
    """The photon, interference and Z terms of ``even`` and of ``odd``, shape (2, 3)."""
    charge, isospin, colors = fermion
    vector, axial = isospin - 2 * charge * sin2, isospin
    lepton_charge, lepton_axial, _ = _LEPTON
    lepton_vector = lepton_axial - 2 * lepton_charge * sin2
    photon, z = charge * lepton_charge, 1 / (4 * sin2 * (1 - sin2))
    strengths = (vector**2 + axial**2) * (lepton_vector**2 + lepton_axial**2)
    vectors, axials = vector * lepton_vector, axial * lepton_axial
    even = [photon**2, 2 * photon * z * vectors, z**2 * strengths]
    odd = [0.0, 2 * photon * z * axials, 4 * z**2 * vectors * axials]
    return np.asarray(np.array([even, odd]) / colors)
