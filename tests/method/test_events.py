"""Events follow the exact distribution, whatever the envelope."""

import functools
import math

import attrs
import numpy as np
import pytest
from statistics_tools import ALARM, assert_follows, assert_fraction, marginal_p_value

import mintframe as mf

N = 100_000
FOLDS = (1, 1, 5, 1, 2)


def mass_cdf(x):
    return (np.arctan((x - 0.3) / 0.05) + math.atan(6)) / (math.atan(14) + math.atan(6))


def angle_cdf(x):
    return (3 * x + x**3) / 4


@functools.cache
def nlo5(method="default", folds=None, max_excess=None):
    options = {"method": method, "folds": folds, "max_excess": max_excess}
    return mf.train("nlo5", keep=[0, 1], points=100_000, seed=1, **options)


def assert_normalised(events, estimate):
    """The unit rests on an excess that is itself measured, to about 1% of itself."""
    spread = events.weights.std() / math.sqrt(len(events))
    error = math.hypot(spread, estimate.error, 0.01 * events.stats.excess * estimate.value)
    assert abs(events.weights.mean() - estimate.value) < 4 * error


@pytest.mark.parametrize("method", ["default", "mint"])
@pytest.mark.parametrize("folds", [None, FOLDS])
def test_events_follow_the_marginal(method, folds):
    sampler = nlo5(method, folds)
    events = sampler.generate(N, seed=2)
    assert events.x.shape == (N, 2)
    assert events.axes == (0, 1)
    assert_follows(events.x[:, 0], events.weights, mass_cdf)
    assert_follows(events.x[:, 1], events.weights, angle_cdf)
    assert_normalised(events, sampler.estimate)
    assert events.stats.negative == np.count_nonzero(events.weights < 0)
    assert events.stats.negative_fraction == (0 if folds else pytest.approx(0.12, abs=0.01))
    assert abs(events.stats.value - sampler.estimate.value) < 5 * events.stats.error
    assert np.abs(events.weights).min() == events.unit


def test_any_fold_count_works():
    events = nlo5(folds=(1, 1, 7, 1, 3)).generate(N, seed=2)
    assert_follows(events.x[:, 0], events.weights, mass_cdf)
    assert events.stats.calls >= 21 * events.stats.tried


@pytest.mark.parametrize("method", ["default", "mint"])
@pytest.mark.parametrize("overweights", ["weight", "repeat"])
def test_a_large_excess_is_met_and_costs_no_accuracy(method, overweights):
    sampler = nlo5(method, None, 0.2)
    events = sampler.generate(N, seed=2, overweights=overweights)
    assert len(events) == events.stats.events == N
    assert 0.17 < events.stats.excess < 0.205
    assert events.stats.efficiency > nlo5(method).training.efficiency
    # Copies of a point are one point of that weight, for the purpose of statistics.
    x, point = np.unique(events.x[:, 0], return_inverse=True)
    assert_follows(x, np.bincount(point, events.weights), mass_cdf)
    assert_normalised(events, sampler.estimate)
    assert (np.abs(events.weights).max() == events.unit) == (overweights == "repeat")


@pytest.mark.parametrize("overweights", ["weight", "repeat"])
@pytest.mark.filterwarnings("ignore:high_excess")
def test_two_x_under_an_envelope_of_one(overweights):
    trained = mf.train(lambda x: 2 * x, 1, rebinner="fixed", points=10_000, seed=1)
    model = trained._model
    low = attrs.evolve(model.leading.envelope, steps=(np.ones(64),), volume=1.0)
    trained._model = attrs.evolve(model, terms=(attrs.evolve(model.leading, envelope=low),))
    events = trained.generate(N, seed=2, overweights=overweights)
    x = events.x[:, 0]
    assert np.average(x, weights=events.weights) == pytest.approx(2 / 3, abs=0.004)
    assert np.unique(x).mean() == pytest.approx(0.6111, abs=0.004)  # what clipping would give
    assert events.stats.excess == pytest.approx(0.25, abs=0.005)


def test_overweights_can_be_refused():
    with pytest.raises(mf.MintError, match="above the envelope"):
        nlo5("default", None, 0.2).generate(1000, seed=2, overweights="error")


@pytest.mark.parametrize(
    ("name", "least"), [("peak4", 0.9), ("resonance8", 0.9), ("singular3", 0.9), ("wide20", 0.9)]
)
def test_efficiency_and_excess_on_fresh_points(name, least):
    sampler = mf.train(name, points=200_000, seed=1)
    stats = sampler.generate(N, seed=2).stats
    assert stats.efficiency > least
    assert stats.excess < 1.3e-3
    assert_fraction(stats.efficiency, sampler.training.efficiency, stats.tried / 4)
    assert not any(sampler.training.parents)


def test_events_are_independent_although_training_was_quasi_random():
    x = nlo5("default", FOLDS).generate(N, seed=2).x[:, 0]
    means = mass_cdf(x).reshape(-1, 100).mean(axis=1)
    assert means.var() * 1200 == pytest.approx(1, abs=4 * math.sqrt(2 / len(means)))


def test_a_stream_is_the_same_events_in_batches():
    sampler = nlo5()
    whole, batches = sampler.generate(5000, seed=3), list(sampler.stream(5000, seed=3))
    assert len(batches) > 1
    np.testing.assert_array_equal(np.concatenate([b.x for b in batches]), whole.x)
    np.testing.assert_array_equal(np.concatenate([b.weights for b in batches]), whole.weights)
    assert batches[-1].stats == whole.stats


def test_the_chosen_independent_source_draws_the_events():
    first, second = (
        mf.train(lambda x: np.ones(len(x)), 1, source=source, points=5000, seed=1)
        for source in ("philox", "sobol")
    )
    for sampler, generator in ((first, np.random.Philox), (second, np.random.PCG64)):
        stream = np.random.Generator(generator(np.random.SeedSequence(7, spawn_key=(2, 0))))
        assert sampler.generate(1, seed=7).x[0, 0] == pytest.approx(stream.random(), abs=1e-6)


def test_ten_events_cost_few_calls():
    assert nlo5("default", FOLDS).generate(10, seed=2).stats.calls < 400


def test_further_columns_become_event_weights():
    def f(x):
        return np.stack([1 + x[:, 0], -3 * x[:, 0] ** 2], axis=1)

    events = mf.train(f, 1, points=20_000, seed=1).generate(N, seed=2)
    extra = events.extra_weights["weight_1"]
    assert extra.mean() == pytest.approx(-1, abs=4 * extra.std() / math.sqrt(N))
    assert marginal_p_value(events.x[:, 0], extra, lambda x: x**3) > ALARM


def test_a_column_that_events_cannot_cover_is_named():
    with pytest.warns(mf.MintWarning, match="^uncovered_column"):
        mf.train(lambda x: np.hstack([x < 0.5, x]), 1, points=10_000, seed=1)


class Recording:
    ndim = 2

    def __call__(self, x):
        return 1 + x[:, 0]

    def record(self, x, rng):
        return mf.Record(columns={"sum": x.sum(axis=1), "die": rng.integers(6, size=len(x))})


def test_a_record_belongs_to_its_event():
    sampler = mf.train(Recording(), keep=[1, 0], max_excess=0.1, points=10_000, seed=1)
    events = sampler.generate(2000, seed=2, overweights="repeat")
    assert events.axes == (1, 0)
    np.testing.assert_allclose(events.columns["sum"], events.x.sum(axis=1))
    assert set(events.columns["die"]) == set(range(6))


def test_a_record_cannot_read_a_folded_axis():
    with pytest.raises(mf.ArgumentError, match=r"'sum' has NaN.*\[1\]"):
        mf.train(Recording(), folds=(1, 2), points=10_000, seed=1).generate(10)
