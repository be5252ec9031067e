"""The hard suite and random mixtures: efficiency, accuracy beside vegas, and pulls."""

import numpy as np
from hard_families import mixture
from hard_suite import HARD_SUITE
from tables import BUDGET, header, pool, round_number, row, short, vegas_on

import mintframe as mf

SEEDS, MIXTURES = 3, 9
# A case, its adaptation points and the number of seeds.
PULLS = [(name, 1e5, 100) for name in HARD_SUITE] + [("mixtures", n, 300) for n in (3e4, 1e5, 3e5)]
TRIED = 300_000


def case_of(name, seed):
    return HARD_SUITE[name] if name in HARD_SUITE else mixture(np.random.default_rng(seed))


def at_full_budget(name, seed):
    case = case_of(name, seed)
    sampler = mf.train(case.f, case.ndim, points=BUDGET, seed=seed)
    stats = sampler.generate(1 + int(TRIED * sampler.training.efficiency), seed=seed).stats
    ours, theirs = sampler.estimate.value, vegas_on(case.f, case.ndim, BUDGET, seed).mean
    errors = (abs(value / case.exact - 1) for value in (ours, theirs))
    return stats.efficiency, stats.excess, len(sampler.training.channels), *errors


def pull(name, adapt_points, seed):
    case = case_of(name, seed)
    estimate = mf.integrate(case.f, case.ndim, adapt_points=adapt_points, points=3e4, seed=seed)
    return np.nan if estimate.warnings else (estimate.value - case.exact) / estimate.error


def efficiencies():
    header("case", "efficiency", "excess", "channels", "true error", "of `vegas`")
    for name, runs in (dict.fromkeys(HARD_SUITE, SEEDS) | {"mixtures": MIXTURES}).items():
        found = np.transpose(list(pool().map(at_full_budget, [name] * runs, range(runs))))
        efficiency, excess, channels, ours, theirs = np.median(found, axis=1)
        row(
            name,
            f"{efficiency:.3f} ({found[0].min():.3f})",
            short(excess),
            f"{channels:.0f}",
            short(ours),
            short(theirs),
        )


def pulls():
    header("case", "`adapt_points`", "runs", "warned", "beyond 5σ", "the other pulls")
    for name, points, runs in PULLS:
        found = np.array(list(pool().map(pull, [name] * runs, [points] * runs, range(runs))))
        others, wrong = found[np.abs(found) <= 5], np.count_nonzero(np.abs(found) > 5)
        spread = f"{others.mean():+.2f} ± {others.std():.2f}"
        row(name, round_number(points), runs, np.isnan(found).sum(), wrong, spread)


def main():
    for table in (efficiencies, pulls):
        table()
        print()
