"""Coordinates in which the uniform density on each finite axis is nearly a standard normal one.

A rare event fills a sliver next to a face or a corner of the domain. In probits it has the size and
the shape of an ordinary peak. The map is Pólya's closed form, which needs no error function.
"""

import math

import numpy as np

from mintframe.engine.space.axis_maps import TINY
from mintframe.engine.space.domain import Domain
from mintframe.protocols.arrays import Floats


def probit_space(domain: Domain) -> Domain:
    """Every finite axis becomes a whole line, and the others stay as they are."""
    line = -math.inf, math.inf
    return Domain(tuple(line if b - a < math.inf else (a, b) for a, b in domain.bounds))


def finite_axes(domain: Domain) -> list[int]:
    return [k for k, (low, high) in enumerate(domain.bounds) if high - low < math.inf]


def from_probits(z: Floats, domain: Domain) -> tuple[Floats, Floats]:
    """The points of the domain for z (ndim, n), and the logarithm of the Jacobian."""
    finite, x = finite_axes(domain), z.copy()
    (low, high), own = domain.ends[:, finite], z[finite]
    exponent = np.square(own).clip(1e-200, 1e3) * (2 / math.pi)
    root = np.sqrt(-np.expm1(-exponent))
    inwards = (high - low) * np.exp(-exponent) / (2 + 2 * root)
    x[finite] = np.where(own < 0, low + inwards, high - inwards)
    slopes = np.log((high - low) * np.sqrt(exponent / (2 * math.pi)) / root) - np.square(own) * (
        2 / math.pi
    )
    return x, slopes.sum(axis=0)


def to_probits(x: Floats, domain: Domain) -> tuple[Floats, Floats]:
    """The inverse of `from_probits`, with the same logarithm of the Jacobian."""
    finite, z = finite_axes(domain), x.copy()
    low, high = domain.ends[:, finite]
    below, above = (x[finite] - low) / (high - low), (high - x[finite]) / (high - low)
    level = (4 * below * above).clip(TINY, 1)
    z[finite] = np.sign(below - above) * np.sqrt(-math.pi / 2 * np.log(level))
    return z, from_probits(z, domain)[1]
