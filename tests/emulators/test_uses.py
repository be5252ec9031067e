"""Each use pays where it should, is dropped where it does not, and keeps every guarantee."""

import numpy as np
import pytest
from emulators.cases import QUICK, SMALL, Flavours, assert_mean, signed, wave
from forms.integrands import Counted
from statistics_tools import assert_agrees, assert_follows, assert_honest

import mintframe as mf

pytestmark = pytest.mark.filterwarnings("ignore:uncertain_excess")


def test_a_learned_bound_spares_calls_and_the_control_lowers_the_error():
    options = SMALL | {"correlated": False, "source": "pcg64"}
    plain, sampler = (mf.train(f := Counted(wave), 2, emulator=e, **options) for e in (None, QUICK))
    assert sampler.estimate.calls == f.calls < 1.05 * plain.estimate.calls
    assert_agrees(sampler.estimate, 1.0)
    assert sampler.estimate.error < plain.estimate.error / 3
    events = sampler.generate(20_000, seed=1)
    assert events.stats.calls == f.calls - sampler.estimate.calls < 1.4 * 20_000
    assert plain.generate(20_000, seed=1).stats.calls > 1.8 * 20_000
    assert events.stats.counts["emulator_calls"] >= events.stats.tried
    assert events.weights.mean() == pytest.approx(sampler.estimate.value, rel=2e-3)
    turn = (events.x[:, 0] - events.x[:, 1]) % 1
    assert_follows(turn, events.weights, lambda t: t + 0.95 * np.sin(2 * np.pi * t) / (2 * np.pi))
    assert "as a bound" in str(sampler)
    assert "as a control" in str(sampler)


@pytest.mark.parametrize("folds", [None, "auto"])
def test_a_folded_emulator_leaves_few_negative_weights_from_one_call(folds):
    def both(x):
        return np.column_stack([signed(x), signed(x) * x[:, 0]])

    sampler = mf.train(both, 2, keep=[0], folds=folds, max_negative=0.05, emulator=QUICK, **SMALL)
    assert_agrees(sampler.estimate, [1, 2 / 3])
    events = sampler.generate(20_000, seed=1)
    assert sampler.folds == (1, 1)
    assert sampler.estimate.emulator["negative_unfolded"] > 0.25
    assert events.stats.negative_fraction < 0.02
    assert events.stats.calls < 2.5 * 20_000
    assert_follows(events.x[:, 0], events.weights, np.square)
    assert_mean(events.extra_weights["weight_1"], 2 / 3)


@pytest.mark.parametrize("bias", [None, lambda x: 0.2 + x[:, 0]])
@pytest.mark.parametrize("folds", [[1, 1], [1, 3]])
def test_pieces_keep_their_signs_and_their_extra_weights(bias, folds):
    sampler = mf.train(Flavours(), keep=[0], folds=folds, bias=bias, emulator=QUICK, **SMALL)
    assert_agrees(sampler.estimate, 0.5)
    events = sampler.generate(20_000, seed=1)
    first, (a,) = events.columns["piece"] == 0, events.x.T
    assert np.mean(events.weights[first] < 0) < 0.03 > np.mean(events.weights[~first] > 0)
    assert_follows(a[first], events.weights[first], np.square)
    assert_mean(events.weights * first, 1)
    assert_mean(events.extra_weights["varied"] * first, 5 / 3)
    assert_mean(events.extra_weights["varied"] * ~first, -3 / 4)
    # The roof spares the surrogate most of the points that are rejected.
    assert events.stats.counts["surrogate_calls"] < 2 * events.stats.tried


class Slab:
    """Follows the kept axis. On the other, a third of its points land outside the domain."""

    def map(self, y):
        return np.column_stack([np.sqrt(y[:, 0]), 1.5 * y[:, 1]])

    def density(self, x):
        return 2 * x[:, 0] / 1.5


def test_channels_whose_members_leave_the_domain():
    options = SMALL | {"channels": [Slab()], "points": 12_000}
    sampler = mf.train(signed, 2, keep=[0], bias=lambda x: 1 + x[:, 0], emulator=QUICK, **options)
    assert_agrees(sampler.estimate, 1.0)
    events = sampler.generate(30_000, seed=1)
    assert events.stats.negative_fraction < 0.15
    assert_follows(events.x[:, 0], events.weights, np.square)


def test_the_parts_of_a_sum_have_an_emulator_each():
    parts = {
        "wave": {"function": wave, "ndim": 2},
        "signed": {"function": signed, "ndim": 2, "keep": [0]},
    }
    options = SMALL | {"points": 16_000, "correlated": False}
    sampler = mf.train({"name": "sum", "parts": parts}, emulator=QUICK, **options)
    own = list(sampler.estimate.parts.values())
    for part in own:
        assert_agrees(part, 1.0)
    assert sum(part.value for part in own) == pytest.approx(sampler.estimate.value)
    events = sampler.generate(20_000, seed=1)
    assert events.stats.calls < 1.7 * 20_000
    assert events.stats.negative_fraction < 0.02
    assert_mean(events.weights * events.columns["part"], 1)


def test_a_logarithm_on_endless_axes_is_right_far_into_its_tail():
    def log_f(x):
        return 500 - x[:, 0] ** 2 / 2 - (x[:, 1] - np.sin(3 * x[:, 0])) ** 2 / 2

    sampler = mf.train(log_f, [(-np.inf, np.inf)] * 2, log=True, emulator=QUICK, **SMALL)
    estimate = sampler.estimate
    assert abs(estimate.log_value - 500 - np.log(2 * np.pi)) < 5.5 * estimate.log_error
    events = sampler.generate(200_000, seed=1)
    assert_mean(events.weights * (np.abs(events.x[:, 0]) > 3.5), 4.6526e-4)


def test_a_cut_on_the_kept_axes_gets_no_event():
    def cut(x):
        return signed(x) * (x[:, 0] > 0.3)

    events = mf.train(cut, 2, keep=[0], emulator=QUICK, **SMALL).generate(5000, seed=1)
    assert events.x.min() > 0.3


def test_on_noise_it_is_dropped_and_changes_nothing_but_the_calls():
    def noise(x):
        return 1 + np.sin(1e6 * x[:, 0] * x[:, 1])

    plain, tried = (mf.train(noise, 2, emulator=e, **SMALL) for e in (None, QUICK))
    assert (tried.estimate.value, tried.training.efficiency) == (
        plain.estimate.value,
        plain.training.efficiency,
    )
    assert plain.estimate.calls < tried.estimate.calls < 1.1 * plain.estimate.calls
    assert "dropped" in str(tried.estimate)


def test_a_tolerance_is_met_with_fewer_calls():
    options = SMALL | {"correlated": False, "source": "pcg64", "rtol": 1.5e-3}
    plain, emulated = (mf.integrate(wave, 2, emulator=e, **options) for e in (None, QUICK))
    assert_agrees(emulated, 1.0)
    assert emulated.tolerance_met == (True,)
    assert emulated.calls < plain.calls / 4


def test_the_error_with_a_control_is_honest():
    """The benchmarks have more seeds, and the network as it comes."""
    options = {"points": 3200, "adapt_points": 500, "correlated": False, "source": "pcg64"}
    emulator = QUICK | {"width": 16, "depth": 1, "steps": 100}
    found = [mf.integrate(wave, 2, emulator=emulator, seed=s, **options) for s in range(30)]
    assert sum("error_gain" in estimate.emulator for estimate in found) > 20
    assert_honest([(estimate.value - 1) / estimate.error for estimate in found])


def test_the_papers_method_takes_none():
    with pytest.raises(mf.ArgumentError, match="takes no emulator"):
        mf.train(wave, 2, method="mint", emulator="network")
