"""Posteriors, scans, components and automatic budgets."""

import numpy as np
from forms import integrands
from forms.integrands import Posterior, bell
from tables import header, row, short

import mintframe as mf

SEEDS = 10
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


def scans(cold_every=7):
    header(
        "scan", "rtol", "calls, cold", "with a start", "its worst step", "width of pulls", "largest"
    )
    for family, ndim in (
        (integrands.moving_peak, 4),
        (integrands.moving_pair, 4),
        (integrands.sharpening_ridge, 3),
    ):
        for rtol in (1e-2, 1e-3, 1e-4):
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


def main():
    for section in (posteriors, scans, components):
        section()
        print()
