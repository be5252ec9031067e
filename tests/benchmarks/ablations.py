"""What each defence and heuristic buys: the same runs with and without it.

The product has no switches, so each is turned off here by replacing one private name.
"""

import contextlib
import math
import time
from unittest import mock

import numpy as np
from families import Case, diagonal_ridge
from hard_suite import HARD_SUITE
from hidden_families import chain
from method.test_honesty import SINGULAR
from tables import KINDS, SUITE, header, pool, round_number, row, short

import mintframe as mf

SEEDS = 24
TURN = np.linalg.qr(np.random.default_rng(0).normal(size=(4, 4)))[0]
CASES = KINDS | {name: lambda rng, c=case: Case(c, c.ndim, c.exact) for name, case in SUITE.items()}
CASES |= {
    "x^-0.9": lambda rng: Case(lambda x: x[:, 0] ** -0.9, 1, 10),
    "a pole of power 0.5": lambda rng: Case(
        lambda x: abs(x[:, 0] - 0.3) ** -0.5, 1, 2 * (0.3**0.5 + 0.7**0.5)
    ),
    "r^-1.6": lambda rng: Case(*SINGULAR["point"]),
    "x < 0.50001": lambda rng: Case(lambda x: 1.0 + (x[:, 0] < 0.50001), 1, 1.50001),
    "funnel10": lambda rng: HARD_SUITE["funnel10"],
    "shells10": lambda rng: HARD_SUITE["shells10"],
    "rosenbrock6": lambda rng: Case(*chain(6)[:2], math.exp(chain(6).exact)),
    "4-axis cusp": lambda rng: Case(lambda x: -1e3 * np.abs((x - 0.4) @ TURN).sum(1), 4, 2e-3**4),
    "4-axis ridge": lambda rng: diagonal_ridge(4, 0.02),
    "12-axis corner": lambda rng: Case(
        lambda x: (1 + x.sum(axis=1)) ** -13, 12, 1 / math.factorial(13)
    ),
}
ONE_GRID = {"channels": False}


def never(*arguments, **keywords):
    return False


def always(*arguments, **keywords):
    return True


# By what is turned off: a module of the engine, a name in it, and what takes its place; then a
# kind of integrand that it is meant for, the points, and further keywords of train.
ABLATIONS = {
    "remembering heavy points": (
        "adapt.heavy_points",
        "_BY_CHANCE",
        math.inf,
        "unequal_peaks",
        1e4,
        ONE_GRID,
    ),
    "tempering": ("adapt.moving.rebinning", "_POWERS", (), "resonance8", 1e4, {}),
    "damping for many axes": (
        "adapt.moving.rebinning",
        "_NEGLIGIBLE_NOISE",
        math.inf,
        "wide20",
        3e3,
        {},
    ),
    "graded edges": (
        "adapt.moving.rebinning",
        "graded",
        lambda edges, ends: edges,
        "hard_cut",
        4e4,
        ONE_GRID,
    ),
    "finer singular ends": (
        "adapt.moving.edges",
        "end_widths",
        lambda w: np.full(len(w), np.inf),
        "x^-0.9",
        1e5,
        {},
    ),
    "merging settled iterations": ("adapt.schedule", "Schedule._settled", never, "peak4", 1e5, {}),
    "the test for a product": ("adapt.separability", "_TOLERANCE", -1, "resonance8", 1e5, {}),
    "the pre-test for correlations": (
        "adapt.moving.moves",
        "seem_dependent",
        always,
        "ball5",
        1e4,
        {},
    ),
    "the contest of grids": (
        "adapt.correlations.contest",
        "PROGRESS",
        math.inf,
        "nlo5",
        1e5,
        {"folds": (1, 1, 5, 1, 2)},
    ),
    "rows for thin stretches": (
        "adapt.correlations.rows",
        "_ROW_POWER",
        0,
        "camel4",
        1e5,
        ONE_GRID,
    ),
    "more bins for narrow rows": (
        "adapt.correlations.rows",
        "_MOST_DILUTION",
        math.inf,
        "4-axis ridge",
        1e5,
        ONE_GRID,
    ),
    "looking between peaks": (
        "adapt.search.finding.explore",
        "_FRUITLESS_BATCHES",
        0,
        "mixture",
        1e5,
        {},
    ),
    "the ascent past a cusp": (
        "adapt.search.finding.walks",
        "Walks._may_rise",
        never,
        "4-axis cusp",
        3e4,
        {"log": True},
    ),
    "the last fit of a bend": (
        "adapt.search.fitting.refine",
        "_with_sure_bends",
        lambda probe, best, seen, effort: best,
        "rosenbrock6",
        1e5,
        {"log": True},
    ),
    "parabolas at maxima": ("adapt.search.finding.modes", "_PASSES", 0, "tilted_gaussian", 5e4, {}),
    "bends and flares": (
        "adapt.search.fitting.peak_fit",
        "_STRONG_EVIDENCE",
        1e9,
        "funnel10",
        1e5,
        {},
    ),
    "shells": ("adapt.search.fitting.peak_fit", "_shell", never, "shells10", 1e5, {}),
    "a peak's heavy tail": ("adapt.search.fitting.peak_fit", "_TAILS", (), "heavy_tails", 5e4, {}),
    "correcting a peak's first grid": (
        "adapt.search.fitting.first_grid",
        "_corrections",
        lambda *a: 1,
        "curved_ridge",
        1e5,
        {},
    ),
    "the error behind a jump": (
        "integrate.total",
        "_JUMP_ERROR",
        0,
        "x < 0.50001",
        1e5,
        {"rebinner": "fixed"},
    ),
    "the error at a singular end": ("integrate.total", "_END_ERROR", 0, "x^-0.9", 1e6, {}),
    "watching a singularity inside": ("integrate.ends", "_SINGULAR_CORE", 0, "r^-1.6", 8e3, {}),
    "the error of a power tail": ("integrate.tails", "_MOST", 0, "a pole of power 0.5", 1e4, {}),
    "smooth envelopes first": ("envelope.step_fit", "_SMOOTH_BELOW", 0, "12-axis corner", 1e4, {}),
    "the polish": ("envelope.shape", "_POLISHES", 0, "ball5", 3e5, {}),
    "a little spare height": ("envelope.calibration", "_SPARE", 1.0, "singular3", 1e5, {}),
}


def turned_off(label):
    module, name, replacement = ABLATIONS[label][:3]
    return mock.patch(f"mintframe.engine.{module}.{name}", replacement)


def run(label, off, seed):
    kind, points, options = ABLATIONS[label][3:]
    case, start = CASES[kind](np.random.default_rng(seed)), time.process_time()
    with turned_off(label) if off else contextlib.nullcontext():
        sampler = mf.train(case.f, case.ndim, points=points, seed=seed, **options)
    seconds, estimate = time.process_time() - start, sampler.estimate
    stats = mf.EventStats()
    if sampler.training.efficiency > 1e-4:
        stats = sampler.generate(int(3e4 * sampler.training.efficiency), seed=seed).stats
    miss = abs(estimate.value - case.exact)
    pull = 0 if estimate.warned_columns else miss / estimate.error
    return (
        miss / case.exact,
        pull,
        stats.efficiency,
        stats.overweight / max(stats.events, 1),
        seconds,
    )


def cells(label, off):
    errors, pulls, efficiencies, overweight, seconds = np.transpose(
        list(pool().map(run, [label] * SEEDS, [off] * SEEDS, range(SEEDS)))
    )
    return (
        short(np.sqrt(np.mean(errors**2))),
        f"{pulls.max():.1f}" if pulls.max() < 100 else short(pulls.max()),
        f"{efficiencies.mean():.3f}",
        f"{overweight.mean():.1%}",
        f"{np.median(seconds):.2f}",
    )


def main(labels=ABLATIONS):
    header("turned off", "on", "true error", "worst pull", "efficiency", "overweight", "seconds")
    for label in labels:
        kind, points, options = ABLATIONS[label][3:]
        where = f"{kind}, {round_number(points)}" + ", one grid" * ("channels" in options)
        pairs = zip(cells(label, False), cells(label, True), strict=True)
        row(label, where, *(f"{on} → {off}" for on, off in pairs))
