"""Processes at 13 TeV with competing peaks, for the tests and the benchmark.

Each |M|² agrees point by point with MadGraph5_aMC@NLO 3.4.1 at its default parameters and
αs = 0.13. The cross sections come from other phase spaces than mintframe's.
"""

import itertools
import math
import tomllib
from pathlib import Path
from typing import NamedTuple

EXAMPLES = Path(__file__).parents[1] / "docs" / "examples"

MW, W_WIDTH, MZ, Z_WIDTH = 80.419002, 2.0476, 91.188, 2.441404
WEAK, STRONG, SIN2 = 0.42671326, 4 * math.pi * 0.13, 1 - (MW / MZ) ** 2


def invariants(p):
    """2 p_i·p_j, shape (legs, legs, n)."""
    return 2 * ((p * [1, -1, -1, -1]) @ p.swapaxes(1, 2)).T


def w_and_gluon(p):
    s = invariants(p)
    resonance = (s[2, 3] - MW**2) ** 2 + (MW * W_WIDTH) ** 2
    helicities = (s[0, 2] ** 2 + s[1, 3] ** 2) * s[2, 3] / (s[0, 4] * s[1, 4])
    return 2 / 9 * WEAK**2 * STRONG * helicities / resonance


def fusion(p):
    s, left, right = invariants(p), 0.5 - 2 / 3 * SIN2, -2 / 3 * SIN2
    same = (left**4 + right**4) * s[0, 1] * s[2, 3]
    opposite = 2 * (left * right) ** 2 * s[0, 3] * s[1, 2]
    bosons = math.prod((t + MZ**2) ** 2 + (MZ * Z_WIDTH) ** 2 for t in (s[0, 2], s[1, 3]))
    return (WEAK / (1 - SIN2)) ** 3 * MZ**2 * (same + opposite) / bosons


def gluons(p):
    """Parke and Taylor's formula for five gluons."""
    s = invariants(p)
    rings = sum(
        1 / math.prod(s[pair] for pair in itertools.pairwise((0, *order, 0)))
        for order in itertools.permutations(range(1, 5))
    )
    fourth_powers = sum(s[pair] ** 4 for pair in itertools.combinations(range(5), 2))
    return 9 / 32 * STRONG**3 * fourth_powers * rings


def cuts(jets, leptons=()):
    limits = [(jets, 20, 5), (leptons, 10, 2.5)][: 1 + bool(leptons)]
    result = [{"variable": "pt", "legs": legs, "min": pt} for legs, pt, _ in limits]
    result += [{"variable": "rapidity", "legs": legs, "max": y} for legs, _, y in limits]
    return [*result, {"variable": "delta_r", "legs": [*jets, *leptons], "min": 0.4}]


class Case(NamedTuple):
    """The cross section and its error are in pb, for both orders of the beams."""

    options: dict
    value: float
    error: float


CARD = tomllib.loads((EXAMPLES / "w_gluons.toml").read_text("utf-8"))["integrand"]
SHARED = {key: CARD[key] for key in ("name", "sqrt_s", "pdf", "mu_f", "alpha_s")}
FILES = {key: f"{EXAMPLES}/{CARD[key]}" for key in ("function", "flow_weights")}
W_GLUON = {"ids": [2, -1, -11, 12, 21], "mappings": CARD["mappings"], "cuts": cuts([4], [2])}
FUSION = {"ids": [2, 4, 2, 4, 25], "masses": [0, 0, 0, 0, 125], "cuts": cuts([2, 3])}
GLUONS = {"ids": [21] * 5, "cuts": cuts([2, 3, 4])}

CASES = {
    "u d̄ → e⁺ν g": Case(SHARED | W_GLUON | {"function": w_and_gluon}, 408.28, 0.08),
    "u c → u c H": Case(SHARED | FUSION | {"function": fusion}, 0.020060, 4e-6),
    "g g → g g g": Case(SHARED | GLUONS | {"function": gluons}, 2.4550e7, 4e3),
    "u d̄ → e⁺ν g g": Case(CARD | FILES, 47.54, 0.04),
}
