"""Are the errors honest? The mean and width of (value - exact) / error over many seeds."""

import itertools

import numpy as np
from families import FAMILIES, Case
from tables import SUITE, header, pool, row

import mintframe as mf

SEEDS = 50
BUDGETS = ("1e4", "1e5")


def cell(name, points):
    """Mean ± width of the runs without a warning, and how many had one."""
    pulls = []
    for seed in range(SEEDS):
        if name in SUITE:
            case = Case(SUITE[name], SUITE[name].ndim, SUITE[name].exact)
        else:
            case = FAMILIES[name](np.random.default_rng(seed))
        estimate = mf.integrate(case.f, case.ndim, points=float(points), seed=seed)
        if not estimate.warnings:
            pulls.append((estimate.value - case.exact) / estimate.error)
    warned = f" ({SEEDS - len(pulls)})" if len(pulls) < SEEDS else ""
    return f"{np.mean(pulls):+.2f} ± {np.std(pulls):.2f}{warned}"


def main():
    names = [*SUITE, *FAMILIES]
    cells = pool().map(cell, *zip(*itertools.product(names, BUDGETS), strict=True))
    header("case", *BUDGETS)
    for name in names:
        row(name, *itertools.islice(cells, len(BUDGETS)))
