"""What all file sinks promise."""

import contextlib
import errno
import resource
import subprocess
import sys
import tracemalloc
import types
from pathlib import Path

import attrs
import numpy as np
import pyarrow as pa
import pytest
from sinks.readers import FORMATS
from sinks.sample_run import BEAMS, UNIT, feed, make_events, make_run

import mintframe as mf
from mintframe_histogram import HistogramSink
from mintframe_report import ReportSink

SINKS = {ending: sink for ending, (sink, _) in FORMATS.items()}
SINKS |= {"json": HistogramSink, "html": ReportSink}


@pytest.fixture(params=SINKS)
def sink(request, tmp_path):
    return SINKS[request.param](tmp_path / f"out.{request.param}")


@contextlib.contextmanager
def disk_full_after(size):
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (size, limits[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)


@pytest.mark.parametrize(("size", "unit"), [(1, UNIT), (25, 1e200 / 3), (60, 1e-200 / 3)])
@pytest.mark.parametrize("ending", FORMATS)
def test_negative_and_overweight_events_read_back_unchanged(tmp_path, ending, size, unit):
    factory, read = FORMATS[ending]
    events = make_events(60, unit=unit)
    assert events.weights.min() == -unit
    assert events.weights.max() > unit
    found = read(feed(factory(tmp_path / f"out.{ending}"), events, size))
    for name, weights in {"weight": events.weights, **events.extra_weights}.items():
        np.testing.assert_array_equal(found[name], weights)


@pytest.mark.parametrize("ending", FORMATS)
def test_a_run_without_events_gives_an_empty_file(tmp_path, ending):
    factory, read = FORMATS[ending]
    sink, nothing = factory(tmp_path / f"out.{ending}"), make_events(0)
    sink.open(make_run(nothing))
    sink.write(nothing)
    sink.commit(mf.EventStats())
    assert len(read(sink.path)["weight"]) == 0


def test_a_sink_used_again_writes_the_same_bytes_as_a_new_one(sink, tmp_path):
    events = make_events(30)
    fresh = feed(attrs.evolve(sink, path=sink.path.replace("out.", "fresh.")), events, 7)
    sink.open(make_run(other := make_events(5, seed=1, names=())))
    sink.write(other)
    sink.commit(other.stats)
    again = feed(sink, events, 7)
    if again.endswith(".root"):  # the format has dates in it
        np.testing.assert_equal(FORMATS["root"][1](again), FORMATS["root"][1](fresh))
    else:
        assert Path(again).read_bytes() == Path(fresh).read_bytes()
    assert len(list(tmp_path.iterdir())) == 2


def test_no_file_is_touched_before_commit(sink, tmp_path):
    sink.abort()
    assert not list(tmp_path.iterdir())
    path, events = Path(sink.path), make_events(10)
    path.write_text("precious")
    sink.open(make_run(events))
    sink.write(events)
    assert path.read_text() == "precious"
    sink.abort()
    sink.abort()
    assert path.read_text() == "precious"
    assert list(tmp_path.iterdir()) == [path]


def test_a_missing_folder_is_found_on_opening(sink, tmp_path):
    sink = attrs.evolve(sink, path=tmp_path / "nowhere" / "out")
    with pytest.raises(mf.ArgumentError, match=r"no folder .*nowhere"):
        sink.open(make_run(make_events(1)))
    sink.abort()


@pytest.mark.filterwarnings("error::pytest.PytestUnraisableExceptionWarning")
def test_a_full_disk_names_the_file_and_keeps_the_old_one(sink, tmp_path):
    path, events = Path(sink.path), make_events(200)
    path.write_text("precious")
    with disk_full_after(1000), pytest.raises(OSError, match="too large") as caught:
        feed(sink, events, 50)
    assert caught.value.errno == errno.EFBIG
    assert sink.path in str(caught.value)
    assert path.read_text() == "precious"
    assert list(tmp_path.iterdir()) == [path]


def test_a_full_disk_names_the_npz_file_also_while_its_rows_are_spooled(tmp_path):
    sink, events = SINKS["npz"](tmp_path / "out.npz"), make_events(15_000)
    sink.open(make_run(events))
    with disk_full_after(1000), pytest.raises(OSError, match=r"too large.*out\.npz"):
        sink.write(events)
    sink.abort()


def test_a_full_disk_names_a_merged_file_and_a_sampler(tmp_path):
    part = feed(SINKS["lhe"](tmp_path / "part.lhe"), make_events(20))
    sink = SINKS["lhe"](tmp_path / "all.lhe")
    with disk_full_after(100), pytest.raises(OSError, match=r"too large.*all\.lhe"):
        sink.merge([part], sink.read_summary(part))
    sampler = mf.train(lambda x: 1 + x[:, 0], 1, points=10_000, max_excess=0.1, seed=1)
    with disk_full_after(100), pytest.raises((OSError, mf.MintError), match=r"line\.mint"):
        sampler.save(tmp_path / "line.mint")


@pytest.mark.parametrize(
    ("ending", "size", "bytes_an_event"),
    [
        ("lhe", 2000, 800),
        ("npz", 5000, 400),
        ("csv", 500, 100),
        ("parquet", 5000, 400),
        ("root", 5000, 400),
        ("hepmc3", 120, 1200),
        ("json", 5000, 8),
        ("html", 5000, 40),
    ],
)
def test_memory_is_flat(tmp_path, ending, size, bytes_an_event):
    sink, events = SINKS[ending](tmp_path / f"out.{ending}"), make_events(size)
    sink.open(make_run(events))
    sink.write(events)
    tracemalloc.start()
    held = []
    for _ in range(20):
        sink.write(attrs.evolve(events, weights=-events.weights))
        held.append(tracemalloc.get_traced_memory()[0] + pa.total_allocated_bytes())
    tracemalloc.stop()
    sink.abort()
    # Buffers fill and drain, so compare the lows, which ten kept batches would part.
    assert min(held[10:]) - min(held[:10]) < 5 * size * bytes_an_event


@pytest.mark.parametrize("ending", ["lhe", "hepmc3"])
def test_an_integrand_without_particles_is_refused(tmp_path, ending):
    sink = SINKS[ending](tmp_path / "out")
    sink.check(types.SimpleNamespace(beams=BEAMS))
    with pytest.raises(mf.ArgumentError, match=f"{ending} sink needs particles"):
        sink.check(np.sin)
    with pytest.raises(mf.MintError, match="no particles"):
        feed(sink, attrs.evolve(make_events(3), particles=None))


def test_libraries_are_needed_only_when_a_sink_is_built():
    script = """
import importlib, sys
import mintframe as mf
sys.modules.update(dict.fromkeys(["pyarrow", "uproot", "pyhepmc", "hist", "uhi", "matplotlib"]))
for name in ["lhe", "npz", "csv", "parquet", "root", "hepmc3", "histogram", "report"]:
    try:
        importlib.import_module("mintframe_" + name).mintframe_sinks()[name](path="out")
    except mf.ArgumentError as error:
        print(name, str(error).split("pip install ")[1])
"""
    done = subprocess.run(
        [sys.executable, "-c", script], capture_output=True, text=True, check=True
    )
    expected = "parquet pyarrow,root uproot,hepmc3 pyhepmc,histogram hist,report matplotlib"
    assert done.stdout.splitlines() == expected.split(",")
