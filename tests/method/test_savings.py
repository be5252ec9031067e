"""Automatic folds, shared work and surrogates: fewer calls for the same events."""

import attrs
import numpy as np
import pytest
from statistics_tools import assert_agrees, assert_follows, assert_fraction

import mintframe as mf


def wave(x, turns=1, depth=2):
    return 1 + depth * np.cos(2 * np.pi * turns * x)


def test_automatic_folds_meet_the_target_and_report_what_was_tried():
    sampler = mf.train("nlo5", folds="auto", keep=[0, 1], points=200_000, seed=1)
    assert sampler.generate(50_000, seed=2).stats.negative_fraction < 0.01
    assert sampler.folds[:2] == (1, 1)
    assert 1 < np.prod(sampler.folds) <= 4
    unfolded = sampler.training.fold_trials[0]
    assert unfolded.negative_fraction == pytest.approx(0.12, abs=0.04)
    assert unfolded.cost == pytest.approx(1 / (1 - 2 * unfolded.negative_fraction) ** 2)
    assert "tried (1, 1, 1, 1, 1)" in repr(sampler)
    assert sampler.estimate.calls < 200_000 * (1.3 + np.prod(sampler.folds))


def test_only_the_axis_that_needs_it_is_folded_and_a_useless_count_is_passed_over():
    def f(x):
        return wave(x[:, 2], turns=2) * (1 + x[:, 0] + x[:, 1])

    sampler = mf.train(f, 4, folds="auto", keep=[0], rebinner="fixed", points=50_000, seed=1)
    assert sampler.folds == (1, 1, 3, 1)


def test_two_axes_that_help_only_together_are_found():
    def f(x):
        return 1 + 10 * (np.cos(2 * np.pi * x[:, 1]) + np.cos(2 * np.pi * x[:, 2]))

    sampler = mf.train(f, 3, folds="auto", keep=[0], points=50_000, seed=1)
    assert sampler.training.negative_fraction < 0.01


def test_a_positive_integrand_is_left_unfolded():
    assert mf.train("peak4", folds="auto", keep=[0], points=20_000, seed=1).folds == (1, 1, 1, 1)


def test_a_negative_marginal_is_named_and_keeps_its_signs():
    with pytest.warns(mf.MintWarning, match="^negative_marginal"):
        sampler = mf.train(
            lambda x: wave(x[:, 0]) * (1 + x[:, 1]), 2, folds="auto", keep=[0], points=5e4, seed=1
        )
    assert sampler.folds == (1, 1)
    assert_fraction(sampler.generate(20_000, seed=2).stats.negative_fraction, 0.1518, 20_000)


def test_a_target_that_no_tried_folds_reach_is_named():
    def f(x):
        return wave(x[:, 1], turns=7200, depth=3)

    with pytest.warns(mf.MintWarning, match="^negative_target_missed"):
        mf.train(f, 2, folds="auto", keep=[0], rebinner="fixed", points=20_000, seed=1)


@attrs.define
class Sharing:
    ndim = 2
    shared_axes = (0,)
    born_calls: int = 0

    def born(self, x):
        self.born_calls += len(x)
        return 2 * x

    def __call__(self, x):
        return self.born(x[:, 0]) * wave(x[:, 1])

    def fold_sum(self, x, weights):
        return self.born(x[:, 0, 0]) * (wave(x[:, :, 1]) * weights).sum(axis=1)


@pytest.mark.parametrize(("folds", "calls"), [((1, 8), 1), ((2, 4), 8)])
def test_shared_work_is_done_once_for_a_group_unless_its_axis_is_folded(folds, calls):
    integrand, options = Sharing(), {"folds": folds, "points": 4096, "seed": 1}
    estimate = mf.integrate(integrand, **options)
    assert integrand.born_calls == 4096 * (1 + calls)
    assert estimate.value == pytest.approx(mf.integrate(integrand.__call__, 2, **options).value)
    assert_agrees(estimate, 1)


def chequer(x):
    """No grid follows it, so its plain efficiency is low. Its marginal in x0 is 2 x0."""
    return 2 * x[:, 0] * np.sin(np.pi * (9 * x[:, 1] + 7 * x[:, 2] + 5 * x[:, 0])) ** 12


@attrs.define
class Costly:
    surrogate: object
    ndim = 3
    calls: int = 0

    def __call__(self, x):
        self.calls += len(x)
        return chequer(x)


def costly_events(surrogate, **options):
    integrand = Costly(surrogate)
    sampler = mf.train(integrand, points=100_000, correlated=False, seed=1, **options)
    integrand.calls = 0
    events = sampler.generate(50_000, seed=2)
    assert integrand.calls == events.stats.calls
    assert_follows(events.x[:, 0], events.weights, np.square)
    assert events.weights.mean() == pytest.approx(231 / 1024, rel=0.01)
    assert events.stats.excess < 1.5e-3
    return sampler, events


def test_a_good_surrogate_spares_most_calls():
    sampler, events = costly_events(lambda x: chequer(x) * wave(x[:, 1] - x[:, 2], 11, 0.1))
    assert sampler.training.uses_surrogate
    assert events.stats.efficiency < 0.3
    assert events.stats.calls / len(events) < 1.4


@pytest.mark.parametrize(
    "surrogate",
    [
        lambda x: chequer(x) * (x[:, 0] > 0.5),
        lambda x: chequer(x) * (x.sum(axis=1) % 0.2 > 0.001),
        lambda x: -1e30 * chequer(x) ** 3,
        lambda x: np.where(x[:, 1] < 0.3, np.nan, chequer(x)),
        lambda x: chequer(x[:, ::-1]),
        lambda x: np.zeros(len(x)),
    ],
    ids=["zero on half", "zero in slivers", "distorted", "partly NaN", "unrelated", "zero"],
)
def test_events_stay_exact_with_a_bad_surrogate(surrogate):
    _, events = costly_events(surrogate)
    assert events.stats.calls / len(events) < 5.5


def test_a_surrogate_works_with_folds_and_after_saving(tmp_path):
    class Folding(Costly):
        ndim = 4

        def __call__(self, x):
            return super().__call__(x) * wave(x[:, 3])

    sampler = mf.train(Folding(chequer), folds=(1, 1, 1, 8), points=50_000, seed=1)
    sampler.save(tmp_path / "s.mint")
    events = mf.load(tmp_path / "s.mint", Folding(chequer)).generate(50_000, seed=2)
    assert_follows(events.x[:, 0], events.weights, np.square)
    assert events.stats.calls / len(events) < 8 * 1.6
    with pytest.raises(mf.ArgumentError, match="surrogate"):
        mf.load(tmp_path / "s.mint", Folding(chequer).__call__)
