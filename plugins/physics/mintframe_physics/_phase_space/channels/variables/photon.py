"""A virtual photon between hadrons, drawn in the variables that the cuts on its two legs act on.

Most of its pairs are light, and then pass the cuts only in a thin band of mass and pT. Of the
points of a tree of decays, the usual cuts on Z → four leptons leave one in twenty.
"""

import math
from collections.abc import Iterator

import attrs
import numpy as np

from mintframe_physics._arrays import Floats
from mintframe_physics._phase_space import kinematics
from mintframe_physics._phase_space.channels.reaction import Legs, Reaction
from mintframe_physics._phase_space.channels.variables.angles import Frame
from mintframe_physics._phase_space.channels.variables.collider import draw_gap, gap_density
from mintframe_physics._phase_space.channels.variables.event import Event
from mintframe_physics._phase_space.channels.variables.rivals import Resonances
from mintframe_physics._phase_space.channels.variables.tree import Branch, Mass
from mintframe_physics._phase_space.mappings import Limit, Threshold, density, even_density

_SPECTRUM, _LOGARITHMIC = Threshold(1.5), Threshold(1.0)


@attrs.frozen
class Photon:
    """Its massless ``legs`` have cuts on pT and ΔR. The ``rest`` of the event takes the recoil.

    With a ``whole``, the mass of the final state is drawn in place of that of the rest.
    """

    reaction: Reaction
    legs: Legs
    rest: Branch
    whole: Branch | None = None

    @property
    def ordered_legs(self) -> list[Legs]:
        return []

    @property
    def resonances(self) -> Resonances:
        return (self.whole or self.rest).resonances

    def draw(self, axes: Iterator[Floats], azimuth: Floats) -> Floats:
        n, energy = len(azimuth), self.reaction.sqrt_s
        out = np.zeros((n, len(self.reaction.masses), 4), order="F")
        mass = (self.whole or self.rest).draw_mass(axes, np.full(n, energy))
        squares = [_SPECTRUM(next(axes), *self._range(leg, mass.value)) for leg in self.legs]
        pts = [np.sqrt(np.where(slope > 0, square, np.nan)) for square, slope in squares]
        distance = _LOGARITHMIC(next(axes), *self._distances)[0]
        side, angle = np.divmod(2 * next(axes), 1)
        angle = _opening(distance) * (2 * angle - 1)
        apart, turn = distance * np.cos(angle) * (2 * side - 1), distance * np.sin(angle)
        y = self._reach * (2 * next(axes) - 1)
        first = y - apart * pts[1] / sum(pts)
        out[:, self.legs[0]] = kinematics.from_collider(0.0, pts[0], first, azimuth)
        out[:, self.legs[1]] = kinematics.from_collider(0.0, pts[1], first + apart, azimuth + turn)
        photon = out[:, self.legs].sum(axis=1)
        y = y + draw_gap(next(axes), self._gap(mass.value, pts))
        if self.whole:
            rest = kinematics.from_collider(mass.value, np.zeros(n), y, np.zeros(n)) - photon
            left = kinematics.mass(rest)
            mass = Mass(np.where((rest[:, 0] > 0) & (left > self.rest.low), left, np.nan))
        else:
            across = kinematics.pt(photon), y, kinematics.azimuth(photon) + math.pi
            rest = kinematics.from_collider(mass.value, *across)
        out[:, 0], out[:, 1] = sides = kinematics.beams_for(rest + photon)
        along, against = kinematics.beams_for(rest)
        tied = (photon, along) if self.whole else (along - against, along + against)
        self.rest.split(axes, Frame(rest, mass.value, *tied), mass, sides, out)
        return out

    def density(self, event: Event) -> Floats:
        drawn, (one, other) = self.whole or self.rest, (event[leg,] for leg in self.legs)
        mass, pts, distance = drawn.mass_in(event), [one.pt, other.pt], event.distance(*self.legs)
        y = (one.pt * one.rapidity + other.pt * other.rapidity) / (one.pt + other.pt)
        result = drawn.mass_density(event, self.reaction.sqrt_s) * event[0, 1].mass ** 2
        result *= 4 * (2 * math.pi) ** 5 * even_density(y, np.array(self._reach))
        for leg, pt in zip(self.legs, pts, strict=True):
            result *= 2 * density(_SPECTRUM, pt**2, *self._range(leg, mass))
        result *= density(_LOGARITHMIC, distance, *self._distances)
        result /= 2 * math.pi * 4 * _opening(distance) * distance
        result *= gap_density(event[drawn.legs].rapidity - y, self._gap(mass, pts))
        sides = event[0,].momentum, event[1,].momentum
        return np.asarray(result * self.rest.split_density(event, sides))

    @property
    def _reach(self) -> float:
        """The largest |y| of a leg."""
        least = min(self.reaction.pt(leg)[0] for leg in self.legs)
        return min(self.reaction.rapidity(self.legs), math.log(self.reaction.sqrt_s / least))

    @property
    def _distances(self) -> tuple[float, float]:
        return self.reaction.distance(*self.legs), math.hypot(2 * self._reach, math.pi)

    def _range(self, leg: int, mass: Floats) -> tuple[float, Limit]:
        """Of a leg's squared pT."""
        low, high = self.reaction.pt(leg)
        return low**2, np.minimum((mass if self.whole else self.reaction.sqrt_s) / 2, high) ** 2

    def _gap(self, mass: Floats, pts: list[Floats]) -> Floats:
        """The widest gap in rapidity between the photon and the system whose mass is drawn."""
        if self.whole:
            return np.asarray(np.arccosh(mass / (pts[0] + pts[1])))
        by_energy = np.log(self.reaction.sqrt_s**2 / (mass * (pts[0] + pts[1])))
        return np.minimum(by_energy, self._reach + self.reaction.rapidity(self.rest.legs))


def _opening(distance: Floats) -> Floats:
    """The largest angle to the axis of rapidity, at which two legs are back to back."""
    return np.asarray(np.arcsin(np.minimum(math.pi / distance, 1.0)))
