"""True errors: the root mean square, over seeds, of the relative distance from the closed form."""

import numpy as np
from tables import BUDGET, SUITE, header, row, run_vegas, short

import mintframe as mf

SEEDS = 8


def main():
    header("case", "`vegas`", '`"mint"`', "default", "`vegas` over default")
    ratios = []
    for name, case in SUITE.items():
        values = [
            [
                run_vegas(case, seed).mean,
                mf.integrate(case, points=BUDGET, method="mint", seed=seed).value,
                mf.integrate(case, points=BUDGET, seed=seed).value,
            ]
            for seed in range(SEEDS)
        ]
        errors = np.sqrt(np.mean((np.array(values) / case.exact - 1) ** 2, axis=0))
        ratios.append(errors[0] / errors[2])
        row(name, *map(short, errors), f"{ratios[-1]:,.1f}")
    row("geometric mean", "", "", "", f"{np.exp(np.mean(np.log(ratios))):.1f}")
