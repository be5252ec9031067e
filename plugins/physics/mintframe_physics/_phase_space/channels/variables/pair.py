"""Two massless legs that fly together, in the variables of a hadron collider."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from mintframe_physics._arrays import Floats
from mintframe_physics._phase_space import kinematics
from mintframe_physics._phase_space.channels.variables.event import Event
from mintframe_physics._phase_space.mappings import Limit, Threshold, density

# Two legs are a pair within this ΔR. On W + 2 gluons and on 3 gluons, 0.8 to 1.6 did equally well.
# It must stay below π/2, where the softer leg could be harder than the pair.
RADIUS = 1.0

_LOGARITHMIC = Threshold(1.0)


class Pair(NamedTuple):
    """Its axes are log ΔR, the direction of the second leg around the first, and log of their
    ratio of pT. It moves with their summed pT, and their mean rapidity weighted by pT.

    ``pts`` and ``distance`` are the cuts. If it is ``ordered``, the first leg is the harder.
    """

    legs: tuple[int, int]
    pts: tuple[float, float]
    distance: float
    ordered: bool

    @property
    def least_pt(self) -> float:
        return abs(self.pts[0] + self.pts[1] * complex(math.cos(RADIUS), math.sin(RADIUS)))

    def split(
        self, axes: Iterator[Floats], pt: Floats, rapidity: Floats, azimuth: Floats, out: Floats
    ) -> None:
        """Write the two legs to ``out`` (n, legs, 4)."""
        distance = _LOGARITHMIC(next(axes), self.distance, RADIUS)[0]
        direction = 2 * math.pi * next(axes)
        gap, turn = distance * np.cos(direction), distance * np.sin(direction)
        ratio, slope = _LOGARITHMIC(next(axes), *self._ratios(pt, turn))
        ratio = np.where(slope > 0, ratio, np.nan)
        along, across = 1 + ratio * np.cos(turn), ratio * np.sin(turn)
        size = pt / np.hypot(along, across)
        y, phi = rapidity - gap * ratio / (1 + ratio), azimuth - np.arctan2(across, along)
        out[:, self.legs[0]] = kinematics.from_collider(0.0, size, y, phi)
        out[:, self.legs[1]] = kinematics.from_collider(0.0, ratio * size, y + gap, phi + turn)

    def rapidity(self, event: Event) -> Floats:
        first, second = (event[leg,] for leg in self.legs)
        return (first.pt * first.rapidity + second.pt * second.rapidity) / (first.pt + second.pt)

    def split_density(self, event: Event) -> Floats:
        """The density of `split` in the two legs' phase space over that of one."""
        first, second, pt = event[self.legs[0],], event[self.legs[1],], event[self.legs].pt
        distance = event.distance(*self.legs)
        ratios = self._ratios(pt, second.azimuth - first.azimuth)
        in_plane = density(_LOGARITHMIC, distance, self.distance, RADIUS) / (2 * math.pi * distance)
        in_ratio = density(_LOGARITHMIC, second.pt / first.pt, *ratios)
        return in_plane * in_ratio * 2 * (2 * math.pi) ** 3 * pt**2 / (first.pt**3 * second.pt)

    def _ratios(self, pt: Floats, turn: Floats) -> tuple[Floats, Limit]:
        """The range of the second leg's pT over the first's, which ends where one is at its cut."""

        def other(cut: float) -> Floats:
            return np.sqrt(pt**2 - (cut * np.sin(turn)) ** 2) - cut * np.cos(turn)

        low = self.pts[1] / other(self.pts[1])
        return low, 1.0 if self.ordered else other(self.pts[0]) / self.pts[0]
