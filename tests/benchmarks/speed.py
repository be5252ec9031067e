"""Time to integrate, train and generate. The contenders take turns, and each one's best counts."""

import functools
import statistics
import time

import numpy as np
from tables import BUDGET, FOLDS, SUITE, header, row, run_vegas

import mintframe as mf

REPEATS = 7
BLOCK, BLOCKS = 8192, 100


def best_seconds(*contenders):
    times = np.empty((REPEATS, len(contenders)))
    for repeat, i in np.ndindex(times.shape):
        start = time.perf_counter()
        contenders[i]()
        times[repeat, i] = time.perf_counter() - start
    return times.min(axis=0)


def floor(case, members):
    """The random numbers and the integrand's calls alone."""
    rng, numbers = np.random.default_rng(1), np.empty((case.ndim + 1, BLOCK))
    for _ in range(BLOCKS):
        rng.random(out=numbers)
        for _ in range(members):
            case(numbers[:-1].T)


def integration():
    header(
        "case",
        "`vegas`, ns",
        '`"mint"`, ns',
        "default, ns",
        "speed over `vegas`",
        "`train` over `integrate`",
    )
    ratios = []
    for name, case in SUITE.items():
        options = {"points": BUDGET, "seed": 1}
        theirs, paper, ours, training = best_seconds(
            functools.partial(run_vegas, case, 1),
            functools.partial(mf.integrate, case, method="mint", **options),
            functools.partial(mf.integrate, case, **options),
            functools.partial(mf.train, case, **options),
        )
        ratios.append((theirs / ours, training / ours))
        per_coordinate = (
            f"{1e9 * t / (2 * BUDGET * case.ndim):.1f}" for t in (theirs, paper, ours)
        )
        row(name, *per_coordinate, *(f"{ratio:.1f}" for ratio in ratios[-1]))
    row("median", "", "", "", *(f"{ratio:.1f}" for ratio in np.median(ratios, axis=0)))


def generation():
    header("case", "floor, ns", "default, ns", "over the floor", "million events a second")
    ratios = []
    for name, case in SUITE.items():
        sampler = mf.train(case, points=BUDGET, folds=FOLDS.get(name), seed=1)
        count = int(BLOCK * BLOCKS * sampler.training.efficiency)
        generate = functools.partial(sampler.generate, count, seed=2)
        bare, ours = best_seconds(functools.partial(floor, case, np.prod(sampler.folds)), generate)
        per_point = 1e9 * bare / (BLOCK * BLOCKS), 1e9 * ours / generate().stats.tried
        ratios.append(per_point[1] / per_point[0])
        row(
            name, *(f"{t:.0f}" for t in per_point), f"{ratios[-1]:.1f}", f"{count / ours / 1e6:.1f}"
        )
    row("median", "", "", f"{statistics.median(ratios):.1f}", "")


def main():
    integration()
    print()
    generation()


if __name__ == "__main__":
    main()
