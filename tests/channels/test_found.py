"""Channels that are found, and the parts of an integral that one grid would lose."""

import numpy as np
import pytest
from channels.peaks import bell
from families import bell_area, hard_cut
from hard_families import HARD_FAMILIES
from hard_suite import HARD_SUITE
from scipy import stats
from statistics_tools import assert_agrees, assert_follows

import mintframe as mf


def beside_a_broad_one(sigma):
    return lambda x: bell(x, 0.3, 0.05) + bell(x, 0.7, sigma)


@pytest.mark.parametrize("seed", range(2))
@pytest.mark.parametrize(
    ("ndim", "sigma", "adapt_points"), [(4, 0.015, 1e5), (6, 0.02, 4e5), (8, 0.035, 2e5)]
)
def test_a_narrow_peak_beside_a_broad_one_is_not_lost(ndim, sigma, adapt_points, seed):
    budget = {"adapt_points": adapt_points, "points": 30_000}
    estimate = mf.integrate(beside_a_broad_one(sigma), ndim, seed=seed, **budget)
    assert_agrees(estimate, 2)
    assert estimate.error < 2e-3
    assert not estimate.warnings


def test_a_peak_that_one_point_saw_is_recovered():
    """The box has no tail to climb, and no later point is meant to fall into it."""
    first = []

    def f(x):
        if not first and len(x) < 100:  # the few points that check the integrand
            return bell(x, 0.3, 0.05)
        if not first:
            first.append(x[np.square(x - 0.8).sum(axis=1).argmin()].copy())
        return bell(x, 0.3, 0.05) + (np.abs(x - first[0]) < 0.01).all(axis=1) / 0.02**4

    estimate = mf.integrate(f, 4, points=100_000, seed=1)
    assert_agrees(estimate, 2)
    assert estimate.error < 0.01


@pytest.mark.parametrize("family", ["mixture", "tilted_gaussian", "curved_ridge"])
def test_random_cases_are_solved_without_a_warning(family):
    case = HARD_FAMILIES[family](np.random.default_rng(3 if family == "mixture" else 1))
    estimate = mf.integrate(case.f, case.ndim, points=100_000, seed=1)
    assert_agrees(estimate, case.exact)
    assert estimate.error < 2e-3 * case.exact
    assert not estimate.warnings


@pytest.mark.parametrize("which", [128, 193])
def test_a_peak_that_rules_over_little_space_among_many_is_found(which):
    case = HARD_FAMILIES["mixture"](np.random.default_rng(which))
    estimate = mf.integrate(case.f, case.ndim, adapt_points=1e5, points=2e4, seed=which)
    assert_agrees(estimate, case.exact)


@pytest.mark.parametrize(
    ("family", "which"), [(HARD_FAMILIES["heavy_tails"], 2), (hard_cut, 3), (hard_cut, 5)]
)
def test_one_shape_that_rows_follow_poorly_gets_channels(family, which):
    """A Student's t, and ellipsoids, of four or five axes."""
    case = family(np.random.default_rng(which))
    sampler = mf.train(case.f, case.ndim, points=50_000, seed=which)
    assert len(sampler.training.channels) > 1
    assert sampler.training.efficiency > 0.25
    assert_agrees(sampler.estimate, case.exact)


@pytest.mark.parametrize("seed", range(3))
def test_resonances_that_are_nearly_a_product_keep_one_grid(seed):
    """A mixture beats the grid of the first iterations, and is far worse than that of the last."""
    poles = np.linspace(0.2, 0.8, 6)

    def f(x):
        coupling = np.exp(8 * (x[:, 0] - poles[0]) * (x[:, 1] - poles[1]))
        return coupling / np.prod(np.square(x - poles) + 0.007**2, axis=1)

    training = mf.train(f, 6, points=60_000, seed=seed).training
    assert len(training.channels) <= 1
    assert training.efficiency > 0.7


def test_the_search_counts_against_the_budget():
    seen = []

    def f(x):
        seen.append(len(x))
        return beside_a_broad_one(0.03)(x)

    sampler = mf.train(f, 3, adapt_points=20_000, points=10_000, seed=1)
    assert len(sampler.training.channels) == 3
    assert 28_000 < sum(seen) == sampler.estimate.calls <= 30_000


@pytest.mark.parametrize("name", ["peak4", "resonance8", "singular3", "corner6"])
def test_what_one_grid_serves_keeps_one_grid(name):
    assert not mf.train(name, adapt_points=60_000, points=10_000, seed=1).training.channels


@pytest.mark.parametrize("seed", range(6))
def test_two_peaks_do_not_pass_for_a_product(seed):
    """In large iterations all the heavy points can lie in one of them."""
    training = mf.train("camel4", adapt_points=1e6, points=2e4, seed=seed).training
    assert len(training.channels) == 3
    assert training.efficiency > 0.8


@pytest.mark.parametrize("seed", range(4))
def test_a_grid_that_is_still_closing_in_on_a_singular_end_is_kept(seed):
    training = mf.train(lambda x: x[:, 0] ** -0.9, 1, points=1e5, seed=seed).training
    assert not training.channels
    assert training.efficiency > 0.9


def test_a_far_narrow_peak_on_infinite_axes():
    peak = stats.multivariate_t([30, -20], [[1e-4, 9e-5], [9e-5, 1e-4]], df=8)

    def f(x):
        return np.atleast_1d(peak.pdf(x))

    sampler = mf.train(f, [(-np.inf, np.inf), (-np.inf, 0)], points=40_000, seed=1)
    assert_agrees(sampler.estimate, 1)
    events = sampler.generate(30_000, seed=2)
    assert events.stats.efficiency > 0.3
    assert_follows(events.x[:, 1], events.weights, stats.t(8, -20, 0.01).cdf)


def test_a_funnel_whose_leading_axis_comes_last():
    def f(x):
        v = x[:, -1].clip(-100, 100)
        squared = np.square(x[:, :-1]).sum(axis=1) * np.exp(-v)
        return np.exp(-v * v / 8 - 3 * v - squared / 2) / 2 / (2 * np.pi) ** 3.5

    sampler = mf.train(f, [(-np.inf, np.inf)] * 7, points=80_000, seed=1)
    assert_agrees(sampler.estimate, 1)
    events = sampler.generate(30_000, seed=2)
    assert events.stats.efficiency > 0.1
    assert_follows(events.x[:, -1], events.weights, stats.norm(0, 2).cdf)


def test_a_thin_shell_in_many_axes():
    ndim, radius = 7, stats.norm(0.3, 0.01)

    def f(x):
        r = np.sqrt(np.square(x - 0.5).sum(axis=1))
        return radius.pdf(r) / (16 / 15 * np.pi**3 * r ** (ndim - 1))

    sampler = mf.train(f, ndim, points=60_000, seed=1)
    assert_agrees(sampler.estimate, 1)
    events = sampler.generate(30_000, seed=2)
    assert events.stats.efficiency > 0.3
    r = np.sqrt(np.square(events.x - 0.5).sum(axis=1))
    assert_follows(r, events.weights, radius.cdf)
    cosine = stats.beta(3, 3, -1, 2)
    assert_follows((events.x[:, 4] - 0.5) / r, events.weights, cosine.cdf)


def test_peaks_that_the_domain_cuts():
    def f(x):
        return bell(x, 0.0, 0.05) + bell(x, 0.97, 0.04)

    exact = (bell_area(0.0, 0.05) / 0.05) ** 4 + (bell_area(0.97, 0.04) / 0.04) ** 4
    sampler = mf.train(f, 4, points=40_000, seed=1)
    assert_agrees(sampler.estimate, exact / (2 * np.pi) ** 2)
    assert sampler.training.efficiency > 0.6


@pytest.mark.parametrize("seed", [1, 4])
def test_a_neglected_maximum_without_mass_does_not_end_the_search(seed):
    """The funnel's maximum is in its neck, and is seen before the grid has come to a halt."""
    case = HARD_SUITE["funnel10"]
    sampler = mf.train(case.f, case.ndim, adapt_points=1e5, points=2e4, seed=seed)
    assert sampler.training.channels
    assert_agrees(sampler.estimate, 1)
    assert sampler.estimate.error < 5e-3


def test_separate_peaks_get_channels_though_none_is_a_gaussian():
    def f(x):
        return sum(np.exp(-60 * np.sqrt(np.square(x - c).sum(axis=1))) for c in (0.3, 0.7))

    sampler = mf.train(f, 3, points=30_000, seed=1)
    assert_agrees(sampler.estimate, 2 * 8 * np.pi / 60**3)
    assert len(sampler.training.channels) >= 3


def test_a_mixture_on_trial_is_not_given_up_while_it_gains():
    """With this seed its variance is 136, 80 and 3.5 in the first three stages."""
    case = HARD_SUITE["cusps8"]
    sampler = mf.train(case.f, case.ndim, adapt_points=1e6, points=1e5, seed=0)
    assert_agrees(sampler.estimate, case.exact)
    assert sampler.training.efficiency > 0.5


@pytest.mark.filterwarnings("ignore::mintframe.MintWarning")
@pytest.mark.parametrize(
    "integrand", ["ring2", lambda x: np.square(x).sum(axis=1) < 0.01], ids=["ridge", "plateau"]
)
def test_many_maxima_of_one_structure_are_not_taken_for_separate_peaks(integrand):
    samplers = (mf.train(integrand, 2, adapt_points=1e4, points=2000, seed=s) for s in range(5))
    assert sum(bool(sampler.training.channels) for sampler in samplers) <= 1
