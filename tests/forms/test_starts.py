"""Logarithms, starts and automatic budgets."""

import math
import pickle
import warnings

import numpy as np
import pytest
from forms.integrands import Counted, Posterior, bell, log_bell, moving_peak, rosenbrock
from scipy import stats
from statistics_tools import assert_agrees, assert_follows, assert_honest

import mintframe as mf

pytestmark = pytest.mark.filterwarnings("error")
SMALL = {"points": 20_000, "seed": 1}


def assert_evidence(estimate, exact=Posterior.log_evidence, error=0.005):
    assert abs(estimate.log_value - exact) < 5.5 * estimate.log_error < 5.5 * error


@pytest.mark.parametrize(
    ("kind", "ndim"),
    [("gaussian", 1), ("gaussian", 6), ("banana", 3), ("cusp", 2), ("cut", 2), ("two_modes", 3)],
)
def test_a_posterior_that_fills_a_trillionth_of_its_prior_is_found(kind, ndim):
    counted = Counted(posterior := Posterior(kind, ndim))
    estimate = mf.integrate(counted, posterior.bounds, log=True, points=30_000, seed=1)
    assert_evidence(estimate)
    assert estimate.calls == counted.calls <= 60_000
    assert estimate.value == 0
    assert "log integral" in repr(estimate)


def test_a_long_curved_ridge_is_followed_to_its_top_and_to_its_ends():
    estimate = mf.integrate(rosenbrock, [(-100, 100)] * 2, log=True, points=50_000, seed=1)
    assert_evidence(estimate, -2000)


@pytest.mark.parametrize(("offset", "options"), [(5000, {}), (-3, {"channels": False})], ids=str)
def test_events_are_draws_from_the_posterior(offset, options):
    def f(x):
        return offset + log_bell(x, np.array([7.0, -300.0]), 1e-3)

    domain = [(-1e3, 1e3), (-np.inf, np.inf)]
    sampler = mf.train(f, domain, log=True, **SMALL, **options)
    assert_evidence(sampler.estimate, offset, 0.01)
    events = sampler.generate(40_000, seed=2)
    assert_follows(events.x[:, 1], events.weights, stats.norm(-300, 1e-3).cdf)
    # Weights that a float cannot hold are divided by the integral.
    assert events.weights.mean() == pytest.approx(1 if offset > 0 else math.exp(offset), rel=0.01)


def test_a_logarithm_with_columns_nested_limits_and_an_absolute_tolerance():
    def f(x):
        return 100 + np.log(x[:, :1] * x[:, 1:] ** [1, 0])

    domain = [(0, 1), (0, lambda x: x[:, 0])]
    estimate = mf.integrate(f, domain, log=True, atol=1e38, points=4000, seed=1)
    assert_agrees(estimate, np.exp(100) / [8, 3])
    assert 1e36 < estimate.error[0] < 1e38
    assert estimate.log_error == pytest.approx(estimate.error / estimate.value)


def test_a_logarithm_that_is_minus_infinity_everywhere():
    with pytest.warns(mf.MintWarning, match="nothing_seen"):
        estimate = mf.integrate(lambda x: np.full(len(x), -np.inf), 2, log=True, **SMALL)
    assert (estimate.value, estimate.error, estimate.log_value) == (0, 0, -np.inf)


def test_a_peak_far_above_those_found_is_not_counted_as_zero():
    def f(x):
        return np.where(len(x) > 300, 1000.0, 0.0) + 0 * x[:, 0]

    with pytest.raises(mf.MintError, match="far above the peaks"):
        mf.integrate(f, 1, log=True, nonfinite="zero", seed=1)


def test_a_scan_costs_a_fifth_of_cold_starts_and_is_honest():
    cold = estimate = mf.integrate(moving_peak(0), 4, rtol=2e-3, seed=0)
    pulls = []
    for step in range(1, 31):
        counted = Counted(moving_peak(step))
        estimate = mf.integrate(counted, 4, rtol=2e-3, start=estimate, seed=step)
        assert estimate.calls == counted.calls < cold.calls / 5
        pulls.append((estimate.value - 1) / estimate.error)
    assert_honest(pulls)


def test_a_posterior_as_a_start_is_kept_or_left_behind():
    first, other = Posterior("gaussian", 3), Posterior("two_modes", 3, seed=5)
    start = mf.integrate(first, log=True, **SMALL)
    near = mf.integrate(
        lambda x: first(x + 1e-3) - 900, first.bounds, log=True, start=start, **SMALL
    )
    assert_evidence(near, -3900)
    assert near.calls < 0.65 * start.calls
    assert_evidence(mf.integrate(other, log=True, start=start, adapt_points=0, **SMALL))


def broad(x):
    return bell(x, 0.3, 0.05)


@pytest.fixture(scope="module")
def sampler():
    return mf.train(broad, 4, points=60_000, seed=1)


def test_every_kind_of_start_serves_without_adaptation(sampler, tmp_path):
    sampler.save(path := tmp_path / "start.mint")
    starts = (sampler, pickle.loads(pickle.dumps(sampler.estimate)), path, str(path))
    runs = [mf.train(broad, 4, start=start, adapt_points=0, **SMALL) for start in starts]
    assert len({run.estimate.value for run in runs}) == 1
    assert_agrees(runs[0].estimate, 1)
    assert runs[0].estimate.calls < 24_000
    np.testing.assert_array_equal(runs[0].training.edges, sampler.training.edges)


@pytest.mark.parametrize(
    ("f", "exact"),
    [
        (lambda x: bell(x, 0.75, 0.03), 1),
        (lambda x: broad(x) + bell(x, 0.7, 0.02), 2),
        (lambda x: broad(x) + 0.01 * bell(x, 0.7, 0.04), 1.01),
        (lambda x: broad(x) + (x[:, 0] > 0.9), 1.1),
    ],
    ids=["moved", "a new peak", "a faint one", "a new slab"],
)
def test_a_start_that_fits_badly_costs_calls_and_is_right(sampler, f, exact):
    with warnings.catch_warnings(action="ignore", category=mf.MintWarning):
        estimate = mf.integrate(f, 4, start=sampler, adapt_points=0, **SMALL)
    assert_agrees(estimate, exact)
    assert estimate.error < 0.005
    assert estimate.calls > 50_000


@pytest.mark.parametrize("options", [{"bins": 10}, {"folds": (2, 1, 1, 1)}], ids=str)
def test_a_start_serves_other_settings(sampler, options):
    assert_agrees(mf.integrate(broad, [(0, 2)] * 4, start=sampler, **SMALL, **options), 1)


@pytest.mark.parametrize("options", [{}, {"channels": False}], ids=str)
def test_points_lead_to_a_peak_that_no_search_could_find(options):
    def needle(x):
        return bell(x, 0.61803, 1e-5)

    with pytest.warns(mf.MintWarning, match="nothing_seen"):
        mf.integrate(needle, 3, points=2000, seed=1)
    estimate = mf.integrate(needle, 3, start=[[0.618] * 3], **SMALL, **options)
    assert_agrees(estimate, 1)
    assert estimate.error < 0.005


def test_a_peak_that_one_grid_serves_better_gets_one_grid():
    def f(x):
        return np.prod(1e-3 / np.pi / ((x - 0.4) ** 2 + 1e-6), axis=1)

    estimate = mf.integrate(f, 5, start=[[0.4] * 5], points=40_000, seed=1)
    assert_agrees(estimate, ((math.atan(600) + math.atan(400)) / math.pi) ** 5)
    assert estimate.error < 1e-3


def test_points_that_lead_nowhere_do_no_harm():
    assert_agrees(mf.integrate(broad, 2, start=[[1, 1], [0.9, 0]], **SMALL), 1)


def test_an_automatic_budget_follows_the_events_and_counts_every_try():
    def f(x):
        return np.sin(40 * x.sum(axis=1)) ** 2

    few, many = (Counted(f), 100), (Counted(f), 300_000)
    for counted, events in (few, many):
        sampler = mf.train(counted, 2, correlated=False, points="auto", events=events, seed=1)
        assert sampler.estimate.calls == counted.calls
    assert few[0].calls < 25_000 < 250_000 < many[0].calls < 600_000


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"start": 5.5}, "start must be"),
        ({"start": {"a": 1}}, "start must be"),
        ({"start": [[0.5, 0.5, 0.5]]}, r"shape \(m, 2\)"),
        ({"start": [[0.5, 1.5]]}, "not inside the domain"),
        ({"start": "absent.mint"}, "cannot read .*absent.mint"),
        ({"adapt_points": 0}, "0 with start"),
        ({"start": [[0.5, 0.5]], "method": "mint"}, "takes no start"),
        ({"log": "yes"}, "log must be true or false"),
        ({"points": "auto"}, "needs events="),
        ({"points": "auto", "events": 10, "adapt_points": 100}, "sets adapt_points too"),
        ({"events": 10}, "serves points='auto'"),
    ],
    ids=str,
)
def test_a_bad_keyword_is_named_before_any_call(options, message):
    with pytest.raises(mf.ArgumentError, match=message):
        mf.train(pytest.fail, 2, **options)


def test_what_does_not_go_together(sampler):
    with pytest.raises(mf.ArgumentError, match="start has 4 axes"):
        mf.integrate(pytest.fail, 2, start=sampler)
    with pytest.raises(mf.ArgumentError, match="is for train"):
        mf.integrate(pytest.fail, 2, points="auto")
    with pytest.raises(mf.ArgumentError, match="too little of its domain for method='mint'"):
        mf.integrate(Posterior("gaussian", 2), log=True, method="mint", **SMALL)
    with pytest.raises(mf.ArgumentError, match="keeps no sign or phase"):
        mf.integrate(lambda x: 1j * x[:, 0], 2, log=True)
