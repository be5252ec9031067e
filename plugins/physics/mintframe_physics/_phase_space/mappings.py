"""Changes of variable that flatten a peak in the invariant mass of some legs."""

from typing import Any, NamedTuple

import attrs
import numpy as np

import mintframe as mf
from mintframe_physics import _options as options
from mintframe_physics._arrays import Floats

Limit = float | Floats


@attrs.frozen
class BreitWigner:
    """Points with density 1 / ((s - mass²)² + (mass width)²)."""

    mass: float
    width: float

    def __call__(self, u: Floats, low: Limit, high: Limit) -> tuple[Floats, Floats]:
        """s between ``low`` and ``high``, in GeV², and ds/du."""
        pole, scale = self.mass**2, self.mass * self.width
        start = np.arctan((low - pole) / scale)
        span = np.arctan((high - pole) / scale) - start
        tangent = np.tan(start + span * u)
        return pole + scale * tangent, span * scale * (1 + tangent**2)

    def inverse(self, s: Floats, low: Limit, high: Limit) -> tuple[Floats, Floats]:
        """The u that gives s, and ds/du."""
        pole, scale = self.mass**2, self.mass * self.width
        start = np.arctan((low - pole) / scale)
        span = np.arctan((high - pole) / scale) - start
        tangent = (s - pole) / scale
        return (np.arctan(tangent) - start) / span, span * scale * (1 + tangent**2)


@attrs.frozen
class Threshold:
    """Points that fall as 1 / s^power from the lowest mass allowed."""

    power: float

    def __call__(self, u: Floats, low: Limit, high: Limit) -> tuple[Floats, Floats]:
        """s between ``low`` and ``high``, in GeV², and ds/du."""
        if self.power == 1:
            span = np.log(high / low)
            s = low * np.exp(span * u)
            return s, span * s
        rise = 1 - self.power
        s = (low**rise * (1 - u) + high**rise * u) ** (1 / rise)
        return s, (high**rise - low**rise) / rise * s**self.power

    def inverse(self, s: Floats, low: Limit, high: Limit) -> tuple[Floats, Floats]:
        """The u that gives s, and ds/du."""
        if self.power == 1:
            span = np.log(high / low)
            return np.log(s / low) / span, span * s
        rise = 1 - self.power
        span = high**rise - low**rise
        return (s**rise - low**rise) / span, span / rise * s**self.power


@attrs.frozen
class Propagator:
    """Points that fall as 1 / (s - pole)^power, for a ``pole`` in GeV² below the lowest s."""

    pole: float
    power: float = 1.0

    def __call__(self, u: Floats, low: Limit, high: Limit) -> tuple[Floats, Floats]:
        """s between ``low`` and ``high``, in GeV², and ds/du."""
        s, slope = Threshold(self.power)(u, low - self.pole, high - self.pole)
        return s + self.pole, slope

    def inverse(self, s: Floats, low: Limit, high: Limit) -> tuple[Floats, Floats]:
        """The u that gives s, and ds/du."""
        return Threshold(self.power).inverse(s - self.pole, low - self.pole, high - self.pole)


Shape = BreitWigner | Threshold | Propagator


def density(shape: Shape, s: Floats, low: Limit, high: Limit) -> Floats:
    """The density of the points that ``shape`` draws, which is 0 outside its range."""
    return np.where((low <= s) & (s <= high) & (low < high), 1 / shape.inverse(s, low, high)[1], 0)


def even_density(value: Floats, reach: Floats) -> Floats:
    """The density of points that are spread evenly from ``-reach`` to ``reach``."""
    return np.where(np.abs(value) <= reach, 0.5 / reach, 0.0)


class Mapping(NamedTuple):
    """How to draw the mass of ``legs``. With an ``id`` they are recorded as a decay."""

    legs: tuple[int, ...]
    shape: Shape
    id: int | None = None


def parse_mapping(
    outgoing: range,
    /,
    legs: object,
    mass: object = None,
    width: object = None,
    power: object = None,
    id: Any = None,
) -> Mapping:
    """One table of the option ``mappings``."""
    chosen = options.outgoing_legs("a mapping's legs", legs, outgoing, least=2)
    if id is not None:
        id = int(options.integers("a mapping's id", id, (0,), "a PDG id"))
    if power is None and mass is not None and width is not None:
        mass, width = options.number("a mapping's mass", mass), options.number("its width", width)
        return Mapping(chosen, BreitWigner(mass, width), id)
    if power is not None and mass is None and width is None:
        return Mapping(chosen, Threshold(options.number("a mapping's power", power, zero=True)), id)
    raise mf.ArgumentError(f"the mapping of legs {list(chosen)} needs mass and width, or power")
