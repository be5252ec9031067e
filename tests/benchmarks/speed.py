"""Time to integrate, train and generate. The contenders take turns, and each one's best counts."""

import functools
import time

import numpy as np
from tables import BUDGET, FOLDS, SUITE, header, row, run_vegas, short

import mintframe as mf

REPEATS = 2
BLOCK, BLOCKS = 8192, 100


def best_seconds(*contenders):
    times = np.empty((REPEATS, len(contenders)))
    for repeat, i in np.ndindex(times.shape):
        start = time.process_time()
        contenders[i]()
        times[repeat, i] = time.process_time() - start
    return times.min(axis=0)


def floor(case, members):
    """The random numbers and the integrand's calls alone."""
    rng, numbers = np.random.default_rng(1), np.empty((case.ndim + 1, BLOCK))
    for _ in range(BLOCKS):
        rng.random(out=numbers)
        for _ in range(members):
            case(numbers[:-1].T)


def integration():
    budgets = (10_000, 100_000, BUDGET)
    header(
        "case", *(short(points).replace(".0", "") for points in budgets), "`train` over `integrate`"
    )
    ratios = []
    for name, case in SUITE.items():
        times = [
            best_seconds(
                functools.partial(run_vegas, case, 1, points),
                functools.partial(mf.integrate, case, points=points, seed=1),
            )
            for points in budgets
        ]
        (training,) = best_seconds(functools.partial(mf.train, case, points=BUDGET, seed=1))
        ratios.append([*(ours / theirs for theirs, ours in times), training / times[-1][1]])
        cells = (f"{ours / theirs:.1f} ({1e3 * ours:,.0f} ms)" for theirs, ours in times)
        row(name, *cells, f"{ratios[-1][-1]:.1f}")
    for label, summary in (("median", np.median), ("worst", np.max)):
        row(label, *(f"{ratio:.1f}" for ratio in summary(ratios, axis=0)))


def many_axes():
    def bell(x):
        return np.exp(-2 * np.square(x - 0.4).sum(axis=1))

    header("axes", "`train`, s", "efficiency")
    for ndim in (20, 200):
        train = functools.partial(mf.train, bell, ndim, points=2e5, seed=1)
        row(ndim, f"{best_seconds(train)[0]:.1f}", f"{drain(train(), 50_000).efficiency:.2f}")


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
    for table in (integration, generation, many_axes):
        table()
        print()
