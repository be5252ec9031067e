"""Sums of peaks with closed-form marginals, and channels for them."""

import attrs
import numpy as np
from scipy.special import ndtr


@attrs.frozen
class Cauchy:
    """A channel for a round peak. It runs past the cube, and leaves axes beyond ``axes`` alone."""

    centre: float
    width: float
    axes: int = 2

    def map(self, y):
        y[:, : self.axes] = self.centre + self.width * np.tan(np.pi * (y[:, : self.axes] - 0.5))
        return y

    def density(self, x):
        t = (x[:, : self.axes] - self.centre) / self.width
        return np.prod(1 / (np.pi * self.width * (1 + t * t)), axis=1)


def bell(x, centre, sigma):
    """A Gaussian of unit mass."""
    squared = np.square((x - centre) / sigma).sum(axis=1)
    return np.exp(-squared / 2) / np.prod(np.sqrt(2 * np.pi) * sigma * np.ones(x.shape[1]))


@attrs.frozen
class TwoPeaks:
    """Masses 1 and 2 on the diagonal of the first two axes.

    A third axis multiplies them by 1 + 3 cos(2πx), which has both signs and the mean 1.
    """

    ndim: int = 2
    peaks = ((0.25, 0.04, 1.0), (0.7, 0.01, 2.0))
    exact = 3.0

    def __call__(self, x):
        total = sum(mass * bell(x[:, :2], centre, sigma) for centre, sigma, mass in self.peaks)
        return total * (1 + 3 * np.cos(2 * np.pi * x[:, 2])) if self.ndim > 2 else total

    def cdf(self, t):
        return sum(mass * ndtr((t - centre) / sigma) for centre, sigma, mass in self.peaks) / 3


CHANNELS = [Cauchy(centre, sigma) for centre, sigma, _ in TwoPeaks.peaks]
