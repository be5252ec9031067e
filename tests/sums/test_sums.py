"""Sums of integrands keep the guarantees of one."""

import numpy as np
import pytest
from statistics_tools import assert_agrees, assert_follows, assert_fraction, assert_honest
from sums.parts import EXACT, PARTS, PHOTONS, SUM, Annihilation, bumps, slope

import mintframe as mf

TOTAL = sum(EXACT.values())


def summed(**parts):
    return {"name": "sum", "parts": parts}


@pytest.fixture(scope="module")
def sampler():
    return mf.train(SUM, points=6e4, seed=1)


def test_each_part_has_its_estimate(sampler):
    estimate = sampler.estimate
    assert_agrees(estimate, TOTAL)
    assert list(estimate.parts) == list(EXACT)
    for name, part in estimate.parts.items():
        assert_agrees(part, EXACT[name])
        assert name in repr(estimate)
    assert estimate.value == pytest.approx(sum(part.value for part in estimate.parts.values()))
    assert [part.folds for part in sampler.training.parts] == [(1, 1), (1, 1, 1, 1, 2), (1,)]


def test_events_follow_each_part_and_are_interleaved(sampler):
    events = sampler.generate(60_000, seed=2)
    part, x, weights = events.columns["part"], events.x, events.weights
    assert events.axes == (0, 1, 2, 3)
    for index, (axes, cdf) in enumerate([(2, np.square), (4, lambda t: t**3)]):
        own = part == index
        assert_follows(x[own, 0], weights[own], cdf)
        assert np.isfinite(x[own, :axes]).all()
        assert np.isnan(x[own, axes:]).all()
    assert (weights[part == 0] > 0).all()
    assert (weights[part == 2] < 0).all()
    for stretch in (part, part[:1000], part[-1000:]):
        assert_fraction(np.mean(stretch == 1), 3 / 4.5, len(stretch))
    assert abs(weights.mean() - TOTAL) < 4 * weights.std() / np.sqrt(len(weights))
    assert events.stats.excess < 3e-3


def test_the_error_is_honest():
    runs = [mf.integrate(SUM, points=3000, seed=seed, source="pcg64") for seed in range(60)]
    assert_honest([(run.value - TOTAL) / run.error for run in runs])


def test_equal_parts_have_streams_of_their_own():
    one = PARTS["born"]
    a, b = mf.integrate(summed(a=one, b=one), points=2000, seed=1).parts.values()
    assert a.value != b.value


@pytest.mark.parametrize("keywords", [{"points": 4000}, {"points": "auto", "events": 100}])
def test_every_call_is_counted(keywords):
    class Counted(Annihilation):
        calls, setup_calls = 0, 7

        def __call__(self, x):
            Counted.calls += len(x)
            return super().__call__(x)

    sampler = mf.train(summed(a=Counted(2), b=Counted(3)), seed=1, **keywords)
    assert sampler.estimate.calls == Counted.calls + 2 * 7
    assert sampler.generate(10, seed=1).stats.calls == Counted.calls + 14 - sampler.estimate.calls


def test_a_tolerance_is_for_the_whole():
    estimate = mf.integrate(SUM, points=2000, rtol=2e-5, seed=1)
    assert estimate.error < 2e-5 * TOTAL
    assert estimate.points > 2000
    assert_agrees(estimate, TOTAL)


def test_a_small_part_gets_a_small_share_of_the_calls():
    small = {"function": lambda x: 1e-6 * slope(x), "ndim": 2}
    parts = mf.integrate(summed(a=PARTS["born"], b=small), points=2e4, seed=1).parts
    assert parts["b"].calls < parts["a"].calls / 5
    assert_agrees(parts["b"], 1e-6)


def test_a_part_may_be_zero():
    nothing = {"function": lambda x: 0 * x[:, 0], "ndim": 1}
    sampler = mf.train(summed(a=nothing, b=PARTS["born"]), points=2e4, max_excess=0.01, seed=1)
    assert not sampler.estimate.warnings
    assert sampler.estimate.parts["a"].warnings == ("nothing_seen",)
    assert sampler.generate(100, seed=1).columns["part"].all()


def test_folds_of_the_whole_go_to_the_parts_that_can_take_them():
    real = {"function": bumps, "ndim": 5, "keep": [0]}
    parts = summed(born=PARTS["born"] | {"keep": [0, 1]}, real=real)
    for folds in ("auto", [1, 3, 1, 1, 2]):
        training = mf.train(parts, folds=folds, points=3e4, seed=1).training
        assert training.parts[0].folds == (1, 1)
        assert training.negative_fraction < 0.01
    assert training.parts[1].folds == (1, 3, 1, 1, 2)


def test_a_part_has_channels_of_its_own():
    class Low:
        def map(self, y):
            return y / 2

        def density(self, x):
            return 4.0 * (x < 0.5).all(axis=1)

    parts = summed(a=PARTS["born"] | {"channels": [Low()]}, b=PARTS["counter"])
    sampler = mf.train(parts, points=3e4, seed=1)
    assert [len(part.channels) for part in sampler.training.parts] == [2, 0]
    events = sampler.generate(30_000, seed=1)
    own = events.columns["part"] == 0
    assert_follows(events.x[own, 0], events.weights[own], np.square)


@pytest.mark.parametrize(
    ("train", "generate"),
    [
        ({"method": "mint"}, {}),
        ({"bias": lambda x: 0.2 + x[:, 0]}, {}),
        ({}, {"weighted": True}),
        ({"max_excess": 0.1}, {"overweights": "repeat"}),
    ],
)
def test_the_mean_weight_estimates_the_integral(train, generate):
    sampler = mf.train(SUM, points=6e4, seed=1, **train)
    weights = sampler.generate(20_000, seed=1, **generate).weights
    error = np.hypot(weights.std() / np.sqrt(len(weights)), sampler.estimate.error)
    assert abs(weights.mean() - TOTAL) < 5 * error


def test_complex_parts_add_up():
    wave = {"function": lambda x: np.exp(1j * x[:, 0]), "ndim": 1}
    flat = {"function": lambda x: 1j * slope(x), "ndim": 2}
    estimate = mf.integrate(summed(wave=wave, flat=flat), points=1e4, seed=1)
    assert estimate.value == pytest.approx((np.exp(1j) - 1) / 1j + 1j, abs=1e-3)
    assert estimate.parts["flat"].value == pytest.approx(1j, abs=1e-3)


def test_workers_and_a_saved_copy_give_the_same_events(sampler, tmp_path):
    sampler.save(tmp_path / "sum.mint")
    events, copy = sampler.generate(3000, seed=3), mf.load(tmp_path / "sum.mint", SUM)
    again = mf.train(SUM, points=6e4, seed=1, workers=2).generate(3000, seed=3)
    for other in (copy.generate(3000, seed=3, executor="threads", workers=3), again):
        np.testing.assert_equal(other.table(), events.table())
    assert copy.estimate.parts["real"].value == sampler.estimate.parts["real"].value
    changed = summed(**PARTS | {"born": {"function": lambda x: 2 * slope(x), "ndim": 2}})
    with pytest.raises(mf.ArgumentError, match=r"part 'born'.*another integrand"):
        mf.load(tmp_path / "sum.mint", changed)
    with pytest.raises(mf.ArgumentError, match="was trained on a sum of the parts"):
        mf.load(tmp_path / "sum.mint", slope)


def test_a_sum_starts_from_a_sum(sampler, tmp_path):
    sampler.save(tmp_path / "sum.mint")
    cold = mf.integrate(SUM, adapt_points=10, points=4000, seed=2, source="pcg64")
    for start in (sampler, tmp_path / "sum.mint"):
        warm = mf.integrate(SUM, start=start, adapt_points=0, points=4000, seed=2, source="pcg64")
        assert_agrees(warm, TOTAL)
        assert warm.error < cold.error * 0.8
    with pytest.raises(mf.ArgumentError, match="start is of a sum"):
        mf.integrate(slope, 2, start=sampler)


@pytest.mark.parametrize(("stage", "stops"), [("adapt", 12), ("integrate", 9), ("generate", 5)])
def test_a_resumed_run_gives_the_same_file(tmp_path, stage, stops):
    def pipeline(name, **more):
        sinks = [{"name": "lhe", "path": tmp_path / name}]
        train = {"points": 2000, "max_excess": 0.05}
        return mf.Pipeline(PHOTONS, seed=1, events=500, train=train, sinks=sinks, **more)

    def stop(now, done, total, seen=[]):  # noqa: B006
        seen.append(now)
        if seen.count(stage) == stops:
            raise KeyboardInterrupt

    whole = pipeline("a.lhe").run()
    text = (tmp_path / "a.lhe").read_text()
    interrupted = pipeline("a.lhe", checkpoint={"path": tmp_path / "state", "interval": 0})
    with pytest.raises(KeyboardInterrupt):
        interrupted.run(progress=stop)
    assert interrupted.run(resume=True).estimate.calls == whole.estimate.calls
    assert (tmp_path / "a.lhe").read_text() == text


def test_an_integrand_with_axes_of_its_own_does_without_its_parts_where_it_must(tmp_path):
    class Whole:
        ndim = 2

        def __call__(self, x):
            return 2 * slope(x)

    gained = Whole()
    gained.summed_parts = {"a": PARTS["born"], "b": PARTS["born"]}
    mf.train(Whole(), points=2e4, seed=1).save(tmp_path / "whole.mint")
    assert "part" not in mf.load(tmp_path / "whole.mint", gained).generate(5).columns
    assert list(mf.integrate(gained, points=2000).parts) == ["a", "b"]
    assert not mf.integrate(gained, points=2000, folds=[1, 2]).parts


@pytest.mark.parametrize(
    ("parts", "keywords", "message"),
    [
        ({}, {}, "number of parts must be at least 1"),
        ([slope], {}, "must map names to integrands"),
        ({"a": slope}, {}, "part 'a'.*needs ndim or bounds"),
        ({"a": PARTS["born"] | {"fold": [1, 2]}}, {}, "part 'a'.*Did you mean 'folds'"),
        ({"a": PARTS["born"] | {"folds": [2]}}, {}, "part 'a'.*one entry for each of 2 axes"),
        ({"a": SUM}, {}, "part 'a'.*give its parts one by one"),
        ({"a": PARTS["born"], "b": Annihilation(2)}, {}, "must agree in beams"),
        ({"a": PARTS["born"], "b": {"function": np.sqrt, "ndim": 2}}, {}, "results of one form"),
        (PARTS, {"log": True}, "log=True is not for sums"),
        (PARTS, {"domain": 5}, "takes no domain"),
        (PARTS, {"folds": [2]}, "one entry for each of 5 axes"),
        (PARTS, {"folds": [2, 1, 1, 1, 1], "keep": [0]}, "every part keeps axis 0"),
        (PARTS, {"start": [[0.5]]}, "start of a sum"),
    ],
)
def test_mistakes_are_named(parts, keywords, message):
    with pytest.raises(mf.ArgumentError, match=message):
        mf.train({"name": "sum", "parts": parts}, points=1000, **keywords)
