"""The npz, csv and parquet sinks."""

import json

import attrs
import numpy as np
import pyarrow.parquet as pq
import pytest
from sinks.readers import FORMATS
from sinks.sample_run import AWKWARD, feed, make_events, make_run

import mintframe as mf


def round_trip(folder, ending, events, size=8192):
    factory, read = FORMATS[ending]
    return read(feed(factory(folder / f"out.{ending}"), events, size))


@pytest.mark.parametrize(("ending", "n"), [("npz", 25_000), ("parquet", 1100), ("csv", 100)])
def test_every_column_reads_back(tmp_path, ending, n):
    """The sizes span several pages of the npz spool, and two Parquet row groups."""
    events = make_events(n)
    expected = events.table()
    if ending != "csv":
        expected |= {f"particles_{k}": v for k, v in attrs.asdict(events.particles).items()}
    found = round_trip(tmp_path, ending, events, 7001 if ending == "npz" else 1)
    assert list(found) == list(expected)
    for name, values in expected.items():
        np.testing.assert_array_equal(found[name], values, strict=ending == "npz")


@pytest.mark.parametrize("ending", ["npz", "parquet", "csv"])
def test_events_need_no_record(tmp_path, ending):
    events = attrs.evolve(make_events(5, names=()), columns={}, particles=None)
    assert list(round_trip(tmp_path, ending, events)) == ["x0", "x2", "weight"]


def test_the_summary_needs_only_the_formats_own_library(tmp_path):
    events = make_events(5)
    summary = make_run(events, title=AWKWARD).summary(events.stats)
    npz, parquet = (
        feed(FORMATS[ending][0](tmp_path / ending), events, title=AWKWARD)
        for ending in ("npz", "parquet")
    )
    with np.load(npz, allow_pickle=False) as file:
        assert json.loads(file["mintframe_summary"].item()) == summary
    assert json.loads(pq.read_metadata(parquet).metadata[b"mintframe_summary"]) == summary


def test_csv_headings_stay_text(tmp_path):
    events = make_events(3, names=("=1+1", "-x", " @a", 'a,"b"', "\x1b[0m\r=2"))
    found = list(round_trip(tmp_path, "csv", events))[3:8]
    assert found == ["'=1+1", "'-x", "' @a", 'a,"b"', "\\u001b[0m\\u000d=2"]


@pytest.mark.parametrize("ending", ["npz", "parquet"])
def test_odd_names_are_kept(tmp_path, ending):
    names = ("=1+1", "a/b.c", AWKWARD)
    assert tuple(round_trip(tmp_path, ending, make_events(3, names=names)))[3:6] == names


@pytest.mark.parametrize("ending", ["npz", "parquet"])
def test_a_column_cannot_hide_the_particles(tmp_path, ending):
    with pytest.raises(mf.ArgumentError, match="particles_ids"):
        round_trip(tmp_path, ending, make_events(3, names=("particles_ids",)))


@pytest.mark.parametrize(
    ("ending", "later"), [("npz", "mass"), ("parquet", "mass"), ("npz", "pt"), ("csv", "pt")]
)
def test_columns_may_not_change_in_a_run(tmp_path, ending, later):
    sink, events = FORMATS[ending][0](tmp_path / "out"), make_events(3)
    sink.open(make_run(events))
    sink.write(attrs.evolve(events, columns={"mass": np.arange(3)}))
    with pytest.raises(mf.MintError, match=r"(?s)mass.*changed|changed.*mass"):
        sink.write(attrs.evolve(events, columns={later: np.full(3, 0.5)}))
    sink.abort()
