"""The direction of a two-body splitting."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from mintframe_physics._arrays import Floats
from mintframe_physics._phase_space import kinematics

# A pole this far outside the range of cos θ has no effect, and a nearer one drowns in rounding.
_NEAREST, _FARTHEST = 1e-10, 1e4


class Frame(NamedTuple):
    """The rest frame of ``momentum`` (n, 4), with axes that are tied to the event.

    Seen from there, ``pole`` points along z and ``meridian`` lies in the x-z plane.
    """

    momentum: Floats
    mass: Floats
    pole: Floats
    meridian: Floats

    def pair(self, masses: Sequence[Floats], cosine: Floats, azimuth: Floats) -> list[Floats]:
        """Two momenta with these masses that sum to the frame's. The first has these angles."""
        z, x = (kinematics.to_rest_frame(v, self.momentum, self.mass).T[1:] for v in self[2:])
        z = _unit(z)
        y = _unit(np.cross(z, x, axis=0))
        across = np.cos(azimuth) * np.cross(y, z, axis=0) + np.sin(azimuth) * y
        size = kinematics.breakup_momentum(self.mass, *masses)
        vector = size * (cosine * z + np.sqrt(1 - cosine**2) * across)
        at_rest = (
            np.vstack([np.hypot(size, mass), sign * vector]).T
            for mass, sign in zip(masses, (1, -1), strict=True)
        )
        return [kinematics.from_rest_frame(p, self.momentum, self.mass) for p in at_rest]


class Poles(NamedTuple):
    """cos θ with density 1 / ((1 + forward - cos θ) (1 + backward + cos θ)).

    The two factors are the propagators between the first particle of a pair and the two incoming
    sides. Its product with the first ``side`` is ``offset - scale cos θ``.
    """

    forward: Floats
    backward: Floats
    side: Floats
    offset: Floats
    scale: Floats

    @classmethod
    def of(
        cls,
        sides: tuple[Floats, Floats],
        mass: Floats,
        masses: Sequence[Floats],
        exchange: tuple[float, float],
    ) -> "Poles":
        """For sides that make a system of that ``mass``, which splits into ``masses``."""
        virtualities = [kinematics.dot(side, side) for side in sides]
        energy = (mass**2 + virtualities[0] - virtualities[1]) / (2 * mass)
        own_energy = (mass**2 + masses[0] ** 2 - masses[1] ** 2) / (2 * mass)
        scale = np.sqrt(energy**2 - virtualities[0]) * kinematics.breakup_momentum(mass, *masses)
        gaps = []
        for side_energy, q2, m in zip((energy, mass - energy), virtualities, exchange, strict=True):
            largest_t = q2 + masses[0] ** 2 - 2 * (side_energy * own_energy - scale)
            gap = (np.maximum(-largest_t, 0) + m**2) / (2 * scale)
            gaps.append(np.clip(gap, _NEAREST, _FARTHEST))
        return cls(gaps[0], gaps[1], sides[0], energy * own_energy, scale)

    def draw(self, even: Floats) -> Floats:
        """cos θ for a number that is spread evenly from -1 to 1."""
        ratio = self.backward / (2 + self.forward) * np.exp(self._span() * (1 + even) / 2)
        cosine = (ratio * (1 + self.forward) - (1 + self.backward)) / (1 + ratio)
        return np.clip(cosine, -1.0, 1.0)

    def density(self, first: Floats) -> Floats:
        """The density of `draw` over the even one, where the first particle has that momentum."""
        cosine = np.clip((self.offset - kinematics.dot(self.side, first)) / self.scale, -1, 1)
        propagators = (1 - cosine + self.forward) * (1 + cosine + self.backward)
        return np.asarray(2 * (2 + self.forward + self.backward) / (self._span() * propagators))

    def _span(self) -> Floats:
        return np.log1p(2 / self.forward) + np.log1p(2 / self.backward)


def _unit(vectors: Floats) -> Floats:
    return np.asarray(vectors / np.sqrt((vectors**2).sum(axis=0)))
