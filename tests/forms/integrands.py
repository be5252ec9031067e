"""Integrands with known integrals, which the tests and the benchmark of the forms share."""

import math

import numpy as np


def log_bell(x, centre, width):
    """Of a Gaussian of unit mass."""
    squared = (((x - centre) / width) ** 2).sum(axis=1)
    return -squared / 2 - x.shape[1] * math.log(width * math.sqrt(2 * math.pi))


def bell(x, centre, width):
    return np.exp(log_bell(x, centre, width))


class Counted:
    def __init__(self, function):
        self.function, self.calls = function, 0

    def __call__(self, x):
        self.calls += len(x)
        return self.function(x)


class Posterior:
    """A likelihood whose evidence is e^-3000, and that fills about ``share`` of its wide prior."""

    log_evidence = -3000.0

    def __init__(self, kind, ndim, share=1e-12, seed=0):
        rng = np.random.default_rng(seed)
        self.kind, self.ndim, self.bounds = kind, ndim, [(-100, 100)] * ndim
        self.width = 200 * share ** (1 / ndim) / math.sqrt(2 * math.pi)
        self.centre = rng.uniform(-30, 30, ndim)
        turn = np.linalg.qr(rng.normal(size=(ndim, ndim)))[0]
        stretch = np.geomspace(1 / 3, 3, ndim) if ndim > 1 else np.ones(1)
        self.whitening = turn * stretch / self.width
        self.offset = self.log_evidence - ndim * math.log(self.width)

    def __call__(self, x):
        return self.offset + getattr(self, self.kind)((x - self.centre) @ self.whitening)

    def gaussian(self, u):
        return log_bell(u, 0, 1)

    def banana(self, u):
        u[:, 1] -= 0.3 * u[:, 0] ** 2
        return log_bell(u, 0, 1)

    def cusp(self, u):
        return (-np.abs(u) - math.log(2)).sum(axis=1)

    def student(self, u):
        tail, half = 30, self.ndim / 2
        norm = (
            math.lgamma(tail / 2 + half) - math.lgamma(tail / 2) - half * math.log(tail * math.pi)
        )
        return norm - (tail / 2 + half) * np.log1p((u**2).sum(axis=1) / tail)

    def cut(self, u):
        return np.where(u[:, 0] > 0, log_bell(u, 0, 1) + math.log(2), -np.inf)

    def two_modes(self, u):
        other = u + 2 * self.centre @ self.whitening
        return np.logaddexp(
            log_bell(u, 0, 1) + math.log(0.7), log_bell(other, 0, 1) + math.log(0.3)
        )


def rosenbrock(x):
    """A logarithm. Its integral over the plane is e^-2000."""
    norm = math.log(2 * math.pi**2 / 100) / 2
    return -2000 - norm - (x[:, 1] - 1) ** 2 / 2 - 100 * (x[:, 0] - x[:, 1] ** 2) ** 2


def moving_peak(step):
    """One of 50 integrands of unit mass, whose peak moves by two of its widths in all."""
    return lambda x: bell(x, 0.45 + 0.002 * step, 0.05)


def moving_pair(step):
    return lambda x: (bell(x, 0.3 + 0.0005 * step, 0.04) + bell(x, 0.7, 0.02 + 1e-4 * step)) / 2


def sharpening_ridge(step):
    width = 0.05 - 0.0004 * step
    edge = width * math.sqrt(2 / math.pi)  # of the mass, where the ridge leaves the square
    return lambda x: bell(x[:, :1] - x[:, 1:2], 0, width) / (1 - edge) * 2 * x[:, 2]
