import json
from pathlib import Path

import hist
import numpy as np
import pytest
import uhi.io.json
from sinks.sample_run import feed, make_events

import mintframe as mf
from mintframe_histogram import HistogramSink


@pytest.mark.parametrize("weight", ["weight", "up"])
def test_bins_hold_the_signed_integral_in_python_and_in_the_file(tmp_path, weight):
    events = make_events(500)
    columns = {"mass": {"edges": [70, 80, 110]}, "x2": {"range": [0, 1], "bins": 4}}
    sink = HistogramSink(tmp_path / "h.json", columns=columns, weight=weight)
    content = json.loads(
        Path(feed(sink, events, 37)).read_text(), object_hook=uhi.io.json.object_hook
    )
    assert content["summary"]["events"] == 500
    table = events.table()
    for name, edges in {"mass": [70, 80, 110], "x2": np.linspace(0, 1, 5)}.items():
        found, flow = hist.Hist(content["histograms"][name]), [-np.inf, *edges, np.inf]
        assert found == sink.histograms[name]
        for power, sums in enumerate([found.values(flow=True), found.variances(flow=True)], 1):
            expected, _ = np.histogram(table[name], flow, weights=(table[weight] / 500) ** power)
            np.testing.assert_allclose(sums, expected, rtol=1e-10)


def test_the_default_is_every_kept_axis_and_no_file(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    sink, events = HistogramSink(bins=1e1), make_events(50)
    feed(sink, events, bounds=((0, 1), (0, np.inf), (-1, 4)))
    assert list(sink.histograms) == ["x0", "x2"]
    np.testing.assert_allclose(
        sink.histograms["x2"].axes[0].edges, np.linspace(-1, 4, 11), atol=1e-15
    )
    assert sink.histograms["x0"].sum().value == pytest.approx(events.weights.mean())
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("unit", [1e200, 1e-200])
def test_variances_beyond_a_float_are_reported(unit):
    sink, events = HistogramSink(), make_events(50, unit=unit)
    with pytest.warns(mf.MintWarning, match="variance_out_of_range"):
        feed(sink, events)
    np.testing.assert_allclose(sink.histograms["x0"].values().sum(), events.weights.mean())


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"bins": 2.5}, "whole number"),
        ({"bins": 0}, "from 1 to"),
        ({"columns": ["mass"]}, "map names to bins"),
        ({"columns": {"mass": {"bins": 3}}}, "needs a `range`"),
        ({"columns": {"mass": {"range": [2, 1]}}}, "increase"),
        ({"columns": {"mass": {"range": [1, 2, 3]}}}, r"\[low, high\]"),
        ({"columns": {"mass": {"edges": [0, np.inf]}}}, "finite"),
        ({"columns": {"mass": {"edges": "abc"}}}, "numbers"),
    ],
)
def test_bad_options_are_refused_when_it_is_built(options, message):
    with pytest.raises(mf.ArgumentError, match=message):
        HistogramSink(**options)


def test_what_the_run_lacks_is_named():
    events = make_events(3)
    with pytest.raises(mf.ArgumentError, match="Did you mean 'mass'"):
        feed(HistogramSink(columns={"mas": {"range": [0, 1]}}), events)
    with pytest.raises(mf.ArgumentError, match="no weight 'dwn'"):
        feed(HistogramSink(weight="dwn"), events)
    with pytest.raises(mf.ArgumentError, match="axis 0 is unbounded"):
        feed(HistogramSink(), events, bounds=((0, np.inf),) * 3)


class Decay:
    """Counts its calls. Its record fails outside its bounds."""

    ndim, bounds, column_names, calls = 2, ((3, np.inf), (-np.inf, -2)), ("central", "up"), 0

    def __call__(self, x):
        self.calls += len(x)
        return np.exp(x[:, 1:] - x[:, :1]) * [1, 2]

    def record(self, x, rng):
        assert (x * [1, -1] > [3, 2]).all()
        return mf.Record(columns={"mass": x[:, 0]})


def run(integrand, column, **options):
    sink = HistogramSink(columns={column: {"range": [0, 9]}}, **options)
    mf.Pipeline(integrand, train={"points": 2000}, sinks=[sink]).run(20, seed=1)
    return sink.histograms[column]


@pytest.mark.parametrize(
    ("column", "weight", "message"),
    [
        ("mas", "weight", "no column 'mas'. Did you mean 'mass'"),
        ("x2", "weight", "no column 'x2'.*x0, x1, weight, up, mass"),
        ("mass", "upp", "no weight 'upp'. Did you mean 'up'"),
    ],
)
def test_a_mistyped_name_is_found_before_training(column, weight, message):
    integrand = Decay()
    with pytest.raises(mf.ArgumentError, match=message):
        run(integrand, column, weight=weight)
    assert integrand.calls == 0


def test_a_plain_function_has_only_axes_and_numbered_weights():
    def f(x):  # one small call shows that it has no named components
        return x[:, 0] if len(x) == 3 else pytest.fail("it was trained")

    with pytest.raises(mf.ArgumentError, match=r"no column 'x_0'\. Did you mean 'x0'"):
        run({"function": f, "ndim": 2}, "x_0")


@pytest.mark.filterwarnings("ignore::mintframe.MintWarning")
def test_the_early_check_refuses_no_run_that_works():
    class Picky(Decay):
        def record(self, x, rng):
            assert self.calls, "no point was accepted yet"
            return super().record(x, rng)

    assert run(Decay(), "mass", weight="up").sum().value > 0
    assert run(Picky(), "mass").sum().value > 0
    two_columns = {"function": lambda x: 1 + x, "ndim": 2}
    assert run(two_columns, "x1", weight="weight_1").sum().value > 0
