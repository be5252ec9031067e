"""Mass that has no slope to climb, or that hides among other modes."""

import math
import warnings

import numpy as np
import pytest
from hard_families import heavy_tails
from hidden_families import HIDDEN, corners_beyond, probits, sides_beyond
from scipy import stats
from scipy.special import ndtr
from statistics_tools import assert_agrees, assert_follows, assert_fraction

import mintframe as mf

pytestmark = pytest.mark.filterwarnings("error")
CORNERS, SIDES = corners_beyond(12.5), sides_beyond(np.ones(10), 4.5)


def assert_found(estimate, case):
    exact = math.exp(case.exact) if case.log else case.exact
    assert_agrees(estimate, exact)
    assert estimate.error < 0.02 * exact


@pytest.mark.parametrize("name", ["spike12", "four_corners", "two_sides6", "many_peaks"])
def test_a_random_case_is_solved_without_a_warning(name):
    case = HIDDEN[name](np.random.default_rng(1))
    assert_found(mf.integrate(case.f, case.ndim, log=case.log, points=1e5, seed=1), case)


@pytest.mark.parametrize(
    ("case", "start"),
    [
        (CORNERS, 4 * np.array([[1, 1], [1, -1], [-1, 1], [-1, -1]])),
        (SIDES, np.outer([1.5, -1.5], np.ones(10))),
    ],
    ids=["four corners", "two sides"],
)
def test_every_region_that_a_start_points_at_is_kept(case, start):
    assert_found(mf.integrate(case.f, case.ndim, start=ndtr(start), points=1e5, seed=1), case)


def test_rare_events_are_drawn_from_every_region_and_their_sampler_can_be_saved(tmp_path):
    case = sides_beyond(np.ones(3), 4.5)
    sampler = mf.train(case.f, case.ndim, points=1e5, seed=1)
    assert_found(sampler.estimate, case)
    sampler.save(tmp_path / "rare.mint")
    events = mf.load(tmp_path / "rare.mint", case.f).generate(20_000, seed=2)
    distance = probits(events.x).sum(axis=1) / math.sqrt(3)
    assert_fraction(np.average(distance > 0, weights=events.weights), 0.5, len(events))
    assert_follows(np.abs(distance), events.weights, stats.truncnorm(4.5, np.inf).cdf)


def test_a_rare_event_above_a_level_background():
    estimate = mf.integrate(lambda x: 1 + 1e6 * CORNERS.f(x), 2, points=5e4, seed=1)
    assert_agrees(estimate, 1 + 1e6 * CORNERS.exact)


def test_a_narrow_mode_in_the_far_tail_of_a_wide_one():
    case = HIDDEN["narrow_beside_wide"](None)
    assert_found(mf.integrate(case.f, case.ndim, log=True, points=1e5, seed=1), case)


def test_modes_that_the_faces_of_the_domain_cut():
    """An egg box of 18 modes, on which the midpoint rule converges fast."""

    def f(x):
        return (2 + np.cos(x / 2).prod(axis=1)) ** 5

    middles = (np.mgrid[:500, :500].reshape(2, -1).T + 0.5) * math.pi / 50
    estimate = mf.integrate(f, [(0, 10 * math.pi)] * 2, log=True, points=3e4, seed=1)
    exact = np.logaddexp.reduce(f(middles)) + 2 * math.log(math.pi / 50)
    assert abs(estimate.log_value - exact) < 5.5 * estimate.log_error < 0.02


@pytest.mark.parametrize("name", ["egg_box", "shells10"])
def test_many_modes_and_thin_ones_as_logarithms(name):
    case = HIDDEN[name](None)
    estimate = mf.integrate(case.f, case.ndim, log=True, adapt_points=1e5, points=5e4, seed=1)
    assert abs(estimate.log_value - case.exact) < 5.5 * estimate.log_error < 0.02


@pytest.mark.parametrize("seed", [1, 2])
def test_a_bent_ridge_is_followed_far_into_its_skewed_tail(seed):
    """A thousandth of the mass has its second axis six standard deviations out."""
    case = HIDDEN["rosenbrock6"](None)
    with warnings.catch_warnings(action="ignore", category=mf.MintWarning):
        sampler = mf.train(case.f, case.ndim, log=True, points=1e5, seed=seed)
    events = sampler.generate(300_000, seed=2)
    weights = events.weights / events.weights.mean()
    far = weights[np.abs(events.x[:, 0]) > 3.3 * 0.3]
    # Overweights widen the error, but must not be so large that any fraction would pass.
    inflation = np.square(far).sum() / far.sum()
    assert inflation < 4
    assert_fraction(far.sum() / len(events), 2 * ndtr(-3.3), len(events) / inflation)


def test_a_singular_sheet_is_right_or_warned_of():
    case = HIDDEN["sheet3"](np.random.default_rng(1))
    with warnings.catch_warnings(action="ignore", category=mf.MintWarning):
        estimate = mf.integrate(case.f, case.ndim, points=3e4, seed=1)
    assert estimate.warnings or abs(estimate.value - case.exact) < 5 * estimate.error


def test_tails_as_heavy_as_cauchys_in_several_axes():
    law, space = (
        stats.multivariate_t([1, -2, 0], np.diag([0.1, 1, 9]), df=1),
        [(-np.inf, np.inf)] * 3,
    )
    with warnings.catch_warnings(action="ignore", category=mf.MintWarning):
        samplers = [
            mf.train(lambda x: np.atleast_1d(law.pdf(x)), space, points=1e5, seed=seed)
            for seed in range(3)
        ]
    for sampler in samplers:
        assert_agrees(sampler.estimate, 1)
    assert np.median([sampler.training.efficiency for sampler in samplers]) > 0.3


def test_the_far_end_of_such_a_tail_is_reached_or_warned_of():
    """A thousandth of the mass lies over a thousand widths out, which is many errors."""
    case = heavy_tails(np.random.default_rng(558))
    with warnings.catch_warnings(action="ignore", category=mf.MintWarning):
        estimates = [mf.integrate(case.f, case.ndim, points=1e5, seed=seed) for seed in range(8)]
    pulls = [(e.value - case.exact) / e.error for e in estimates if not e.warnings]
    assert len(pulls) > 1
    assert np.abs(pulls).max() < 5
