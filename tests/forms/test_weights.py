"""Weighted and biased events."""

import numpy as np
import pytest
from forms.integrands import Counted
from optional import needed
from physics import pythia
from statistics_tools import assert_agrees, assert_follows, assert_honest

import mintframe as mf

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")
SMALL = {"points": 20_000, "seed": 1}


def stripes(x):
    """Zero on two thirds of any cell of a grid. Its marginal in x0 is 2 x0."""
    return 6 * x[:, 0] * ((101 * x[:, 1] + 67 * x[:, 0]) % 1 < 1 / 3) * 2 * x[:, 2]


@pytest.fixture(scope="module")
def striped():
    return mf.train(counted := Counted(stripes), 3, correlated=False, **SMALL), counted


def test_every_point_that_is_not_zero_is_an_event(striped):
    sampler, counted = striped
    counted.calls = 0
    events = sampler.generate(40_000, weighted=True, seed=2)
    assert len(events) == 40_000
    assert events.stats.calls == counted.calls < 3.3 * 40_000
    assert (events.stats.excess, events.stats.overweight) == (0, 0)
    assert events.weights.mean() == pytest.approx(1, abs=0.03)
    assert_agrees(events.stats, 1)
    assert_follows(events.x[:, 0], events.weights, np.square)
    batches = sampler.stream(40_000, weighted=True, seed=2)
    np.testing.assert_array_equal(np.concatenate([b.weights for b in batches]), events.weights)


def test_the_mean_weight_has_no_bias_even_in_tiny_jobs(striped):
    means = [
        striped[0].generate(2, weighted=True, seed=2, job=j).weights.mean() for j in range(150)
    ]
    assert abs(np.mean(means) - 1) < 4 * np.std(means) / np.sqrt(len(means)) < 0.2


def test_a_histogram_of_weighted_events_has_honest_errors():
    needed("hist")
    sink = {"name": "histogram", "columns": {"x0": {"range": [0, 1], "bins": 200}}}
    result = mf.Pipeline(
        {"function": stripes, "ndim": 3},
        train={"points": 20_000, "correlated": False},
        sinks=[sink],
        weighted=True,
    ).run(100_000, seed=1)
    found, exact = result.sinks[0].histograms["x0"], np.diff(np.linspace(0, 1, 201) ** 2)
    assert_honest(((found.values() - exact) / np.sqrt(found.variances()))[20:])


def falling(x):
    return np.exp(-x[:, 0])[:, None] * [1, 3]


@pytest.mark.parametrize(
    "bias",
    [lambda x: 1e-20 * (1 + x[:, 0]) ** 4, {"column": "x0", "power": 0.3}],
    ids=["f", "power"],
)
@pytest.mark.parametrize("options", [{}, {"overweights": "repeat"}, {"weighted": True}], ids=str)
def test_events_follow_the_bias_and_their_weights_undo_it(bias, options):
    sampler = mf.train(falling, [(0, np.inf)], bias=bias, rtol=1e-3, **SMALL)
    events = sampler.generate(100_000, seed=2, **options)
    assert_agrees(sampler.estimate, [1, 3])
    assert sampler.estimate.tolerance_met == (True, None)
    assert_agrees(events.stats, 1)
    assert events.weights.mean() == pytest.approx(1, abs=0.06)
    assert events.unit == pytest.approx(1, abs=0.01)
    assert events.x.mean() > 1.25
    np.testing.assert_allclose(events.extra_weights["weight_1"], 3 * events.weights)
    if callable(bias):
        assert (events.x > 10).sum() > 500  # without the bias, 5
    else:
        assert_follows(events.x[:, 0], events.weights, lambda t: 1 - np.exp(-t))


class Folding:
    ndim, shared_axes = 2, (0,)

    def __call__(self, x):
        return 1 + 2 * np.cos(2 * np.pi * x[:, 1])

    def fold_sum(self, x, weights):
        return ((1 + 2 * np.cos(2 * np.pi * x[:, :, 1])) * weights).sum(axis=1)

    def surrogate(self, x):
        return np.ones(len(x))


def test_a_bias_with_folds_may_read_the_unfolded_axes_only():
    sampler = mf.train(Folding(), folds=(1, 10), bias=lambda x: 1 + x[:, 0], **SMALL)
    events = sampler.generate(40_000, seed=2)
    assert_agrees(sampler.estimate, 1)
    assert_follows(events.x[:, 0], np.ones(len(events)), lambda t: (t + t * t / 2) / 1.5)
    assert_follows(events.x[:, 0], events.weights, lambda t: t)
    with pytest.raises(mf.ArgumentError, match=r"cannot read the axes \[1\]"):
        mf.train(Folding(), folds=(1, 10), bias=lambda x: 1 + x[:, 1], **SMALL)


@pytest.mark.parametrize(
    ("integrand", "bias", "message"),
    [
        ("peak4", lambda x: x[:, 0] > 0.5, "positive and finite"),
        ("peak4", lambda x: x, r"shape \(n,\)"),
        ("peak4", 2, "bias must be a function"),
        ("peak4", {"column": "mass"}, "has no `record`"),
        ("peak4", {"column": "x0", "power": "2"}, "power of bias"),
        ({"name": "ee_mumu", "sqrt_s": 91}, {"column": "mas"}, "Did you mean 'mass'"),
    ],
)
def test_a_bad_bias(integrand, bias, message):
    with pytest.raises(mf.ArgumentError, match=message):
        mf.train(integrand, bias=bias, **SMALL)


def test_weighted_events_have_no_overweights(striped):
    with pytest.raises(mf.ArgumentError, match="no overweights"):
        striped[0].generate(10, weighted=True, overweights="repeat")


def transverse(momenta):
    return 1 + (momenta[:, -1, 1:3] ** 2).sum(axis=1) / 1000


def test_pythia_reports_the_physical_cross_section(tmp_path):
    process, path = {"name": "ee_mumu", "sqrt_s": 200}, tmp_path / "biased.lhe"
    exact = mf.integrate(process, points=4000, seed=1).value
    result = mf.Pipeline(
        process,
        train={"points": 8000, "bias": {"momenta": transverse}},
        sinks=[{"name": "lhe", "path": path}],
        weighted=True,
    ).run(3000, seed=1)
    assert result.estimate.value == pytest.approx(exact, rel=2e-3)
    reader = pythia.start(
        "Beams:frameType = 4",
        f"Beams:LHEF = {path}",
        "PartonLevel:all = off",
        "HadronLevel:all = off",
    )
    assert reader.infoPython().sigmaLHEF(0) == result.estimate.value
    weights = []
    while reader.next():
        weights.append(reader.infoPython().weight())
    assert len(weights) == 3000
    assert max(weights) > 5 * min(weights)
    assert reader.infoPython().sigmaGen() * 1e9 == pytest.approx(exact, rel=0.08)
