"""|M|² for e- e+ → Z H → μ- μ+ H, averaged over the incoming spins."""

import numpy as np

MZ, WIDTH, SIN2_THETA, VEV = 91.1876, 2.4952, 0.2312, 246.22

# The couplings of the Z to left- and right-handed leptons, and to the Higgs boson.
LEFT = 2 * MZ / VEV * (SIN2_THETA - 0.5)
RIGHT = 2 * MZ / VEV * SIN2_THETA
ZZH = 2 * MZ**2 / VEV


def dot(p, q):
    return (p * q) @ np.array([1.0, -1.0, -1.0, -1.0])


def propagator(s):
    return 1 / ((s - MZ**2) ** 2 + (MZ * WIDTH) ** 2)


def squared(p):
    """p has shape (n, 5, 4)."""
    electron, positron, muon, antimuon = p[:, 0], p[:, 1], p[:, 2], p[:, 3]
    same = (LEFT**4 + RIGHT**4) * dot(electron, antimuon) * dot(positron, muon)
    opposite = 2 * (LEFT * RIGHT) ** 2 * dot(electron, muon) * dot(positron, antimuon)
    bosons = propagator(2 * dot(electron, positron)) * propagator(2 * dot(muon, antimuon))
    return 4 * ZZH**2 * (same + opposite) * bosons
