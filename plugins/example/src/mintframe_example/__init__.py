"""A resonance that decays to two particles."""

import attrs
import numpy as np
from numpy.typing import NDArray

import mintframe as mf

Floats = NDArray[np.float64]


@attrs.frozen
class BreitWigner:
    """A Breit-Wigner peak in the mass, times 1 + cos²θ."""

    mass: float = attrs.field(default=91.1876, validator=attrs.validators.gt(0))
    width: float = attrs.field(default=2.4952, validator=attrs.validators.gt(0))

    ndim = 2
    record_axes = (0, 1)

    @property
    def bounds(self) -> list[tuple[float, float]]:
        return [(0, 2 * self.mass), (-1, 1)]

    def __call__(self, x: Floats, /) -> Floats:
        m, cos_theta = x[:, 0], x[:, 1]
        peak = self.width / (2 * np.pi) / ((m - self.mass) ** 2 + self.width**2 / 4)
        return peak * 3 / 8 * (1 + cos_theta**2)

    def record(self, x: Floats, rng: np.random.Generator) -> mf.Record:
        return mf.Record(columns={"pt": x[:, 0] / 2 * np.sqrt(1 - x[:, 1] ** 2)})


@mf.hookimpl
def mintframe_integrands() -> dict[str, type[BreitWigner]]:
    return {"breit_wigner": BreitWigner}
