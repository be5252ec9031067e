"""Integrands whose integral is the volume of phase space, and that volume in closed form."""

import math

from physics.common import PB_GEV2
from scipy.integrate import quad

from mintframe_physics import MatrixElement

ENERGY = 100.0


def volume(legs, **options):
    """An integrand whose integral is the volume of phase space: |M|² cancels the flux."""
    flat = {"function": lambda p: 8 * p[:, 0, 0] ** 2 / PB_GEV2, "sqrt_s": ENERGY}
    return MatrixElement(**{"ids": [11, -11, *[22] * legs], **flat, **options})


def massless(n):
    factorials = math.factorial(n - 1) * math.factorial(n - 2)
    return (
        (2 * math.pi) ** (4 - 3 * n) * (math.pi / 2) ** (n - 1) * ENERGY ** (2 * n - 4) / factorials
    )


def massive(total, masses):
    """The volume by quadrature over the energy of the last leg, in the parent's rest frame."""
    *rest, last = masses
    if len(rest) == 1:
        product = (total**2 - (rest[0] + last) ** 2) * (total**2 - (rest[0] - last) ** 2)
        return math.sqrt(max(product, 0)) / (8 * math.pi * total**2)

    def density(energy):
        recoil = math.sqrt(total**2 + last**2 - 2 * total * energy)
        return math.sqrt(energy**2 - last**2) / (4 * math.pi**2) * massive(recoil, rest)

    top = (total**2 + last**2 - sum(rest) ** 2) / (2 * total)
    return quad(density, last, top, epsrel=1e-7)[0]


class Flat:
    """f(x) = 1 for every parton."""

    def xfxQ2(self, parton, x, q2):
        return x
