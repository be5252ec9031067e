"""Is a result ever wrong without a warning? A thousand random integrands of every kind."""

import numpy as np
from tables import KINDS, header, pool, row

import mintframe as mf

RUNS, POINTS = 1000, 100_000
NAMES = [*KINDS, "on a tolerance"]


def run(seed):
    """The largest pull among the columns without a warning, and whether there was any warning."""
    rng, name, options = np.random.default_rng(seed), NAMES[seed % len(NAMES)], {"points": POINTS}
    if name in KINDS:
        case = KINDS[name](rng)
    else:
        case = KINDS[rng.choice(list(KINDS))](rng)
        options = {
            "points": POINTS / 5,
            "adapt_points": POINTS,
            "rtol": 10 ** rng.uniform(-3.5, -2),
        }
        options["max_points"] = 10 * POINTS
    estimate = mf.integrate(case.f, case.ndim, seed=seed, **options)
    doubts = {
        name: k for name, k in estimate.warned_columns.items() if name != "tolerance_not_reached"
    }
    misses, errors = np.atleast_1d(estimate.value - case.exact, estimate.error)
    trusted = ~np.isin(np.arange(len(misses)), sum(doubts.values(), ()))
    return misses[trusted] / errors[trusted], bool(doubts)


def main(first=0):
    results = list(pool().map(run, range(first, first + RUNS), chunksize=5))
    header("kind", "runs", "warned", "width of the other pulls", "largest", "beyond 5σ")
    groups = {name: results[(i - first) % len(NAMES) :: len(NAMES)] for i, name in enumerate(NAMES)}
    for name, group in (groups | {"all": results}).items():
        pulls = np.abs(np.concatenate([pulls for pulls, _ in group]))
        warned, width = sum(warned for _, warned in group), np.sqrt(np.mean(pulls**2))
        row(name, len(group), warned, f"{width:.2f}", f"{pulls.max():.1f}", np.sum(pulls > 5))
