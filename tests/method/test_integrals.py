"""Right answers with honest errors."""

import warnings

import numpy as np
import pytest
from families import FAMILIES, diagonal_ridge
from statistics_tools import assert_agrees, assert_honest

import mintframe as mf
from mintframe.registry.build import build

pytestmark = pytest.mark.filterwarnings("ignore::mintframe.MintWarning")

# The closed forms, evaluated apart from the plugin.
SUITE = {
    "peak4": 0.0009869604401029,
    "camel4": 0.00197391129303,
    "resonance8": 8.403685719525e19,
    "corner6": 0.0001984126984127,
    "ring2": 0.06681993596198,
    "ball5": 0.1644934066848,
    "singular3": 2.37037037037,
    "wide20": 0.0005672574509222,
    "nlo5": 77.4703069704,
}


def pull(estimate, exact):
    return (estimate.value - exact) / estimate.error


@pytest.mark.parametrize("name", SUITE)
@pytest.mark.parametrize("options", [{}, {"source": "pcg64"}, {"method": "mint"}], ids=str)
def test_the_suite_agrees_with_its_closed_forms(name, options):
    estimate = mf.integrate(name, points=200_000, seed=1, **options)
    assert build("integrand", name).exact == pytest.approx(SUITE[name], rel=1e-11)
    assert_agrees(estimate, SUITE[name])
    assert estimate.error < (0.1 if "method" in options else 0.005) * estimate.value
    assert "method" in options or not estimate.warnings


@pytest.mark.parametrize("source", ["sobol", "pcg64"])
def test_pulls_on_the_suite_have_unit_width(source):
    pulls = {
        name: [
            pull(mf.integrate(name, points=10_000, source=source, seed=seed), exact)
            for seed in range(100 * i, 100 * i + 20)
        ]
        for i, (name, exact) in enumerate(SUITE.items())
    }
    assert_honest(np.concatenate(list(pulls.values())))
    assert all(0.3 < np.std(of_case) < 2 for of_case in pulls.values())
    assert all(np.abs(of_case).max() < 5.5 for of_case in pulls.values())


def test_pulls_on_random_families_have_unit_width_unless_there_is_a_warning():
    pulls, runs = [], 0
    for i, family in enumerate(FAMILIES.values()):
        for seed in range(100 * i, 100 * i + 20):
            case = family(np.random.default_rng(seed))
            estimate, runs = mf.integrate(case.f, case.ndim, points=10_000, seed=seed), runs + 1
            if not estimate.warnings:
                pulls.append(pull(estimate, case.exact))
    assert len(pulls) > 0.8 * runs
    assert_honest(pulls)


def test_a_ridge_that_the_budget_cannot_follow_gets_a_warning():
    case = diagonal_ridge(4, 0.003)
    for seed in range(5):
        assert mf.integrate(case.f, case.ndim, points=3000, channels=False, seed=seed).warnings
        estimate = mf.integrate(case.f, case.ndim, points=3000, seed=seed)
        assert estimate.warnings or abs(pull(estimate, case.exact)) < 5.5


def test_a_faint_peak_that_was_seen_once_is_not_lost():
    def f(x):
        return sum(
            height * np.exp(-0.5 * ((x - centre) ** 2).sum(axis=1) / sigma**2) / sigma**4
            for height, centre, sigma in ((1, 0.35, 0.07), (0.15, [0.75, 0.7, 0.25, 0.8], 0.04))
        )

    estimates = [mf.integrate(f, 4, points=20_000, seed=seed) for seed in range(20)]
    ratios = [e.value / (1.15 * (2 * np.pi) ** 2) for e in estimates if not e.warnings]
    assert len(ratios) >= 15
    assert sum(ratio < 0.95 for ratio in ratios) <= 1  # without the peak it is 0.87


def test_a_jump_that_all_scrambles_see_alike_is_in_the_error():
    for seed, cut in enumerate(np.random.default_rng(1).random(60)):
        estimate = mf.integrate(lambda x, c=cut: 1 + x + (x > c), 1, points=4000, seed=seed)
        assert abs(pull(estimate, 2.5 - cut)) < 8


@pytest.mark.parametrize("end", [0, 1])
@pytest.mark.parametrize("power", [0.3, 0.6, 0.9])
def test_a_singular_end_is_either_resolved_or_named(power, end):
    def f(x):
        return (1 - power) * abs(x - end) ** -power

    estimates = [mf.integrate(f, 1, points=n, seed=s) for n in (1e4, 1e5) for s in range(4)]
    assert all(estimate.warnings or abs(pull(estimate, 1)) < 6 for estimate in estimates)
    assert power > 0.5 or not all(estimate.warnings for estimate in estimates)


@pytest.mark.parametrize("source", ["sobol", "pcg64"])
def test_a_tolerance_is_met_with_honest_errors(source):
    estimates = [
        mf.integrate("corner6", rtol=2e-3, points=300, adapt_points=3000, source=source, seed=seed)
        for seed in range(40)
    ]
    assert all(e.error <= 2e-3 * e.value and e.points > 300 for e in estimates)
    assert_honest([pull(estimate, SUITE["corner6"]) for estimate in estimates])


def test_an_absolute_tolerance_serves_where_the_integral_is_zero():
    estimate = mf.integrate(lambda x: np.sin(9 * (x - 0.5)).sum(axis=1), 3, atol=1e-4, seed=1)
    assert estimate.error <= 1e-4
    assert_agrees(estimate, 0)


def test_a_tolerance_out_of_reach_is_named():
    with pytest.warns(mf.MintWarning, match="^tolerance_not_reached"):
        estimate = mf.integrate("ball5", rtol=1e-9, points=2000, max_points=30_000, seed=1)
    assert "tolerance_not_reached" in estimate.warnings
    assert 25_000 < estimate.points <= 30_000


@pytest.mark.parametrize("source", ["sobol", "pcg64"])
def test_columns_come_with_their_covariance(source):
    def f(x):
        first, second = np.exp(x[:, 0] * x[:, 1]), np.sin(40 * x[:, 0])
        return np.stack([first, second, first - 2 * second], axis=1)

    estimate = mf.integrate(f, 2, points=20_000, source=source, seed=1)
    first, second = 1.3179021514544038, (1 - np.cos(40)) / 40
    assert_agrees(estimate, [first, second, first - 2 * second])
    combination = np.array([1, -2, 0])
    assert combination @ estimate.covariance @ combination == pytest.approx(estimate.error[2] ** 2)


@pytest.mark.parametrize(
    ("bounds", "exact"),
    [((2, 5), np.exp(-2) - np.exp(-5)), ((1, np.inf), np.exp(-1)), ((-np.inf, 1), 2 - np.exp(-1))],
)
def test_bounds(bounds, exact):
    estimate = mf.integrate(lambda x: np.exp(-abs(x[:, 0])), [bounds, (-3, 0)], points=2e4, seed=1)
    assert_agrees(estimate, 3 * exact)
    assert estimate.error < 1e-3 * estimate.value


@pytest.mark.parametrize("name", ["peak4", "camel4", "nlo5"])
def test_every_call_is_counted_and_the_budget_is_kept(name):
    case, sizes = build("integrand", name), []
    folds = (1,) * (case.ndim - 1) + (3,)

    def f(x):
        sizes.append(len(x))
        return case(x)

    estimate = mf.train(f, case.ndim, points=30_000, folds=folds, block_calls=500, seed=1).estimate
    assert sum(sizes) == estimate.calls
    assert 0.94 * 120_000 < estimate.calls <= 120_000
    assert max(sizes) <= 500


@pytest.mark.parametrize("name", ["resonance8", "camel4", "ring2"])
def test_the_search_keeps_within_a_tiny_budget(name):
    for points in (300, 1000, 2000):
        for seed in range(3):
            assert mf.integrate(name, points=points, seed=seed).calls <= 2 * points


def test_a_run_without_a_seed_reports_one_that_repeats_it():
    with warnings.catch_warnings(action="error", category=RuntimeWarning):
        first, second = (mf.integrate("peak4", points=3000) for _ in range(2))
    assert first.value != second.value
    assert mf.integrate("peak4", points=3000, seed=first.seed).value == first.value
