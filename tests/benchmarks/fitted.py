"""Models with data: how often an evidence is right, warned of, or wrong in silence."""

import functools
import math
import time

import numpy as np
from compare import FIRST_HELD_OUT
from models.fits import FITS
from tables import header, row

import mintframe as mf

# adapt_points, or None for 5,000 an axis; and the runs with that.
BUDGETS = {None: 50, 1e6: 10}
LINEAR = ("polynomial", "steep_polynomial", "parabola", "tail")
CASES = FITS | {f"{n}, distributions": functools.partial(FITS[n], cube=False) for n in LINEAR}
# Of the least precise reference.
REFERENCE_ERROR = 0.003


def outcome(fit, budget, seed):
    """Whether it warned, its pull, its error, its calls over the budget, and its time."""
    adapt, start = budget or 5000 * fit.ndim, time.process_time()
    points = min(adapt, 5e4)
    found = mf.integrate(fit.f, fit.domain, log=True, adapt_points=adapt, points=points, seed=seed)
    pull = abs(found.log_value - fit.exact) / math.hypot(found.log_error, REFERENCE_ERROR)
    cost = found.calls / (adapt + points)
    return bool(found.warnings), pull, found.log_error, cost, time.process_time() - start


def cells(name, budget, runs):
    fit, seeds = CASES[name](), range(FIRST_HELD_OUT, FIRST_HELD_OUT + runs)
    warned, pulls, errors, costs, seconds = np.transpose([outcome(fit, budget, s) for s in seeds])
    near, quiet = (pulls < 5) & (errors < 0.05), warned == 0
    counts = near & quiet, ~quiet, near & ~quiet, quiet & (pulls >= 5), pulls > 3
    return (runs, *map(np.count_nonzero, counts), f"{costs.max():.2f}", f"{np.median(seconds):.1f}")


def main():
    for budget, runs in BUDGETS.items():
        titles = "right", "warned", "of those, close", "wrong in silence", "beyond 3 errors"
        header("model", "runs", *titles, "most calls over the budget", "seconds")
        for name in CASES:
            row(name, *cells(name, budget, runs))
        print()
