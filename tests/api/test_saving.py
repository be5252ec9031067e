"""Saved samplers."""

import json
import pickle
import zipfile
from pathlib import Path

import numpy as np
import pytest
from scipy import stats
from statistics_tools import assert_follows

import mintframe as mf

SAMPLE = Path(__file__).parent / "samples" / "format1.mint"


class Stored:
    """The integrand of the sample file, which has every kind of record. Leave it as it is."""

    ndim = 3

    def surrogate(self, x):
        return 2 * x[:, 0] * np.sin(np.pi * 9 * (x[:, 0] + x[:, 1])) ** 2

    def __call__(self, x):
        values = self.surrogate(x) * (1 + 2 * np.cos(2 * np.pi * x[:, 2]))
        return np.stack([values, 2 * values], axis=1)


def line(x):
    return 2 * x[:, 0]


@pytest.fixture
def saved(tmp_path):
    mf.train(line, [(0, 2), (0, 1)], points=5000, seed=1).save(tmp_path / "line.mint")
    return tmp_path / "line.mint"


def rewrite(path, change):
    with zipfile.ZipFile(path) as archive:
        members = {name: archive.read(name) for name in archive.namelist()}
    header = json.loads(members["header.json"])
    change(header)
    with zipfile.ZipFile(path, "w") as archive:
        for name, data in (members | {"header.json": json.dumps(header)}).items():
            archive.writestr(name, data)


def at(header, *names):
    fields = header["content"]["fields"]
    for name in names:
        fields = fields[name]["fields"]
    return fields


def term(header):
    return at(header, "model")["terms"]["tuple"][0]["fields"]


def test_the_sample_of_format_1_opens_whole():
    sampler = mf.load(SAMPLE, Stored())
    training = sampler.training
    assert np.all(np.abs(sampler.estimate.value - [0.5, 1]) < 4 * sampler.estimate.error)
    assert (sampler.estimate.seed, sampler.axes, training.parents[1]) == (1, (0, 1), (0,))
    assert training.uses_surrogate
    assert training.fold_trials
    events = sampler.generate(50_000, seed=2)
    assert_follows(events.x[:, 0], events.weights, np.square)
    assert events.extra_weights["weight_1"].mean() == pytest.approx(1, abs=0.05)


@pytest.mark.parametrize("options", [{}, {"method": "mint"}, {"source": "sfc64", "folds": (1, 3)}])
def test_a_loaded_sampler_is_the_saved_one(options, tmp_path):
    bounds = [(0, np.inf), (-1, 1)]

    def f(x):
        return np.exp(-x[:, 0])

    trained = mf.train(f, bounds, points=5000, seed=1, **options)
    trained.save(tmp_path / "s.mint")
    loaded = mf.load(tmp_path / "s.mint", f)
    assert repr(loaded) == repr(trained)
    assert loaded.estimate.history == trained.estimate.history
    first, second = (sampler.generate(500, seed=2) for sampler in (trained, loaded))
    np.testing.assert_array_equal(first.x, second.x)
    np.testing.assert_array_equal(first.weights, second.weights)
    assert [path.name for path in tmp_path.iterdir()] == ["s.mint"]


@pytest.mark.parametrize(
    "other",
    [lambda x: 2.001 * x[:, 0], lambda x: x[:, 5], lambda x: 2 * x, "peak4"],
    ids=["values", "axes", "columns", "ndim"],
)
def test_another_integrand_is_refused(saved, other):
    with pytest.raises(mf.ArgumentError, match=r"line\.mint was trained on another integrand"):
        mf.load(saved, other)


def test_other_options_are_refused_by_name(tmp_path):
    mf.train({"name": "ee_mumu", "sqrt_s": 91}, points=5000, seed=1).save(tmp_path / "z.mint")
    with pytest.raises(mf.ArgumentError, match="sqrt_s was 91 and is now 92"):
        mf.load(tmp_path / "z.mint", {"name": "ee_mumu", "sqrt_s": 92})


def test_a_source_of_ones_own_must_be_given_again(tmp_path):
    class Own:
        independent = True

        def fill(self, out, seed, start):
            out[:] = np.random.Generator(np.random.SFC64(seed)).random(out.shape)

    trained = mf.train(line, 1, source=Own(), points=5000, seed=1)
    trained.save(tmp_path / "s.mint")
    with pytest.raises(mf.ArgumentError, match="source="):
        mf.load(tmp_path / "s.mint", line)
    loaded = mf.load(tmp_path / "s.mint", line, source=Own())
    np.testing.assert_array_equal(loaded.generate(9, seed=2).x, trained.generate(9, seed=2).x)


def test_truncated_missing_and_foreign_files(saved):
    whole = saved.read_bytes()
    for content in (whole[: len(whole) // 2], whole[:-1], b"", pickle.dumps(print)):
        saved.write_bytes(content)
        with pytest.raises(mf.ArgumentError, match=r"line\.mint.*truncated or damaged"):
            mf.load(saved, line)
    with pytest.raises(mf.ArgumentError, match=r"absent\.mint.*No such file"):
        mf.load(saved.with_name("absent.mint"), line)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda h: h.update(version=5), "newer format version 5"),
        (lambda h: h.update(format="mintframe checkpoint"), "is a mintframe checkpoint"),
        (lambda h: h["content"].update({"class": "Popen"}), "damaged"),
        (lambda h: at(h, "fingerprint")["z"].update(shape=[10**9, 10**9]), "claims the shape"),
        (lambda h: at(h, "fingerprint")["z"].update(dtype="|O"), "not allowed"),
        (lambda h: at(h, "model").update(block_calls=10**12), "block_calls"),
        (lambda h: term(h).update(folds={"tuple": [1, 10**9]}), "folds"),
        (lambda h: term(h)["envelope"]["fields"].update(volume=-1), "envelope"),
        (lambda h: at(h).update(source="os:system"), "source"),
    ],
)
def test_what_a_file_claims_is_checked(saved, change, message):
    rewrite(saved, change)
    with pytest.raises(mf.ArgumentError, match=rf"line\.mint.*{message}"):
        mf.load(saved, line)


def test_a_failed_save_keeps_the_older_file(saved):
    before, healthy = saved.read_bytes(), [True]
    sampler = mf.train(lambda x: line(x) / healthy[0], 1, points=5000, seed=1)
    healthy.clear()
    with pytest.raises(IndexError):
        sampler.save(saved)
    assert saved.read_bytes() == before
    with pytest.raises(mf.ArgumentError, match="no folder"):
        mf.load(saved, line).save(saved.parent / "absent" / "s.mint")


ENDLESS = [(-9, np.inf), (-np.inf, 0), (lambda x: x[:, 0], np.inf)]


def on_endless_axes(x):
    return np.exp(-np.square(x[:, 0]) + x[:, 1] - (x[:, 2] - x[:, 0])) / np.sqrt(np.pi)


def test_a_sampler_of_format_2_keeps_its_maps_of_infinite_axes(tmp_path):
    path = SAMPLE.with_name("format2_endless.mint")
    mf.load(path, on_endless_axes, ENDLESS).save(tmp_path / "again.mint")
    events = mf.load(tmp_path / "again.mint", on_endless_axes, ENDLESS).generate(30_000, seed=1)
    assert events.stats.efficiency > 0.6
    assert_follows(events.x[:, 0], events.weights, stats.norm(0, 0.5**0.5).cdf)
    assert_follows(-events.x[:, 1], events.weights, stats.expon.cdf)
    assert_follows(events.x[:, 2] - events.x[:, 0], events.weights, stats.expon.cdf)
