"""Complex, array and mapping results, and limits that depend on earlier axes."""

import math

import numpy as np
import pytest
from forms.integrands import Counted, bell
from statistics_tools import assert_agrees, assert_follows, assert_honest

import mintframe as mf
from mintframe.testing import check_integrand

pytestmark = pytest.mark.filterwarnings("error")
SMALL = {"points": 20_000, "seed": 1}
TRIANGLE = [(0, 1), (0, lambda x: x[:, 0])]


def wave(x):
    return np.exp(3j * x[:, 0])


WAVE = (np.exp(3j) - 1) / 3j


def test_the_errors_of_a_complex_result_are_those_of_its_two_parts():
    runs = [
        mf.integrate(wave, 1, points=400, bins=8, source="pcg64", seed=seed) for seed in range(30)
    ]
    assert type(runs[0].value) is type(runs[0].error) is complex
    for part in (np.real, np.imag):
        assert_honest([part(run.value - WAVE) / part(run.error) for run in runs])
    assert np.diag(runs[0].covariance) == pytest.approx(
        [runs[0].error.real ** 2, runs[0].error.imag ** 2]
    )
    assert "imag" in repr(runs[0])


def test_an_array_and_a_mapping_keep_their_form():
    def f(x):
        return {
            "second": x[:, :, None] * x[:, None, :],
            "mean": x,
            "one": 1 + 0 * x[:, 0],
            7: wave(x),
        }

    estimate = mf.integrate(f, 2, **SMALL)
    exact = {"second": [[1 / 3, 1 / 4], [1 / 4, 1 / 3]], "mean": [0.5, 0.5], "one": 1, 7: WAVE}
    assert list(estimate.value) == list(estimate.error) == list(exact)
    for key, value in exact.items():
        assert np.shape(estimate.value[key]) == np.shape(estimate.error[key]) == np.shape(value)
        assert np.all(
            np.abs(estimate.value[key] - np.array(value)) < 5.5 * np.abs(estimate.error[key])
        )
    assert_agrees(mf.integrate(lambda x: f(x)["second"], 2, **SMALL), exact["second"])


def far_apart(x):
    return np.stack([bell(x, 0.3, 0.03), 1e-30 * bell(x, 0.7, 0.01)], axis=1)


@pytest.mark.parametrize(
    ("f", "rtol"),
    [(lambda x: far_apart(x)[:, None], 1e-3), (far_apart, [1e-3, 1e-3])],
    ids=["array", "columns"],
)
def test_the_grid_and_the_tolerance_serve_peaks_of_any_place_and_size(f, rtol):
    counted = Counted(f)
    estimate = mf.integrate(counted, 5, rtol=rtol, **SMALL)
    assert_agrees(estimate, [1, 1e-30])
    assert (estimate.error <= 1e-3 * estimate.value).all()
    assert estimate.tolerance_met == (True, True)
    assert estimate.calls == counted.calls < 200_000


def test_every_bin_of_a_steep_distribution_is_served():
    edges = np.linspace(0, 7, 15)

    def binned(x):
        bins = np.digitize(np.hypot(*(x.T - 0.5)) / 0.05, edges)[:, None] == np.arange(1, 15)
        return {"radius": bell(x, 0.5, 0.05)[:, None] * bins}

    estimate, exact = mf.integrate(binned, 2, **SMALL), -np.diff(np.exp(-(edges**2) / 2))
    assert (np.abs(estimate.value["radius"] - exact) < 5.5 * estimate.error["radius"]).all()
    assert (estimate.error["radius"] < 0.05 * exact).all()


def test_column_0_leads_where_only_it_has_a_tolerance_and_a_warning_names_the_other():
    with pytest.warns(mf.MintWarning, match="column 1"):
        mf.integrate(far_apart, 3, rtol=[1e-2, 0], **SMALL)


@pytest.mark.parametrize("imaginary", [lambda t: 0 * t, lambda t: t - 0.5], ids=["zero", "odd"])
def test_a_part_that_is_zero_holds_up_no_tolerance_and_is_no_warning(imaginary):
    estimate = mf.integrate(lambda x: x[:, 0] + 1j * imaginary(x[:, 0]), 1, rtol=1e-4, **SMALL)
    assert abs(estimate.value - 0.5) < 5.5 * abs(estimate.error) < 5e-4
    assert estimate.calls < 200_000


def test_a_warning_names_its_component():
    with pytest.warns(mf.MintWarning, match="^nothing_seen: In empty:"):
        estimate = mf.integrate(lambda x: {"full": x[:, 0], "empty": 0 * x[:, 0]}, 1, **SMALL)
    assert estimate.warned_columns == {"nothing_seen": (1,)}


def test_events_have_a_weight_for_each_component_and_fall_wherever_any_is():
    def f(x):
        return {"left": 2.0 * (x[:, 0] < 0.5), "right": -1e9 * x[:, 0] * (x[:, 0] > 0.5)}

    events = mf.train(f, 1, **SMALL).generate(40_000, seed=2)
    assert events.weights.mean() == pytest.approx(1, rel=0.025)
    assert events.extra_weights["right"].mean() == pytest.approx(-0.375e9, rel=0.025)
    assert_agrees(events.stats, 1)


@pytest.mark.parametrize(
    ("f", "message"),
    [
        (lambda x: {}, "1 to 1999"),
        (lambda x: np.ones((len(x), 50, 50)), "1 to 1999"),
        (lambda x: {(1, 2): x[:, 0]}, "keys of a result"),
        (lambda x: {len(x): x[:, 0]}, "changes from call to call"),
        (lambda x: {"a" if len(x) < 10 else "b": x[:, 0]}, "returned the keys"),
        (lambda x: np.emath.sqrt(x[:, 0] - 0.001), "complex values in every call"),
    ],
)
def test_a_result_without_one_form_is_refused(f, message):
    with pytest.raises(mf.ArgumentError, match=message):
        mf.integrate(f, 1, **SMALL)


@pytest.mark.parametrize(
    ("f", "domain", "exact"),
    [
        (lambda x: x[:, 0] * x[:, 1], TRIANGLE, 1 / 8),
        (lambda x: np.ones(len(x)), [(0, 1), *[(0, lambda x: 1 - x.sum(axis=1))] * 3], 1 / 24),
        (lambda x: np.exp(-x[:, 1]), [(0, np.inf), (lambda x: x[:, 0], np.inf)], 1),
        (lambda x: np.exp(x[:, 1]), [(0, 1), (-np.inf, lambda x: x)], math.e - 1),
        (lambda x: np.ones(len(x)), [(-1, 1), (0, lambda x: x[:, 0].clip(0))], 1 / 2),
        (
            lambda x: np.exp(-np.abs(x[:, 1])),
            [(0, 2), (lambda x: np.where(x[:, 0] < 1, -np.inf, 0), np.inf)],
            3,
        ),
        (
            {"name": "scalar", "function": lambda x, y: x * y, "unpack": True, "ndim": 2},
            TRIANGLE,
            1 / 8,
        ),
    ],
    ids=["triangle", "simplex", "to infinity", "from infinity", "empty", "mixed", "scalar"],
)
def test_limits_that_are_functions(f, domain, exact):
    estimate = mf.integrate(f, domain, **SMALL)
    assert_agrees(estimate, exact)
    assert estimate.error < 2e-3 * exact


class Corner:
    """Density 2 on the triangle 0 < y < x < 1."""

    def map(self, y):
        return np.stack([np.sqrt(y[:, 0]), np.sqrt(y[:, 0]) * y[:, 1]], axis=1)

    def density(self, x):
        return 2.0 * (x[:, 1] < x[:, 0])


class Product:
    bounds = TRIANGLE

    def __call__(self, x):
        return x[:, 0] * x[:, 1]

    def record(self, x, rng):
        return mf.Record(columns={"y": x[:, 1]})


@pytest.mark.parametrize(
    "options", [{}, {"channels": [Corner()]}, {"keep": [1]}], ids=["plain", "channel", "kept"]
)
def test_events_and_records_are_in_the_integrands_coordinates(options):
    sampler = mf.train(Product(), **SMALL, **options)
    events = sampler.generate(40_000, seed=2)
    assert_agrees(sampler.estimate, 1 / 8)
    assert_follows(events.x[:, -1], events.weights, lambda y: 2 * y**2 - y**4)
    assert (events.columns["y"] == events.x[:, -1]).all()


@pytest.mark.parametrize(
    ("domain", "options", "message"),
    [
        ([(0, lambda x: 1)], {}, "axis 0 must be numbers"),
        ([(0, 1), (0.5, lambda x: x[:, 0])], {}, r"need low <= high.* at x = \[0\.[0-4]"),
        ([(0, 1), (0, lambda x: np.full(len(x), np.nan))], {}, "need low <= high"),
        ([(0, 1), (0, lambda x: np.ones((len(x), 2)))], {}, "earlier coordinates"),
        ([(0, 1), (None, lambda x: x[:, 0])], {}, "two numbers or functions"),
        (TRIANGLE, {"folds": (2, 1)}, "Put the folded axes last"),
    ],
)
def test_limits_that_are_refused(domain, options, message):
    with pytest.raises(mf.ArgumentError, match=message):
        mf.train(lambda x: x[:, 0], domain, **SMALL, **options)


def test_a_value_that_is_not_finite_is_named_in_the_users_terms():
    def f(x):
        return {"a": x[:, 0], "b": np.where(x[:, 1] > 7.9, np.nan, 1)}

    domain = [(0, 1), (lambda x: 7 + 0 * x[:, 0], 8)]
    with pytest.raises(mf.MintError, match=r"nan in column 1 at x = \[0\.\d+, 7\.9"):
        mf.integrate(f, domain, **SMALL)
    with pytest.warns(mf.MintWarning, match="nonfinite_values"):
        assert mf.integrate(f, domain, nonfinite="zero", **SMALL).value["b"] == pytest.approx(
            0.9, 0.01
        )


def test_a_nested_axis_can_be_folded():
    sampler = mf.train(lambda x: x[:, 0] * x[:, 1], TRIANGLE, folds=(1, 4), **SMALL)
    events = sampler.generate(40_000, seed=2)
    assert_follows(events.x[:, 0], events.weights, lambda x: x**4)


def test_a_function_of_one_point_has_these_forms_too():
    def f(x, y):
        return {"z": complex(x, y), "both": [x, y]}

    scalar = {"name": "scalar", "function": f, "unpack": True, "bounds": TRIANGLE}
    value = mf.integrate(scalar, points=4000, seed=1).value
    assert value["z"] == pytest.approx(1 / 3 + 1j / 6, abs=2e-3)
    assert value["both"] == pytest.approx([1 / 3, 1 / 6], abs=2e-3)


def test_the_conformance_check_takes_every_form():
    check_integrand(Product())
    check_integrand(lambda x: {"wave": wave(x), "x": x}, 2)
