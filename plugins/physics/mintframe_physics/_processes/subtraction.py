"""The order-αs terms of Drell-Yan, in the MS-bar scheme, with FKS subtraction.

The plus distributions run over all of ξ and y (ξ_cut = 1, δ = 2). Every term is in units of αs/2π,
holds the densities x f(x), and lacks only the Born flux and phase space.
"""

import math
from collections.abc import Callable

import numpy as np

from mintframe_physics._arrays import Floats
from mintframe_physics._processes.radiation import CF, TF, Radiation

# (leg, x) -> x f(x) of that leg's quark or antiquark, and of the gluon.
Lookup = Callable[[int, Floats], tuple[Floats, Floats]]


def correction(radiation: Radiation, lookup: Lookup, log: Floats) -> tuple[Floats, Floats]:
    """The Born term and its correction, for ``log`` = ln(mass² / mu_f²)."""
    r, fractions = radiation, (radiation.born.x1, radiation.born.x2)
    squared = r.born.squared()
    quarks = [lookup(leg, x)[0] for leg, x in enumerate(fractions)]
    born = squared * quarks[0] * quarks[1]
    soft = 2 * CF * born  # the limit of the real term at ξ = 0, for any y

    (q1, g1), (q2, g2) = lookup(0, r.x1), lookup(1, r.x2)
    real = _minus_soft(r, r.qq * q1 * q2 + r.gq * g1 * q2 + r.qg * q1 * g2, soft, r.xi_max)
    total = _soft_virtual(born, log)
    for leg, angle in enumerate((r.backward, r.forward)):
        xi_max = np.maximum(1 - fractions[leg], np.finfo(float).tiny)
        xi = r.share * xi_max
        z = 1 - xi
        quark, gluon = (f * squared * quarks[1 - leg] for f in lookup(leg, fractions[leg] / z))
        collinear = CF * (1 + z**2) * quark + TF * xi * (z**2 + xi**2) * gluon
        total = total + r.y_jacobian / angle * (real - _minus_soft(r, collinear, soft, xi_max))
        total = total + _remnant(r, collinear, soft, xi_max, log)
        # What the splitting functions leave behind in 4 - 2ε dimensions.
        total = total + r.share_jacobian * xi_max * xi * (CF * quark + 2 * TF * z * gluon)
    return born, total


def _soft_virtual(born: Floats, log: Floats) -> Floats:
    """The loop, the integrated soft term and the end points of the collinear counterterms."""
    return CF * ((math.pi**2 - 8) - math.pi**2 / 3 + 3 * log) * born


def _minus_soft(r: Radiation, value: Floats, soft: Floats, xi_max: Floats) -> Floats:
    """The integrand of (1/ξ)₊ times ``value``, which is ``soft`` at ξ = 0 and ends at xi_max."""
    return r.share_jacobian / r.share * (value - soft) + soft * np.log(xi_max)


def _remnant(r: Radiation, value: Floats, soft: Floats, xi_max: Floats, log: Floats) -> Floats:
    """The integrand of [(1/ξ)₊ ln(s / mu_f²) + 2 (ln ξ / ξ)₊] times ``value``."""
    end = np.log(xi_max)
    logs = log + 2 * (np.log(r.share) + end)
    inside = logs * (value - soft) - np.log1p(-r.share * xi_max) * value
    return np.asarray(r.share_jacobian / r.share * inside + soft * end * (log + end))
