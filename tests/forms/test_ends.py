"""Mass next to the end of an axis or far out in a tail, on every kind of map."""

import math
import warnings

import numpy as np
import pytest
from distributions import CASES, is_right, trial
from forms.integrands import bell
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats
from statistics_tools import assert_agrees, assert_follows

import mintframe as mf

pytestmark = pytest.mark.filterwarnings("error")
INF = np.inf
SMALL = {"points": 30_000, "seed": 1}
GAMMA, PARETO = stats.gamma(0.1), stats.lomax(0.1)


def last_axis(law):
    """The density of |x| on the last axis."""
    return lambda x: law.pdf(np.abs(x[:, -1]))


def nested(low, high):
    return [(0, 1), (lambda x: np.full(len(x), low), lambda x: np.full(len(x), high))]


@pytest.mark.parametrize("as_domain", [lambda *pair: [pair], nested], ids=["numbers", "functions"])
@pytest.mark.parametrize(
    ("law", "low", "high"),
    [
        *((GAMMA, *ends) for ends in ((0, INF), (-INF, 0), (0, 50), (-50, 0))),
        *((PARETO, *ends) for ends in ((0, INF), (-INF, 0))),
    ],
)
def test_a_singular_end_or_a_heavy_tail_keeps_its_mass_and_its_events(law, low, high, as_domain):
    sampler = mf.train(last_axis(law), as_domain(low, high), points=60_000, seed=1)
    assert_agrees(sampler.estimate, 1)
    assert sampler.estimate.error < 1e-3
    events = sampler.generate(30_000, seed=2)
    assert_follows(np.abs(events.x[:, -1]), events.weights, law.cdf)


def test_both_tails_of_a_whole_line():
    assert_agrees(mf.integrate(last_axis(PARETO), [(-INF, INF)], **SMALL), 2)


@pytest.mark.parametrize("ends", [(0, INF), (-INF, 0)])
def test_a_singular_end_that_is_folded(ends):
    estimate = mf.integrate(last_axis(GAMMA), [(0, 1), ends], folds=(1, 3), points=1e5, seed=1)
    assert_agrees(estimate, 1)
    assert estimate.error < 1e-3


@pytest.mark.parametrize("side", [1, -1])
@pytest.mark.parametrize("shift", [0, 5])
def test_a_singular_end_of_peaks_with_channels_is_right_or_warned(side, shift):
    def f(x):
        peaks = bell(x[:, :2], 0.25, 0.01) + bell(x[:, :2], 0.7, 0.01)
        return peaks * stats.gamma(0.15).pdf(side * x[:, 2] - shift)

    domain = [(0, 1), (0, 1), sorted((side * shift, side * (shift + 50)))]
    start = [[c, c, side * (shift + 0.1)] for c in (0.25, 0.7)]
    with warnings.catch_warnings(action="ignore", category=mf.MintWarning):
        estimate = mf.integrate(f, domain, start=start, points=100_000, seed=1)
    assert estimate.warnings or abs(estimate.value - 2) < 5.5 * estimate.error


class Shifted:
    def map(self, y):
        return 5 + y**4

    def density(self, x):
        return np.abs(x[:, 0] - 5) ** -0.75 / 4


@pytest.mark.parametrize(
    ("f", "domain", "options"),
    [
        (lambda x: (x[:, 0] - 5) ** -0.9, [(5, 6)], {}),
        (lambda x: (x[:, 0] - 5) ** -0.9, [(5, 6)], {"folds": [3]}),
        (lambda x: (x[:, 0] - 5) ** -0.9, [(5, 6)], {"channels": [Shifted()]}),
        (lambda x: (1e6 - x[:, 0]) ** -0.9, [(1e6 - 1, 1e6)], {}),
        (lambda x: GAMMA.pdf(x[:, 0] - 1), [(1, INF)], {}),
        (lambda x: GAMMA.pdf(x[:, 0] + 1), [(-1, INF)], {}),
        (lambda x: GAMMA.pdf(1e6 - x[:, 0]), [(-INF, 1e6)], {}),
        (lambda x: (x[:, 1] - x[:, 0]) ** -0.9, [(0, 1), (lambda x: x[:, 0], 2)], {}),
    ],
)
def test_mass_within_the_last_float_of_an_end_is_warned_of(f, domain, options):
    with pytest.warns(mf.MintWarning) as caught:
        mf.integrate(f, domain, points=100_000, seed=1, **options)
    assert "heavy_tails" in str(caught[0].message)


def test_coarse_floats_alone_are_no_cause_for_a_warning():
    assert_agrees(mf.integrate(lambda x: 2 * (x[:, 0] - 1e9), [(1e9, 1e9 + 1)], **SMALL), 1)


@pytest.mark.parametrize("points", [3e4, 1e6])
@pytest.mark.parametrize("ends", [(0, INF), (-INF, 0)])
@pytest.mark.parametrize(
    "f", [lambda r: np.exp(-r) / r, lambda r: 1 / (1 + r)], ids=["at zero", "at infinity"]
)
def test_an_integral_that_diverges_is_warned_of(f, ends, points):
    with pytest.warns(mf.MintWarning) as caught:
        mf.integrate(lambda x: f(np.abs(x[:, 0])), [ends], points=points, seed=1)
    assert any("diverge" in str(warning.message) for warning in caught)


@pytest.mark.parametrize("as_domain", [lambda *pair: [pair], nested], ids=["numbers", "functions"])
@pytest.mark.parametrize("side", [1, -1])
def test_a_half_line_sees_both_its_end_and_the_origin(side, as_domain):
    def f(x):
        return np.exp(-np.square(x[:, -1])) + np.exp(-np.abs(x[:, -1] - side * 1e4))

    estimate = mf.integrate(f, as_domain(*sorted((-side * INF, side * 1e4))), **SMALL)
    assert_agrees(estimate, math.sqrt(math.pi) + 1)
    assert estimate.error < 1e-3


@settings(max_examples=25)
@given(st.sampled_from(CASES), st.integers(0, 2**32), st.booleans())
def test_a_density_of_scipy_integrates_to_one_and_gives_its_events(case, seed, mirrored):
    estimate, p_value = trial(*case, seed, mirrored=mirrored)
    assert estimate.warnings if p_value is None else is_right(estimate, p_value)
