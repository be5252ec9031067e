"""Runs whose saved samplers and checkpoints are kept as samples. Leave each case as it is.

In the folder ``tests``, this writes the samples of a new format version N::

    python -c "from storage import cases; cases.write_all(N)"

A version that only adds fields needs only the cases that have them; give their names after N.
"""

import contextlib
import json
import tempfile
from pathlib import Path

import numpy as np

import mintframe as mf
from mintframe.pipeline.description import describe

SAMPLES = Path(__file__).absolute().parent / "samples"
EVENTS = 48


class Ridge:
    ndim = 2

    def __call__(self, x):
        return np.exp(-50 * (x[:, 0] - x[:, 1]) ** 2)


class Stripes:
    ndim = 2

    def surrogate(self, x):
        return np.sin(np.pi * 9 * x.sum(axis=1)) ** 2

    def __call__(self, x):
        return 2 * self.surrogate(x) * (0.9 + 0.2 * x[:, 0])


def squared(p):
    """|M|² with a resonance in legs 2 and 3."""
    pair = (p[:, 2] + p[:, 3]) ** 2 @ [1.0, -1, -1, -1]
    return 1 / ((pair - 91.0**2) ** 2 + (91.0 * 2.5) ** 2)


RESONANT = {
    "name": "matrix_element",
    "function": squared,
    "sqrt_s": 240,
    "ids": [11, -11, 13, -13, 25],
    "masses": [0, 0, 0, 0, 125],
    "mappings": [{"legs": [2, 3], "mass": 91.0, "width": 2.5, "id": 23}],
    "cuts": [{"variable": "pt", "legs": [2, 3], "min": 10}],
}


class Components:
    """A mapping with a complex entry, on a triangle."""

    bounds = ((0, 1), (0, lambda x: x[:, 0]))

    def __call__(self, x):
        return {"flat": 1 + x[:, 0], "wave": np.exp(1j * x)}


class Likelihood:
    ndim = 2

    def __call__(self, x):
        return -20 - 1e6 * ((x - 0.3) ** 2).sum(axis=1)


class Peaks:
    ndim = 2

    def __call__(self, x):
        return sum(np.exp(-300 * ((x - centre) ** 2).sum(axis=1)) for centre in (0.25, 0.7))


class Square:
    """A channel for one of those peaks."""

    def __init__(self, low):
        self.low = low

    def map(self, y):
        return self.low + 0.4 * y

    def density(self, x):
        return ((self.low < x) & (x < self.low + 0.4)).all(axis=1) / 0.4**2


class Declaring(Peaks):
    channels = (Square(0.05), Square(0.5))


class Skin:
    ndim = 5

    def __call__(self, x):
        return np.exp(-5000 * (np.sqrt(((x - 0.5) ** 2).sum(axis=1)) - 0.3) ** 2)


class Bent:
    ndim = 2

    def __call__(self, x):
        return -np.square((x[:, 0] - 0.5) / 0.05) - np.square(
            (x[:, 1] - 0.2 - 9 * (x[:, 0] - 0.5) ** 2) / 0.005
        )


class Signed:
    """Two signed pieces, with a surrogate that sees only the kept axis."""

    ndim, record_axes = 3, (0,)

    def surrogate(self, x):
        return 1 + np.cos(300 * x[:, 0])

    def signed_pieces(self, x, weights):
        waves = 1 + 3 * np.cos(np.pi * x[..., 1]) + 3 * np.cos(np.pi * x[..., 2])
        pieces = [(waves * weights).sum(axis=1), -0.1 * weights.sum(axis=1)]
        return (self.surrogate(x[:, 0]) * pieces).T

    def __call__(self, x):
        return self.signed_pieces(x[:, None], np.ones((len(x), 1))).sum(axis=1)


SUM = {"name": "sum", "parts": {"ridge": Ridge(), "stripes": Stripes(), "peaks": Peaks()}}
SMALL = {"points": 1000, "bins": 8, "max_excess": 0.05}
# By name: the integrand, the keywords of train, and where runs are stopped. A stop is a stage and
# the share of its work that is done.
CASES = {
    "correlated": (Ridge(), SMALL | {"correlated": True}, {"adapt": 0.7, "integrate": 0.5}),
    "contest": (Ridge(), SMALL | {"adapt_points": 4000}, {"adapt": 0.97}),
    "surrogate": (Stripes(), SMALL | {"correlated": False}, {"integrate": 0.5, "generate": 0.5}),
    "mint": (Ridge(), {"points": 1000, "method": "mint"}, {"adapt": 0.5, "integrate": 0.5}),
    "ee_mumu": ({"name": "ee_mumu", "sqrt_s": 91}, SMALL, {"generate": 0.5}),
    "resonant": (RESONANT, SMALL | {"correlated": False}, {"adapt": 0.5, "generate": 0.5}),
    "components": (Components(), SMALL, {"adapt": 0.1, "integrate": 0.5, "generate": 0.5}),
    "log": (Likelihood(), SMALL | {"log": True}, {"integrate": 0.5}),
    "weighted": (Ridge(), SMALL | {"bias": {"column": "x0"}, "points": "auto"}, {"generate": 0.5}),
    "found": (Peaks(), SMALL | {"adapt_points": 4000}, {"adapt": 0.28, "integrate": 0.5}),
    "declared": (Declaring(), SMALL, {"adapt": 0.5, "generate": 0.5}),
    "shell": (Skin(), SMALL | {"adapt_points": 40_000, "bins": 32}, {}),
    "bent": (Bent(), SMALL | {"log": True, "adapt_points": 20_000}, {}),
    "sum": (SUM, SMALL, {"adapt": 0.5, "integrate": 0.5, "generate": 0.5}),
    "lattice": (Signed(), SMALL | {"folds": 3, "keep": [0]}, {"integrate": 0.5}),
}


class Keeper:
    """A sink that keeps the description of its run, and the events."""

    def open(self, run):
        self.run, self.batches = run, []

    def write(self, events):
        self.batches.append(events)

    def commit(self, stats):
        pass

    def abort(self):
        pass


def pipeline(name, checkpoint=None):
    integrand, train, _ = CASES[name]
    saving = checkpoint and {"path": checkpoint, "interval": 0}
    keys = {"sinks": [Keeper()], "checkpoint": saving, "weighted": name == "weighted"}
    return mf.Pipeline(integrand, seed=1, events=EVENTS, train=train, **keys)


def load(path, name):
    integrand, train, _ = CASES[name]
    return mf.load(path, integrand, bias=train.get("bias"))


def leading(sampler):
    """The value and the error of the first column, as event files state them."""
    summary = describe(sampler, {}, seed=1).summary(mf.EventStats())
    return summary["value"], summary["error"]


def write(folder, name):
    """Write a case's files, and return what a reader should find in its sampler."""
    for stage, share in CASES[name][2].items():

        def stop(now, done, total, stage=stage, share=share):
            if now == stage and done > share * total:
                raise KeyboardInterrupt

        with contextlib.suppress(KeyboardInterrupt):
            pipeline(name, folder / f"{name}.{stage}").run(progress=stop)
    result = pipeline(name).run()
    result.sampler.save(folder / f"{name}.mint")
    training, run = result.sampler.training, result.sinks[0].run
    value, error = leading(result.sampler)
    return {
        "value": value,
        "error": error,
        "sampler_id": run.sampler_id,
        "unit": run.unit,
        "method": training.method,
        "efficiency": training.efficiency,
        "parents": [list(parents) for parents in training.parents],
        "uses_surrogate": training.uses_surrogate,
        "channels": len(training.channels),
    }


def write_all(version, *names):
    target = SAMPLES / f"format{version}"
    target.mkdir()  # fails for a version that has its samples
    with tempfile.TemporaryDirectory() as scratch, contextlib.chdir(scratch):
        expected = {name: write(target, name) for name in names or CASES}
    (target / "expected.json").write_text(json.dumps(expected, indent=1) + "\n")
