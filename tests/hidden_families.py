"""Families whose mass is hard to find: many modes, spikes, rare events and a singular sheet.

Each takes a NumPy generator and returns a `Hidden` case. Some ignore the generator.
"""

import functools
import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from families import bell_area
from hard_suite import HARD_SUITE
from scipy import integrate, special


class Hidden(NamedTuple):
    """With ``log``, both ``f`` and ``exact`` are logarithms. ``ndim`` may be a list of bounds."""

    f: Callable
    ndim: int
    exact: float
    log: bool = False


def gaussians(centres, widths, masses):
    """The logarithm of a sum of round Gaussians, which have these masses inside the cube."""
    areas = bell_area(centres, np.asarray(widths)[:, None])
    modes = list(zip(centres, widths, np.log(masses) - np.log(areas).sum(axis=1), strict=True))

    def f(x):
        logs = [top - np.square(x - c).sum(axis=1) / (2 * width**2) for c, width, top in modes]
        return np.logaddexp.reduce(logs)

    return Hidden(f, centres.shape[1], math.log(sum(masses)), log=True)


def alike(ndim, count, rng):
    """Narrow modes of one width and one mass."""
    return gaussians(rng.uniform(0.15, 0.85, (count, ndim)), [0.01] * count, [1] * count)


def unlike(ndim, count, rng):
    """The narrower modes are the highest over little of the cube."""
    centres = rng.uniform(0.15, 0.85, (count, ndim))
    return gaussians(centres, rng.uniform(0.02, 0.03, count), rng.uniform(0.5, 2, count))


def spike(ndim, rng):
    """A slab with a tenth of the mass, and on its flank a spike that is five times narrower."""
    centres = 0.5 + np.outer([0, 1], rng.normal(0, 0.1 / math.sqrt(ndim), ndim))
    return gaussians(centres, [0.1, 0.02], [0.1, 0.9])


def many_peaks(rng):
    """5 to 20 peaks in 3 to 6 axes, 0.012 to 0.048 wide, as plain values."""
    ndim, count = rng.integers(3, 7), rng.integers(5, 21)
    centres = rng.uniform(0.1, 0.9, (count, ndim))
    logs = gaussians(centres, 0.012 * 4 ** rng.random(count), rng.uniform(0.3, 1, count))
    return Hidden(lambda x: np.exp(logs.f(x)), logs.ndim, math.exp(logs.exact))


def probits(x):
    return special.ndtri(x.clip(1e-300, 1 - 1e-16))


def corners_beyond(limit):
    """The chance that the product of two normal numbers is larger than ``limit`` in size."""
    exact = integrate.quad(special.k0, limit, np.inf, epsabs=0)[0] * 2 / math.pi
    return Hidden(lambda x: 1.0 * (np.abs(probits(x).prod(axis=1)) > limit), 2, exact)


def four_corners(rng):
    return corners_beyond(rng.uniform(10, 13))


def sides_beyond(direction, distance):
    """The chance that a normal vector reaches beyond either of two opposite planes."""
    unit, exact = direction / np.linalg.norm(direction), 2 * special.ndtr(-distance)
    return Hidden(lambda x: 1.0 * (np.abs(probits(x) @ unit) > distance), len(unit), exact)


def two_sides(ndim, rng):
    return sides_beyond(rng.normal(size=ndim), rng.uniform(3.9, 4.2))


def sheet(ndim, rng):
    """A power -0.6 of the distance to a wavy surface, which wraps around the first axis."""
    heights = rng.uniform(0.1, 0.3, ndim - 2)

    def f(x):
        distance = np.abs((x[:, 0] - x[:, 1] + np.sin(3 * x[:, 2:]) @ heights) % 1 - 0.5)
        return distance.clip(1e-300) ** -0.6

    return Hidden(f, ndim, 5 * 0.5**0.4)


def narrow_beside_wide(rng):
    """In ten axes, a fifth of the mass lies in a mode that is the highest over 1e-10 of the box."""
    logs = gaussians(np.array([[0.5] * 10, [0.65] * 10]), [0.01, 0.025], [0.2, 0.8])
    return Hidden(lambda x: logs.f(x / 40 + 0.5) - 10 * math.log(40), [(-20, 20)] * 10, 0.0, True)


def narrow_anywhere(rng):
    """The same two modes, at a random place and in a random direction."""
    centres = rng.uniform(0.3, 0.7, 10) + np.outer([0, 0.15], rng.choice([-1, 1], 10))
    return gaussians(centres, [0.01, 0.025], [0.2, 0.8])


def egg_box(rng):
    """108 equal modes in three axes, most of which a face of the box cuts."""

    def f(x):
        return (2 + np.cos(x / 2).prod(axis=1)) ** 5

    # The midpoint rule converges fast on a periodic function, and the box is five quarter periods.
    cosines = np.cos((np.arange(200) + 0.5) * math.pi / 200)
    logs = (2 + cosines[:, None, None] * np.outer(cosines, cosines)) ** 5
    exact = special.logsumexp(logs) + 3 * math.log(10 * math.pi / 200)
    return Hidden(f, [(0, 10 * math.pi)] * 3, float(exact), log=True)


def chain(ndim):
    """Rosenbrock's: each axis follows the last one's square. 1e-5 of it is outside the bounds."""

    def f(x):
        u = np.hstack([x[:, :1] / 0.3, (x[:, 1:] - x[:, :-1] ** 2 + 0.4) / 0.05])
        return -np.square(u).sum(axis=1) / 2

    exact = ndim * math.log(2 * math.pi) / 2 + math.log(0.3) + (ndim - 1) * math.log(0.05)
    return Hidden(f, [(-3, 3)] * ndim, exact, log=True)


def shells():
    """The thin shells of the hard suite, whose logarithm does not underflow."""

    def f(x):
        radii = (np.linalg.norm(x - np.eye(10)[0] * c, axis=1) for c in (-3.5, 3.5))
        logs = np.logaddexp(*(-50 * (r - 2) ** 2 for r in radii))
        return logs - math.log(0.02 * math.pi) / 2 - 10 * math.log(12)

    return Hidden(f, HARD_SUITE["shells10"].ndim, math.log(HARD_SUITE["shells10"].exact), log=True)


HIDDEN = {
    "alike10": functools.partial(alike, 10, 4),
    "alike20": functools.partial(alike, 20, 6),
    "unlike10": functools.partial(unlike, 10, 6),
    "spike6": functools.partial(spike, 6),
    "spike12": functools.partial(spike, 12),
    "many_peaks": many_peaks,
    "four_corners": four_corners,
    "two_sides6": functools.partial(two_sides, 6),
    "sheet3": functools.partial(sheet, 3),
    "narrow_beside_wide": narrow_beside_wide,
    "narrow_anywhere": narrow_anywhere,
    "egg_box": egg_box,
    "rosenbrock6": lambda rng: chain(6),
    "shells10": lambda rng: shells(),
}
