"""One test for everything: whether a ratio of weighted sums is the same in two files.

A file gives a ratio Σt / Σb over its events. If the true ratio is r, then Σ(t - r b) has mean zero
and a variance that Σ(t - r b)² estimates. The test takes the r that suits both files best, so it
holds where signed weights leave Σb near zero. Few or heavy-tailed weights make that variance too
small exactly when a file has missed events, so it is raised in two ways:

- by what the events would add that the file needs to reach r;
- to the variance of both files pooled, if their weights are distributed alike.
"""

import functools

import attrs
import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]

# Where r is sought: between the files' ratios, and within some errors of each.
_BETWEEN = np.sin(np.linspace(0, np.pi / 2, 49))[:, None] ** 2
_AROUND = np.sinh(np.linspace(-3, 3, 16))[:, None]
ALIKE = 2.2  # Kolmogorov's statistic that chance exceeds once in 10,000 times


@attrs.frozen
class Sums:
    """Of one file; each has an element for each test."""

    top: Array
    bottom: Array
    top_top: Array
    top_bottom: Array
    bottom_bottom: Array
    step_up: Array  # how far a missed event would raise Σ(t - r b)
    step_down: Array
    slack: Array  # how far the rounding of printed numbers may have moved it

    @functools.cached_property
    def ratio(self) -> Array:
        return divide(self.top, self.bottom)

    @functools.cached_property
    def error(self) -> Array:
        return divide(np.sqrt(self.variance(self.ratio)), np.abs(self.bottom))

    def variance(self, ratio: Array) -> Array:
        square = self.top_top - 2 * ratio * self.top_bottom + ratio**2 * self.bottom_bottom
        return np.maximum(square, 0)


@attrs.frozen
class Pooling:
    """For each file, its number of events and the size of a typical one's weight."""

    events: tuple[float, float]
    units: tuple[float, float]

    def variances(self, own: list[Array]) -> list[Array]:
        each = (own[0] / self.units[0] ** 2 + own[1] / self.units[1] ** 2) / sum(self.events)
        return [each * n * unit**2 for n, unit in zip(self.events, self.units, strict=True)]


def divide(top: Array, bottom: Array) -> Array:
    """Zero where there is nothing to divide by."""
    return np.asarray(top / np.where(bottom == 0, np.inf, bottom))


def sigmas(a: Sums, b: Sums, pooling: Pooling | None) -> Array:
    """The significance of each difference, in standard deviations."""
    between = a.ratio * (1 - _BETWEEN) + b.ratio * _BETWEEN
    ratios = np.concatenate([between, *(sums.ratio + sums.error * _AROUND for sums in (a, b))])
    own = [a.variance(ratios), b.variance(ratios)]
    floors = pooling.variances(own) if pooling else own
    squares = np.zeros(ratios.shape)
    for sums, variance, floor in zip((a, b), own, floors, strict=True):
        excess = sums.top - ratios * sums.bottom
        distance = np.maximum(np.abs(excess) - sums.slack - 1e-9 * np.abs(sums.top), 0)
        missed = distance * np.where(excess < 0, sums.step_up, sums.step_down)
        least = (1e-9 * distance) ** 2  # for numbers without any error
        squares += divide(distance**2, np.maximum(variance + missed, floor) + least)
    return np.asarray(np.sqrt(squares.min(axis=0)))


def alike(a: Array, b: Array) -> bool:
    """Whether two samples of positive weights may differ by a factor only."""
    if not (len(a) and len(b)):
        return False
    logs = [np.sort(np.round(np.log(x / np.median(x)), 2)) for x in (a, b)]
    both = np.concatenate(logs)
    below_a, below_b = (np.searchsorted(x, both, "right") / len(x) for x in logs)
    return bool(np.abs(below_a - below_b).max() < ALIKE * np.sqrt(1 / len(a) + 1 / len(b)))
