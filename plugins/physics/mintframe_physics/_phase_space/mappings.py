"""Changes of variable that flatten a peak in the invariant mass of some legs."""

from typing import Any, NamedTuple

import numpy as np

import mintframe as mf
from mintframe_physics import _options as options
from mintframe_physics._arrays import Floats


class BreitWigner(NamedTuple):
    """Points with density 1 / ((s - mass²)² + (mass width)²)."""

    mass: float
    width: float

    def __call__(self, u: Floats, low: float, high: Floats) -> tuple[Floats, Floats]:
        """s between ``low`` and ``high``, in GeV², and ds/du."""
        pole, scale = self.mass**2, self.mass * self.width
        start = np.arctan((low - pole) / scale)
        span = np.arctan((high - pole) / scale) - start
        tangent = np.tan(start + span * u)
        return pole + scale * tangent, span * scale * (1 + tangent**2)


class Threshold(NamedTuple):
    """Points that fall as 1 / s^power from the lowest mass allowed."""

    power: float

    def __call__(self, u: Floats, low: float, high: Floats) -> tuple[Floats, Floats]:
        """s between ``low`` and ``high``, in GeV², and ds/du."""
        if self.power == 1:
            span = np.log(high / low)
            s = low * np.exp(span * u)
            return s, span * s
        rise = 1 - self.power
        s = (low**rise * (1 - u) + high**rise * u) ** (1 / rise)
        return s, (high**rise - low**rise) / rise * s**self.power


class Mapping(NamedTuple):
    """How to draw the mass of ``legs``. With an ``id`` they are recorded as a decay."""

    legs: tuple[int, ...]
    shape: BreitWigner | Threshold
    id: int | None = None


def parse_mapping(
    count: int,
    /,
    legs: object,
    mass: object = None,
    width: object = None,
    power: object = None,
    id: Any = None,
) -> Mapping:
    """One table of the option ``mappings``, for a process with ``count`` legs."""
    chosen = options.outgoing_legs("a mapping's legs", legs, count, least=2)
    if id is not None:
        id = int(options.integers("a mapping's id", id, (0,), "a PDG id"))
    if power is None and mass is not None and width is not None:
        mass, width = options.number("a mapping's mass", mass), options.number("its width", width)
        return Mapping(chosen, BreitWigner(mass, width), id)
    if power is not None and mass is None and width is None:
        return Mapping(chosen, Threshold(options.number("a mapping's power", power, zero=True)), id)
    raise mf.ArgumentError(f"the mapping of legs {list(chosen)} needs mass and width, or power")
