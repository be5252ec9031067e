"""Means and covariances that merge exactly and neither overflow nor underflow."""

import attrs
import numpy as np

from mintframe.engine.space.calling import same_columns
from mintframe.protocols.arrays import Floats


def binary_scale(largest: Floats) -> Floats:
    """A power of two near each value, to divide by without rounding."""
    scale: Floats = np.ldexp(1.0, np.frexp(np.maximum(largest, 1e-300))[1] - 1)
    return scale


@attrs.frozen(eq=False)
class Moments:
    """``mean`` is (k,). ``scatter``, (k, k), sums products of deviations in units of ``scale``."""

    count: int
    mean: Floats
    scale: Floats
    scatter: Floats

    @classmethod
    def of(cls, values: Floats) -> "Moments":
        """From values of shape (k, n)."""
        scale = binary_scale(np.abs(values).max(axis=1))
        scaled = values / scale[:, None]
        mean = scaled.mean(axis=1)
        scaled -= mean[:, None]
        # Not a matrix product, whose rounding can depend on a worker's number of threads.
        return cls(values.shape[1], mean * scale, scale, np.einsum("in,jn->ij", scaled, scaled))

    def __add__(self, other: "Moments") -> "Moments":
        same_columns(len(self.mean), len(other.mean))
        count, scale = self.count + other.count, np.maximum(self.scale, other.scale)
        shift = other.mean / scale - self.mean / scale
        scatter = np.outer(shift, shift) * (self.count * other.count / count)
        for part in (self, other):
            scatter += part.scatter * np.outer(part.scale / scale, part.scale / scale)
        return Moments(count, self.mean + shift * (other.count / count) * scale, scale, scatter)

    @property
    def error(self) -> Floats:
        """The standard error of the mean."""
        return self.scale * np.sqrt(np.diag(self.scatter) / (self.count * max(self.count - 1, 1)))

    @property
    def correlation(self) -> Floats:
        spread = np.sqrt(np.diag(self.scatter))
        spread[spread == 0] = 1
        correlation: Floats = self.scatter / np.outer(spread, spread)
        np.fill_diagonal(correlation, 1.0)
        return correlation


def effective_count(weights: Floats) -> float:
    """How many equal weights would give as precise a sum as these non-negative ones."""
    largest = weights.max(initial=0.0)
    if largest == 0:
        return 0.0
    scaled = weights / largest
    return float(scaled.sum() ** 2 / np.square(scaled).sum())
