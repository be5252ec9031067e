"""From the unit cube to the momenta of a collision or a decay."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

import mintframe as mf
from mintframe_physics._arrays import Floats, Ints, Mask
from mintframe_physics._phase_space import kinematics
from mintframe_physics._phase_space.cuts import Acceptance
from mintframe_physics._phase_space.decay_tree import Node


class Points(NamedTuple):
    """n points. ``momenta`` (n, legs, 4) are in the rest frame of the incoming legs.

    Their sum has the given ``mass`` and ``rapidity``. ``weight`` is the density of the invariant
    phase space, times that of dx1 dx2 / (x1 x2) if the beams are hadrons. ``passes`` (n, 2) says
    whether a point counts as it is, and whether its mirror image does.
    """

    momenta: Floats
    mass: Floats
    rapidity: Floats
    weight: Floats
    passes: Mask

    def take(self, rows: Ints) -> "Points":
        return self if len(rows) == len(self.mass) else Points._make(part[rows] for part in self)


class PhaseSpace:
    """Its axes: for hadrons the pair's mass and rapidity; then, for each decay from the root
    down, the masses of its composite children, cos θ and φ. A single leg has only a rapidity.
    """

    def __init__(self, root: Node, sqrt_s: float, hadrons: bool, acceptance: Acceptance) -> None:
        _check_room(root, sqrt_s, hadrons)
        self.root, self.sqrt_s, self.hadrons = root, sqrt_s, hadrons
        self._acceptance = acceptance
        self._narrowed = len(root.legs) == 2 and acceptance != (0, math.inf)
        self.ndim = 3 * len(root.legs) - 4 + 2 * hadrons

    def __call__(self, x: Floats) -> Points:
        """The points for x (n, ndim). Those that the limits exclude have weight zero."""
        axes = iter(x.T)
        n = len(x)
        mass: Floats
        density: Floats
        mass, rapidity, weight = np.full(n, self.sqrt_s), np.zeros(n), np.ones(n)
        if self.hadrons:
            # The phase space of a single leg is 2π δ(s - m²).
            mass, density = np.full(n, self.root.low), np.full(n, 2 * math.pi)
            if self.root.children:
                mass, density = _draw_mass(self.root, np.full(n, self.sqrt_s), axes)
            reach = self._reach(mass)
            rapidity = reach * (2 * next(axes) - 1)
            weight = density * 2 * reach / mass**2
        momenta = np.zeros((n, self.root.legs[-1] + 1, 4), order="F")
        if self.root.legs[0] == 1:
            momenta[:, 0, 0] = mass
        else:
            momenta[:, 0, 0] = momenta[:, 0, 3] = momenta[:, 1, 0] = mass / 2
            momenta[:, 1, 3] = -mass / 2
        # A mass that rounds to zero gives 0/0, on a boundary where the weight vanishes.
        with np.errstate(divide="ignore", invalid="ignore"):
            if self._narrowed:
                limit = self._largest_cosine(mass, rapidity)
                axes = iter([0.5 + limit * (next(axes) - 0.5), next(axes)])
                weight = weight * limit
            if self.root.children:
                weight = weight * _decay(self.root, mass, None, axes, momenta)
            else:
                momenta[:, -1, 0] = mass
        physical = weight > 0
        passes = np.array([physical, physical]).T
        return Points(momenta, mass, rapidity, np.where(physical, weight, 0.0), passes)

    def locate(self, momenta: Floats) -> Floats:
        """The x (n, ndim) of momenta (n, legs, 4) in the frame of the beams.

        It lies outside the cube if the limits exclude them.
        """
        mass, rapidity, axes = np.full(len(momenta), self.sqrt_s), np.zeros(len(momenta)), []
        if self.hadrons:
            first, second = momenta[:, 0, 0], momenta[:, 1, 0]
            mass, rapidity = 2 * np.sqrt(first * second), np.log(first / second) / 2
            axes += [_mass_axis(self.root, mass, self.sqrt_s)]
            axes += [(1 + rapidity / self._reach(mass)) / 2]
            momenta = kinematics.along_beam(momenta, -rapidity)
        axes += _decay_axes(self.root, mass, None, momenta)
        if self._narrowed:
            axes[-2] = 0.5 + (axes[-2] - 0.5) / self._largest_cosine(mass, rapidity)
        return np.array(axes).T

    def fractions(self, points: Points) -> tuple[Floats, Floats]:
        """The shares of their beams' momenta that the two partons carry."""
        share, factor = points.mass / self.sqrt_s, np.exp(points.rapidity)
        return share * factor, share / factor

    def _reach(self, mass: Floats) -> Floats:
        # The rapidity of a sum of momenta lies between the extremes of theirs.
        return np.asarray(np.minimum(np.log(self.sqrt_s / mass), self._acceptance.rapidity))

    def _largest_cosine(self, mass: Floats, rapidity: Floats) -> Floats:
        masses = [child.low for child in self.root.children]
        size = kinematics.breakup_momentum(mass, *(np.full(len(mass), m) for m in masses))
        return self._acceptance.largest_cosine(size, max(masses), rapidity)


def _check_room(root: Node, sqrt_s: float, hadrons: bool) -> None:
    if not root.children and not (hadrons and root.low):
        raise mf.ArgumentError(
            "a single outgoing leg needs a mass in masses, and the option 'pdf': "
            "at a fixed energy its cross section is a delta function"
        )
    if root.low >= sqrt_s or (root.high < sqrt_s and not hadrons):
        name = "the mass of leg 0" if root.legs[0] == 1 else "sqrt_s"
        raise mf.ArgumentError(
            f"{name} is {sqrt_s:g} GeV, but the masses and cuts need a final state "
            f"between {root.low:g} and {root.high:g} GeV"
        )
    if hadrons and root.low == 0:
        raise mf.ArgumentError("a massless final state from protons needs a pt or a mass cut")


def _draw_mass(node: Node, room: Floats, axes: Iterator[Floats]) -> tuple[Floats, Floats]:
    """A mass of at most ``room``, and the density of its square."""
    low, high = node.low**2, np.clip(room, node.low, node.high) ** 2
    s, density = node.shape(next(axes), low, high)
    return np.sqrt(np.clip(s, low, high)), density


def _mass_axis(node: Node, mass: Floats, room: Floats | float) -> Floats:
    return node.shape.inverse(mass**2, node.low**2, np.clip(room, node.low, node.high) ** 2)[0]


def _decay(
    node: Node, mass: Floats, momentum: Floats | None, axes: Iterator[Floats], out: Floats
) -> Floats:
    """Write the legs of ``node`` to ``out`` and return the weight. No momentum means at rest."""
    weight: Floats = np.ones(len(mass))
    masses = [np.full(len(mass), child.low) for child in node.children]
    for i, child in enumerate(node.children):
        if child.children:
            masses[i], density = _draw_mass(child, mass - masses[1 - i], axes)
            weight *= density / (2 * math.pi)
    size = kinematics.breakup_momentum(mass, *masses)
    weight *= size / (4 * math.pi * mass)
    vector = size * _direction(next(axes), next(axes))
    for child, child_mass, sign in zip(node.children, masses, (1, -1), strict=True):
        p = np.vstack([np.sqrt(size**2 + child_mass**2), sign * vector]).T
        if momentum is not None:
            p = kinematics.from_rest_frame(p, momentum, mass)
        if child.children:
            weight *= _decay(child, child_mass, p, axes, out)
        else:
            out[:, child.legs[0]] = p
    return weight


def _decay_axes(node: Node, mass: Floats, momentum: Floats | None, legs: Floats) -> list[Floats]:
    """The inverse of `_decay`."""
    axes = []
    sums = [legs[:, child.legs].sum(axis=1) for child in node.children]
    masses = [np.full(len(mass), child.low) for child in node.children]
    for i, child in enumerate(node.children):
        if child.children:
            masses[i] = kinematics.mass(sums[i])
            axes.append(_mass_axis(child, masses[i], mass - masses[1 - i]))
    first = sums[0] if momentum is None else kinematics.to_rest_frame(sums[0], momentum, mass)
    axes += [(1 + kinematics.cos_theta(first)) / 2, kinematics.azimuth(first) / (2 * math.pi) % 1]
    for child, child_mass, p in zip(node.children, masses, sums, strict=True):
        if child.children:
            axes += _decay_axes(child, child_mass, p, legs)
    return axes


def _direction(u: Floats, v: Floats) -> Floats:
    """Isotropic unit vectors, shape (3, n)."""
    sine, azimuth = 2 * np.sqrt(u * (1 - u)), 2 * math.pi * v
    return np.array([sine * np.cos(azimuth), sine * np.sin(azimuth), 2 * u - 1])
