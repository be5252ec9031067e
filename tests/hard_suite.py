"""Eight integrands from the literature that one grid serves badly, with their integrals.

Those of cusps8 and hilbert4 over their domains have no closed form, and are quoted.
"""

import math

import numpy as np
from families import Case, bell_area
from scipy.integrate import quad
from scipy.linalg import invhilbert

WHOLE_LINE = (-np.inf, np.inf)
# Where Lepage puts three peaks on the diagonal.
PLACES = (0.23, 0.39, 0.74)


def _squared(d):
    return np.einsum("ij,ij->i", d, d)


def _gaussians(centres, sharpness):
    sigma = (2 * sharpness) ** -0.5
    exact = sum(bell_area(np.array(centre), sigma).prod() for centre in centres)
    return Case(
        lambda x: sum(np.exp(-sharpness * _squared(x - c)) for c in centres), len(centres[0]), exact
    )


def _cusps():
    return Case(
        lambda x: sum(np.exp(-50 * np.sqrt(_squared(x - c))) for c in PLACES), 8, 1.254659431e-08
    )


def _hilbert():
    matrix = invhilbert(4) / 4
    return Case(
        lambda x: np.exp(-np.einsum("ij,ij->i", x @ matrix, x)), [(-1, 1)] * 4, 3.185470877e-02
    )


def _path():
    """An oscillator on a periodic lattice of 8 sites, whose action is diagonal in Fourier modes."""
    modes = 2 - 2 * np.cos(2 * np.pi * np.arange(8) / 8) + 1 / 4

    def f(x):
        return np.exp(-_squared(x - np.roll(x, 1, axis=1)) - _squared(x) / 4) / np.pi**4

    return Case(f, [WHOLE_LINE] * 8, modes.prod() ** -0.5)


def _shells():
    def profile(r):
        return np.exp(-50 * (r - 2) ** 2) / math.sqrt(0.02 * np.pi) / 12.0**10

    def f(x):
        return sum(profile(np.sqrt(_squared(x - np.eye(10)[0] * c))) for c in (-3.5, 3.5))

    radial = quad(lambda r: profile(r) * r**9, 1, 3, epsabs=0)[0]
    return Case(f, [(-6, 6)] * 10, 2 * np.pi**5 / 12 * radial)


def _funnel(x):
    """Neal's: axis 0 is a Gaussian of width 3, and the logarithm of the others' variance."""
    v = x[:, 0].clip(-200, 200)
    return np.exp(-(v * v / 9 + 9 * v + _squared(x[:, 1:]) / np.exp(v)) / 2) / 3 / (2 * np.pi) ** 5


HARD_SUITE = {
    "camel16": _gaussians([[1 / 3] * 16, [2 / 3] * 16], 25),
    "diagonal8": _gaussians([[c] * 8 for c in PLACES], 100),
    "diagonal20": _gaussians([[c] * 5 + [0.45] * 15 for c in PLACES], 100),
    "hilbert4": _hilbert(),
    "path8": _path(),
    "cusps8": _cusps(),
    "shells10": _shells(),
    "funnel10": Case(_funnel, [WHOLE_LINE] * 10, 1.0),
}
