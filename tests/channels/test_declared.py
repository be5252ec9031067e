"""Channels that the user declares."""

from pathlib import Path

import attrs
import numpy as np
import pytest
from channels.peaks import CHANNELS, Cauchy, TwoPeaks, bell
from pipeline.tools import arrays
from statistics_tools import assert_agrees, assert_follows

import mintframe as mf
from mintframe.testing import ConformanceError, check_channel, check_integrand

QUICK = {"points": 20_000, "seed": 1}


@attrs.frozen
class Offering(TwoPeaks):
    channels = CHANNELS


@attrs.frozen
class Channel:
    map: object
    density: object
    name: str = "mine"


def one(x):
    return np.ones(len(x))


def test_shares_follow_the_masses_and_an_empty_channel_costs_next_to_nothing():
    idle = Channel(
        lambda y: [0.95, 0] + y * 0.05, lambda x: 400.0 * (x[:, 0] > 0.95) * (x[:, 1] < 0.05)
    )
    training = mf.train(TwoPeaks(), channels=[*CHANNELS, idle], **QUICK).training
    assert [c.name for c in training.channels] == ["whole domain", "channel 0", "channel 1", "mine"]
    assert [c.share for c in training.channels] == pytest.approx([0, 1 / 3, 2 / 3, 0], abs=0.01)
    assert training.efficiency > 0.8
    assert training.edges[0].shape == training.channels[2].edges[0].shape


@pytest.mark.filterwarnings("ignore:heavy_tails", "ignore:uncertain_excess")
def test_a_region_that_no_channel_reaches_is_not_lost():
    left = Channel(lambda y: y * [0.5, 1], lambda x: 2.0 * (x[:, 0] < 0.5))
    sampler = mf.train(TwoPeaks(), channels=[left], **QUICK)
    assert_agrees(sampler.estimate, 3)
    events = sampler.generate(30_000, seed=2)
    assert_follows(events.x[:, 0], events.weights, TwoPeaks().cdf)


@pytest.mark.parametrize("complete", [False, True])
def test_a_background_goes_to_the_whole_domain_unless_the_channels_are_complete(complete):
    channel = type("Marked", (Cauchy,), {"complete": complete})(0.7, 0.01)
    sampler = mf.train(lambda x: 1 + bell(x, 0.7, 0.01), 2, channels=[channel], **QUICK)
    assert_agrees(sampler.estimate, 2)
    assert (sampler.training.channels[0].share < 1e-6) == complete
    assert complete or sampler.training.efficiency > 0.25


def test_points_outside_the_domain_cost_no_call_and_calls_are_counted():
    seen = []

    def f(x):
        assert ((x > 0) & (x < 1)).all()
        seen.append(len(x))
        return np.stack([x[:, 0], x[:, 1] ** 2], axis=1)

    wide = Channel(lambda y: np.where(y[:, :1] < 0.3, np.nan, 4 * y - 2), lambda x: one(x) / 16)
    nowhere = Channel(lambda y: y + 2, lambda x: 0 * one(x))
    sampler = mf.train(f, 2, channels=[wide, nowhere], **QUICK)
    assert_agrees(sampler.estimate, [1 / 2, 1 / 3])
    assert sum(seen) == sampler.estimate.calls < 39_000
    stats = sampler.generate(1000, seed=2).stats
    assert sum(seen) == sampler.estimate.calls + stats.calls


def test_a_map_may_be_many_to_one():
    folded_over = Channel(lambda y: (2 * y - 1) ** 2, lambda x: 0.5 / np.sqrt(x[:, 0]))
    estimate = mf.integrate(lambda x: x[:, 0] ** -0.5, 1, channels=[folded_over], **QUICK)
    assert_agrees(estimate, 2)
    assert estimate.error < 1e-4


@pytest.mark.parametrize(
    ("channel", "message"),
    [
        (Channel(np.square, lambda x: 0.505 / np.sqrt(x[:, 0])), "1.01 times"),
        (Channel(np.square, lambda x: 0.495 / np.sqrt(x[:, 0])), "as little as 0.99"),
        (Channel(np.square, lambda x: 2 * np.sqrt(x[:, 0])), "disagrees"),
        (Channel(lambda y: abs(2 * y - 1), lambda x: one(x) / 2), "fewer points"),
        (Channel(lambda y: y / 2, lambda x: 2 * one(x)), "more points"),
        (Channel(lambda y: y, lambda x: 1.0 * (x[:, 0] < 0.5)), "is 0 at"),
        (Channel(lambda y: y / 2, lambda x: np.where(x[:, 0] < 0.5, 2, np.nan)), "is nan at"),
        (Channel(lambda y: y[:, 0], one), r"map of mine must return .* shape"),
        (Channel(lambda y: y, lambda x: 1.0), r"density of mine must return .* shape"),
    ],
)
def test_a_density_that_disagrees_with_its_map_is_refused_before_any_call(channel, message):
    with pytest.raises(mf.ArgumentError, match=message):
        mf.integrate(pytest.fail, 1, channels=[channel])
    with pytest.raises(ConformanceError, match=message):
        check_channel(channel, 1)


def test_conformance_passes_sound_channels_and_covers_those_of_an_integrand():
    class Wrong(TwoPeaks):
        channels = (Channel(CHANNELS[0].map, CHANNELS[1].density),)

    check_channel(Cauchy(3.0, 0.5), [(-np.inf, np.inf), (0, np.inf)])
    check_integrand(Offering())
    with pytest.raises(ConformanceError, match="disagrees"):
        check_integrand(Wrong())


@pytest.mark.parametrize("given", ["sometimes", 3, [Cauchy], [one]])
def test_other_forms_are_refused(given):
    with pytest.raises(mf.ArgumentError, match=r"map\(y\) and density\(x\)"):
        mf.integrate(TwoPeaks(), channels=given)


@pytest.mark.filterwarnings("ignore::mintframe.MintWarning")
@pytest.mark.parametrize("integrand", [TwoPeaks(), Offering()], ids=["found", "offered"])
@pytest.mark.parametrize(
    "options",
    [{"channels": False}, {"correlated": False}, {"method": "mint"}, {"rebinner": "fixed"}],
)
def test_these_mean_one_grid(integrand, options):
    assert not mf.train(integrand, **options, **QUICK).training.channels


def test_the_papers_method_refuses_channels():
    with pytest.raises(mf.ArgumentError, match="one grid only"):
        mf.train(TwoPeaks(), method="mint", channels=CHANNELS)


def test_a_member_of_that_name_with_another_meaning_is_left_alone():
    class Decays(TwoPeaks):
        channels = ("ee", "mumu")

    assert_agrees(mf.integrate(Decays(), **QUICK), 3)


def test_a_channel_that_peaks_on_a_folded_axis_leaves_groups_positive():
    """Its density there would otherwise cut the positive marginal into pieces of both signs."""

    def tilted(sign):
        def place(y):
            y[:, 2] = np.log1p(y[:, 2] * np.expm1(3 * sign)) / (3 * sign)
            return y

        return Channel(place, lambda x: 3 * sign * np.exp(3 * sign * x[:, 2]) / np.expm1(3 * sign))

    def f(x):
        return 1 + 3 * np.cos(2 * np.pi * x[:, 2]) * x[:, 0] + 6 * (x[:, 2] - 0.5)

    sampler = mf.train(
        f, 3, channels=[tilted(1), tilted(-1)], folds=(1, 1, 25), points=8000, seed=1
    )
    assert_agrees(sampler.estimate, 1)
    assert sampler.training.negative_fraction < 1e-3


@pytest.mark.filterwarnings("ignore::mintframe.MintWarning")
def test_work_is_not_shared_on_an_axis_that_a_map_ties_to_a_folded_one():
    class Sharing:
        ndim, shared_axes = 3, (2,)

        def __call__(self, x):
            return 2 * x[:, 2] * (1 + 3 * np.cos(2 * np.pi * x[:, 1]))

        def fold_sum(self, x, weights):
            assert (x[:, :, 2] == x[:, :1, 2]).all()
            return (self(x.reshape(-1, 3)).reshape(weights.shape) * weights).sum(axis=1)

    def sheared(y):
        y[:, 2] = (y[:, 2] + 0.01 * y[:, 1]) % 1
        return y

    options = {"folds": "auto", "keep": [0], "correlated": False, "points": 4000, "seed": 1}
    sampler = mf.train(Sharing(), channels=[Channel(sheared, one)], **options)
    assert sampler.folds[1] > sampler.folds[2] == 1
    assert_agrees(sampler.estimate, 1)


def test_folding_an_axis_that_moves_a_kept_one():
    swap = Channel(lambda y: y[:, ::-1], one)

    class Swapping(TwoPeaks):
        channels = (swap,)

    with pytest.raises(mf.ArgumentError, match=r"moves axis 0 with the axes \[1\]"):
        mf.train(TwoPeaks(), channels=[swap], folds=(1, 2))
    assert not mf.train(Swapping(), folds=(1, 2), **QUICK).training.channels


def test_a_saved_sampler_needs_the_same_channels(tmp_path):
    path, trained = tmp_path / "s.mint", mf.train(TwoPeaks(), channels=CHANNELS, **QUICK)
    trained.save(path)
    for again in (mf.load(path, TwoPeaks(), channels=CHANNELS), mf.load(path, Offering())):
        np.testing.assert_array_equal(again.generate(99, seed=2).x, trained.generate(99, seed=2).x)
    with pytest.raises(mf.ArgumentError, match="2 declared channels, and here are 0"):
        mf.load(path, TwoPeaks())
    with pytest.raises(mf.ArgumentError, match="values or channels"):
        mf.load(path, TwoPeaks(), channels=CHANNELS[::-1])


def test_a_card_names_channels_and_workers_import_them(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    source = Path(__file__).with_name("peaks.py").read_text("utf-8")
    Path("peaks.py").write_text(source + "f = TwoPeaks()\n", "utf-8")
    Path("card.toml").write_text(
        'seed = 1\nevents = 100\nsinks = [{name = "npz", path = "events.npz"}]\n'
        '[integrand]\nfunction = "peaks.py:f"\n'
        '[train]\npoints = 20000\nchannels = "peaks.py:CHANNELS"\n'
    )
    result = mf.Pipeline.from_card("card.toml").run(workers=2)
    alone = mf.train(TwoPeaks(), channels=CHANNELS, **QUICK)
    assert result.estimate.value == alone.estimate.value
    assert arrays()["x0"] == alone.generate(100, seed=1).x[:, 0].tolist()
