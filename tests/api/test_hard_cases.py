"""Inputs that trip up integrators. Those about outputs and workers are with their own tests."""

import math

import numpy as np
import pytest
from statistics_tools import assert_agrees, assert_fraction, assert_honest

import mintframe as mf

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")
quietly = pytest.mark.filterwarnings("ignore::mintframe.MintWarning")
methods = pytest.mark.parametrize("method", ["default", "mint"])
SMALL = {"points": 20_000, "seed": 1}


def g(x):
    return 1 + 2 * np.cos(2 * np.pi * x[:, -1])


def line(x):
    return 2 * x[:, 0]


@methods
@pytest.mark.parametrize("ndim", [1, 3])
def test_zero_everywhere(method, ndim):
    with pytest.warns(mf.MintWarning, match="^nothing_seen"):
        sampler = mf.train(lambda x: np.zeros(len(x)), ndim, method=method, rtol=0.1, **SMALL)
    estimate = sampler.estimate
    assert (estimate.value, estimate.error, estimate.warnings) == (0, 0, ("nothing_seen",))
    with pytest.raises(mf.MintError, match="zero at every point"):
        sampler.generate(10)


def test_an_integrand_that_turns_zero_after_training_does_not_hang():
    height = [1.0]
    sampler = mf.train(lambda x: np.full(len(x), height[0]), 1, **SMALL)
    height[0] = 0.0
    with pytest.raises(mf.MintError, match="no point is accepted"):
        sampler.generate(10)


@methods
@pytest.mark.parametrize("value", [3, -3])
def test_a_constant(method, value):
    sampler = mf.train(lambda x: np.full(len(x), value), 3, method=method, **SMALL)
    assert sampler.estimate.value == pytest.approx(value, rel=1e-12)
    assert not sampler.estimate.warnings
    events = sampler.generate(1000, seed=2)
    assert events.stats.efficiency > (0.999 if method == "default" else 0.85)
    np.testing.assert_allclose(events.weights, value)


@pytest.mark.parametrize("bad", [np.nan, np.inf, -np.inf])
@pytest.mark.parametrize("folds", [None, [3]])
def test_values_that_are_not_finite(bad, folds):
    def f(x):
        return np.where(x[:, 0] < 0.1, bad, 1.0)

    with pytest.raises(mf.MintError, match=rf"returned {bad} at x = \[0\.0.*nonfinite='zero'"):
        mf.integrate(f, 1, folds=folds, **SMALL)
    with pytest.warns(mf.MintWarning, match="^nonfinite_values"):
        estimate = mf.integrate(f, 1, folds=folds, nonfinite="zero", **SMALL)
    assert_agrees(estimate, 0.9)
    assert estimate.nonfinite > 100


@methods
@pytest.mark.parametrize("scale", [1e200, 1e-200])
def test_extreme_scales(method, scale):
    plain = mf.train(line, 2, method=method, **SMALL)
    scaled = mf.train(lambda x: scale * line(x), 2, method=method, **SMALL)
    assert scaled.estimate.value / scale == pytest.approx(plain.estimate.value)
    assert scaled.estimate.error / scale == pytest.approx(plain.estimate.error, rel=1e-3)
    events = scaled.generate(1000, seed=2)
    assert (events.weights / scale).mean() == pytest.approx(1, rel=0.01)
    assert 0 < events.stats.error / scale < 0.1


def test_weights_too_large_to_sum_are_an_error():
    with pytest.raises(mf.MintError, match="scale the integrand down"):
        mf.integrate(lambda x: 1e305 * line(x), 1, **SMALL)


def test_many_axes_on_a_small_budget_do_not_drown_the_grid_in_noise():
    estimate = mf.integrate(lambda x: np.prod(0.95 + 0.1 * x, axis=1), 200, **SMALL)
    assert_agrees(estimate, 1)
    assert estimate.error < 0.003  # plain Monte Carlo reaches that with no grid


@pytest.mark.parametrize("source", ["sobol", "pcg64"])
def test_columns_of_very_different_size(source):
    estimate = mf.integrate(lambda x: line(x)[:, None] * [1, 1e60], 1, source=source, **SMALL)
    assert_agrees(estimate, [1, 1e60])
    assert estimate.error[1] / 1e60 == pytest.approx(estimate.error[0], rel=1e-3)


@methods
@pytest.mark.parametrize("points", [2, 3, 20, 99])
@pytest.mark.parametrize("ndim", [1, 3])
@pytest.mark.filterwarnings("ignore:high_excess")
def test_tiny_budgets(method, points, ndim):
    with pytest.warns(mf.MintWarning) as caught:
        sampler = mf.train(line, ndim, points=points, bins=50, method=method, seed=1)
    assert str(caught[0].message).startswith("few_points")
    assert all((np.diff(edges) > 0).all() for edges in sampler.training.edges)
    assert len(sampler.generate(50, seed=2)) == 50


@quietly
@pytest.mark.parametrize("points", [2, 20, 300, 1500])
@pytest.mark.parametrize("bins", [1, 3, 10_000])
def test_tiny_budgets_with_correlations_forced(points, bins):
    sampler = mf.train(line, 3, points=points, bins=bins, correlated=True, seed=1)
    assert len(sampler.generate(50, seed=2)) == 50


@pytest.mark.parametrize(
    ("options", "message"),
    [
        *(({"points": n}, "points") for n in (0, 1, -5, 2.5, np.nan, np.inf, "9", True, 1e16)),
        *(({"domain": d}, "ndim") for d in (0, -1, 1.5, 10**9, None)),
        *(({"domain": [b]}, "bounds") for b in ((1, 0), (0, 0), (0, np.nan), (0,), ("a", 1))),
        ({"domain": []}, "bounds"),
        ({"domain": (0, 1)}, "bounds"),
        ({"domain": [(np.inf, np.inf)]}, "bounds"),
        ({"domain": [(-1e308, 1e308)]}, "bounds"),
        ({"adapt_points": 0}, "adapt_points"),
        ({"points": 100, "max_points": 10}, "max_points"),
        ({"bins": 10**9}, "bins"),
        ({"folds": (1,)}, "folds"),
        ({"folds": (0, 1)}, "folds"),
        ({"folds": 5}, "folds"),
        ({"folds": (10**6, 10**6)}, "product of folds"),
        ({"folds": "auto"}, "keep"),
        ({"folds": (1, 3), "method": "mint"}, "axis 1"),
        ({"folds": (1, 10), "keep": [1]}, "axis 1"),
        ({"keep": [2]}, "keep"),
        ({"keep": [0, 0]}, "keep"),
        ({"rtol": -1}, "rtol"),
        ({"max_excess": 0}, "max_excess"),
        ({"max_negative": 0.7}, "max_negative"),
        ({"method": "mnit"}, "Did you mean 'mint'"),
        ({"nonfinite": "skip"}, "nonfinite"),
        ({"correlated": "yes"}, "correlated"),
        ({"seed": -1}, "seed"),
        ({"progress": "bar"}, "progress"),
    ],
    ids=str,
)
def test_a_bad_argument_is_named_before_any_call(options, message):
    with pytest.raises(mf.ArgumentError, match=message) as caught:
        mf.train(pytest.fail, **{"domain": 2, **options})
    assert isinstance(caught.value, ValueError)
    assert isinstance(caught.value, mf.MintError)


@pytest.mark.parametrize("n", [0, -1, 2.5, None])
def test_a_bad_number_of_events_is_refused_at_once(n):
    with pytest.raises(mf.ArgumentError, match="number of events"):
        mf.train(line, 1, **SMALL).stream(n)


@methods
@pytest.mark.parametrize("points", [1e4, 1e6])
@pytest.mark.parametrize(("low", "high"), [(0, 1), (5, 6)])
def test_a_singular_end(method, points, low, high):
    def f(x):
        assert low < x.min() <= x.max() < high
        return 0.1 * (high - x) ** -0.9

    with pytest.warns(mf.MintWarning):
        sampler = mf.train(f, [(low, high)], points=points, method=method, seed=1)
    assert {"heavy_tails", "few_points", "lost_region"} & set(sampler.estimate.warnings)
    assert (np.diff(sampler.training.edges[0]) > 0).all()


@quietly
def test_a_logarithmic_singularity():
    estimate = mf.integrate(lambda x: np.log(x) / np.sqrt(x), 1, points=1e6, seed=1)
    assert_agrees(estimate, -4)
    assert estimate.error < 1e-4


def test_the_whole_real_line():
    sampler = mf.train(lambda x: np.exp(-(x**2)), [(-np.inf, np.inf)], **SMALL)
    assert_agrees(sampler.estimate, math.sqrt(math.pi))
    assert sampler.generate(20_000, seed=2).x.var() == pytest.approx(0.5, abs=0.02)


@pytest.mark.parametrize("start", [0, 0.4321])
def test_a_small_support(start):
    sampler = mf.train(lambda x: (x > start) & (x < start + 1e-3), 1, **SMALL)
    assert_agrees(sampler.estimate, 1e-3)
    assert sampler.estimate.error < 1e-5
    x = sampler.generate(1234, seed=2).x
    assert len(x) == 1234
    assert start < x.min() < x.max() < start + 1e-3


def test_the_rim_of_a_hard_cut_is_not_undersampled():
    def f(x):
        return (x**2).sum(axis=1) < 0.01

    estimates = [mf.integrate(f, 2, points=10_000, seed=seed) for seed in range(100)]
    pulls = [(estimate.value - math.pi / 400) / estimate.error for estimate in estimates]
    assert np.abs(pulls).max() < 5  # by chance, once in 150 sets of seeds
    assert_honest(pulls)


@methods
def test_signs_are_kept(method):
    sampler = mf.train(g, 1, points=100_000, method=method, seed=1)
    events = sampler.generate(100_000, seed=2)
    assert_agrees(sampler.estimate, 1)
    assert events.weights.mean() == pytest.approx(1, abs=0.015)
    assert events.unit == pytest.approx(1.435991, rel=3e-3)
    assert_fraction(events.stats.negative_fraction, 0.1518, len(events))


@methods
def test_folding_removes_the_signs(method):
    sampler = mf.train(g, 2, folds=(1, 10), keep=[0], method=method, **SMALL)
    assert sampler.generate(20_000, seed=2).weights.min() > 0


@pytest.mark.parametrize(
    "shaped",
    [
        lambda v: v[:, None],
        lambda v: v[None],
        list,
        lambda v: v.astype(np.int64),
        lambda v: v.astype(np.float32),
        lambda v: v.astype(object),
        np.ma.masked_invalid,
    ],
)
def test_results_whose_meaning_is_plain(shaped):
    def steps(x):
        return np.floor(8 * x[:, 0])

    estimate = mf.integrate(lambda x: shaped(steps(x)), 2, **SMALL)
    assert isinstance(estimate.value, float)
    assert estimate.value == mf.integrate(steps, 2, **SMALL).value


@pytest.mark.parametrize("points", [32, 64, 20_000])
@pytest.mark.parametrize(
    ("f", "message"),
    [
        (lambda x: x[0] * x[1], "scalar"),
        (lambda x: x[0], "scalar"),
        (lambda x: math.exp(x[0]), "scalar"),
        (lambda x: 1.0 if x[0] < 0.5 else 0.0, "scalar"),
        (lambda x: np.sum(x**2), r"shape \(\)"),
        (lambda x: None, "NoneType"),
        (lambda x: ["a"] * len(x), "not real numbers"),
        (lambda x: x[None], "returned shape"),
    ],
)
def test_results_that_are_not_understood(f, message, points):
    with pytest.raises(mf.ArgumentError, match=message):
        mf.integrate(f, 2, points=points, seed=1)


def test_a_function_that_overwrites_or_keeps_its_argument():
    kept, buffer = [], np.empty(100_000)

    def rude(x):
        buffer[: len(x)] = line(x)
        x[:] = -7
        kept.append(x)
        return buffer[: len(x)]

    first, second = (mf.train(f, 2, **SMALL) for f in (line, rude))
    assert first.estimate.value == second.estimate.value
    np.testing.assert_array_equal(first.generate(500, seed=2).x, second.generate(500, seed=2).x)
    assert all((x == -7).all() for x in kept)


def test_an_exception_is_the_users_own():
    def f(x):
        raise ValueError("mine")

    with pytest.raises(ValueError, match=r"^mine$") as caught:
        mf.integrate(f, 2, **SMALL)
    assert caught.type is ValueError
    assert caught.traceback[-1].name == "f"


def test_a_source_that_leaves_the_cube_is_named():
    class Wide:
        independent = True

        def fill(self, out, seed, start):
            out[:] = np.random.default_rng(seed).normal(size=out.shape)

    with pytest.raises(mf.MintError, match="Wide"):
        mf.integrate(line, 2, source=Wide(), **SMALL)
