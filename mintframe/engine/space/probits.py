"""Coordinates in which the uniform density on each finite axis is nearly a standard normal one.

A rare event fills a sliver next to a face or a corner of the domain. In probits it has the size and
the shape of an ordinary peak. The map is Pólya's closed form, which needs no error function.
The ``normal`` probits are those of the normal distribution itself, and take longer.
"""

import math
import statistics
from collections.abc import Callable

import numpy as np

from mintframe.engine.space.axis_maps import TINY
from mintframe.engine.space.domain import Domain
from mintframe.protocols.arrays import Floats


def probit_space(domain: Domain) -> Domain:
    """Every finite axis becomes a whole line, and the others stay as they are."""
    line = -math.inf, math.inf
    bounds = tuple(line if b - a < math.inf else (a, b) for a, b in domain.bounds)
    return Domain(bounds, units=tuple(None if u and u.geometric else u for u in domain.units))


def finite_axes(domain: Domain) -> list[int]:
    return [k for k, (low, high) in enumerate(domain.bounds) if high - low < math.inf]


def from_probits(z: Floats, domain: Domain, *, normal: bool = False) -> tuple[Floats, Floats]:
    """The points of the domain for z (ndim, n), and the logarithm of the Jacobian."""
    finite, x = finite_axes(domain), z.copy()
    (low, high), own = domain.ends[:, finite], z[finite]
    if normal:
        inwards = (high - low) * _each(math.erfc, np.abs(own) / math.sqrt(2)) / 2
        x[finite] = np.where(own < 0, low + inwards, high - inwards)
        return x, log_slopes(z, domain).sum(axis=0)
    exponent = np.square(own).clip(1e-200, 1e3) * (2 / math.pi)
    root = np.sqrt(-np.expm1(-exponent))
    inwards = (high - low) * np.exp(-exponent) / (2 + 2 * root)
    x[finite] = np.where(own < 0, low + inwards, high - inwards)
    slopes = np.log((high - low) * np.sqrt(exponent / (2 * math.pi)) / root) - np.square(own) * (
        2 / math.pi
    )
    return x, slopes.sum(axis=0)


def to_probits(x: Floats, domain: Domain, *, normal: bool = False) -> tuple[Floats, Floats]:
    """The inverse of `from_probits`, with the same logarithm of the Jacobian."""
    finite, z = finite_axes(domain), x.copy()
    low, high = domain.ends[:, finite]
    below, above = (x[finite] - low) / (high - low), (high - x[finite]) / (high - low)
    if normal:
        far = -_each(statistics.NormalDist().inv_cdf, np.minimum(below, above).clip(TINY, 0.5))
    else:
        far = np.sqrt(-math.pi / 2 * np.log((4 * below * above).clip(TINY, 1)))
    z[finite] = np.sign(below - above) * far
    return z, from_probits(z, domain, normal=normal)[1]


def log_slopes(z: Floats, domain: Domain) -> Floats:
    """Of the map from the normal probits, on each axis: shape (ndim, n)."""
    finite, slopes = finite_axes(domain), np.zeros(z.shape)
    low, high = domain.ends[:, finite]
    squares = np.square(z[finite].clip(-1e3, 1e3))
    slopes[finite] = np.log((high - low) / math.sqrt(2 * math.pi)) - squares / 2
    return slopes


def _each(function: Callable[[float], float], values: Floats) -> Floats:
    return np.fromiter(map(function, values.ravel().tolist()), float).reshape(values.shape)
