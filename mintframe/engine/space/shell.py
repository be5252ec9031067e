"""A peak that is hollow: a ring, or the skin of an ellipsoid. Its map is in polar coordinates."""

import math

import attrs
import numpy as np

from mintframe.engine.space.axis_maps import TINY
from mintframe.engine.space.domain import Domain
from mintframe.engine.space.integrand import Inspected
from mintframe.engine.space.peak import Peak, heavy_level, heavy_quantile, heavy_slope, log_student
from mintframe.protocols.arrays import Floats


@attrs.frozen(eq=False, kw_only=True)
class Shell(Peak):
    """|u| is a Gaussian of width ``thickness`` around ``radius``, and all directions are alike.

    The axes of y are, in ``order``: |u|, a cosine for each axis but the last two, and an azimuth.
    Each moves all coordinates, so a shell cannot be folded.
    """

    radius: float
    thickness: float

    def log_density(self, x: Floats, axes: int) -> Floats:
        u, widths = self.distances(x)
        r = np.sqrt(np.einsum("in,in->n", u, u))
        return log_shell(r, len(u), self.radius, self.thickness) - self._log_volume(widths)

    def place(self, y: Floats, domain: Domain, integrand: Inspected) -> tuple[Floats, Floats]:
        first, *cosines, azimuth = y[list(self.order)]
        t = heavy_quantile(self._lowest + (1 - self._lowest) * first)[0]
        u, left = np.empty(y.shape), np.maximum(self.radius + self.thickness * t, 0)
        for i, level in enumerate(cosines):
            u[i], left = left * (2 * level - 1), left * 2 * np.sqrt(level * (1 - level))
        u[-2], u[-1] = left * np.cos(2 * np.pi * azimuth), left * np.sin(2 * np.pi * azimuth)
        x = self.at(u)
        return x, self._log_jacobian(t, cosines, self.distances(x)[1])

    def locate(self, x: Floats, domain: Domain) -> tuple[Floats, Floats]:
        (u, widths), y = self.distances(self.window(domain).wrapped(x)), np.empty(x.shape)
        left = np.sqrt(np.square(u)[::-1].cumsum(axis=0)[::-1]) + TINY
        t, cosines = (left[0] - self.radius) / self.thickness, (u[:-2] / left[:-2] + 1) / 2
        first = (heavy_level(t) - self._lowest) / (1 - self._lowest)
        y[list(self.order)] = [first, *cosines, np.arctan2(u[-1], u[-2]) / (2 * np.pi) % 1]
        return y.clip(0, 1), self._log_jacobian(t, list(cosines), widths)

    def marginals(self, y: Floats, domain: Domain) -> Floats:
        t, slope = heavy_quantile(self._lowest + (1 - self._lowest) * y)
        powers = np.arange(len(self.order) - 3, -1, -1)[:, None] / 2
        radial = slope * np.exp(-t * t / 2).clip(1e-30)
        return np.vstack([radial, (4 * y * (1 - y)) ** powers, np.ones(len(y))])

    @property
    def _lowest(self) -> float:
        """The level of `heavy_quantile` at the centre."""
        return float(heavy_level(np.array(-self.radius / self.thickness)))

    def _log_volume(self, widths: Floats) -> Floats:
        volume: Floats = np.log(widths * self.scale[:, None]).sum(axis=0)
        return volume

    def _log_jacobian(self, t: Floats, cosines: list[Floats], widths: Floats) -> Floats:
        ndim, r = len(self.order), np.maximum(self.radius + self.thickness * t, TINY)
        constant = 2 * np.pi * 2 ** len(cosines) * self.thickness * (1 - self._lowest)
        total: Floats = np.log(constant * heavy_slope(t)) + (ndim - 1) * np.log(r)
        for i, level in enumerate(cosines):
            total += (ndim - i - 3) / 2 * np.log(np.maximum(4 * level * (1 - level), TINY))
        return total + self._log_volume(widths)


def log_shell(r: Floats, ndim: int, radius: float, thickness: float) -> Floats:
    """The log density of u at these lengths. It stays finite at the centre."""
    sphere = math.log(2) + ndim / 2 * math.log(math.pi) - math.lgamma(ndim / 2)
    radial = log_student(np.square((r - radius) / thickness), 1, math.inf) - math.log(thickness)
    density: Floats = radial - sphere - (ndim - 1) * np.log(np.maximum(r, radius / 2))
    return density
