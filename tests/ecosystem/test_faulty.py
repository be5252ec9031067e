"""Each component here has one fault, and the conformance check must name it."""

import concurrent.futures
import json
import threading
from pathlib import Path

import attrs
import numpy as np
import pytest

import mintframe as mf
from mintframe import testing
from mintframe_npz import NpzSink
from mintframe_sobol import Sobol

COUNTER = iter(range(1, 10**9))


def variant(base, **members):
    return type("Faulty", (base,), members)


def cases(table):
    return pytest.mark.parametrize(("breach", "members"), table, ids=[case[0] for case in table])


class Integrand:
    ndim = 2
    shared_axes = record_axes = (0,)

    def __call__(self, x):
        return x.sum(axis=1)

    def fold_sum(self, x, weights):
        return ((x[:, :1, 0] + x[:, :, 1]) * weights).sum(axis=1)

    def surrogate(self, x):
        return x[:, 0]

    def record(self, x, rng):
        return mf.Record(columns={"first": x[:, 0] + rng.random(len(x))})


def recording(columns):
    return {"record": lambda self, x, rng: mf.Record(columns=columns(x))}


@cases(
    [
        ("returned shape", {"__call__": lambda self, x: x.sum()}),
        ("not finite", {"__call__": lambda self, x: np.where(x[:, 0] < 0.5, np.nan, 1)}),
        ("zero at all", {"__call__": lambda self, x: 0 * x[:, 0]}),
        ("called again", {"__call__": lambda self, x: x[:, 0] + next(COUNTER)}),
        ("other points in the batch", {"__call__": lambda self, x: x[:, 0] / x.max()}),
        ("memory order", {"__call__": lambda self, x: x.ravel("K")[: len(x)]}),
        ("does not pickle", {"lock": threading.Lock()}),
        ("pickled copy", {"__reduce__": lambda self: (getattr, (np, "square"))}),
        ("column_names", {"column_names": ("a", "b")}),
        ("groups of 1", {"fold_sum": lambda self, x, weights: x.sum(axis=(1, 2))}),
        ("groups of 3", {"shared_axes": ()}),
        ("must lie in 0 to 1", {"shared_axes": (2,)}),
        ("sequence of axis numbers", {"record_axes": 0}),
        ("surrogate must return", {"surrogate": lambda self, x: x}),
        ("must return a mintframe.Record", {"record": lambda self, x, rng: {}}),
        ("its rng alone", recording(lambda x: {"a": x[:, 0] + next(COUNTER)})),
        ("not in record_axes", recording(lambda x: {"a": x[:, 1] > 0.5})),
        ("same columns", recording(lambda x: {f"a{len(x)}": x[:, 0]})),
        ("is taken", recording(lambda x: {"weight": x[:, 0]})),
        ("must hold particles", {"beams": mf.Beams((11, -11), (1, 1))}),
    ]
)
def test_faulty_integrands(breach, members):
    with pytest.raises(testing.ConformanceError, match=breach):
        testing.check_integrand(variant(Integrand, **members)())


class Source:
    independent = True

    def points(self, seed, shape):
        return np.random.default_rng(seed).random(shape)

    def fill(self, out, seed, start):
        out[:] = self.points(seed, out.shape)


def seeded(by):
    return {"points": lambda self, seed, shape: Source().points(by(seed), shape)}


def spoilt(by):
    return {"points": lambda self, seed, shape: by(Source().points(seed, shape))}


def sobol(independent, start):
    def fill(self, out, seed, given):
        Sobol().fill(out, seed, start(given))

    return {"independent": independent, "fill": fill}


def barely_shifted(self, out, seed, start):
    Sobol().fill(out, np.random.SeedSequence(0), start)
    out *= 1 - 1e-6 * np.random.default_rng(seed).random()


@cases(
    [
        ("must be a bool", {"independent": "yes"}),
        ("write all of out", {"fill": lambda self, out, seed, start: out[:1].fill(0.5)}),
        ("strictly between", spoilt(lambda u: u.round(3))),
        ("a second call", seeded(lambda seed: next(COUNTER))),
        ("spawn key", seeded(lambda seed: seed.entropy)),
        ("entropy", seeded(lambda seed: seed.spawn_key)),
        ("does not pickle", {"lock": threading.Lock()}),
        ("not uniform", spoilt(lambda u: u**1.2)),
        ("correlated between axes", spoilt(lambda u: u[:, :1])),
        ("neighbouring points", spoilt(lambda u: u.repeat(2, axis=0)[: len(u)])),
        ("claims to be independent", sobol(True, lambda start: start)),
        ("from start=", sobol(False, lambda start: 0)),
        ("first points of different seeds", {"independent": False, "fill": barely_shifted}),
    ]
)
def test_faulty_sources(breach, members):
    with pytest.raises(testing.ConformanceError, match=breach):
        testing.check_source(variant(Source, **members)())


def test_a_sound_source_passes_for_any_seed():
    assert [testing.check_source(Source(), seed=seed) for seed in range(20)] == [None] * 20


@pytest.mark.filterwarnings("ignore::RuntimeWarning")
@pytest.mark.parametrize(
    ("breach", "rebinner"),
    [
        ("not an array of 51", lambda edges, s: edges[1:]),
        ("given a narrow peak", lambda edges, s: np.linspace(0, 1, 51)),
        ("fewer points than bins.*finite", lambda edges, s: edges + 0 / s.hits.min()),
        ("same arguments", lambda edges, s: edges ** (1 + 1 / next(COUNTER))),
        ("unit of the weights", lambda edges, s: edges ** (1 + np.tanh(s.sum_abs.mean()))),
    ],
)
def test_faulty_rebinners(breach, rebinner):
    with pytest.raises(testing.ConformanceError, match=breach):
        testing.check_rebinner(rebinner)


def test_a_rebinner_that_mixes_its_rows():
    def rebinner(edges, statistics):
        return edges ** (1 + statistics.sum_abs[..., :1] / statistics.sum_abs.sum() / 9)

    testing.check_rebinner(rebinner)
    rebinner.takes_rows = True
    with pytest.raises(testing.ConformanceError, match="two rows at once"):
        testing.check_rebinner(rebinner)


class Sink:
    def __init__(self, path):
        self.path = Path(path)

    def open(self, run):
        self.weights = []

    def write(self, events):
        self.weights += self.stored(events).tolist()

    def stored(self, events):
        return events.weights

    def commit(self, stats):
        self.path.write_text(json.dumps(self.weights))

    def abort(self):
        pass


def opening(also):
    return {"open": lambda self, run: (Sink.open(self, run), also(self))}


def append(self, stats):
    with self.path.open("a") as stream:
        json.dump(self.weights, stream)


def read_weights(sink):
    return json.loads(sink.path.read_text())


@cases(
    [
        ("work before open", {"abort": lambda self: self.weights.clear()}),
        ("before commit; use", opening(lambda self: self.path.touch())),
        ("abort leaves", opening(lambda self: self.path.with_suffix(".tmp").touch())),
        ("changed before commit", opening(lambda self: self.path.unlink(missing_ok=True))),
        ("lost to an aborted", {"abort": lambda self: self.path.unlink(missing_ok=True)}),
        ("must replace", {"commit": append}),
        ("an empty one", {"commit": lambda self, stats: self.path.write_text("")}),
        ("changes the events", {"stored": lambda self, e: np.abs(e.weights, out=e.weights)}),
        ("read back", {"stored": lambda self, e: np.abs(e.weights)}),
        ("read back", {"stored": lambda self, e: e.weights.clip(-e.unit, e.unit)}),
        ("without particles", {"stored": lambda self, e: e.weights[: len(e.particles)]}),
        ("lacks .'read_summary', 'merge'", {"suffixes": (".json",)}),
    ]
)
def test_faulty_sinks(breach, members, tmp_path):
    with pytest.raises(testing.ConformanceError, match=breach):
        testing.check_sink(variant(Sink, **members)(tmp_path / "out"), read_weights=read_weights)


@cases(
    [
        ("must return the Run.summary", {"read_summary": lambda self, path: {}}),
        ("cut short", {"read_summary": lambda self, path: NpzSink.read_summary(self, self.path)}),
        ("merge must store", {"merge": lambda self, paths, summary: None}),
    ]
)
def test_faulty_merging(breach, members, tmp_path):
    with pytest.raises(testing.ConformanceError, match=breach):
        testing.check_sink(variant(NpzSink, **members)(tmp_path / "out.npz"))


def test_check_sink_spares_an_existing_file(tmp_path):
    (tmp_path / "out").write_text("precious")
    with pytest.raises(mf.ArgumentError, match="would overwrite"):
        testing.check_sink(Sink(tmp_path / "out"))
    assert (tmp_path / "out").read_text() == "precious"


@attrs.define
class Executor:
    start: object
    workers: int = 2


def pool(submit):
    return variant(concurrent.futures.ThreadPoolExecutor, submit=submit)


def finished(result):
    future = concurrent.futures.Future()
    future.set_result(result)
    return future


def swallow(self, function, *args, **keywords):
    try:
        return finished(function(*args, **keywords))
    except ZeroDivisionError:
        return finished(None)


SHARED = concurrent.futures.ThreadPoolExecutor()


@pytest.mark.parametrize(
    ("breach", "executor"),
    [
        ("workers must be", Executor(concurrent.futures.ThreadPoolExecutor, workers=0)),
        ("must return a concurrent.futures.Executor", Executor(list)),
        ("a new pool", Executor(lambda: SHARED)),
        ("must return a concurrent.futures.Future", Executor(pool(lambda *a, **k: None))),
        ("did not finish", Executor(pool(lambda *a, **k: concurrent.futures.Future()))),
        ("its own task", Executor(pool(lambda self, f, *a, **k: swallow(self, f, *a)))),
        ("hold that exception", Executor(pool(swallow))),
    ],
)
def test_faulty_executors(breach, executor):
    with pytest.raises(testing.ConformanceError, match=breach):
        testing.check_executor(executor, timeout=0 if breach == "did not finish" else 120)


def test_the_components_pass_without_their_faults(tmp_path):
    assert testing.check_integrand(Integrand()) is None
    assert testing.check_integrand(lambda x: x[:, 0] < 1e-3, 1) is None
    assert testing.check_sink(Sink(tmp_path / "out"), read_weights=read_weights) is None
    assert testing.check_executor(Executor(concurrent.futures.ThreadPoolExecutor)) is None
    assert not list(tmp_path.iterdir())
