"""Families with random parameters that one grid serves badly, or whose error is hard to judge.

Each takes a NumPy generator and returns a `Case`, whose ``ndim`` may be a list of bounds.
"""

import math

import numpy as np
from families import Case, bell_area
from scipy.special import gammaln, ndtr


def _log_uniform(rng, low, high, size=None):
    return np.exp(rng.uniform(np.log(low), np.log(high), size))


def _tilted(rng, centre, sigmas):
    """A Gaussian of unit mass with these widths in random directions."""
    whiten = np.linalg.qr(rng.normal(size=(len(centre),) * 2)).Q / sigmas
    norm = np.prod(math.sqrt(2 * math.pi) * sigmas)

    def f(x):
        u = (x - centre) @ whiten
        return np.exp(-np.einsum("ij,ij->i", u, u) / 2) / norm

    return f


def _bell(centre, sigma):
    """A Gaussian along the axes, of unit mass within the cube."""
    area = bell_area(centre, sigma).prod()

    def f(x):
        u = (x - centre) / sigma
        return np.exp(-np.einsum("ij,ij->i", u, u) / 2) / area

    return f


def mixture(rng):
    """3 to 20 Gaussians in 2 to 6 axes, 0.015 to 0.1 wide. The narrow inner ones are tilted."""
    ndim, count = rng.integers(2, 7), rng.integers(3, 21)
    masses, peaks = _log_uniform(rng, 0.1, 1, count), []
    for _ in masses:
        centre = rng.uniform(0.1, 0.9, ndim)
        sigmas = _log_uniform(rng, 0.02, 0.075) * _log_uniform(rng, 0.75, 1.33, ndim)
        inside = np.minimum(centre, 1 - centre).min() > 6 * sigmas.max()
        peaks.append(_tilted(rng, centre, sigmas) if inside else _bell(centre, sigmas))
    pairs = list(zip(masses, peaks, strict=True))
    return Case(lambda x: sum(mass * peak(x) for mass, peak in pairs), ndim, masses.sum())


def tilted_gaussian(rng):
    """In 2 to 30 axes, with widths that differ up to tenfold. 1e-9 of it is outside the cube."""
    ndim = int(_log_uniform(rng, 2, 31))
    return Case(
        _tilted(rng, rng.uniform(0.42, 0.58, ndim), _log_uniform(rng, 0.006, 0.06, ndim)), ndim, 1.0
    )


def curved_ridge(rng):
    """A Gaussian tube around a sine curve, in 2 to 4 axes."""
    ndim = rng.integers(2, 5)
    sigma = _log_uniform(rng, 0.003, 0.01) * (ndim - 1)
    height, pace, phase = rng.uniform([0.1, 2, 0], [0.3, 8, 2 * np.pi], (ndim - 1, 3)).T

    def f(x):
        u = (x[:, 1:] - 0.5 - height * np.sin(pace * x[:, :1] + phase)) / sigma
        return np.exp(-np.einsum("ij,ij->i", u, u) / 2)

    return Case(f, ndim, (sigma * math.sqrt(2 * math.pi)) ** (ndim - 1))


def interior_singularity(rng):
    """A power of the distance to a plane, a diagonal or a point, half with infinite variance."""
    kind, power, place = rng.integers(3), rng.uniform(0.1, 0.85), rng.uniform(0.3, 0.7)
    if kind == 0:
        exact = (place ** (1 - power) + (1 - place) ** (1 - power)) / (1 - power)
        ndim = rng.integers(1, 4)
        return Case(
            lambda x: abs(x[:, 0] - place) ** -power * np.prod(2 * x[:, 1:], axis=1), ndim, exact
        )
    if kind == 1:
        return Case(lambda x: abs(x[:, 0] - x[:, 1]) ** -power, 2, 2 / (1 - power) / (2 - power))
    ndim, radius = rng.integers(2, 4), 0.3
    left = ndim * (1 - power)

    def f(x):
        squared = np.square(x - place).sum(axis=1)
        return squared ** (-ndim * power / 2) * np.maximum(1 - squared / radius**2, 0)

    sphere = 2 * math.pi ** (ndim / 2) / math.gamma(ndim / 2)
    return Case(f, ndim, sphere * radius**left * (1 / left - 1 / (left + 2)))


def cancelling_signs(rng):
    """Two Gaussians of opposite sign, which cancel to between a tenth and a thousandth."""
    ndim, rest = rng.integers(1, 6), _log_uniform(rng, 1e-3, 0.1)
    plus, minus = (
        _bell(rng.uniform(0.3, 0.7, ndim), _log_uniform(rng, 0.04, 0.2)) for _ in range(2)
    )
    return Case(lambda x: plus(x) - (1 - rest) * minus(x), ndim, rest)


def staircase(rng):
    """A product of up to 12 steps on each of 1 to 3 axes, some just beside a multiple of 1/16."""
    stairs = []
    for _ in range(rng.integers(1, 4)):
        edges = rng.random(rng.integers(1, 13))
        if rng.random() < 0.5:
            edges = (np.floor(15 * edges) + 1) / 16 + _log_uniform(rng, 1e-6, 1e-3)
        stairs.append((np.sort(edges), rng.uniform(0.2, 2, len(edges) + 1)))

    def f(x):
        return np.prod(
            [h[e.searchsorted(t)] for (e, h), t in zip(stairs, x.T, strict=True)], axis=0
        )

    return Case(f, len(stairs), np.prod([np.diff([0, *e, 1]) @ h for e, h in stairs]))


def heavy_tails(rng):
    """Student's t with 0.7 to 5 degrees of freedom, shifted and scaled, on 1 to 5 infinite axes."""
    ndim, tail = rng.integers(1, 6), _log_uniform(rng, 0.7, 5)
    centre, scale = rng.normal(0, 2, ndim), _log_uniform(rng, 0.2, 5, ndim)
    log_exact = gammaln(tail / 2) - gammaln((tail + ndim) / 2) + ndim / 2 * np.log(tail * np.pi)

    def f(x):
        return (1 + np.square((x - centre) / scale).sum(axis=1) / tail) ** (-(tail + ndim) / 2)

    return Case(f, [(-np.inf, np.inf)] * ndim, np.exp(log_exact) * scale.prod())


def several_columns(rng):
    """A Gaussian, its part below a cut, one that is wider, and one that is moved."""
    ndim, sigma = rng.integers(1, 5), _log_uniform(rng, 0.03, 0.15)
    centre = rng.uniform(0.3, 0.7, ndim)
    cut, own = centre[0] + sigma * rng.uniform(-2, 2), _bell(centre, sigma)
    wider = _bell(centre, sigma * rng.uniform(1, 1.5))
    moved = _bell(centre + sigma * _log_uniform(rng, 0.1, 2) * rng.normal(size=ndim), sigma)
    low, middle, high = ndtr((np.array([0, np.clip(cut, 0, 1), 1]) - centre[0]) / sigma)

    def f(x):
        first = own(x)
        return np.stack([first, first * (x[:, 0] < cut), wider(x), moved(x)], axis=1)

    return Case(f, ndim, np.array([1, (middle - low) / (high - low), 1, 1]))


HARD_FAMILIES = {
    family.__name__: family
    for family in (
        *(mixture, tilted_gaussian, curved_ridge, interior_singularity),
        *(cancelling_signs, staircase, heavy_tails, several_columns),
    )
}
