"""What automatic folds and a surrogate save."""

import numpy as np
from tables import BUDGET, FOLDS, header, row, short

import mintframe as mf

EVENTS = 200_000


def folds():
    header("nlo5", "folds", "negative events", "calls per effective event", "calls of the pilot")
    for label, given in (("unfolded", None), ("by hand", FOLDS["nlo5"]), ('`"auto"`', "auto")):
        sampler = mf.train("nlo5", folds=given, keep=[0, 1], points=BUDGET, seed=1)
        stats, estimate = sampler.generate(EVENTS, seed=2).stats, sampler.estimate
        cost = stats.calls / EVENTS / (1 - 2 * stats.negative_fraction) ** 2
        pilot = estimate.calls - BUDGET - estimate.points * np.prod(sampler.folds)
        shown = f"{pilot:,}" if given == "auto" else ""
        row(label, sampler.folds, f"{stats.negative_fraction:.2%}", f"{cost:.1f}", shown)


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
