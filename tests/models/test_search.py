"""Models with data are right, or say that the search did not finish."""

import math

import numpy as np
import pytest
from forms.integrands import Counted, log_bell
from models import fits
from models.fits import FITS

import mintframe as mf
from mintframe.engine.adapt.search.finding.census import SOUGHT, TOLERATED, Census
from mintframe.engine.adapt.search.finding.modes import Mode
from mintframe.engine.adapt.search.probe import Probe
from mintframe.engine.space.domain import Domain
from mintframe.engine.space.peak import Peak

pytestmark = pytest.mark.filterwarnings("ignore::mintframe.MintWarning")


def evidence(fit, each_axis=5000, seed=1, **options):
    budget = each_axis * fit.ndim
    estimate = mf.integrate(
        fit.f, fit.domain, log=True, adapt_points=budget, points=budget // 2, seed=seed, **options
    )
    assert estimate.calls < 2 * 1.5 * budget
    return estimate


def assert_near(estimate, fit):
    """The references are good to 0.002."""
    assert estimate.log_error < 0.02
    assert abs(estimate.log_value - fit.exact) < 5 * math.hypot(estimate.log_error, 0.002)


def assert_right(estimate, fit):
    assert_near(estimate, fit)
    assert not estimate.warnings


@pytest.mark.parametrize("cube", [True, False], ids=["transform", "distributions"])
@pytest.mark.parametrize("name", ["polynomial", "steep_polynomial", "parabola", "tail"])
def test_a_linear_model_is_right_however_its_prior_is_given(name, cube):
    fit = FITS[name](cube=cube)
    assert_right(evidence(fit), fit)


@pytest.mark.parametrize("name", ["noisy", "decays", "change_point"])
def test_noise_two_modes_and_a_staircase(name):
    assert_right(evidence(fit := FITS[name]()), fit)


def test_data_far_beyond_the_floats_of_a_transform():
    assert_right(evidence(fit := fits.tail(60, cube=False)), fit)
    assert evidence(fits.tail(9)).warnings


def test_all_six_labellings_are_found_or_the_search_says_that_it_is_unfinished():
    fit = fits.labels()
    short = evidence(fit, 1500)
    assert short.log_value < fit.exact + 0.1
    assert "adapt_points" in short.advice["unfinished_search"]
    assert_right(evidence(fit, 15_000), fit)


def test_a_start_finds_both_sides_of_a_seam_but_cannot_vouch_for_other_periods():
    fit = fits.sinusoid()
    estimate = evidence(fit, start=[[0.0813, 3, 0.05, 0, 1]])
    assert_near(estimate, fit)
    assert "unfinished_search" in estimate.warnings
    # A later run must not take those grids for the whole truth.
    assert "unfinished_search" in evidence(fit, start=estimate).warnings


def test_the_neck_of_a_funnel_does_not_pass_for_mass():
    """Where a width is below the spacing of floats, one float would carry a factor of e^300."""
    fit = fits.schools()
    neck = [[4.3, 1e-25] + [4.3] * 8]
    assert abs(evidence(fit, 2000, start=neck).log_value - fit.exact) < 3


def test_the_search_would_keep_four_workers_busy_for_most_of_the_time(monkeypatch):
    requests, answers = [], Probe._answers

    def noted(probe, blocks):
        sizes = [block.shape[1] for block in blocks]
        requests.append((sum(sizes), sum(sizes[::4])))  # all calls, and the busiest worker's
        return answers(probe, blocks)

    monkeypatch.setattr(Probe, "_answers", noted)
    evidence(fits.sinusoid(), 3000)
    calls, waited = np.sum(requests, axis=0)
    assert calls / waited > 2


@pytest.mark.parametrize("budget", [1000, 4000])
def test_a_small_budget_is_kept_within_a_factor_of_two(budget):
    f = Counted(lambda x: log_bell(x, 0.3, 1e-3))
    estimate = mf.integrate(f, 6, log=True, adapt_points=budget, points=budget, seed=1)
    assert estimate.calls == f.calls < 4 * budget
    assert abs(estimate.log_value) < 5 * estimate.log_error < 0.5


@pytest.mark.parametrize(
    ("modes", "verdict"),
    [
        ([(0, 7)], "complete"),
        ([(0, 5)], "tolerated"),
        ([(0, 2)], "unfinished"),
        ([(0, 20), (-10, 1), (-12, 1)], "complete"),
        ([(0, 20), (0, 1)], "unfinished"),
        ([(0, None), (-3, 9)], "complete"),
        ([(0, None), (-30, 1), (-31, 1)], "unfinished"),
    ],
)
def test_the_verdict_on_modes_of_a_height_that_were_found_so_often(modes, verdict):
    """None stands for a mode that the user's start led to."""
    census = Census(1e-6)
    for i, (height, finds) in enumerate(modes):
        peak = Peak.gaussian((0,), np.array([10.0 * i]), np.ones((1, 1)))
        census.add([mode := Mode(peak, height, Domain((fits.LINE,)), exact=True)], finds or 0)
        census.given.update([] if finds else [mode])
    missed = census.missed(census.weighty, [0] * len(census.weighty))
    assert (
        verdict == ("complete", "tolerated", "unfinished")[(missed > SOUGHT) + (missed > TOLERATED)]
    )


@pytest.mark.parametrize("seed", [8, 11])
def test_modes_are_not_set_aside_for_points_near_the_faces_that_missed_them(seed):
    fit = fits.decays()
    assert_right(mf.integrate(fit.f, fit.domain, log=True, points=2e4, seed=seed), fit)


def test_a_walker_on_a_level_angle_does_not_pass_for_a_mode_in_plain_sight():
    fit = fits.planet()
    estimate = evidence(fit, periodic=fit.angles)
    assert "unfinished_search" in estimate.warnings or abs(estimate.log_value - fit.exact) < 0.02
