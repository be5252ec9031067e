"""Nine test integrands on the unit cube, each with its integral in closed form as ``exact``."""

import math
from collections.abc import Callable

import attrs
import numpy as np
from numpy.typing import NDArray

import mintframe as mf

__all__: list[str] = []

_Floats = NDArray[np.float64]
_POLES = np.linspace(0.2, 0.76, 8)


@attrs.frozen
class _Case:
    function: Callable[[_Floats], _Floats]
    ndim: int
    exact: float

    def __call__(self, x: _Floats, /) -> _Floats:
        return self.function(x)


def _radius2(x: _Floats, centre: float) -> _Floats:
    offset = x - centre
    squared: _Floats = np.einsum("nk,nk->n", offset, offset)
    return squared


def _bell_area(sharpness: float, centre: float) -> float:
    root = math.sqrt(sharpness)
    return math.sqrt(math.pi) / (2 * root) * sum(math.erf(root * d) for d in (centre, 1 - centre))


def _pole_area(pole: float, width: float) -> float:
    return sum(math.atan(d / width) for d in (pole, 1 - pole)) / width


def peak4(x: _Floats) -> _Floats:
    """A narrow Gaussian in four dimensions."""
    return np.exp(-100 * _radius2(x, 1 / 2))


def camel4(x: _Floats) -> _Floats:
    """Two narrow Gaussians on the diagonal of four dimensions."""
    return np.exp(-100 * _radius2(x, 1 / 3)) + np.exp(-100 * _radius2(x, 2 / 3))


def resonance8(x: _Floats) -> _Floats:
    """A product of eight Breit-Wigner peaks."""
    denominator: _Floats = (np.square(x - _POLES) + 0.01**2).prod(axis=1)
    return 1 / denominator


def corner6(x: _Floats) -> _Floats:
    """Genz's corner peak in six dimensions."""
    total: _Floats = x.sum(axis=1)
    return (total + 1) ** -7.0


def ring2(x: _Floats) -> _Floats:
    """A thin ring in the plane."""
    return np.exp(-np.square((np.sqrt(_radius2(x, 1 / 2)) - 0.3) / 0.02))


def ball5(x: _Floats) -> _Floats:
    """One inside the largest ball that fits in five dimensions, zero outside."""
    return np.where(_radius2(x, 1 / 2) < 1 / 4, 1.0, 0.0)


def singular3(x: _Floats) -> _Floats:
    """An integrable singularity on three faces of the cube."""
    product: _Floats = x.prod(axis=1)
    return product**-0.25


def wide20(x: _Floats) -> _Floats:
    """A broad Gaussian in twenty dimensions."""
    return np.exp(-5 * _radius2(x, 0.4))


def nlo5(x: _Floats) -> _Floats:
    """A signed model of an NLO cross section, positive with folds (1, 1, 5, 1, 2)."""
    mass, angle, energy, opening, azimuth = x.T
    correction = 2 * (1 + mass) * (3 * energy**2 - 1) + np.cos(2 * np.pi * azimuth)
    born: _Floats = (1 + angle**2) / ((mass - 0.3) ** 2 + 0.05**2)
    return born * (1 + opening * correction)  # type: ignore[no-any-return]


def _factory(case: _Case) -> Callable[[], mf.Integrand]:
    def build() -> mf.Integrand:
        return case

    build.__doc__ = case.function.__doc__
    return build


@mf.hookimpl
def mintframe_integrands() -> dict[str, Callable[..., mf.Integrand]]:
    cases = [
        _Case(peak4, 4, _bell_area(100, 1 / 2) ** 4),
        _Case(camel4, 4, 2 * _bell_area(100, 1 / 3) ** 4),
        _Case(resonance8, 8, math.prod(_pole_area(pole, 0.01) for pole in _POLES)),
        _Case(corner6, 6, 1 / math.factorial(7)),
        _Case(ring2, 2, 0.012 * math.pi**1.5),
        _Case(ball5, 5, math.pi**2 / 60),
        _Case(singular3, 3, 64 / 27),
        _Case(wide20, 20, _bell_area(5, 0.4) ** 20),
        _Case(nlo5, 5, 4 / 3 * _pole_area(0.3, 0.05)),
    ]
    return {case.function.__name__: _factory(case) for case in cases}
