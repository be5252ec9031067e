"""Families of integrands with random parameters and known integrals, for tests and benchmarks.

Each takes a NumPy generator and returns a `Case` on the unit cube.
"""

import itertools
import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.integrate import quad
from scipy.special import ndtr


class Case(NamedTuple):
    f: Callable
    ndim: int
    exact: float


def bell_area(centre, sigma):
    return sigma * math.sqrt(2 * math.pi) * (ndtr((1 - centre) / sigma) - ndtr(-centre / sigma))


def oscillatory(rng):
    """Genz's cosine, which has both signs."""
    ndim = rng.integers(2, 7)
    a, phase = 9 * rng.dirichlet(np.full(ndim, 3)), rng.uniform(0, 2 * np.pi)
    exact = np.cos(phase + a.sum() / 2) * np.prod(2 * np.sin(a / 2) / a)
    return Case(lambda x: np.cos(phase + x @ a), ndim, exact)


def product_peak(rng):
    """Genz's product of Lorentzians."""
    ndim = rng.integers(2, 9)
    width, pole = 10 ** rng.uniform(-2, -0.7, ndim), rng.uniform(0, 1, ndim)
    exact = np.prod((np.arctan((1 - pole) / width) + np.arctan(pole / width)) / width)
    return Case(lambda x: 1 / np.prod((x - pole) ** 2 + width**2, axis=1), ndim, exact)


def corner_peak(rng):
    """Genz's corner peak."""
    ndim = rng.integers(2, 7)
    a = rng.uniform(0.5, 4, ndim)
    corners = itertools.product((0, 1), repeat=ndim)
    total = math.fsum((-1) ** sum(corner) / (1 + a @ corner) for corner in corners)
    exact = total / math.factorial(ndim) / a.prod()
    return Case(lambda x: (1 + x @ a) ** -(ndim + 1.0), ndim, exact)


def gaussian(rng):
    """Genz's Gaussian."""
    ndim = rng.integers(2, 7)
    sigma, centre = 10 ** rng.uniform(-1.6, -0.7, ndim), rng.uniform(0, 1, ndim)
    exact = bell_area(centre, sigma).prod()
    return Case(lambda x: np.exp(-0.5 * (((x - centre) / sigma) ** 2).sum(axis=1)), ndim, exact)


def discontinuous(rng):
    """Genz's exponential, cut off on two axes."""
    ndim = rng.integers(2, 7)
    a, end = rng.uniform(0.3, 4, ndim), np.append(rng.uniform(0.1, 0.9, 2), np.ones(ndim - 2))
    exact = np.prod(np.expm1(a * end) / a)
    return Case(lambda x: np.exp(x @ a) * (x[:, 0] < end[0]) * (x[:, 1] < end[1]), ndim, exact)


def hard_cut(rng):
    """One inside an ellipsoid, zero outside."""
    ndim = rng.integers(2, 6)
    radii = rng.uniform(0.05 * ndim - 0.05, 0.4, ndim)
    centre = rng.uniform(radii, 1 - radii)
    exact = math.pi ** (ndim / 2) / math.gamma(ndim / 2 + 1) * radii.prod()
    return Case(lambda x: (((x - centre) / radii) ** 2).sum(axis=1) < 1, ndim, exact)


def diagonal_ridge(ndim, sigma, flipped=False):
    """A Gaussian tube around a diagonal of the cube."""

    def f(x):
        others = np.where(flipped, 1 - x[:, 1:], x[:, 1:])
        return np.exp(-0.5 * (((others - x[:, :1]) / sigma) ** 2).sum(axis=1))

    half = quad(lambda t: bell_area(t, sigma) ** (ndim - 1), 0, 0.5, points=[5 * sigma], epsabs=0)
    return Case(f, ndim, 2 * half[0])


def ridge(rng):
    """A thin ridge along a random diagonal, in two to four dimensions."""
    ndim = rng.integers(2, 5)
    sigma = 10 ** rng.uniform(-2.5, -1.8) * (ndim - 1)
    return diagonal_ridge(ndim, sigma, rng.random(ndim - 1) < 0.5)


def unequal_peaks(rng):
    """Two or three Gaussians in general position, with different widths and masses."""
    ndim, count = rng.integers(3, 5), rng.integers(2, 4)
    centres, sigmas = rng.uniform(0.15, 0.85, (count, ndim)), rng.uniform(0.04, 0.08, count)
    peaks = list(zip(centres, sigmas, 10 ** rng.uniform(-1, 0, count) / sigmas**ndim, strict=True))

    def f(x):
        return sum(h * np.exp(-0.5 * ((x - c) ** 2).sum(axis=1) / s**2) for c, s, h in peaks)

    return Case(f, ndim, sum(h * bell_area(c, s).prod() for c, s, h in peaks))


FAMILIES = {
    family.__name__: family
    for family in (
        *(oscillatory, product_peak, corner_peak, gaussian, discontinuous),
        *(hard_cut, ridge, unequal_peaks),
    )
}
