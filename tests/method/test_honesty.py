"""Errors that could be too small: each is right, or comes with a warning that names the cause."""

import numpy as np
import pytest
from channels.peaks import bell
from scipy import stats
from statistics_tools import assert_agrees

import mintframe as mf

pytestmark = pytest.mark.filterwarnings("ignore::mintframe.MintWarning")

DOUBTS = {"nothing_seen", "few_points", "heavy_tails", "lost_region"}


def doubted(estimate):
    return {
        k for name, columns in estimate.warned_columns.items() if name in DOUBTS for k in columns
    }


def assert_right_or_warned(estimate, exact):
    pulls = np.atleast_1d((estimate.value - exact) / np.maximum(estimate.error, 1e-300))
    assert set(np.flatnonzero(np.abs(pulls) > 5.5)) <= doubted(estimate), estimate


def ball(x):
    r = np.hypot(x[:, 0] - 0.4, x[:, 1] - 0.6)
    return r**-1.6 * (r < 0.3)


LINE = 5 * (0.3**0.2 + 0.7**0.2)
SINGULAR = {
    "line": (lambda x: abs(x[:, 0] - 0.3) ** -0.8, 1, LINE),
    "plane": (lambda x: abs(x[:, 0] - 0.3) ** -0.8 * 2 * x[:, 1], 2, LINE),
    "diagonal": (lambda x: abs(x[:, 0] - x[:, 1]) ** -0.8, 2, 2 / 0.2 / 1.2),
    "point": (ball, 2, 2 * np.pi * 0.3**0.4 / 0.4),
}


@pytest.mark.parametrize("name", SINGULAR)
def test_a_singularity_inside_the_cube(name):
    f, ndim, exact = SINGULAR[name]
    for seed in range(3 if name in ("line", "diagonal") else 11):
        with np.errstate(divide="ignore"):
            estimate = mf.integrate(f, ndim, points=1e5 if name == "line" else 8000, seed=seed)
        assert_right_or_warned(estimate, exact)


def test_landing_on_a_pole_does_not_stop_a_run_and_an_infinite_region_does():
    poles, seen = [], []

    def f(x):
        seen.append(len(x))
        if len(seen) == 30:
            poles.append(x[0, 0])
        return np.where(np.isin(x[:, 0], poles), np.inf, x[:, 0])

    estimate = mf.integrate(f, 1, points=3000, seed=1)
    assert_agrees(estimate, 0.5)
    assert (len(poles), estimate.calls) == (1, sum(seen))
    with pytest.raises(mf.MintError, match="returned inf"):
        mf.integrate(lambda x: np.where(x[:, 0] < 0.1, np.inf, 1), 1, points=3000, seed=1)


@pytest.mark.parametrize("seed", range(6))
def test_a_strong_singularity_at_zero_is_covered_by_the_error(seed):
    estimate = mf.integrate(lambda x: x[:, 0] ** -0.9, 1, points=1e6, seed=seed)
    assert estimate.warnings or abs(estimate.value - 10) < 3.5 * estimate.error
    assert estimate.error < 1e-4


def test_a_column_that_peaks_elsewhere_is_named():
    def f(x):
        return np.stack([bell(x, 0.3, 0.03), bell(x, 0.7, 0.03)], axis=1)

    with pytest.warns(mf.MintWarning, match="In column 1:"):
        estimate = mf.integrate(f, 3, points=50_000, seed=1)
    assert doubted(estimate) == {1}


def test_a_column_that_has_one_more_peak_than_column_0_is_named():
    def f(x):
        return bell(x, 0.3, 0.05)[:, None] + [0, 0, 0.1] * bell(x, 0.7, 0.02)[:, None]

    assert doubted(mf.integrate(f, 3, points=50_000, seed=1)) == {2}


def test_thin_bins_of_a_histogram_are_named():
    edges = np.linspace(0, 0.5, 101)

    def f(x):
        r, value = np.sqrt(np.square(x - 0.5).sum(axis=1))[:, None], bell(x, 0.5, 0.06)[:, None]
        return np.hstack([value, value * ((edges[:-1] <= r) & (r < edges[1:]))])

    estimate = mf.integrate(f, 4, points=40_000, seed=1)
    assert_right_or_warned(estimate, np.append(1, np.diff(stats.chi(4, scale=0.06).cdf(edges))))
    assert 100 in doubted(estimate)
    assert not doubted(estimate) & {0, *range(15, 30)}
    assert " to 100" in "".join(estimate.advice.values())


@pytest.mark.parametrize("seed", range(6))
def test_a_jump_in_a_further_column(seed):
    def f(x):
        return np.stack([np.ones(len(x)), x[:, 0] < 0.50001], axis=1)

    estimate = mf.integrate(f, 1, points=1e5, seed=seed)
    assert abs(estimate.value[1] - 0.50001) < 4 * estimate.error[1] < 1e-3


def test_a_tolerance_for_each_column_and_who_met_it():
    def f(x):
        return np.stack([x[:, 0], np.sin(40 * x.sum(axis=1)) ** 2, x[:, 1] < x[:, 0]], axis=1)

    budget = {"points": 2000, "max_points": 200_000, "seed": 1}
    estimate = mf.integrate(f, 2, rtol=[1e-2, 3e-3, 0], **budget)
    assert estimate.tolerance_met == (True, True, None)
    assert estimate.error[1] <= 3e-3 * estimate.value[1]
    estimate = mf.integrate(f, 2, rtol=[1e-2, 0, 1e-9], **budget)
    assert estimate.warned_columns["tolerance_not_reached"] == (2,)
    assert [line.rpartition("(")[2] for line in repr(estimate).splitlines()[1:4]] == [
        "tolerance met)",
        "no tolerance)",
        "tolerance not met)",
    ]
    with pytest.raises(mf.ArgumentError, match="2 entries, for 3 columns"):
        mf.integrate(f, 2, rtol=[1e-2, 1e-2], **budget)


@pytest.mark.parametrize("returned", [np.float32, np.float64])
def test_an_error_is_no_smaller_than_single_precision(returned):
    def f(x):
        return (np.float32(0.1) * x[:, 0].astype(np.float32) + np.float32(0.7)).astype(returned)

    estimate = mf.integrate(f, 1, points=1e5, seed=1)
    assert abs(estimate.value - 0.75) < estimate.error < 2e-7
    assert mf.integrate(lambda x: 0.1 * x[:, 0] + 0.7, 1, points=1e5, seed=1).error < 2e-8


def funnel(x):
    v, squared = x[:, 0].clip(-200, 200), np.square(x[:, 1:]).sum(axis=1)
    return np.exp(-v * v / 18 - 4.5 * v - squared * np.exp(-v) / 2) / 3 / (2 * np.pi) ** 5


def test_an_excess_that_calibration_cannot_know_is_doubted():
    sampler = mf.train(funnel, [(-np.inf, np.inf)] * 10, points=1e5, correlated=False, seed=1)
    assert "uncertain_excess" in sampler.estimate.warnings


def test_generation_says_when_its_excess_is_far_above_the_promise():
    trained = []

    def f(x):
        """Training does not see the peak."""
        return 1 + 0.1 * bool(trained) * bell(x, 0.5, 0.01)

    sampler = mf.train(f, 2, points=5000, seed=1)
    with np.testing.assert_no_warnings():
        sampler.generate(20_000, seed=2)
    trained.append(True)
    with pytest.warns(
        mf.MintWarning, match=r"high_excess: The excess is 0\.\d+, against"
    ) as caught:
        sampler.generate(20_000, seed=2)
    assert caught[0].filename == __file__


def test_a_low_efficiency_is_announced_with_its_cost():
    def needle(x):
        return np.exp(-np.square((x[:, 0] - x[:, 1]) / 1e-4))

    with pytest.warns(mf.MintWarning) as caught:
        sampler = mf.train(needle, 2, points=1e5, rebinner="fixed", seed=1)
    (text,) = (str(w.message) for w in caught if str(w.message).startswith("low_efficiency"))
    assert f"about {1 / sampler.training.efficiency:,.0f} calls" in text
