"""Each form in a card, on workers, across a resume, and in a saved sampler."""

import functools
import itertools
from pathlib import Path

import numpy as np
import pytest
from pipeline.tools import Collector, arrays, command, folder  # noqa: F401

import mintframe as mf

pytestmark = [
    pytest.mark.filterwarnings("ignore::mintframe.MintWarning"),
    pytest.mark.usefixtures("folder"),
]

CODE = """\
import numpy as np

def ramp(x):
    return 4 * x[:, 0] * x[:, 1]

def parts(x):
    return {"flat": ramp(x), "peak": 1j * np.exp(-50 * ((x - 0.3) ** 2).sum(axis=1))}

def likelihood(x):
    return -2000 - 1e6 * ((x - 0.3) ** 2).sum(axis=1)

def needle(x):
    return np.exp(2000 + likelihood(x))

def first(x):
    return x[:, 0]
"""
# By name: the table [integrand], and more for [train].
CASES = {
    "components": ({"function": "code.py:parts", "ndim": 2}, {}),
    "nested": ({"function": "code.py:ramp", "bounds": [[0, 1], [0, "code.py:first"]]}, {}),
    "log": ({"function": "code.py:likelihood", "ndim": 2}, {"log": True}),
    "bias": ({"function": "code.py:ramp", "ndim": 2}, {"bias": "code.py:first"}),
    "start": ({"function": "code.py:ramp", "ndim": 2}, {"start": "earlier.mint"}),
    "points": ({"function": "code.py:needle", "ndim": 2}, {"start": [[0.3, 0.3]]}),
    "auto": (
        {"function": "code.py:ramp", "ndim": 2},
        {"points": "auto", "max_excess": 1e-4, "max_points": 20_000},
    ),
}


@functools.cache
def earlier():
    return mf.train(lambda x: x[:, 0] * x[:, 1], 2, points=1000, seed=1)


@pytest.fixture(autouse=True)
def code(folder):  # noqa: F811
    Path("code.py").write_text(CODE)
    earlier().save("earlier.mint")


def pipeline(name, **keys):
    integrand, train = CASES[name]
    keys = {"seed": 1, "events": 200, "sinks": [Collector()], "weighted": name == "bias"} | keys
    return mf.Pipeline(integrand, train={"points": 1000} | train, **keys)


def outcome(result):
    return repr(result.estimate), result.stats, result.sinks[0].table()


@pytest.mark.parametrize("name", CASES)
def test_stops_and_workers_change_nothing(name):
    reports = []
    expected = outcome(pipeline(name).run(progress=lambda *report: reports.append(report)))
    for share in (0.05, 0.7):  # of the whole run, from where the last one stopped
        counter, last = itertools.count(), max(int(share * len(reports)), 3)

        def stop(*report, counter=counter, last=last):
            if next(counter) == last:
                raise KeyboardInterrupt

        with pytest.raises(KeyboardInterrupt):
            pipeline(name, checkpoint=True).run(progress=stop, resume=True)
    rest = pipeline(name, checkpoint=True).run(resume=True, executor="threads", workers=2)
    assert outcome(rest) == expected


def test_all_forms_at_once_travel_to_other_processes():
    def run(**keys):
        integrand = {"function": "code.py:parts", "bounds": [[0, 1], [0, "code.py:first"]]}
        train = {"points": 1000, "bias": lambda x: 1 + x[:, 1]}
        sinks = [Collector()]
        return outcome(mf.Pipeline(integrand, train=train, sinks=sinks).run(200, seed=1, **keys))

    assert run(executor="processes", workers=1) == run()


@pytest.mark.parametrize("name", [name for name in CASES if name not in ("points", "auto")])
def test_a_card_trains_then_generates_jobs_that_merge(name, command):  # noqa: F811
    whole = pipeline(name, sinks=[{"name": "npz", "path": "events.npz"}]).run()
    Path("card.toml").write_text(whole.card)
    expected = arrays()
    assert command("train card.toml --json").json["calls"] == whole.estimate.calls
    Path("earlier.mint").unlink()
    assert command("generate card.toml").status == 0
    assert arrays() == expected
    for job in (0, 1):
        one = command(f"generate card.toml --job {job} --json").json
    merged = command("merge events.0.npz events.1.npz -o all.npz --json").json
    assert (merged["events"], merged.get("log_value")) == (400, one.get("log_value"))
    assert np.mean(arrays("all.npz")["weight"]) == pytest.approx(merged["value"], rel=0.3)


def test_weighted_and_unweighted_files_do_not_merge(command):  # noqa: F811
    command("train card.toml")
    command("generate card.toml --job 0")
    command("generate card.toml --job 1 --set weighted=true")
    assert "only one has weighted" in command("merge events.0.npz events.1.npz -o all.npz").err


def test_a_saved_sampler_needs_its_code_again():
    def f(x):
        return {"z": np.exp(1j * x[:, 1])}

    domain, bias = [(0, 1), (0, lambda x: x[:, 0])], lambda x: 1 + x[:, 0]
    sampler = mf.train(f, domain, bias=bias, points=3000, seed=1)
    sampler.save("all.mint")
    again = mf.load("all.mint", f, domain, bias=bias)
    assert again.estimate.value == sampler.estimate.value
    first, second = (s.generate(100, seed=2).table() for s in (sampler, again))
    np.testing.assert_equal(first, second)
    for arguments, message in (
        ({"bias": bias}, "Pass the same domain"),
        ({"domain": domain}, "Pass the same as bias="),
        ({"domain": domain, "bias": lambda x: 2 + x[:, 0]}, "another integrand or bias"),
        ({"domain": [(0, 1), (0, lambda x: x[:, 0] ** 2)], "bias": bias}, "another integrand"),
        ({"domain": [(0, 2), domain[1]], "bias": bias}, "another domain"),
    ):
        with pytest.raises(mf.ArgumentError, match=message):
            mf.load("all.mint", f, **arguments)


def test_sinks_know_components_by_name():
    sinks = [{"name": "histogram", "weight": "peak_imag", "bins": 1}]
    found = pipeline("components", sinks=sinks, events=4000).run().sinks[0].histograms["x0"]
    assert found.sum().value == pytest.approx(np.pi / 50, rel=0.1)
    with pytest.raises(mf.ArgumentError, match="Did you mean 'peak_imag'"):
        pipeline("components", sinks=[{"name": "histogram", "weight": "peak_img"}]).run()
