"""What automatic folds and a surrogate save."""

import numpy as np
from tables import BUDGET, FOLDS, header, row, short

import mintframe as mf

EVENTS = 200_000


def smooth(x):
    a, b, r, s, t = x.T
    terms = (1 - r) ** 2 * np.cos(np.pi * s) + (r - 0.5) * (1 + s) * np.cos(np.pi * t)
    return (1 + a * b) * (1 + 4 * (1 + a) * (terms + (t**2 - 1 / 3) * b))


SIGNED = {
    "nlo5": ("nlo5", None, FOLDS["nlo5"]),
    "smooth5": (smooth, 5, (1, 1, 2, 3, 4)),
}


def folds():
    header("integrand", "folds", "rule", "negative events", "calls per event", "calls of the pilot")
    for name, (integrand, ndim, by_hand) in SIGNED.items():
        for label, given in (("none", None), ("by hand", by_hand), ('`"auto"`', "auto")):
            sampler = mf.train(integrand, ndim, folds=given, keep=[0, 1], points=BUDGET, seed=1)
            stats, estimate = sampler.generate(EVENTS, seed=2).stats, sampler.estimate
            pilot = estimate.calls - BUDGET - estimate.points * np.prod(sampler.folds)
            found = f"{stats.negative_fraction:.2%}", f"{stats.calls / EVENTS:.1f}"
            shown = f"{pilot:,}" if given == "auto" else ""
            row(name, label, sampler.training.fold_rule, *found, shown)


class Stripes:
    """Fine stripes that no grid follows, and a surrogate that is off by up to ``wrong``."""

    ndim = 3

    def __init__(self, wrong):
        if wrong is not None:
            self.surrogate = lambda x: self(x) * (1 + wrong * np.cos(70 * (x[:, 1] - x[:, 2])))

    def __call__(self, x):
        return 2 * x[:, 0] * np.sin(np.pi * (x @ [25, 39, 31])) ** 12


def surrogate():
    header("surrogate", "efficiency", "full calls per event", "excess")
    for label, wrong in (("none", None), ("good to 10%", 0.1), ("good to 50%", 0.5)):
        stats = mf.train(Stripes(wrong), points=BUDGET, seed=1).generate(EVENTS, seed=2).stats
        row(label, f"{stats.efficiency:.3f}", f"{stats.calls / EVENTS:.2f}", short(stats.excess))


def main():
    folds()
    print()
    surrogate()
