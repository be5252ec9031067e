"""Models as people fit them to data, each with a logarithm of its evidence from another method.

A builder gives a `Fit`. Its arguments give other data of the same kind.
"""

import functools
import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from scipy import integrate, stats
from scipy.special import gammaln, logsumexp, ndtri

LINE, TURN = (-math.inf, math.inf), (0, 2 * math.pi)


class Fit(NamedTuple):
    """``f`` is a logarithm. ``angles`` are the axes that could be declared periodic."""

    f: Callable
    domain: Any
    exact: float | None = None
    angles: tuple = ()

    @property
    def ndim(self):
        return self.domain if isinstance(self.domain, int) else len(self.domain)


def normal(x, mean, width):
    return -np.square((x - mean) / width) / 2 - np.log(width * math.sqrt(2 * math.pi))


def rayleigh(x, scale):
    return np.log(x / scale**2) - np.square(x / scale) / 2


def linear_evidence(y, design, prior, noise):
    """Of y = design @ c + noise, with normal coefficients. Leading axes of ``design`` stay."""
    u, s, _ = np.linalg.svd(design, full_matrices=False)
    along, variances = np.einsum("...nk,n->...k", u, y), noise**2 + np.square(prior * s)
    across = np.square(y - np.einsum("...nk,...k->...n", u, along)).sum(axis=-1) / noise**2
    spare = len(y) - s.shape[-1]
    logs = normal(along, 0, np.sqrt(variances)).sum(axis=-1)
    return logs - across / 2 + spare * normal(0, 0, noise)


def sinusoid(seed=2, amplitude=3.0, span=1000, n=60, exact=-103.2479):
    """Frequency, amplitude, phase, offset and noise, with the true phase next to its seam.

    The reference has the linear terms in closed form, on a grid in frequency and noise.
    """
    rng = np.random.default_rng(seed)
    t = np.sort(rng.uniform(0, span, n))
    y = amplitude * np.sin(2 * np.pi * 0.0813 * t + 0.05) + rng.normal(size=n)

    def f(x):
        frequency, size, phase, offset, noise = x.T[:, :, None]
        misses = y - offset - size * np.sin(2 * np.pi * frequency * t + phase)
        like = n * normal(np.sqrt(np.square(misses).mean(axis=1, keepdims=True)), 0, noise)
        return (like + rayleigh(size, 3) + normal(offset, 0, 3))[:, 0] - math.log(4.7 * math.pi)

    return Fit(f, [(0, 0.5), (0, 15), TURN, (-15, 15), (0.3, 5)], exact, (2,))


def planet(seed=1, amplitude=6.0, n=40, span=300, period=17.3, eccentricity=0.4, exact=-92.657):
    """A star's velocities: frequency, eccentricity, mean anomaly, amplitude, periastron, offset.

    The reference, good to 0.003, has the linear terms in closed form, on a grid in the others.
    """
    rng = np.random.default_rng(seed)
    t = np.sort(rng.uniform(0, span, n))

    def velocity(frequency, e, start, size, periastron):
        mean = 2 * np.pi * frequency * t + start
        anomaly = mean + e * np.sin(mean) * (1 + e * np.cos(mean))
        for _ in range(3):  # Kepler's equation
            anomaly -= (anomaly - e * np.sin(anomaly) - mean) / (1 - e * np.cos(anomaly))
        cos = np.cos(anomaly)
        along, across = (cos - e) / (1 - e * cos) + e, np.sin(anomaly) / (1 - e * cos)
        return size * (
            np.cos(periastron) * along - np.sin(periastron) * np.sqrt(1 - e * e) * across
        )

    y = velocity(1 / period, eccentricity, 1.0, amplitude, 2.0) + 2 * rng.normal(size=n)

    def f(x):
        like = normal(y, x[:, 5:] + velocity(*x.T[:5, :, None]), 2.0).sum(axis=1)
        return like + rayleigh(x[:, 3], 10) + normal(x[:, 5], 0, 10) - math.log(0.532 * math.pi**2)

    return Fit(f, [(0.01, 0.2), (0, 0.7), TURN, (0, 60), TURN, (-50, 50)], exact, (2, 4))


def labels(n=90, exact=-218.616):
    """A mixture of three normals, whose labels can be swapped into six equal modes.

    The reference, good to 0.005, is six times one mode, sampled from a Student's t.
    """
    group = np.arange(n) % 3
    y = 6.0 * (group - 1) + np.random.default_rng(0).normal(size=n) * (0.6 + 0.2 * group)

    def f(x):
        means, log_widths, logits = x[:, :3], x[:, 3:6], np.pad(x[:, 6:], ((0, 0), (0, 1)))
        shares = logits - np.logaddexp.reduce(logits, axis=1, keepdims=True)
        widths = np.exp(log_widths.clip(-50, 50))
        each = shares.T[..., None] + normal(y, means.T[..., None], widths.T[..., None])
        top = each.max(axis=0)
        like = (top + np.log(np.exp((each - top).clip(-100)).sum(axis=0))).sum(axis=1)
        return like + (normal(means, 0, 10) + normal(log_widths, 0, 1) + shares).sum(1) + gammaln(3)

    return Fit(f, [LINE] * 8, exact)


def _normal_prior(like, ndim, width, exact, cube):
    """As a transform of the ``cube``, or as distributions."""
    if cube:
        return Fit(lambda u: like(width * ndtri(u)), ndim, exact)
    return Fit(like, [stats.norm(0, width)] * ndim, exact)


def _regression(y, design, cube):
    def like(c):
        return normal(y, np.einsum("nk,tk->nt", c, design), 0.1).sum(axis=1)

    return _normal_prior(like, design.shape[1], 10, linear_evidence(y, design, 10, 0.1), cube)


def polynomial(terms=6, end=1, cube=True):
    t = np.linspace(0, end, 50)
    y = np.sin(3 * t / end) + 0.1 * np.random.default_rng(terms).normal(size=50)
    return _regression(y, np.vander(t, terms, increasing=True), cube)


def parabola(seed=1, cube=True):
    design = np.vander(np.linspace(0, 10, 50), 3)
    y = design @ [0.1, -2, 3] + 0.1 * np.random.default_rng(seed).normal(size=50)
    return _regression(y, design, cube)


def tail(z=-9, ndim=2, cube=True):
    """Data that lie z widths out in their prior."""
    exact = ndim * normal(z, 0, math.sqrt(1.04))
    return _normal_prior(lambda c: normal(c, z, 0.2).sum(axis=1), ndim, 1, exact, cube)


def schools(y=(28, 8, -3, 7, -1, 1, 18, 12), errors=(15, 10, 16, 11, 9, 11, 10, 18)):
    """The eight schools of Rubin (1981), centred: a mean, a spread, and each school's effect."""
    y, errors = np.array(y, dtype=float), np.array(errors, dtype=float)

    def hyperprior(tau):
        return math.log(0.4 / math.pi) - np.log1p(np.square(tau / 5))

    def f(x):
        mu, tau, effects = x[:, :1], x[:, 1:2], x[:, 2:]
        each = normal(effects, mu, tau) + normal(y, effects, errors)
        return each.sum(axis=1) + (normal(mu, 0, 5) + hyperprior(tau))[:, 0]

    def given(tau):
        law = stats.multivariate_normal(cov=np.diag(errors**2 + tau**2) + 25)
        return math.exp(law.logpdf(y) + hyperprior(tau))

    exact = math.log(integrate.quad(given, 0, np.inf, epsabs=0)[0])
    return Fit(f, [LINE, (0, math.inf)] + [LINE] * len(y), exact)


def noisy(ndim=7, noise=0.5):
    """A tilted Gaussian from a simulator: its logarithm has noise, and its mean is right."""
    rng = np.random.default_rng(ndim)
    turn, centre = np.linalg.qr(rng.normal(size=(ndim, ndim)))[0], rng.uniform(-1, 1, ndim)

    def f(x):
        logs = normal((x - centre) @ turn, 0, np.geomspace(0.01, 0.3, ndim)).sum(axis=1)
        return logs + noise * rng.normal(size=len(x)) - noise**2 / 2

    return Fit(f, [(-5, 5)] * ndim, 0.0)


def _nodes(law, count):
    """Values that are equally likely under a prior."""
    return law.ppf((np.arange(count) + 0.5) / count)


def decays(seed=0, noise=0.05):
    """The sum of two exponentials. The reference has the sizes in closed form, on a grid."""
    t, rate = np.linspace(0, 10, 40), stats.loguniform(0.01, 100)
    y = 2 * np.exp(-2 * t) + np.exp(-0.3 * t) + noise * np.random.default_rng(seed).normal(size=40)

    def f(x):
        curves = x[:, 2:, None] * np.exp(-x[:, :2, None] * t)
        return normal(y, curves.sum(axis=1), noise).sum(axis=1)

    shapes = np.exp(-np.outer(_nodes(rate, 300), t))
    design = np.stack(np.broadcast_arrays(shapes[:, None], shapes), axis=-1)
    exact = logsumexp(linear_evidence(y, design, 3, noise)) - 2 * math.log(len(shapes))
    size = stats.norm(0, 3)
    return Fit(f, {"rate_1": rate, "rate_2": rate, "size_1": size, "size_2": size}, exact)


def change_point(seed=0, years=100, rates=(3.0, 1.0)):
    """Yearly counts whose rate changes once, which makes f a staircase. It is conjugate."""
    counts = np.random.default_rng(seed).poisson(np.where(np.arange(years) < 0.4 * years, *rates))
    before, constant = np.append(0, counts.cumsum()), -gammaln(counts + 1).sum()

    def f(x):
        k, early, late = np.ceil(x[:, 0]).astype(int), x[:, 1], x[:, 2]
        logs = before[k] * np.log(early) + (before[-1] - before[k]) * np.log(late)
        return logs - k * early - (years - k) * late + constant

    def marginal(total, length):
        return gammaln(total + 2) - (total + 2) * np.log(length + 1.0)

    k = np.arange(1, years + 1)
    each = marginal(before[k], k) + marginal(before[-1] - before[k], years - k)
    domain = {"year": stats.uniform(0, years), "early": stats.gamma(2), "late": stats.gamma(2)}
    return Fit(f, domain, logsumexp(each) + constant - math.log(years))


def kernel(seed=0, n=12):
    """A Gaussian process: its length, size and noise. The reference is a grid in all three."""
    rng = np.random.default_rng(seed)
    t = np.sort(rng.uniform(0, 10, n))
    y, squares = np.sin(t) + 0.3 * rng.normal(size=n), np.square(t - t[:, None])
    domain = {
        "length": stats.lognorm(1.5),
        "size": stats.halfcauchy(0, 1),
        "noise": stats.loguniform(0.01, 3),
    }

    def spectrum(lengths):
        values, vectors = np.linalg.eigh(np.exp(-squares / (2 * lengths[:, None, None] ** 2)))
        return values.clip(0), np.einsum("mij,i->mj", vectors, y)

    def like(values, along, size, noise):
        return normal(along, 0, np.sqrt(size**2 * values + noise**2)).sum(axis=-1)

    lengths, sizes, noises = (_nodes(law, 120) for law in domain.values())
    each = [
        like(*own, sizes[:, None, None], noises[:, None])
        for own in zip(*spectrum(lengths), strict=True)
    ]
    exact = logsumexp(each) - 3 * math.log(120)
    return Fit(lambda x: like(*spectrum(x[:, 0].clip(1e-9)), x[:, 1:2], x[:, 2:]), domain, exact)


FITS = {
    "planet": planet,
    "sinusoid": sinusoid,
    "labels": labels,
    "polynomial": polynomial,
    "steep_polynomial": functools.partial(polynomial, 6, 10),
    "parabola": parabola,
    "schools": schools,
    "tail": tail,
    "noisy": noisy,
    "decays": decays,
    "change_point": change_point,
    "kernel": kernel,
}
