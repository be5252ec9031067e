"""What an emulator saves, on cheap stand-ins for costly integrands."""

import math
import statistics
import time

import numpy as np
from scipy.special import log_expit, zeta
from tables import header, row

import mintframe as mf

POINTS, EVENTS, SEEDS, PULLS = 100_000, 10_000, (1, 2, 3), 40
HALF_LINE, LINE = (0, np.inf), (-np.inf, np.inf)


def kite(x):
    """Symanzik's polynomials of the massless two-loop propagator, with one parameter at 1."""
    a, b, c, d = x.T
    left, right = a + b, c + d
    first = left * right + left + right
    return 1 / (first * (a * b * right + c * d * left + (a + d) * (b + c)))


def orthant(x):
    """The logarithm of a normal density whose axes are correlated by a half."""
    n = x.shape[1]
    square = 2 * (np.square(x).sum(axis=1) - x.sum(axis=1) ** 2 / (n + 1))
    return -(square + n * math.log(math.pi) + math.log(n + 1)) / 2


def _covariates(rows=200, columns=25):
    """Each row times the sign of its outcome."""
    rng = np.random.default_rng(columns)
    table = 0.8 * rng.normal(size=(rows, columns)) + 0.6 * rng.normal(size=(rows, 1))
    table[:, 0], levels = 1, rng.random(rows)
    chances = np.exp(log_expit(table @ rng.normal(0, 0.5, columns)))
    return table * np.where(levels < chances, 1, -1)[:, None]


COVARIATES = _covariates()


def logistic(x):
    return log_expit(x @ COVARIATES.T).sum(axis=1) - np.square(x).sum(axis=1) / 50


def _peak(u, centre, width):
    area = np.arctan2(centre, width) + np.arctan2(1 - centre, width)
    return 1 / (area * width * (1 + ((u - centre) / width) ** 2))


def subtracted(x):
    """A peak that moves with the four kept axes is taken off a constant."""
    a, b, c, d, r, s, t = x.T
    wave = 3 * (1 + d) * (1 - r) ** 2 * np.cos(2 * np.pi * (a + t))
    peak = _peak(r, 0.1 + 0.8 * a, 0.06) * _peak(s, 0.2 + 0.6 * b * c, 0.1)
    return (1 + a * b) * (1 + c * d) * (2 + wave - peak)


def selberg(x):
    """Selberg's integrand for α = β = 2 and γ = 1."""
    i, j = np.triu_indices(x.shape[1], 1)
    return (x * (1 - x)).prod(axis=1) * np.square(x[:, i] - x[:, j]).prod(axis=1)


def selberg_integral(n):
    factorial = math.factorial
    return math.prod(factorial(j + 1) ** 3 / factorial(n + j + 2) for j in range(n))


def chain(x):
    """Each axis is normal about the sine of the one before it."""
    steps = np.column_stack([x[:, 0], 2 * (x[:, 1:] - np.sin(2 * x[:, :-1]))])
    return -np.square(steps).sum(axis=1) / 2


def fringes(x):
    """Signed, with fringes that vanish over the third axis."""
    a, b, r, s = x.T
    return 6 * a * b**2 * (1 + 5 * s * np.cos(2 * np.pi * (r + 2 * a * s + b)))


def noise(x):
    return 1 + np.sin(1e6 * x[:, 0] * x[:, 1])


# The integrand, its domain, its integral or the logarithm of that, and options.
CASES = {
    "kite": (kite, [HALF_LINE] * 4, 6 * zeta(3), {}),
    "orthant": (orthant, [HALF_LINE] * 20, -math.log(21), {"log": True}),
    "logistic": (logistic, [LINE] * 25, None, {"log": True}),
    "subtracted": (subtracted, 7, 25 / 16, {"keep": [0, 1, 2, 3], "folds": "auto"}),
    "selberg": (selberg, 5, selberg_integral(5), {}),
    "chain": (chain, [LINE] * 8, 4 * math.log(2 * math.pi) - 7 * math.log(2), {"log": True}),
    "fringes": (fringes, 4, 1.0, {"keep": [0, 1], "folds": "auto"}),
    "noise": (noise, 2, None, {}),
}


def measured(name, seed, emulator):
    f, domain, exact, options = CASES[name]
    start = time.process_time()
    sampler = mf.train(f, domain, points=POINTS, seed=seed, emulator=emulator, **options)
    seconds, found = time.process_time() - start, sampler.estimate
    stats = sampler.generate(EVENTS, seed=seed).stats
    value, error = (
        (found.log_value, found.log_error) if options.get("log") else (found.value, found.error)
    )
    return {
        "calls": stats.calls / EVENTS,
        "negative": stats.negative_fraction,
        "error": error * math.sqrt(found.calls),
        "seconds": seconds,
        "pull": math.nan if exact is None else abs(value - exact) / error,
        "warned": bool(found.warnings),
    }


def gains(names=CASES):
    header(
        "integrand",
        *("calls an event without", "with", "at worst", "negative"),
        *("error falls by", "at worst", "seconds more", "largest pull", "runs that warn"),
    )
    for name in names:
        plain, emulated = ([measured(name, s, e) for s in SEEDS] for e in (None, "network"))
        before, after = (
            {key: np.array([r[key] for r in runs]) for key in runs[0]} for runs in (plain, emulated)
        )
        falls, median = before["error"] / after["error"], statistics.median
        row(
            name,
            *(
                f"{n:.3g}"
                for n in (median(before["calls"]), median(after["calls"]), max(after["calls"]))
            ),
            f"{median(after['negative']):.1%}",
            *(f"{n:.2g}" for n in (median(falls), min(falls))),
            f"{max(after['seconds'] - before['seconds']):.0f}",
            f"{max(after['pull']):.1f}".replace("nan", ""),
            str(sum(after["warned"])),
        )


def pulls():
    options = {"points": 6000, "channels": False, "emulator": "network"}
    found = [mf.integrate(selberg, 3, seed=seed, **options) for seed in range(PULLS)]
    pulls = [(estimate.value - selberg_integral(3)) / estimate.error for estimate in found]
    used = sum("error_gain" in estimate.emulator for estimate in found)
    print(f"\nOf {PULLS} seeds, {used} have a control.")
    print(f"Their pulls have the mean {np.mean(pulls):.2f} and the width {np.std(pulls):.2f}.")


def main():
    gains()
    pulls()
