import os
import tomllib
from pathlib import Path

import attrs
import numpy as np
import pytest
from pipeline.tools import CARD, Collector, arrays, new_files

import mintframe as mf
from mintframe.pipeline.card.keys import KEYS
from mintframe_npz import NpzSink

pytestmark = pytest.mark.usefixtures("folder")

TRAIN = {"points": 2000, "max_excess": 0.01}


def ramp(x):
    return 4 * x[:, 0] * x[:, 1]


def never(x):
    raise AssertionError("the work was started")


def pipeline(function=ramp, **keys):
    usual = {"train": TRAIN, "source": "pcg64", "seed": 1, "events": 400}
    return mf.Pipeline({"function": function, "ndim": 2}, **usual | keys)


def npz(path="events.npz"):
    return {"name": "npz", "path": path}


def test_a_card_is_a_pipeline_key_for_key():
    assert {field.alias for field in attrs.fields(mf.Pipeline) if field.init} == set(KEYS)
    mf.Pipeline.from_card("card.toml").run()
    mf.Pipeline(**tomllib.loads(CARD) | {"sinks": [npz("direct.npz")]}).run()
    assert arrays() == arrays("direct.npz")


def test_it_gives_what_train_and_generate_give():
    sink = Collector()
    result = pipeline(sinks=[sink]).run(events=300, seed=5)
    sampler = mf.train(ramp, 2, source="pcg64", seed=5, **TRAIN)
    events = sampler.generate(300, seed=5)
    assert sink.table() == {name: column.tolist() for name, column in events.table().items()}
    assert result.estimate.value == sampler.estimate.value
    assert result.stats == sink.stats == events.stats
    assert result.sinks == (sink,)
    assert (sink.run.events, sink.run.seed, sink.run.unit) == (300, 5, events.unit)
    assert not sink.aborted
    assert new_files() == []


def test_the_result_prints_well():
    result = pipeline(sinks=[npz()]).run()
    for word in ("integral", "±", "400", "efficiency", "events.npz"):
        assert word in repr(result)
        assert word in result._repr_html_()


def test_inputs_are_beside_the_card_and_outputs_in_the_working_directory(monkeypatch):
    os.mkdir("elsewhere")
    monkeypatch.chdir("elsewhere")
    mf.Pipeline.from_card("../card.toml").run()
    assert os.listdir() == ["events.npz"]


def test_bounds():
    given = {"function": ramp, "bounds": [[0, 2], [0, 3]]}
    estimate = mf.Pipeline(given, train=TRAIN, source="pcg64").run(10, seed=1).estimate
    assert abs(estimate.value - 36) < 5 * estimate.error < 3.6  # false alarms: 6e-7


@pytest.mark.parametrize(
    ("integrand", "source"),
    [
        (lambda: {"function": "ramp.py:f", "ndim": 2}, np.random.Philox),
        (lambda: {"function": mf.Reference("ramp.py:f").load(), "ndim": 2}, "sfc64"),
        (lambda: "ee_mumu", mf.BitGeneratorSource(np.random.SFC64)),
    ],
    ids=["file", "function", "name"],
)
def test_the_quoted_card_repeats_a_run_that_picked_its_seed(integrand, source):
    sinks = [NpzSink(Path("events.npz"))]
    title = 'a "quoted" <title>\nin two lines \x1b'
    result = mf.Pipeline(integrand(), source=source, title=title, train=TRAIN, sinks=sinks).run(
        np.float64(50)
    )
    first = Path("events.npz").rename("first.npz")
    Path("again.toml").write_text(result.card)
    again = mf.Pipeline.from_card("again.toml").run()
    assert arrays() == arrays(first)
    assert (again.seed, tomllib.loads(again.card)["title"]) == (result.seed, title)


def test_keywords_of_train_that_are_keys_too():
    inside = pipeline(source=None, seed=None, train=TRAIN | {"source": "pcg64", "seed": 1})
    assert inside.run().estimate.value == pipeline().run().estimate.value
    with pytest.raises(mf.ArgumentError, match="seed is given twice"):
        pipeline(train={"seed": 2}).run()


def test_warnings_are_issued():
    with pytest.warns(mf.MintWarning, match="tolerance_not_reached") as caught:
        result = pipeline(train=TRAIN | {"rtol": 1e-9, "max_points": 4000}).run()
    assert "tolerance_not_reached" in result.warnings
    assert caught[0].filename == __file__


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"events": None}, "number of events is missing"),
        ({"events": 1.5}, "events must be a whole number"),
        ({"title": 3}, "title must be text"),
        ({"overweights": "repet"}, "'repeat'"),
        ({"train": {"pionts": 10}}, "'pionts'.*'points'"),
        ({"train": {"bins": 10**9}}, "bins must be at most"),
        ({"workers": 0}, "workers must be at least 1"),
        ({"executor": "proceses"}, "'processes'"),
        ({"checkpoint": {"interval": -1}}, "checkpoint.interval"),
        ({"checkpoint": {"path": "."}}, "folder of its own"),
        ({"checkpoint": {"path": "no/folder"}}, "cannot keep a checkpoint"),
        ({"checkpoint": {"path": "a"}, "sinks": [npz("a")]}, "checkpoint goes there"),
        ({"sinks": [{"name": "lhe", "path": "a.lhe"}]}, "needs particles"),
        ({"sinks": [npz("no/folder.npz")]}, "there is no folder"),
        ({"sinks": [npz(".")]}, "not a regular file"),
        ({"sinks": [npz("a.npz"), npz("./a.npz")]}, "two outputs"),
        ({"sinks": [npz("{job}.npz")]}, "--job"),
        ({"sinks": [Collector()] * 2}, "same sink twice"),
    ],
)
def test_mistakes_are_found_before_any_work(keys, message):
    with pytest.raises(mf.ArgumentError, match=message):
        pipeline(never, **keys).run()
    assert new_files() == []


@pytest.mark.parametrize(
    ("integrand", "message"),
    [
        (never, "needs ndim or bounds"),
        ({"ndim": 2}, "needs a name, or function"),
        ({"function": never, "ndims": 2}, "'ndim'"),
        ({"function": never, "ndim": 2, "bounds": [[0, 1]]}, "ndim is 2"),
        ({"function": "ramp.py:g", "ndim": 2}, "has no 'g'"),
        ({"function": "ramp.py:__name__", "ndim": 2}, "must name a function"),
        ({"function": "absent.py:f", "ndim": 2}, "absent.py"),
    ],
)
def test_a_wrong_integrand(integrand, message):
    with pytest.raises(mf.ArgumentError, match=message):
        mf.Pipeline(integrand).run(10)


@pytest.mark.parametrize("name", ["card.toml", "ramp.py"])
def test_an_output_never_replaces_an_input(name):
    before, card = Path(name).read_bytes(), mf.Pipeline.from_card("card.toml")
    os.symlink(name, "link")
    card.sinks = [npz("link")]
    with pytest.raises(mf.ArgumentError, match="an input of the run"):
        card.run()
    assert Path(name).read_bytes() == before


@pytest.mark.parametrize("method", ["open", "write", "commit"])
def test_when_a_sink_fails_all_are_aborted_and_an_old_file_stays(method):
    def fail(self, argument):
        raise OSError(28, "No space left on device")

    Path("events.npz").write_text("old")
    failing = type("Failing", (Collector,), {method: fail})()
    with pytest.raises(OSError, match="No space"):
        pipeline(sinks=[failing, npz()], checkpoint=True).run()
    assert failing.aborted
    assert new_files() == ["events.npz"]
    assert Path("events.npz").read_text() == "old"


def test_an_integrand_that_raises_among_the_events_leaves_nothing():
    sink = Collector()

    def function(x):
        if len(sink.batches) == 3:
            raise KeyError("mine")
        return ramp(x)

    with pytest.raises(KeyError, match="mine"):
        pipeline(function, sinks=[npz(), sink]).run()
    assert sink.aborted
    assert new_files() == []
