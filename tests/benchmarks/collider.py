"""Calls of |M|² for each event, on collider processes whose peaks compete.

Run it as ``python tests/benchmarks/run.py collider``.
"""

import math

from colliders import CASES
from tables import header, row, short

import mintframe as mf
from mintframe_physics import MatrixElement

EVENTS = 30_000


class Counted:
    """A matrix element that counts its points."""

    def __init__(self, function):
        self.function = mf.Reference(function).load() if isinstance(function, str) else function
        self.calls = 0

    def __call__(self, p):
        self.calls += len(p)
        return self.function(p)


def measure(options, **settings):
    """The estimate, the events' statistics, and the calls of |M|² in training and in generation."""
    counted = Counted(options["function"])
    given = {key: value for key, value in options.items() if key != "name"}
    sampler = mf.train(MatrixElement(**given | {"function": counted}), seed=1, **settings)
    training = counted.calls
    stats = sampler.generate(EVENTS, seed=2).stats
    return sampler.estimate, stats, training, counted.calls - training


def main():
    header(
        "process",
        "cross section (pb)",
        "pull",
        "calls per event",
        "excess",
        "with `channels=False`",
        'all calls with `points="auto"`',
    )
    for name, (options, value, error) in CASES.items():
        estimate, stats, _, calls = measure(options)
        in_all = sum(measure(options, points="auto", events=EVENTS)[2:])
        row(
            name,
            f"{estimate.value:.6g} ± {estimate.error:.2g}",
            f"{(estimate.value - value) / math.hypot(estimate.error, error):+.1f}",
            f"{calls / EVENTS:.2f}",
            short(stats.excess),
            f"{measure(options, channels=False)[3] / EVENTS:.1f}",
            f"{round(in_all, -3):,}",
        )
