"""All that works with one grid works with channels, found or declared."""

import itertools
import signal

import attrs
import numpy as np
import pytest
from channels.peaks import CHANNELS, TwoPeaks, bell
from pipeline.tools import Collector
from scipy import stats
from statistics_tools import ALARM, assert_agrees, assert_follows, assert_fraction, assert_honest

import mintframe as mf

pytestmark = pytest.mark.parametrize("channels", ["auto", CHANNELS], ids=["found", "declared"])

QUICK = {"points": 16_000, "seed": 1}
N = 60_000


def trained(integrand, channels, **options):
    sampler = mf.train(integrand, channels=channels, **QUICK | options)
    assert len(sampler.training.channels) >= 3
    assert_agrees(sampler.estimate, 3 if np.ndim(sampler.estimate.value) == 0 else [3, 1])
    return sampler


@pytest.mark.parametrize(
    ("ndim", "options"),
    [
        (2, {}),
        (3, {"keep": [0, 1]}),
        (3, {"folds": (1, 1, 4)}),
        (3, {"folds": "auto", "keep": [0, 1]}),
    ],
    ids=["positive", "signed", "folded", "auto"],
)
def test_events_follow_the_exact_marginals_peak_by_peak(channels, ndim, options):
    sampler = trained(TwoPeaks(ndim), channels, **options)
    events = sampler.generate(N, seed=2)
    for axis, (centre, sigma, mass) in itertools.product((0, 1), TwoPeaks.peaks):
        near = np.abs(events.x[:, 0] - centre) < 0.2
        if "folds" in options or ndim == 2:
            assert_fraction(events.weights[near].sum() / events.weights.sum(), mass / 3, N / 1.2)
            assert_follows(
                events.x[near, axis], events.weights[near], stats.norm(centre, sigma).cdf
            )
    assert_follows(events.x[:, 0], events.weights, TwoPeaks().cdf)
    assert (events.stats.negative_fraction > 0.2) == (options == {"keep": [0, 1]})
    assert "folds" not in options or events.stats.negative_fraction < 0.015
    error = np.hypot(events.weights.std() / np.sqrt(N), 3 * sampler.estimate.error)
    assert abs(events.weights.mean() - 3) < 5 * error
    assert events.stats.excess < 3e-3


def test_terms_are_interleaved_so_that_any_stretch_is_a_fair_sample(channels):
    high = trained(TwoPeaks(), channels).generate(20_000, seed=2).x[:, 0] > 0.5
    changes = np.count_nonzero(np.diff(high))
    assert stats.binomtest(changes, len(high) - 1, 4 / 9).pvalue > ALARM / 10


@attrs.frozen
class Rich(TwoPeaks):
    """Fine stripes with a surrogate, a second column for the first peak, and a record."""

    column_names = ("all", "first")
    shared_axes = (0, 1)

    def surrogate(self, x):
        stripes = 4 * np.sin(3000 * (x[:, 0] + x[:, 1])) ** 4 / 1.5
        return TwoPeaks()(x) * np.where(x[:, 0] < 0.5, 1, stripes)

    def __call__(self, x):
        return self.fold_sum(x[:, None], np.ones((len(x), 1)))

    def fold_sum(self, x, weights):
        total = self.surrogate(x[:, 0]) * (weights * np.exp(x[:, :, 2]) / (np.e - 1)).sum(axis=1)
        return np.stack([total, total * (x[:, 0, 0] < 0.5)], axis=1)

    def record(self, x, rng):
        return mf.Record(columns={"sum": x[:, 0] + x[:, 1]})


@pytest.mark.filterwarnings("ignore::mintframe.MintWarning")
def test_a_surrogate_shared_work_columns_and_a_record(channels):
    sampler = trained(Rich(3), channels, folds=(1, 1, 2), points=60_000)
    events = sampler.generate(30_000, seed=2)
    assert sampler.training.uses_surrogate
    assert events.stats.calls < 2 * 1.5 * len(events)
    assert_follows(events.x[:, 1], events.weights, TwoPeaks().cdf)
    np.testing.assert_array_equal(events.columns["sum"], events.x.sum(axis=1))
    np.testing.assert_allclose(
        events.extra_weights["first"], events.weights * (events.x[:, 0] < 0.5)
    )


@pytest.mark.parametrize("options", [{"source": "pcg64"}, {"source": "halton", "rebinner": "mint"}])
@pytest.mark.filterwarnings("ignore::mintframe.MintWarning")
def test_other_sources_and_rebinners(channels, options):
    trained(TwoPeaks(), channels, **options)


@pytest.mark.parametrize("source", ["sobol", "pcg64"])
def test_a_tolerance_is_met(channels, source):
    options = {"rtol": 2e-4 if source == "sobol" else 5e-4, "source": source, "points": 2000}
    estimate = mf.integrate(TwoPeaks(), channels=channels, adapt_points=16_000, seed=1, **options)
    assert_agrees(estimate, 3)
    assert estimate.error < 3 * options["rtol"] * 1.01
    assert estimate.points > 4000


@pytest.mark.filterwarnings("ignore::mintframe.MintWarning")
def test_pulls_have_unit_width(channels):
    runs = (mf.integrate(TwoPeaks(), channels=channels, points=6000, seed=s) for s in range(20))
    assert_honest([(run.value - 3) / run.error for run in runs])


def test_workers_a_saved_copy_and_jobs_give_the_same_events(channels, tmp_path):
    alone = trained(TwoPeaks(), channels)
    alone.save(tmp_path / "s.mint")
    loaded = mf.load(tmp_path / "s.mint", TwoPeaks(), channels=channels)
    pool = {"executor": "threads", "workers": 3}
    expected = alone.generate(500, seed=2, job=1).x
    for other in (loaded, trained(TwoPeaks(), channels, **pool)):
        assert repr(other) == repr(alone)
        np.testing.assert_array_equal(other.generate(500, seed=2, job=1, **pool).x, expected)
    assert not np.isin(alone.generate(500, seed=2, job=2).x, expected).any()


@pytest.mark.filterwarnings("ignore::mintframe.MintWarning")
def test_a_run_that_is_stopped_again_and_again_ends_the_same(channels, tmp_path):
    def run(most=None):
        calls = itertools.count()

        def f(x):
            if next(calls) == most:
                signal.raise_signal(signal.SIGINT)
            return bell(x, 0.25, 0.04) + 2 * bell(x, 0.7, 0.02)

        train, saving = {"points": 5000, "channels": channels}, {"path": tmp_path / "checkpoint"}
        pipeline = mf.Pipeline(
            {"function": f, "ndim": 2},
            seed=1,
            events=200,
            train=train,
            sinks=[Collector()],
            checkpoint=saving,
        )
        result = pipeline.run(resume=True)
        assert result.sampler.training.channels
        return result.estimate.history, result.stats, result.sinks[0].table()

    expected, found = run(), None
    for stops in range(100):  # noqa: B007
        try:
            found = run(most=30)
            break
        except KeyboardInterrupt:
            continue
    assert stops > 5
    assert found == expected
