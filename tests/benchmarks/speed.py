"""Time to integrate, train and generate. The contenders take turns."""

import functools
import time

import numpy as np
from tables import BUDGET, FOLDS, SUITE, header, round_number, row, run_vegas

import mintframe as mf

REPEATS = 3
# By budget. What a run learns, and so its time, depends on its seed.
SEEDS = {10_000: 12, 100_000: 6, BUDGET: 3}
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


def mean_seconds(points, *contenders):
    """Over seeds, for functions of the points and the seed."""
    times = np.empty((SEEDS[points], len(contenders)))
    for seed, i in np.ndindex(times.shape):
        start = time.process_time()
        contenders[i](points=points, seed=seed)
        times[seed, i] = time.process_time() - start
    return times.mean(axis=0)


def integration():
    header("case", *map(round_number, SEEDS), "`train`, s")
    ratios = []
    for name, case in SUITE.items():
        vegas, integrate, train = (
            functools.partial(run, case) for run in (run_vegas, mf.integrate, mf.train)
        )
        vegas(points=1000, seed=0), integrate(points=1000, seed=0)  # imports and tables
        times = [mean_seconds(points, vegas, integrate) for points in SEEDS]
        ratios.append([ours / theirs for theirs, ours in times])
        cells = (f"{ours / theirs:.2g} ({1e3 * ours:,.0f} ms)" for theirs, ours in times)
        row(name, *cells, f"{mean_seconds(BUDGET, train)[0]:.1f}")
    for label, summary in (("median", np.median), ("worst", np.max)):
        row(label, *(f"{ratio:.2g}" for ratio in summary(ratios, axis=0)), "")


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
