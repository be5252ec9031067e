"""Signs that are known only once an event's piece is drawn."""

import attrs
import numpy as np
import pytest
from statistics_tools import assert_agrees, assert_follows, assert_fraction
from sums.parts import Flavours

import mintframe as mf

EVENTS = 60_000
# The integral of the negative part of 1 + 3 cos(2 pi b).
UNFOLDED = (np.sqrt(8) - np.arccos(1 / 3)) / np.pi


@pytest.mark.parametrize(("folds", "lost"), [(None, UNFOLDED), ([1, 2], 0.0)])
def test_events_follow_the_sizes_and_the_mean_weight_is_the_signed_sum(folds, lost):
    integrand = Flavours()
    sampler = mf.train(integrand, keep=[0], folds=folds, points=4e4, seed=1)
    assert_agrees(sampler.estimate, 2.5)
    events = sampler.generate(EVENTS, seed=2)
    assert sampler.estimate.calls + events.stats.calls == integrand.calls
    piece, weights, sizes = events.columns["piece"], events.weights, 3.5 + 2 * lost
    assert np.median(np.abs(weights)) == pytest.approx(events.unit)
    assert events.unit == pytest.approx(sizes, rel=0.01)
    assert sampler.training.negative_fraction == pytest.approx((0.5 + lost) / sizes, rel=0.02)
    assert_fraction(events.stats.negative_fraction, (0.5 + lost) / sizes, EVENTS)
    assert (weights[piece == 0] > 0).all()
    assert (weights[piece == 1] < 0).all()
    assert_follows(events.x[piece == 0, 0], weights[piece == 0], np.square)
    assert abs(weights.mean() - 2.5) < 4 * weights.std() / np.sqrt(EVENTS)
    assert abs(events.stats.value - 2.5) < 4 * events.stats.error
    np.testing.assert_allclose(events.extra_weights["by_piece"], weights * (1 + piece))


def test_an_integrands_own_bias_is_undone_in_the_weights(tmp_path):
    class Suppressed(Flavours):
        run_defaults = {"bias": lambda x: 0.1 + x[:, 0], "points": 4e4, "seed": 5}  # noqa: RUF012

    mf.train(Suppressed(), keep=[0]).save(tmp_path / "saved.mint")
    sampler = mf.load(tmp_path / "saved.mint", Suppressed())
    events = sampler.generate(EVENTS, seed=2)
    assert (sampler.estimate.seed, sampler.estimate.points <= 4e4) == (5, True)
    assert np.std(np.abs(events.weights) * (0.1 + events.x[:, 0])) < 0.05 * events.unit
    assert abs(events.weights.mean() - 2.5) < 4 * events.weights.std() / np.sqrt(EVENTS)
    assert 0.95 < events.columns["top"][0] < 1


def test_only_the_members_that_are_not_finite_count_as_zero():
    class Broken(Flavours):
        def _pieces(self, x):
            return np.where(x[..., 1:] > 0.5, np.nan, super()._pieces(x))

    with pytest.raises(mf.MintError, match="piece of the integrand is not finite at x"):
        mf.integrate(Broken(), folds=[1, 2], points=1e4, seed=1)
    integrand = Broken()
    with pytest.warns(mf.MintWarning, match="nonfinite_values"):
        estimate = mf.integrate(integrand, folds=[1, 2], points=1e4, nonfinite="zero", seed=1)
    assert_agrees(estimate, 1.25)
    assert estimate.calls == integrand.calls


@pytest.mark.parametrize(
    ("keywords", "message"),
    [({"log": True}, "keeps no sign"), ({"bias": {"column": "piece"}}, "reads the record")],
)
def test_what_pieces_cannot_have_is_refused(keywords, message):
    with pytest.raises(mf.ArgumentError, match=message):
        mf.train(Flavours(), **keywords)


def test_automatic_folds_go_by_the_signs_of_the_pieces():
    """Their sum is nearly positive unfolded, and their sizes always are."""
    sampler = mf.train(Flavours(), keep=[0], folds="auto", max_negative=0.2, points=4e4, seed=1)
    assert sampler.folds == (1, 2)
    assert sampler.training.fold_trials[0].negative_fraction > 0.2
    assert sampler.generate(20_000, seed=2).stats.negative_fraction < 0.2


@attrs.frozen
class Varied:
    """Its extra weights are the nominal one times each of ``factors``."""

    factors: tuple[float, ...]
    ndim = 2

    @property
    def column_names(self):
        return ("nominal", *(f"w{i}" for i in range(len(self.factors))))

    @property
    def job_keys(self):
        return {"weights": dict(zip(self.column_names[1:], map(str, self.factors), strict=True))}

    def __call__(self, x):
        return Flavours()(x)

    def signed_pieces(self, x, weights):
        return Flavours().signed_pieces(x, weights)

    def varied_pieces(self, draw):
        pieces = self.signed_pieces(draw.members, draw.weights)
        return np.outer(pieces[np.arange(len(pieces)), draw.piece], self.factors)


@pytest.mark.parametrize("in_sum", [False, True])
@pytest.mark.parametrize(("then", "now"), [((), (2, 3)), ((2, 3), (5,)), ((2,), ())])
def test_varied_weights_can_change_after_training(tmp_path, then, now, in_sum):
    def made(factors):
        parts = {"a": Varied(factors), "b": Varied(factors)}
        return {"name": "sum", "parts": parts} if in_sum else parts["a"]

    trained = mf.train(made(then), points=4000, max_excess=0.02, seed=1)
    trained.save(tmp_path / "saved.mint")
    events = mf.load(tmp_path / "saved.mint", made(now)).generate(200, seed=2)
    np.testing.assert_array_equal(events.weights, trained.generate(200, seed=2).weights)
    assert list(events.extra_weights) == [f"w{i}" for i in range(len(now))]
    for weights, factor in zip(events.extra_weights.values(), now, strict=True):
        np.testing.assert_allclose(weights, factor * events.weights)
