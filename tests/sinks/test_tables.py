"""The npz, csv, parquet and root sinks."""

import json
import re
import types
from pathlib import Path

import attrs
import numpy as np
import pyarrow.parquet as pq
import pytest
import uproot
from sinks.readers import FORMATS
from sinks.sample_run import AWKWARD, feed, make_events, make_run

import mintframe as mf


def round_trip(folder, ending, events, size=8192):
    factory, read = FORMATS[ending]
    return read(feed(factory(folder / f"out.{ending}"), events, size))


@pytest.mark.parametrize(
    ("ending", "n"), [("npz", 25_000), ("parquet", 1100), ("root", 1100), ("csv", 100)]
)
def test_every_column_reads_back(tmp_path, ending, n):
    """The sizes span several pages of the npz spool, and two Parquet row groups or ROOT baskets."""
    events = make_events(n)
    expected = events.table()
    if ending != "csv":
        expected |= {f"particles_{k}": v for k, v in events.particles.arrays().items()}
    found = round_trip(tmp_path, ending, events, 7001 if ending == "npz" else 1)
    assert list(found) == list(expected)
    for name, values in expected.items():
        np.testing.assert_array_equal(found[name], values, strict=ending in ("npz", "root"))


@pytest.mark.parametrize("ending", ["npz", "parquet", "root", "csv"])
def test_events_need_no_record(tmp_path, ending):
    events = attrs.evolve(make_events(5, names=()), columns={}, particles=None)
    assert list(round_trip(tmp_path, ending, events)) == ["x0", "x2", "weight"]


def test_the_summary_needs_only_the_formats_own_library(tmp_path):
    events = make_events(5)
    summary = make_run(events, title=AWKWARD).summary(events.stats)
    npz, parquet, root = (
        feed(FORMATS[ending][0](tmp_path / ending), events, title=AWKWARD)
        for ending in ("npz", "parquet", "root")
    )
    with np.load(npz, allow_pickle=False) as file:
        assert json.loads(file["mintframe_summary"].item()) == summary
    assert json.loads(pq.read_metadata(parquet).metadata[b"mintframe_summary"]) == summary
    with uproot.open(root) as file:
        assert json.loads(file["mintframe_summary"]) == summary
        assert file["events"].classname == "TTree"


def test_root_keeps_each_type_and_every_name_that_it_can(tmp_path):
    kinds = ["bool", "int8", "uint16", "int64", "uint64", "float32"]
    events = make_events(3, names=("mur2_muf0.5", "a + é"))
    events = attrs.evolve(events, columns={kind: np.arange(3).astype(kind) for kind in kinds})
    sink = FORMATS["root"][0](tmp_path / "at 12:00.root")
    assert sink.read_summary(feed(sink, events))["events"] == 3
    found = FORMATS["root"][1](Path(sink.path).rename(tmp_path / "out.root"))
    for name, values in events.table().items():
        np.testing.assert_array_equal(found[name], values, strict=True)
    with pytest.raises(mf.ArgumentError, match="float16 column 'half'"):
        feed(sink, attrs.evolve(events, columns={"half": np.ones(3, "float16")}))


@pytest.mark.parametrize("name", ["a/b", "a[0]", "a:b", ""])
def test_root_refuses_a_name_that_it_would_misread_before_any_work(name):
    sink = FORMATS["root"][0]("unused.root")
    sink.check(types.SimpleNamespace(column_names=(name, "fine")))
    with pytest.raises(mf.ArgumentError, match=re.escape(f"cannot have a column {name!r}")):
        sink.check(types.SimpleNamespace(column_names=("central", name)))


def test_csv_headings_stay_text(tmp_path):
    events = make_events(3, names=("=1+1", "-x", " @a", 'a,"b"', "\x1b[0m\r=2"))
    found = list(round_trip(tmp_path, "csv", events))[3:8]
    assert found == ["'=1+1", "'-x", "' @a", 'a,"b"', "\\u001b[0m\\u000d=2"]


@pytest.mark.parametrize("ending", ["npz", "parquet"])
def test_odd_names_are_kept(tmp_path, ending):
    names = ("=1+1", "a/b.c", AWKWARD)
    assert tuple(round_trip(tmp_path, ending, make_events(3, names=names)))[3:6] == names


@pytest.mark.parametrize("ending", ["npz", "parquet", "root"])
def test_a_column_cannot_hide_the_particles(tmp_path, ending):
    with pytest.raises(mf.ArgumentError, match="particles_ids"):
        round_trip(tmp_path, ending, make_events(3, names=("particles_ids",)))


@pytest.mark.parametrize(
    ("ending", "later"),
    [("npz", "mass"), ("parquet", "mass"), ("root", "mass"), ("npz", "pt"), ("csv", "pt")],
)
def test_columns_may_not_change_in_a_run(tmp_path, ending, later):
    sink, events = FORMATS[ending][0](tmp_path / "out"), make_events(3)
    sink.open(make_run(events))
    sink.write(attrs.evolve(events, columns={"mass": np.arange(3)}))
    with pytest.raises(mf.MintError, match=r"(?s)mass.*changed|changed.*mass"):
        sink.write(attrs.evolve(events, columns={later: np.full(3, 0.5)}))
    sink.abort()
