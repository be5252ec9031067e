import base64
import html.parser
from pathlib import Path
from xml.etree import ElementTree

import attrs
import numpy as np
import pytest
from scipy import stats
from sinks.sample_run import AWKWARD, feed, make_events, make_run

import mintframe as mf
import mintframe_report as report

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning", "error:.*(layout|Glyph|scale)")


class Page(html.parser.HTMLParser):
    """The tags, the words, and the words inside each image."""

    def __init__(self, path):
        super().__init__()
        self.tags, self.words, self.images = set(), "", []
        self.feed(Path(path).read_text(encoding="utf-8"))

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)
        for name, value in attributes:
            if name in ("src", "href"):
                kind, data = value.split(",")
                assert kind == "data:image/svg+xml;base64"
                self.images.append(
                    "".join(ElementTree.fromstring(base64.b64decode(data)).itertext())
                )

    def handle_data(self, data):
        self.words += data + " "


def signed_peak(x):
    return (1 + 2 * np.cos(2 * np.pi * x[:, 0])) * np.exp(-(x[:, 1] ** 2))


@pytest.fixture(scope="module")
def sampler():
    domain = [(0, 1), (-np.inf, np.inf)]
    return mf.train(signed_peak, domain, adapt_points=20_000, points=50_000, seed=1)


@pytest.fixture(scope="module")
def events(sampler):
    return sampler.generate(25_000, seed=2)


def test_the_page_of_a_logarithm_shows_the_logarithm(tmp_path):
    integrand = {"function": lambda x: -5000 + np.log(2 * x[:, 0]), "ndim": 1}
    sinks = [{"name": "report", "path": tmp_path / "log.html"}]
    mf.Pipeline(integrand, seed=1, events=10, train={"log": True, "points": 2e4}, sinks=sinks).run()
    page = (tmp_path / "log.html").read_text("utf-8")
    assert float(page.partition("log integral ")[2].split()[0]) == pytest.approx(-5000, abs=1e-3)


def test_a_sound_run(tmp_path, sampler, events):
    about = {"estimate": sampler.estimate, "training": sampler.training, "beams": None}
    sink = report.ReportSink(tmp_path / "r.html")
    page = Page(feed(sink, events, 999, bounds=((0, 1), (-np.inf, np.inf)), **about))
    for words in ("No warnings", "1.77", "25,000 events", "-∞ to ∞", "Negative events", "seed = 1"):
        assert words in page.words
    assert "mintframe 1.0.0" in page.words
    assert len(page.images) == 5
    assert f"{events.stats.negative:,} negative" in page.images[1]
    assert f"excess {sampler.training.excess:.2g}" in page.images[1]


def test_every_doubt_is_explained_and_text_stays_text(tmp_path):
    events = make_events(2000, names=("<b>up",), unit=1e200)
    events = attrs.evolve(
        events,
        columns={"=1+1": np.full(2000, 1e200), "$x^$ <i> 質\x1b": np.full(2000, np.nan)},
        stats=attrs.evolve(events.stats, nonfinite=7),
    )
    estimate = make_run(events).estimate
    estimate = attrs.evolve(estimate, warnings=("heavy_tails",), value=2 * estimate.value)
    sink = report.ReportSink(tmp_path / "r.html")
    page = Page(feed(sink, events, title=AWKWARD, card=f"# {AWKWARD}", estimate=estimate))
    assert page.words.count(AWKWARD.replace("\x1b", "\\u001b")) == 3
    assert not page.tags & {"script", "event", "b", "link"}
    assert "=1+1" in page.images[2]
    assert "$x^$ <i> 質?" in page.images[2]
    assert "No warnings" not in page.words
    for words in (
        estimate.advice["heavy_tails"],
        "events disagree with the integral",
        "envelope is too low",
        "7 calls for events gave NaN",
        "<b>up",
        "(1.66000 ± 0.00083)e+200",
    ):
        assert words in page.words


def test_a_correlated_sampler_without_events(tmp_path):
    run = make_run(make_events(0))
    rows = np.linspace(0, 1, 11) ** np.linspace(0.5, 3, 12)[:, None]
    training = attrs.evolve(
        run.training,
        edges=(*run.training.edges[:2], rows),
        parents=((), (), (0,)),
        fold_trials=(mf.FoldTrial((1, 1, 1), 0.2, 2.78), mf.FoldTrial((1, 2, 1), 0.1, 3.1)),
    )
    page = Page(feed(report.ReportSink(tmp_path / "r.html"), make_events(0), training=training))
    assert len(page.images) == 5
    assert "calls for an event" in page.images[2]
    assert "x2, given x0" in page.images[3]
    assert "(1, 2, 1) chosen" in page.words
    assert "from the events" not in page.words


def test_an_integrand_that_is_zero(tmp_path):
    with pytest.warns(mf.MintWarning):
        zero = mf.train(lambda x: 0 * x[:, 0], 1, adapt_points=1000, points=1000, seed=1)
    about = {"estimate": zero.estimate, "training": zero.training, "bounds": ((0, 1),)}
    nothing = make_events(0, names=(), unit=0.0)
    page = Page(feed(report.ReportSink(tmp_path / "r.html"), nothing, **about))
    assert "0 ± 0" in page.words
    assert zero.estimate.advice["nothing_seen"] in page.words


def test_event_histograms_are_the_signed_marginals(events):
    """100 bins, each within 5 standard errors: a false alarm for under 1 seed in 1,000."""
    cumulatives = [lambda x: x + np.sin(2 * np.pi * x) / np.pi, stats.norm(0, 0.5**0.5).cdf]
    size = 1.435991  # the integral of |g|, where that of g is 1
    for panel, cumulative in zip(report.plot_events(events).axes, cumulatives, strict=True):
        shares, edges, _ = panel.patches[0].get_data()
        expected = np.diff(cumulative(edges)) / size
        errors = np.sqrt((np.abs(expected) + 25 / len(events)) / len(events))
        assert np.abs((shares - expected) / errors).max() < 5
        assert shares.sum() == pytest.approx(1 / size, abs=0.03)


def test_plots_show_what_training_found(sampler):
    training, history = sampler.training, sampler.estimate.history
    for axis, panel in enumerate(report.plot_grid(sampler).axes):
        edges, density = panel.lines[0].get_data()
        np.testing.assert_array_equal(edges, training.edges[axis][0])
        np.testing.assert_allclose(density[:-1] * np.diff(edges), 1 / (len(edges) - 1))
    steps = report.plot_envelope(sampler).axes[1].lines[0].get_ydata()[:-1]
    np.testing.assert_array_equal(steps, training.steps[1])
    below, above = (p.get_data() for p in report.plot_weights(sampler).axes[0].patches[:2])
    assert below.values.sum() + above.values.sum() == pytest.approx(1)
    assert not below.values[below.edges[:-1] >= 1].any()
    figure = report.plot_convergence(sampler.estimate)
    drawn = np.concatenate([bars.lines[0].get_ydata() for bars in figure.axes[0].containers])
    assert list(drawn) == [step.value for step in history]
    assert figure._repr_png_().startswith(b"\x89PNG")


def test_a_figure_says_when_it_leaves_panels_out():
    events = attrs.evolve(make_events(5), columns={f"c{i}": np.arange(5) for i in range(40)})
    figure = report.plot_events(events)
    assert (len(figure.axes), figure.get_suptitle()) == (40, "The first 40 of 42")


def test_the_wrong_argument_is_named(sampler):
    with pytest.raises(mf.ArgumentError, match=r"needs an mf\.Estimate, not Sampler"):
        report.plot_convergence(sampler)
