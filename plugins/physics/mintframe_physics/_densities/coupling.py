"""The strong coupling that a set of parton densities was fitted with, in LHAPDF's three forms."""

import itertools
import math
from collections.abc import Callable

import numpy as np
from scipy.integrate import solve_ivp
from scipy.interpolate import CubicHermiteSpline, PPoly

from mintframe_physics._arrays import Floats, Scale
from mintframe_physics._densities.info import Info

# LHAPDF's values for a set that gives none, in GeV.
_MZ = 91.1876
_MASSES = {"Charm": 1.29, "Bottom": 4.19, "Top": 172.9}

# A coupling that is given by a formula is tabulated, finely enough for six digits.
_LOWEST, _HIGHEST, _KNOTS = 1.0, 1e6, 400

# log Q² and the coupling there, between two thresholds.
_Stretch = tuple[Floats, Floats]


class Table:
    """LHAPDF's cubic interpolation: a power of Q below the first knot, constant above the last."""

    def __init__(self, stretches: list[_Stretch]) -> None:
        cubics = [CubicHermiteSpline(t, values, _slopes(t, values)) for t, values in stretches]
        knots = np.concatenate([*(cubic.x[:-1] for cubic in cubics), cubics[-1].x[-1:]])
        self._cubic = PPoly(np.hstack([cubic.c for cubic in cubics]), knots)
        t, values = stretches[0]
        self._low_power = math.log(values[1] / values[0]) / (t[1] - t[0])

    def __call__(self, mu: Scale) -> Floats:
        t, first, last = 2 * np.log(mu), self._cubic.x[0], self._cubic.x[-1]
        below = np.exp(self._low_power * np.minimum(t - first, 0.0))
        return np.asarray(self._cubic(np.clip(t, first, last)) * below)


def read_coupling(info: Info) -> Callable[[Scale], Floats] | None:
    """The coupling as a function of the scale in GeV, or None if the set does not define it."""
    kind = info.word("AlphaS_Type", "analytic")
    if kind == "ipol":
        return Table(_listed(info))
    loops = int(info.number("AlphaS_OrderQCD", 4))
    if kind == "ode" and "AlphaS_MZ" in info:
        return Table(_solved(info, loops))
    lambdas = {n: info.number(key) for n in (3, 4, 5) if (key := f"AlphaS_Lambda{n}") in info}
    if kind == "analytic" and lambdas and 1 <= loops <= 3:
        return Table(_expanded(info, loops, lambdas))
    return None


def _listed(info: Info) -> list[_Stretch]:
    q, values = info.numbers("AlphaS_Qs"), info.numbers("AlphaS_Vals")
    usable = len(q) == len(values) > 1 and 0 < q[0] < q[-1] and values.min() > 0
    if not usable or np.any(np.diff(q) < 0):
        raise info.fault("AlphaS_Qs must increase, with one positive entry of AlphaS_Vals for each")
    parts = np.split(np.arange(len(q)), np.flatnonzero(np.diff(q) == 0) + 1)
    return [(2 * np.log(q[part]), values[part]) for part in parts if len(part) > 1]


def _solved(info: Info, loops: int) -> list[_Stretch]:
    """The renormalisation group, run from the Z mass and continuous at the thresholds."""
    ranges = _flavor_ranges(info, 3, 6)

    def slope(t: float, alpha: Floats) -> Floats:
        flavors = next((n for n, knots in ranges if t < knots[-1]), ranges[-1][0])
        terms = enumerate(_betas(flavors)[:loops])
        return -sum((beta * alpha ** (i + 2) for i, beta in terms), np.zeros(1))

    start, value = 2 * math.log(info.number("MZ", _MZ)), [info.number("AlphaS_MZ")]
    down, up = (
        solve_ivp(slope, (start, end), value, dense_output=True, rtol=1e-10, atol=0).sol
        for end in (ranges[0][1][0], ranges[-1][1][-1])
    )
    assert down is not None
    assert up is not None
    return [
        (t, np.where(t < start, down(np.minimum(t, start))[0], up(np.maximum(t, start))[0]))
        for _, t in ranges
    ]


def _expanded(info: Info, loops: int, lambdas: dict[int, float]) -> list[_Stretch]:
    """The solution as a series in 1/ln(Q²/Λ²), with a Λ for each number of flavours."""
    stretches = []
    for flavors, t in _flavor_ranges(info, min(lambdas), max(lambdas)):
        b0, b1, b2, _ = _betas(flavors)
        known = max((n for n in lambdas if n <= flavors), default=min(lambdas))
        log = t - 2 * math.log(lambdas[known])
        loglog = np.log(log)
        terms = [
            np.ones(len(t)),
            -b1 * loglog / (b0**2 * log),
            (b1**2 * (loglog**2 - loglog - 1) + b0 * b2) / (b0**4 * log**2),
        ]
        stretches.append((t, np.sum(terms[:loops], axis=0) / (b0 * log)))
    return stretches


def _flavor_ranges(info: Info, fewest: int, most: int) -> list[tuple[int, Floats]]:
    """Each number of active flavours, with knots in log Q² over the range where it holds."""

    def entry(key: str, default: float) -> float:
        return info.number(f"AlphaS_{key}", info.number(key, default))

    limit = int(entry("NumFlavors", 5))
    fixed = info.word("AlphaS_FlavorScheme", info.word("FlavorScheme", "variable")) == "fixed"
    fewest, most = (limit, limit) if fixed else (min(fewest, limit), min(most, limit))
    masses = [entry(f"Threshold{quark}", entry(f"M{quark}", m)) for quark, m in _MASSES.items()]
    edges = 2 * np.log(
        np.clip([_LOWEST, *masses[fewest - 3 : most - 3], _HIGHEST], _LOWEST, _HIGHEST)
    )
    ranges = enumerate(itertools.pairwise(edges), start=fewest)
    return [(n, np.linspace(low, high, _KNOTS)) for n, (low, high) in ranges if low < high]


def _betas(n: int) -> list[float]:
    """The coefficients in d αs / d ln Q² = -Σ β_i αs^(i + 2), for n flavours."""
    return [
        (33 - 2 * n) / (12 * math.pi),
        (153 - 19 * n) / (24 * math.pi**2),
        (2857 - 5033 / 9 * n + 325 / 27 * n**2) / (128 * math.pi**3),
        (29243.0 - 6946.30 * n + 405.089 * n**2 + 1.49931 * n**3) / (4 * math.pi) ** 4,
    ]


def _slopes(t: Floats, values: Floats) -> Floats:
    """At each knot, the mean slope of the intervals beside it."""
    of_intervals = np.pad(np.diff(values) / np.diff(t), 1, mode="edge")
    return (of_intervals[1:] + of_intervals[:-1]) / 2
