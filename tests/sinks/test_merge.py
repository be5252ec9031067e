import os
import re
from pathlib import Path

import attrs
import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pylhe
import pytest
import uproot
from sinks.readers import FORMATS
from sinks.sample_run import feed, make_events, make_run

import mintframe as mf

pytestmark = pytest.mark.parametrize("ending", ["lhe", "lhe.gz", "npz", "parquet", "root"])


@pytest.fixture
def sink(tmp_path, ending):
    return FORMATS[ending][0](tmp_path / f"merged.{ending}")


@pytest.fixture
def shard(tmp_path, sink, ending):
    def write(name, events, **changes):
        return feed(attrs.evolve(sink, path=tmp_path / f"{name}.{ending}"), events, **changes)

    return write


def assert_refused(sink, good, bad, reason=""):
    """Both members name the file, and the output is left alone."""
    Path(sink.path).write_text("precious")
    message = f"{re.escape(os.path.basename(bad))}.*{reason}"
    with pytest.raises(mf.ArgumentError, match=message):
        sink.read_summary(bad)
    with pytest.raises(mf.ArgumentError, match=message):
        sink.merge([good, bad], sink.read_summary(good))
    assert Path(sink.path).read_text() == "precious"
    assert not list(Path(sink.path).parent.glob(".*"))


def test_merging_twice_keeps_every_event_in_order(sink, shard, ending, tmp_path):
    assert sink.path.endswith(sink.suffixes)
    parts = [make_events(n, seed) for seed, n in enumerate([0, 1500, 1, 40])]
    paths = [shard(i, part, job=i) for i, part in enumerate(parts)]
    summary = sink.read_summary(paths[1])
    assert summary == make_run(parts[1], job=1).summary(parts[1].stats)
    first = attrs.evolve(sink, path=tmp_path / f"first.{ending}")
    first.merge(paths[:3], summary | {"events": 1501})
    total = summary | {"events": 1541, "streams": [[i, i] for i in range(4)]}
    sink.merge([first.path, Path(paths[3])], total)
    assert sink.read_summary(sink.path) == total
    read = FORMATS[ending][1]
    merged, pieces = read(sink.path), [read(path) for path in paths[1:]]
    assert list(merged) == list(pieces[0])
    for name, values in merged.items():
        np.testing.assert_array_equal(values, np.concatenate([piece[name] for piece in pieces]))


def test_empty_files_merge(sink, shard, ending):
    path = shard("empty", make_events(0))
    sink.merge([path, path], sink.read_summary(path))
    assert len(FORMATS[ending][1](sink.path)["weight"]) == 0


def test_a_truncated_file_is_refused(sink, shard):
    good, bad = shard("good", make_events(3)), Path(shard("bad", make_events(100)))
    data = bad.read_bytes()
    for size in (0, 3, 100, len(data) // 2, len(data) - 100, len(data) - 1):
        bad.write_bytes(data[:size])
        assert_refused(sink, good, bad)


def test_a_flipped_bit_is_refused_or_harmless(sink, shard, ending):
    """Zip, Parquet and ROOT have bytes, such as dates and statistics, that no event depends on."""
    # A ROOT file is slow to open, and a small one is mostly spare room.
    events, places = (600, 16) if ending == "root" else (30, 60)
    good, bad = shard("good", make_events(3)), Path(shard("bad", make_events(events)))
    data, summary, refused = bad.read_bytes(), sink.read_summary(bad), 0
    expected = FORMATS[ending][1](str(bad))
    for place in np.linspace(0, len(data) - 1, places).astype(int):
        bad.write_bytes(data[:place] + bytes([data[place] ^ 1]) + data[place + 1 :])
        try:
            assert sink.read_summary(bad) == summary
        except mf.ArgumentError:
            assert_refused(sink, good, bad)
            refused += 1
        else:
            np.testing.assert_equal(FORMATS[ending][1](str(bad)), expected)
    assert refused > places / 2


def test_a_foreign_or_missing_file_is_refused(sink, shard, ending, tmp_path):
    good, bad = shard("good", make_events(3)), tmp_path / f"foreign.{ending}"
    assert_refused(sink, good, bad, "No such file")
    if ending == "npz":
        np.savez(bad, weight=np.ones(3))
    elif ending == "parquet":
        pq.write_table(pa.table({"weight": np.ones(3)}), bad)
    elif ending == "root":
        with uproot.recreate(bad) as file:
            file.mktree("events", {"weight": float})
    else:
        pylhe.LHEFile.fromfile(good).tofile(bad)
    assert_refused(sink, good, bad, "mintframe")


def test_a_newer_format_is_refused(sink, shard, tmp_path):
    good, newer = shard("good", make_events(3)), attrs.evolve(sink, path=tmp_path / "newer")
    newer.merge([good], sink.read_summary(good) | {"format": 2})
    assert_refused(sink, good, newer.path, "format is 2")


def test_other_columns_or_beams_are_refused(sink, shard):
    events = make_events(3)
    other = shard(
        "other", attrs.evolve(events, columns={}), beams=mf.Beams((2212, -2212), (7e3, 7e3))
    )
    with pytest.raises(mf.ArgumentError, match=r"other\..* has other (columns|beams)"):
        sink.merge([shard("good", events), other], sink.read_summary(other))


def test_a_file_of_format_1_is_still_read(sink, ending):
    sample = Path(__file__).with_name("samples") / f"format1.{ending}"
    summary = sink.read_summary(sample)
    assert (summary["format"], summary["events"], summary["streams"]) == (1, 3, [[0, None]])
    sink.merge([sample, sample], summary | {"events": 6})
    weights = FORMATS[ending][1](sink.path)["weight"]
    np.testing.assert_allclose(weights / summary["unit"], 2 * [1, -1, np.e])


@pytest.mark.parametrize("order", [1, -1])
def test_a_file_of_an_older_release_merges_with_one_that_has_more(sink, shard, ending, order):
    """Today's events have helicities, and room for a resonance that the older ones never had."""
    sample, events = Path(__file__).with_name("samples") / f"format1.{ending}", make_events(4)
    padded = {
        name: np.pad(a, [(0, int(axis == 1)) for axis in range(a.ndim)])
        for name, a in events.particles.arrays().items()
    }
    particles = mf.Particles(**padded, helicities=[1, -1, 9, 1, -1, 9])
    paths = [sample, shard("today", attrs.evolve(events, particles=particles))][::order]
    sink.merge(paths, sink.read_summary(sample) | {"events": 7})
    assert sink.read_summary(sink.path)["events"] == 7
    read = FORMATS[ending][1]
    merged, old = read(sink.path), slice(3) if order == 1 else slice(4, None)
    weights = np.concatenate([read(str(path))["weight"] for path in paths])
    np.testing.assert_array_equal(merged["weight"], weights)
    if not ending.startswith("lhe"):
        helicities = merged["particles_helicities"]
        assert (helicities[old] == 9).all()
        np.testing.assert_array_equal(np.delete(helicities, old, 0), particles.helicities)
        assert not merged["particles_status"][:, 5].any()
        momenta = read(str(sample))["particles_momenta"]
        np.testing.assert_array_equal(merged["particles_momenta"][old, :5], momenta)
