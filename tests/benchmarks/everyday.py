"""Posteriors, scans, components and automatic budgets."""

import collections
import functools

import collider
import numpy as np
from colliders import CASES
from forms import integrands
from forms.integrands import Posterior, bell
from honesty import KINDS
from tables import header, row, short

import mintframe as mf
from mintframe.engine.space.domain import Domain

SEEDS = 5
POSTERIORS = (
    *(("gaussian", 1), ("gaussian", 6), ("gaussian", 20), ("banana", 2), ("banana", 8)),
    *(("cusp", 4), ("student", 5), ("cut", 3), ("two_modes", 4)),
)


def pulls_of(values, errors, exact):
    pulls = (np.array(values) - exact) / errors
    return f"{np.sqrt(np.mean(pulls**2)):.2f}", f"{np.abs(pulls).max():.1f}"


def posteriors(seeds=SEEDS):
    header("posterior", "axes", "error of log Z", "width of pulls", "largest", "warned")
    for kind, ndim in POSTERIORS:
        runs = [
            mf.integrate(
                Posterior(kind, ndim, min(1e-12, 0.01**ndim), seed), log=True, points=1e5, seed=seed
            )
            for seed in range(seeds)
        ]
        values, errors = zip(*((run.log_value, run.log_error) for run in runs), strict=True)
        pulls = pulls_of(values, errors, Posterior.log_evidence)
        row(kind, ndim, short(np.median(errors)), *pulls, sum(bool(run.warnings) for run in runs))


def scans(cold_every=12):
    header(
        "scan", "rtol", "calls, cold", "with a start", "its worst step", "width of pulls", "largest"
    )
    for family, ndim in (
        (integrands.moving_peak, 4),
        (integrands.moving_pair, 4),
        (integrands.sharpening_ridge, 3),
    ):
        for rtol in (1e-3, 1e-4):
            runs = [None]
            for step in range(50):
                runs.append(mf.integrate(family(step), ndim, rtol=rtol, start=runs[-1], seed=step))
            steps = range(0, 50, cold_every)
            cold = [mf.integrate(family(s), ndim, rtol=rtol, seed=s).calls for s in steps]
            calls, values, errors = np.transpose([(r.calls, r.value, r.error) for r in runs[2:]])
            counts = (f"{n:,.0f}" for n in (np.mean(cold), calls.mean(), calls.max()))
            row(family.__name__, rtol, *counts, *pulls_of(values, errors, 1))


def components(seeds=SEEDS):
    header(
        "three peaks as components", "largest relative error", "width of pulls", "largest", "warned"
    )
    sizes = np.array([1, 1e-20, 1e15])

    def peaks(x):
        shapes = bell(x, 0.3, 0.03), bell(x, 0.7, 0.02), np.prod(2 * x, axis=1)
        return (np.stack(shapes, axis=1) * sizes)[:, None]

    for ndim in (1, 3, 6, 10):
        runs = [mf.integrate(peaks, ndim, points=1e5, seed=seed) for seed in range(seeds)]
        values, errors = np.swapaxes([(r.value / sizes, r.error / sizes) for r in runs], 0, 1)
        warned = sum(bool(run.warnings) for run in runs)
        worst = short(np.median(errors.max(axis=-1)))
        row(f"{ndim} axes", worst, *pulls_of(values, errors, 1), warned)


def by_every_way(case, seed):
    """Estimates: cold, from bad starts, as a mapping, and as a logarithm."""
    bounds = [(0, 1)] * case.ndim if np.isscalar(case.ndim) else case.ndim
    inside = (
        Domain(tuple(bounds)).place(np.random.default_rng(seed).random((len(bounds), 256)))[0].T
    )
    run = functools.partial(mf.integrate, domain=bounds, points=50_000, seed=seed)
    elsewhere = run(lambda x: bell(x, inside[0], 0.1), points=5000)
    yield "cold", run(case.f)
    yield "start: a random point", run(case.f, start=inside[:1])
    yield "start: a Gaussian's grid", run(case.f, start=elsewhere, adapt_points=0)
    yield "as a mapping", run(lambda x: {"f": case.f(x)})
    if np.ndim(case.exact) == 0 and case.exact > 0 and case.f(inside).min() >= 0:
        with np.errstate(divide="ignore"):
            yield "as a logarithm", run(lambda x: np.log(np.maximum(case.f(x), 0)), log=True)


def honesty(seeds=range(64)):
    """The random integrands of the benchmark of that name."""
    found = collections.defaultdict(list)
    for seed in seeds:
        kind = list(KINDS)[seed % len(KINDS)]
        case = KINDS[kind](np.random.default_rng(seed))
        for way, run in by_every_way(case, seed):
            value, error = (v["f"] if isinstance(v, dict) else v for v in (run.value, run.error))
            pull = 0 if run.warnings else np.abs((value - case.exact) / error).max()
            found[way].append((pull, bool(run.warnings), np.max(error / np.abs(case.exact))))
    header("way", "runs", "warned", "largest pull of the others", "median relative error")
    for way, runs in found.items():
        pulls, warned, errors = np.transpose(runs)
        row(way, len(runs), int(warned.sum()), f"{pulls.max():.1f}", short(np.median(errors)))


def budgets():
    header("process", "calls of the matrix element: training", "30,000 events", "in all")
    for name in (name for name in CASES if name.startswith("u d")):
        calls = collider.measure(CASES[name][0], points="auto", events=collider.EVENTS)[2:]
        row(name, *(f"{n:,}" for n in (*calls, sum(calls))))


def main():
    for section in (posteriors, scans, components, honesty, budgets):
        section()
        print()
