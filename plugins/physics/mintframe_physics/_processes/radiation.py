"""The kinematics and matrix elements of one emission from q q̄ → l- l+.

The emitted parton has the energy fraction ξ, the cosine y to leg 0 and an azimuth, in the rest
frame of the incoming partons. The lepton pair keeps its mass and rapidity, and its Born angles are
those in the Collins-Soper frame. Born arrays have shape (n, 1) and the others (n, members).
"""

from typing import NamedTuple

import numpy as np

from mintframe_physics._arrays import Floats

CF, TF = 4 / 3, 1 / 2


class Born(NamedTuple):
    """The momentum fractions of quark and antiquark, the lepton's angle, and the couplings."""

    x1: Floats
    x2: Floats
    cosine: Floats
    even: Floats
    odd: Floats

    def squared(self) -> Floats:
        return self.current(1.0, self.cosine)

    def current(self, energy: Floats | float, along: Floats) -> Floats:
        """The part of |M|² from a quark of that energy and momentum along the l-.

        Both are in the pair's rest frame and in units of half its mass. For an antiquark,
        ``along`` changes sign.
        """
        return self.even * (energy**2 + along**2) + 2 * self.odd * energy * along


class Radiation:
    """An emission at the unit-cube coordinates u, v and w.

    ξ = ``share`` × ``xi_max``. ``forward`` is (1 + y)/2 and ``backward`` is (1 - y)/2. The maps
    are quadratic at the soft and collinear ends, which leaves the subtracted terms bounded.
    """

    def __init__(self, born: Born, u: Floats, v: Floats, w: Floats) -> None:
        self.born = born
        self.share, self.share_jacobian = u**2, 2 * u
        self.forward, self.backward = v**2 * (3 - 2 * v), (1 - v) ** 2 * (1 + 2 * v)
        self.y_jacobian = 6 * v * (1 - v)  # of (1 + y)/2
        least_z = np.maximum(
            _least_z(born.x1, self.forward, self.backward),
            _least_z(born.x2, self.backward, self.forward),
        )
        self.xi_max = np.maximum(1 - least_z, np.finfo(float).tiny)
        self.xi = xi = self.share * self.xi_max
        # 2 p·q / s for each incoming parton p, with q the lepton pair.
        first, second = 1 - xi * self.backward, 1 - xi * self.forward
        self.x1 = born.x1 * np.sqrt(first / (second * (1 - xi)))
        self.x2 = born.x2 * np.sqrt(second / (first * (1 - xi)))
        self.qq, self.gq, self.qg = self._squared(first, second, np.cos(np.pi * w))

    def _squared(self, first: Floats, second: Floats, azimuth: Floats) -> tuple[Floats, ...]:
        """|M|² for q q̄, g q̄ and q g with flux and phase space, times ξ (1 - y²)/2 over αs/2π."""
        born, xi = self.born, self.xi
        # In the Collins-Soper frame both partons lean away from the z axis by the same angle.
        lean = xi * np.sqrt(self.forward * self.backward / (first * second))
        across = lean * np.sqrt(np.maximum(1 - born.cosine**2, 0.0)) * azimuth
        ahead = np.sqrt((1 - xi) / (first * second)) * born.cosine
        along_first, along_second = first * (across + ahead), second * (across - ahead)
        along_emitted = along_first + along_second
        quark, antiquark = born.current(first, along_first), born.current(second, -along_second)
        return (
            CF * (quark + antiquark),
            TF * xi * self.forward * (antiquark + born.current(xi, along_emitted)),
            TF * xi * self.backward * (quark + born.current(xi, -along_emitted)),
        )


def _least_z(x: Floats, towards: Floats, away: Floats) -> Floats:
    """The 1 - ξ at which a parton with the Born fraction x takes all of its beam's momentum."""
    gap = away * (1 - x**2)
    return 2 * towards * x**2 / (np.sqrt(gap**2 + (2 * x * towards) ** 2) + gap)
