"""Another max_excess after training, and the one that "auto" takes."""

import numpy as np
import pytest
from statistics_tools import assert_follows

import mintframe as mf

pytestmark = pytest.mark.filterwarnings("ignore:uncertain_excess")


def noise(x):
    """Uniform, and too fine for any grid."""
    return (x.sum(axis=1) * 12345.678) % 1


class Spiky:
    """Rare values of 100 times the rest hold 0.4% of the integral. Axis 0 is distributed as x²."""

    ndim = 2

    def __init__(self):
        self.calls = 0

    def __call__(self, x):
        self.calls += len(x)
        return 2 * x[:, 0] * (1 + 99 * (noise(x) < 4e-5))


class Tailed:
    ndim = 2

    def __call__(self, x):
        return 2 * x[:, 0] * -np.log(noise(x) + 1e-300)


class Screened(Tailed):
    def surrogate(self, x):
        return 2 * x[:, 0] * np.sin(300 * x[:, 1]) ** 2

    def __call__(self, x):
        return super().__call__(x) * np.sin(300 * x[:, 1]) ** 2


SUM = {"name": "sum", "parts": {"bare": Tailed(), "screened": Screened()}}


@pytest.mark.parametrize("integrand", [Tailed(), Screened(), SUM], ids=["bare", "screened", "sum"])
def test_the_excess_is_the_one_asked_for_and_events_stay_exact(integrand, tmp_path):
    mf.train(integrand, points=6e4, max_excess=0.01, seed=1).save(tmp_path / "saved.mint")
    sampler, costs = mf.load(tmp_path / "saved.mint", integrand), []
    assert sampler.training.uses_surrogate == (type(integrand) is not Tailed)
    for limit in (0.002, 0.01, 0.1):
        events = sampler.generate(30_000, seed=2, max_excess=limit)
        assert limit / 5 < events.stats.excess < 1.2 * limit
        assert_follows(events.x[:, 0], events.weights, np.square)
        # The mean weight has the errors of the integral, and of the excess on both sides.
        assert events.weights.mean() == pytest.approx(sampler.estimate.value, rel=limit / 2)
        assert np.median(events.weights) == events.unit
        costs.append(events.stats.calls)
    assert costs[0] > 1.2 * costs[1] > 1.2**2 * costs[2]
    same = sampler.generate(100, seed=2, max_excess=0.01), sampler.generate(100, seed=2)
    np.testing.assert_array_equal(*(events.x for events in same))


def test_it_takes_no_calls_and_leaves_the_sampler_as_it_was():
    sampler = mf.train(integrand := Spiky(), points=3e5, seed=1)
    before = sampler.training.efficiency
    batches = list(sampler.stream(2000, seed=2, max_excess=0.02))
    assert integrand.calls == sampler.estimate.calls + batches[-1].stats.calls
    assert batches[-1].stats.efficiency > 10 * before == 10 * sampler.training.efficiency


@pytest.mark.parametrize(("integrand", "raised"), [(Spiky(), True), (Tailed(), False)])
def test_auto_is_raised_only_where_that_saves_half(integrand, raised):
    sampler = mf.train(integrand, points=3e5, max_excess="auto", seed=1)
    fixed = mf.train(integrand, points=3e5, max_excess=0.01 if raised else None, seed=1)
    assert (sampler.training.max_excess_raised, fixed.training.max_excess_raised) == (raised, False)
    assert sampler.training.max_excess == (0.01 if raised else 1e-3)
    assert sampler.training.efficiency == fixed.training.efficiency
    assert ("raised to 0.01" in repr(sampler)) == raised


@pytest.mark.filterwarnings("ignore:heavy_tails")
def test_the_warnings_follow():
    def f(x):
        return 1 + 1.2e3 * (noise(x) < 2e-6)

    with pytest.warns(mf.MintWarning, match="low_efficiency: .* try max_excess=0.01 first"):
        sampler = mf.train(f, 2, points=2e6, adapt_points=1e3, source="pcg64", seed=2)
    assert "low_efficiency" not in sampler._with_max_excess(0.01).estimate.warnings
    sampler = mf.train(Tailed(), points=2e4, seed=1)
    with pytest.warns(mf.MintWarning, match="uncertain_excess"):
        sampler.generate(10, seed=2, max_excess=1e-6)


@pytest.mark.parametrize(
    ("method", "given", "message"),
    [
        ("default", 1, "below 1"),
        ("default", "high", "a number or 'auto'"),
        ("mint", 0.01, "without a max_excess"),
    ],
)
def test_what_cannot_be_had_is_refused(method, given, message):
    sampler = mf.train(Tailed(), points=5000, method=method, seed=1)
    with pytest.raises(mf.ArgumentError, match=message):
        sampler.stream(10, max_excess=given)
