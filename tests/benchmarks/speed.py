"""Time to integrate, train and generate. The contenders take turns, and each one's best counts."""

import functools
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


def drain(sampler, count):
    return [batch.stats for batch in sampler.stream(count, seed=2)][-1]


def generation():
    header("case", "floor, ns", "`stream`, ns", "`stream` over floor", "`generate` over floor")
    ratios = []
    for name, case in SUITE.items():
        sampler = mf.train(case, points=BUDGET, folds=FOLDS.get(name), seed=1)
        count = int(BLOCK * BLOCKS * sampler.training.efficiency)
        seconds = best_seconds(
            functools.partial(floor, case, np.prod(sampler.folds)),
            functools.partial(drain, sampler, count),
            functools.partial(sampler.generate, count, seed=2),
        )
        tried = drain(sampler, count).tried
        bare, streamed, whole = 1e9 * seconds / [BLOCK * BLOCKS, tried, tried]
        ratios.append((streamed / bare, whole / bare))
        row(name, f"{bare:.0f}", f"{streamed:.0f}", *(f"{ratio:.1f}" for ratio in ratios[-1]))
    row("median", "", "", *(f"{ratio:.1f}" for ratio in np.median(ratios, axis=0)))


def main():
    integration()
    print()
    generation()
