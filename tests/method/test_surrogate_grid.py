"""What a cheap surrogate does for the grid and the screen of a costly integrand."""

import itertools
import shutil

import numpy as np
import pytest
from statistics_tools import assert_agrees, assert_follows, assert_fraction

import mintframe as mf

# So few points leave a grid without help poor, and its run warns.
pytestmark = pytest.mark.filterwarnings("ignore::mintframe.MintWarning")

OPTIONS = {"adapt_points": 6000, "points": 20_000, "channels": False}


def born(x):
    """A chain of narrow ridges. Its marginal in x0 is flat, and its integral 1."""
    pulls = (x[:, 1:4] - 0.25 - 0.5 * x[:, :3]) / 0.025
    return np.prod(np.exp(-(pulls**2) / 2) / (0.025 * np.sqrt(2 * np.pi)), axis=1)


class Costly:
    """The last axis has a peak that the surrogate knows nothing of."""

    ndim = 5

    def __init__(self, surrogate=born):
        self.surrogate, self.calls = surrogate, 0

    def __call__(self, x):
        self.calls += len(x)
        return born(x) * (0.5 + 0.5 * np.exp(-x[:, 4] / 0.02) / 0.02)


@pytest.mark.parametrize("seed", [1, 2, 3])
def test_a_good_surrogate_lends_its_grid_and_spares_calls(seed):
    integrand = Costly()
    helped, alone = (mf.train(f, seed=seed, **OPTIONS) for f in (integrand, Costly(None)))
    assert helped.estimate.calls == integrand.calls
    assert_agrees(helped.estimate, 1)
    assert helped.estimate.error < 0.6 * alone.estimate.error
    events = helped.generate(20_000, seed=2)
    assert_follows(events.x[:, 0], events.weights, lambda a: a)
    assert events.stats.calls / len(events) < 1.6
    assert events.stats.excess < 2e-3


@pytest.mark.parametrize(
    "surrogate",
    [lambda x: born(x) * (x[:, 0] < 0.7), lambda x: born(x) ** 8, lambda x: born(1 - x**2)],
    ids=["zero in places", "too narrow", "misplaced"],
)
def test_a_poor_surrogate_lends_nothing(surrogate):
    surrogates = surrogate, lambda x: np.zeros(len(x))
    helped, alone = (mf.integrate(Costly(s), seed=1, **OPTIONS) for s in surrogates)
    assert (helped.value, helped.error) == (alone.value, alone.error)


def test_workers_and_resuming_give_the_same_sampler(tmp_path):
    saved, copies, calls = tmp_path / "checkpoint", [], itertools.count()

    def result(integrand, interval=60, **options):
        train = OPTIONS | {"adapt_points": 200, "points": 400, "folds": 2, "keep": [0, 1, 2, 3]}
        checkpoint = {"path": str(saved), "interval": interval}
        pipeline = mf.Pipeline(integrand, train=train, seed=1, events=50, checkpoint=checkpoint)
        found = pipeline.run(**options)
        return found.estimate.value, found.estimate.calls, found.stats

    def copy(x):
        if (call := next(calls)) % 40 == 20 and saved.exists():
            copies.append(shutil.copytree(saved, tmp_path / f"copy{call}"))
        return born(x)

    expected = result(Costly(copy), interval=0)
    assert len(copies) >= 3
    assert result(Costly(), workers=2) == expected
    for path in copies:
        path.rename(saved)
        assert result(Costly(), resume=True) == expected


def test_a_part_without_a_surrogate_does_not_pay_for_the_tail_of_one_that_has():
    parts = {"costly": Costly(), "flat": {"function": lambda x: 1 + 0.2 * x[:, 0], "ndim": 1}}
    sampler = mf.train({"name": "sum", "parts": parts}, seed=1, **OPTIONS)
    costly, flat = sampler.training.parts
    assert (costly.uses_surrogate, flat.uses_surrogate) == (True, False)
    assert flat.efficiency > 0.9
    events = sampler.generate(20_000, seed=2)
    assert events.stats.excess < 2e-3
    assert_fraction(np.mean(events.columns["part"]), 1.1 / 2.1, len(events))
