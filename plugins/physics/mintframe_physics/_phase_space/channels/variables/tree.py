"""Two-body splittings: decays, and the rungs of a t-channel ladder."""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from mintframe_physics._arrays import Floats
from mintframe_physics._phase_space import kinematics
from mintframe_physics._phase_space.channels.variables.angles import Frame, Poles
from mintframe_physics._phase_space.channels.variables.event import Event
from mintframe_physics._phase_space.channels.variables.rivals import Resonances
from mintframe_physics._phase_space.mappings import BreitWigner, Limit, Shape, Threshold, density

Sides = tuple[Floats, Floats]  # the two momenta (n, 4) that meet to make a system


class Mass(NamedTuple):
    """That of a system (n,), with those of its two children if they were drawn before it."""

    value: Floats
    inner: tuple["Mass", ...] = ()


class Branch(NamedTuple):
    """One leg, or a system that splits in two. Its mass lies between ``low`` and ``high``.

    Without ``exchange`` it decays evenly in all directions. With it, the first child leaves close
    to one of the two incoming sides, and the second takes up the ladder. ``exchange`` then has the
    mass that screens the pole on each side, infinite for no pole.

    In a ``loose`` system, which no propagator makes, the children's masses are drawn first, and its
    own follows ``shape`` from their sum.
    """

    legs: tuple[int, ...]
    low: float
    high: float
    shape: Shape = Threshold(0.0)
    children: tuple["Branch", ...] = ()
    exchange: tuple[float, float] | None = None
    loose: bool = False

    @property
    def usual_mass(self) -> float:
        if isinstance(self.shape, BreitWigner):
            return min(max(self.shape.mass, self.low), self.high)
        return max(self.low, sum(child.usual_mass for child in self.children))

    @property
    def resonances(self) -> Resonances:
        own = [(self.legs, self.shape)] if isinstance(self.shape, BreitWigner) else []
        return frozenset(own).union(*(child.resonances for child in self.children))

    def draw_mass(self, axes: Iterator[Floats], room: Floats) -> Mass:
        """A mass of at most ``room``, or NaN if there is none."""
        if not self.children:
            return Mass(np.full(len(room), self.low))
        inner = self._draw_inner(axes, room) if self.loose else ()
        s, slope = self.shape(next(axes), *self._range(room, [own.value for own in inner]))
        return Mass(np.sqrt(np.where(slope > 0, s, np.nan)), inner)

    def mass_in(self, event: Event) -> Floats:
        return event[self.legs].mass if self.children else np.full(len(event), self.low)

    def mass_density(self, event: Event, room: Limit) -> Limit:
        """The density of `draw_mass`, in ds/2π for each mass."""
        if not self.children:
            return 1.0
        inner = [child.mass_in(event) for child in self.children] if self.loose else []
        own = 2 * math.pi * density(self.shape, self.mass_in(event) ** 2, *self._range(room, inner))
        return own * self._inner_density(event, room) if self.loose else own

    def split(
        self,
        axes: Iterator[Floats],
        frame: Frame,
        mass: Mass,
        sides: Sides,
        out: Floats,
        azimuth: Floats | None = None,
    ) -> None:
        """Write the legs to ``out`` (n, legs, 4). The system is at rest in ``frame``.

        The first child's ``azimuth`` is an axis unless it is given.
        """
        inner = mass.inner or self._draw_inner(axes, mass.value)
        masses = [own.value for own in inner]
        cosine = 2 * next(axes) - 1
        if self.exchange:
            cosine = Poles.of(sides, frame.mass, masses, self.exchange).draw(cosine)
        azimuth = 2 * math.pi * next(axes) if azimuth is None else azimuth
        momenta = frame.pair(masses, cosine, azimuth)
        for child, own, p, sibling in zip(
            self.children, inner, momenta, momenta[::-1], strict=True
        ):
            if not child.children:
                out[:, child.legs[0]] = p
            elif child.exchange:
                after = self._after(sides, sibling)
                child.split(axes, Frame(p, own.value, after[0], sibling), own, after, out)
            else:
                child.split(axes, Frame(p, own.value, -sibling, frame.pole), own, sides, out)

    def split_density(self, event: Event, sides: Sides) -> Limit:
        """The density of `split` in the invariant phase space of the legs."""
        if not self.children:
            return 1.0
        first, second = self.children
        mass, masses = self.mass_in(event), [first.mass_in(event), second.mass_in(event)]
        result = 4 * math.pi * mass / kinematics.breakup_momentum(mass, *masses)
        if not self.loose:
            result *= self._inner_density(event, mass)
        if self.exchange:
            emitted = event[first.legs].momentum
            result *= Poles.of(sides, mass, masses, self.exchange).density(emitted)
            if second.exchange:
                sides = self._after(sides, emitted)
        return result * first.split_density(event, sides) * second.split_density(event, sides)

    def _draw_inner(self, axes: Iterator[Floats], room: Floats) -> tuple[Mass, Mass]:
        first = self.children[0].draw_mass(axes, room - self.children[1].low)
        return first, self.children[1].draw_mass(axes, room - first.value)

    def _inner_density(self, event: Event, room: Limit) -> Limit:
        first, second = self.children
        left = room - first.mass_in(event)
        return first.mass_density(event, room - second.low) * second.mass_density(event, left)

    def _range(self, room: Limit, inner: Sequence[Floats]) -> tuple[Limit, Floats]:
        low = np.maximum(self.low, sum(inner)) if inner else self.low
        return low**2, np.maximum(np.minimum(room, self.high), low) ** 2

    def _after(self, sides: Sides, emitted: Floats) -> Sides:
        """The sides that are left once the first child has gone from the one that it follows."""
        assert self.exchange
        if math.inf in self.exchange:
            share: Limit = float(self.exchange[1] == math.inf)
        else:
            apart = [kinematics.dot(side, emitted)[:, None] for side in sides]
            share = apart[1] / (apart[0] + apart[1])
        return sides[0] - share * emitted, sides[1] - (1 - share) * emitted
