"""Unweighting efficiency, with the excess measured on fresh points."""

import numpy as np
from families import diagonal_ridge, unequal_peaks
from tables import BUDGET, FOLDS, KINDS, SUITE, header, pool, round_number, row, short

import mintframe as mf
from mintframe.engine.envelope.calibration import calibrated_height
from mintframe.engine.space.integrand import Inspected

SEEDS = 3
TRIED = 1_000_000
DRAWS = 40
# The MINT of POWHEG BOX V2 (gfortran 12, -O3 -march=native) on the same budget, quoted.
FORTRAN = dict(
    zip(SUITE, (0.191, 0.172, 0.622, 0.611, 0.579, 0.035, 0.077, 0.326, 0.152), strict=True)
)


def measured(f, ndim, seed, **options):
    """The efficiency and the excess of a generation run."""
    sampler = mf.train(f, ndim, points=BUDGET, seed=seed, **options)
    count = max(int(TRIED * sampler.training.efficiency), 100)
    stats = [batch.stats for batch in sampler.stream(count, seed=seed)][-1]
    return stats.efficiency, stats.excess


def over_seeds(f, ndim, **options):
    efficiency, excess = np.transpose([measured(f, ndim, s, **options) for s in range(SEEDS)])
    return f"{efficiency.mean():.3f} ({efficiency.min():.3f})", short(excess.mean())


def suite():
    header("case", "Fortran", '`"mint"`', "excess", "default", "excess")
    for name, case in SUITE.items():
        methods = ({"method": "mint"}, {})
        cells = [over_seeds(case, None, folds=FOLDS.get(name), **options) for options in methods]
        row(name, FORTRAN[name], *np.ravel(cells))


def other_correlations():
    cases = {
        "ridge, 3 axes, σ = 0.01": diagonal_ridge(3, 0.01),
        "ridge, 4 axes, σ = 0.02": diagonal_ridge(4, 0.02),
        **{f"unequal peaks {i}": unequal_peaks(np.random.default_rng(i)) for i in range(3)},
    }
    header("case", "product grid", "default", "excess")
    for name, case in cases.items():
        product = measured(case.f, case.ndim, 0, correlated=False)[0]
        row(name, short(product), *over_seeds(case.f, case.ndim))


def at_equal_excess(name, points, method, seed):
    """The efficiency once the envelope is scaled to an excess of 1e-3 on many fresh points."""
    case = SUITE[name]
    model = mf.train(case, points=points, method=method, folds=FOLDS.get(name), seed=seed)._model
    rng, parts = np.random.default_rng(seed), []
    for term, folded, proposal in zip(model.terms, model.folded, model.proposals, strict=True):
        z = rng.random((case.ndim, 1 + int(400_000 * term.envelope.volume / model.volume)))
        heights = proposal.draw(z)
        values = folded.weigh(Inspected.of(case), proposal.groups(z)).values
        parts.append(np.abs(values[0]) / heights)
    ratios = np.concatenate(parts)
    height = calibrated_height(ratios, np.ones(len(ratios)), 1e-3, margin=0)
    return np.minimum(ratios / height, 1).mean()


def small_budgets():
    runs = [(points, method) for points in (1e4, 1e5) for method in ("mint", "default")]
    header("case", *(f"{method}, {round_number(points)}" for points, method in runs))
    for name in SUITE:
        found = [[at_equal_excess(name, *run, seed) for seed in range(5)] for run in runs]
        row(name, *(f"{mean:.3f}" for mean in np.mean(found, axis=1)))


def of_a_random_one(kind, seed):
    case = KINDS[kind](np.random.default_rng(seed))
    sampler = mf.train(case.f, case.ndim, points=100_000, seed=seed)
    if "nothing_seen" in sampler.estimate.warnings:
        return 0.0
    count = max(int(100_000 * sampler.training.efficiency), 1)
    return sampler.generate(count, seed=seed).stats.efficiency


def random_families():
    header("kind", "median", "one in ten is below")
    for kind in KINDS:
        found = list(pool().map(of_a_random_one, [kind] * DRAWS, range(DRAWS)))
        row(kind, *(f"{share:.2f}" for share in np.quantile(found, [0.5, 0.1])))


def main():
    for table in (suite, other_correlations, small_budgets, random_families):
        table()
        print()
