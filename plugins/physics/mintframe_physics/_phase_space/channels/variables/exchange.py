"""Two partons that scatter by a gluon in the t channel, and radiate heavy bosons.

With a wide gap in rapidity, |M|² is the exchange's propagator times one factor for each side. That
factor depends on the exchanged pT, on the share z of the side's light-cone momentum that its boson
takes, and on the boson's pT, in which it has one peak along the beam and one along the jet.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import attrs
import numpy as np
from numpy.typing import NDArray

from mintframe_physics._arrays import Floats
from mintframe_physics._phase_space import kinematics
from mintframe_physics._phase_space.channels.reaction import Reaction
from mintframe_physics._phase_space.channels.variables.collider import split
from mintframe_physics._phase_space.channels.variables.event import Event
from mintframe_physics._phase_space.channels.variables.rivals import Resonances
from mintframe_physics._phase_space.channels.variables.tree import Branch, Mass
from mintframe_physics._phase_space.channels.variables.whole import boost_reach
from mintframe_physics._phase_space.mappings import Threshold, density, even_density

# Transverse momenta, as px + i py.
Complexes = NDArray[np.complex128]

_SPECTRUM = Threshold(1.5)
_ONE_LEG = 2 * (2 * math.pi) ** 3  # d²pT dy over the invariant phase space


class Side(NamedTuple):
    """What one beam turns into: a massless ``jet``, and perhaps a ``boson``."""

    jet: int
    boson: Branch | None

    @property
    def legs(self) -> tuple[int, ...]:
        return (self.jet, *(self.boson.legs if self.boson else ()))


class _Piece(NamedTuple):
    """A jet or a boson, with its ``share`` of the side's large light-cone component."""

    mass: Floats
    pt: Complexes
    share: Floats

    @property
    def transverse_mass(self) -> Floats:
        return np.hypot(self.mass, np.abs(self.pt))

    def place(self, size: Floats, rapidity: Floats, sign: int) -> tuple[Floats, Floats, Floats]:
        """Its pT, rapidity and azimuth in a side of that transverse mass, towards ``sign`` z."""
        own = rapidity + np.log(self.share * size / self.transverse_mass)
        return np.abs(self.pt), sign * own, np.angle(self.pt)


class _Peaks(NamedTuple):
    """A pT with density 1 / ((k² + screening²) ((k - along)² + screening²)).

    A Möbius map moves the two peaks to 0 and to infinity, and the density is then round.
    """

    along: Complexes
    screening: Floats

    def draw(self, u: Floats, turn: Floats) -> Complexes:
        half, span = np.abs(self.along) / 2, self._span()
        w = np.sqrt(np.sinh(span * u) / np.sinh(span * (1 - u))) * np.exp(2j * math.pi * turn)
        reach = np.hypot(half, self.screening) / half
        return np.asarray(self.along / 2 * (1 + reach * (w - 1) / (w + 1)))

    def density(self, k: Complexes) -> Floats:
        size = np.abs(self.along)
        area = math.pi * self._span() / (size * np.hypot(size / 2, self.screening))
        first, second = (np.abs(k - centre) ** 2 + self.screening**2 for centre in (0, self.along))
        return np.asarray(1 / (area * first * second))

    def _span(self) -> Floats:
        return np.asarray(2 * np.arcsinh(np.abs(self.along) / (2 * self.screening)))


@attrs.frozen
class Exchange:
    """The ``sides`` of the two beams, in their order."""

    reaction: Reaction
    sides: tuple[Side, Side]

    @property
    def ordered_legs(self) -> list[tuple[int, ...]]:
        return []

    @property
    def resonances(self) -> Resonances:
        return frozenset().union(*(side.boson.resonances for side in self.sides if side.boson))

    def draw(self, axes: Iterator[Floats], azimuth: Floats) -> Floats:
        n, energy = len(azimuth), self.reaction.sqrt_s
        masses = [
            side.boson and side.boson.draw_mass(axes, np.full(n, energy)) for side in self.sides
        ]
        shift, low, high = self._spectrum()
        q = np.sqrt(_SPECTRUM(next(axes), low, high)[0] - shift) * np.exp(1j * azimuth)
        pieces = [
            self._split(side, mass, sign * q, axes)
            for side, mass, sign in zip(self.sides, masses, (1, -1), strict=True)
        ]
        sizes = [np.sqrt(sum(p.transverse_mass**2 / p.share for p in own)) for own in pieces]
        gap = _draw_gap(next(axes), self._widest_gap(*sizes))
        boost = 2 * next(axes) - 1
        out: Floats = np.zeros((n, len(self.reaction.masses), 4), order="F")
        for side, mass, own, size, sign in zip(
            self.sides, masses, pieces, sizes, (1, -1), strict=True
        ):
            places = [piece.place(size, gap / 2, sign) for piece in own]
            out[:, side.jet] = kinematics.from_collider(0.0, *places[0])
            if side.boson and mass:
                split(side.boson, axes, mass, places[1], out)
        total = out.sum(axis=1)
        out[:, 0], out[:, 1] = kinematics.beams_for(total)
        boost *= boost_reach(self.reaction, kinematics.mass(total))
        return kinematics.along_beam(out, boost - kinematics.rapidity(total))

    def density(self, event: Event) -> Floats:
        whole, (first, second) = event[0, 1], (event[side.legs] for side in self.sides)
        result = even_density(whole.rapidity, boost_reach(self.reaction, whole.mass))
        result *= whole.mass**2 * _ONE_LEG**2 / (2 * (2 * math.pi) ** 4)
        shift, low, high = self._spectrum()
        result *= density(_SPECTRUM, first.pt**2 + shift, low, high) / math.pi
        sizes = (kinematics.transverse_mass(own.momentum) for own in (first, second))
        result *= _gap_density(first.rapidity - second.rapidity, self._widest_gap(*sizes))
        for side, sign in zip(self.sides, (1, -1), strict=True):
            if boson := side.boson:
                k, q = event[boson.legs].momentum, event[side.legs].momentum
                z = (k[:, 0] + sign * k[:, 3]) / (q[:, 0] + sign * q[:, 3])
                peaks = self._peaks(side, boson.mass_in(event), z, q[:, 1] + 1j * q[:, 2])
                result *= _ONE_LEG * z * (1 - z) * peaks.density(k[:, 1] + 1j * k[:, 2])
                result *= boson.mass_density(event, self.reaction.sqrt_s)
                result *= boson.split_density(event, kinematics.beams_for(k))
        return result

    def _spectrum(self) -> tuple[float, float, float]:
        """The pT² at which the exchange's spectrum turns over, and the range of pT² plus that."""
        low = max(0.0 if side.boson else self.reaction.pt(side.jet)[0] for side in self.sides)
        scale = max(side.boson.usual_mass for side in self.sides if side.boson) / 2
        return scale**2, low**2 + scale**2, (self.reaction.sqrt_s / 2) ** 2 + scale**2

    def _peaks(self, side: Side, mass: Floats, z: Floats, q: Complexes) -> _Peaks:
        """The cut on the jet screens them as a mass of the jet would."""
        cut = self.reaction.pt(side.jet)[0] or self.reaction.screening
        return _Peaks(z * q, np.sqrt((1 - z) * mass**2 + z * cut**2))

    def _split(
        self, side: Side, mass: Mass | None, q: Complexes, axes: Iterator[Floats]
    ) -> list[_Piece]:
        """The jet, and then the boson, of a side whose pT is q."""
        none = np.zeros(len(q))
        if mass is None:
            return [_Piece(none, q, none + 1)]
        z = next(axes)
        k = self._peaks(side, mass.value, z, q).draw(next(axes), next(axes))
        return [_Piece(none, q - k, 1 - z), _Piece(mass.value, k, z)]

    def _widest_gap(self, first: Floats, second: Floats) -> Floats:
        """Between sides of these transverse masses. It is NaN if they are too heavy."""
        return np.asarray(
            np.arccosh((self.reaction.sqrt_s**2 - first**2 - second**2) / (2 * first * second))
        )


def _draw_gap(u: Floats, widest: Floats) -> Floats:
    """Its density rises as 1 / t² while the gap is negative, and then falls as the densities do.

    So log(1 + exp(2 gap)) is drawn from a triangle.
    """
    return np.asarray(np.log(np.expm1(np.logaddexp(0, 2 * widest) * (1 - np.sqrt(1 - u)))) / 2)


def _gap_density(gap: Floats, widest: Floats) -> Floats:
    most = np.logaddexp(0, 2 * widest)
    left = np.maximum(1 - np.logaddexp(0, 2 * gap) / most, 0)
    return np.asarray(4 * left / (most * (1 + np.exp(-2 * gap))))
