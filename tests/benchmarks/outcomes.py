"""Every family as a named run, and how such runs came out. It uses only public names.

As a program it reads a JSON list of [case, seed], and prints a line for each.
"""

import json
import math
import sys
import time
import warnings

import numpy as np
from families import Case
from forms.integrands import Posterior
from hard_suite import HARD_SUITE
from hidden_families import HIDDEN, Hidden, corners_beyond, sides_beyond
from scipy.special import ndtr
from tables import FOLDS, KINDS, SUITE, round_number, short

import mintframe as mf

POSTERIORS = (
    *(("gaussian", 1), ("gaussian", 6), ("gaussian", 20), ("banana", 2), ("banana", 8)),
    *(("cusp", 4), ("student", 5), ("cut", 3), ("two_modes", 4)),
)
TITLES = ("right", "warned", "wrong in silence", "pulls", "error", "efficiency", "seconds")


def posterior(kind, ndim):
    def case(rng):
        f = Posterior(kind, ndim, min(1e-12, 0.01**ndim), rng)
        return Hidden(f, f.bounds, f.log_evidence, log=True)

    return case


def fixed(case):
    return lambda rng: case


# By name: a family, the function to run, and its keywords.
CASES = {
    f"{round_number(points)}/{name}": (
        fixed(Case(case, case.ndim, case.exact)),
        mf.train,
        {"points": points, "folds": FOLDS.get(name)},
    )
    for points in (1e4, 1e5, 1e6)
    for name, case in SUITE.items()
}
CASES |= {f"random/{name}": (kind, mf.train, {"points": 1e5}) for name, kind in KINDS.items()}
CASES |= {f"small/{name}": (kind, mf.train, {"points": 1e4}) for name, kind in KINDS.items()}
CASES |= {
    f"hard/{name}": (fixed(case), mf.train, {"adapt_points": 1e5, "points": 3e4})
    for name, case in HARD_SUITE.items()
}
CASES |= {f"full/{name}": (fixed(case), mf.train, {}) for name, case in HARD_SUITE.items()}
CASES |= {
    f"mixtures/{round_number(n)}": (
        KINDS["mixture"],
        mf.integrate,
        {"adapt_points": n, "points": 3e4},
    )
    for n in (3e4, 1e5)
}
CASES |= {
    f"posterior/{kind}{ndim}": (posterior(kind, ndim), mf.integrate, {"points": 1e5})
    for kind, ndim in POSTERIORS
}
CASES |= {f"hidden/{name}": (kind, mf.integrate, {"points": 1e5}) for name, kind in HIDDEN.items()}
CASES["start/four_corners"] = (
    fixed(corners_beyond(12.5)),
    mf.integrate,
    {"points": 1e5, "start": ndtr(4 * np.array([[1, 1], [1, -1], [-1, 1], [-1, -1]]))},
)
CASES["start/two_sides10"] = (
    fixed(sides_beyond(np.ones(10), 4.5)),
    mf.integrate,
    {"points": 1e5, "start": ndtr(np.outer([1.5, -1.5], np.ones(10)))},
)
# Shapes that one grid serves far better than a mixture, though it takes long to close in on them.
CASES["one_grid/x^-0.9"] = (
    fixed(Case(lambda x: x[:, 0] ** -0.9, 1, 10)),
    mf.train,
    {"points": 1e5},
)
CASES["one_grid/start"] = (
    fixed(
        Case(
            lambda x: np.prod(1e-3 / ((x - 0.4) ** 2 + 1e-6), axis=1),
            5,
            (math.atan(600) + math.atan(400)) ** 5,
        )
    ),
    mf.train,
    {"points": 4e4, "start": [[0.4] * 5]},
)


def outcome(name, seed):
    """The pull, the relative error, the warnings, the efficiency, and the processor time."""
    family, run, keywords = CASES[name]
    case = family(np.random.default_rng(seed))
    log, start = getattr(case, "log", False), time.process_time()
    result = run(case.f, case.ndim, log=log, seed=seed, **keywords)
    seconds, estimate = time.process_time() - start, getattr(result, "estimate", result)
    found = (estimate.log_value, estimate.log_error) if log else (estimate.value, estimate.error)
    value, error, exact = (float(np.ravel(v)[0]) for v in (*found, case.exact))
    return {
        "pull": (value - exact) / error if error else math.inf,
        "error": error if log else error / abs(exact),
        "warnings": [name for name, columns in estimate.warned_columns.items() if 0 in columns],
        "efficiency": result.training.efficiency if run is mf.train else None,
        "seconds": seconds,
    }


def summary(outcomes):
    """Cells under TITLES. A run is right within 5 errors of under 2%, and without a warning."""
    quiet = [o for o in outcomes if not o["warnings"]]
    near = [o for o in quiet if abs(o["pull"]) <= 5]
    pulls, efficiencies = [o["pull"] for o in near], [o["efficiency"] for o in outcomes]
    return (
        sum(o["error"] < 0.02 for o in near),
        len(outcomes) - len(quiet),
        len(quiet) - len(near),
        f"{np.mean(pulls):+.1f} ± {np.std(pulls):.1f}" if pulls else "",
        short(min(np.median([o["error"] for o in outcomes]), 1e9)),
        "" if None in efficiencies else f"{np.mean(efficiencies):.3f}",
        f"{np.mean([o['seconds'] for o in outcomes]):.2f}",
    )


if __name__ == "__main__":
    warnings.simplefilter("ignore", mf.MintWarning)
    mf.train(lambda x: x[:, 0], 2, points=1000)  # so that no case is charged for the imports
    for name, seed in json.load(sys.stdin):
        print(json.dumps([name, seed, outcome(name, seed)]), flush=True)
