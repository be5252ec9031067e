"""Workers, kills, saved samplers and batch jobs."""

import shutil
import signal
from collections import Counter
from pathlib import Path

import numpy as np
import pytest
from emulators.cases import FAULTS, QUICK, SMALL, Flavours, Wrong, signed
from statistics_tools import assert_agrees

import mintframe as mf
from mintframe.cli import main

pytestmark = pytest.mark.filterwarnings("ignore::mintframe.MintWarning")

SAMPLES = Path(__file__).with_name("samples")
TRAIN = {"keep": [0], "points": 4000, "adapt_points": 1000, "channels": False}
TINY = QUICK | {"width": 12, "steps": 150}


@pytest.fixture(autouse=True)
def in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def pipeline(**more):
    sinks = [{"name": "npz", "path": "out.npz"}]
    return mf.Pipeline(
        Flavours(), seed=1, events=300, train=TRAIN, emulator=TINY, sinks=sinks, **more
    )


def outcome(result):
    assert "members" in result.estimate.emulator
    with np.load("out.npz") as events:
        return (
            result.estimate.value,
            result.estimate.calls,
            [events[k].tolist() for k in ("x0", "varied")],
        )


@pytest.mark.parametrize("executor", ["threads", "processes"])
def test_any_workers_give_one_result(executor):
    assert outcome(pipeline(executor=executor, workers=2).run()) == outcome(pipeline().run())


def test_a_run_that_is_stopped_again_and_again_ends_as_one_that_is_not():
    whole, reports, stopped, result = outcome(pipeline().run()), Counter(), set(), None

    def stop(stage, done, total):
        reports[stage] += 1
        if reports[stage] in (2, 5, 30):
            stopped.add(stage)
            signal.raise_signal(signal.SIGINT)

    while result is None:
        try:
            run = pipeline(checkpoint={"path": "state", "interval": 60})
            result = run.run(resume=True, progress=stop)
        except KeyboardInterrupt:
            assert Path("state/state").exists()
    assert {"gather for the emulator", "fit the emulator"} <= stopped
    assert outcome(result) == whole


def test_batch_jobs_take_the_fit_from_the_saved_sampler(capsys):
    shutil.copy(Path(__file__).with_name("cases.py"), "cases.py")
    Path("card.toml").write_text(
        'seed = 1\nevents = 2000\n[integrand]\nfunction = "cases.py:signed"\nndim = 2\n'
        "[train]\nkeep = [0]\npoints = 6000\nchannels = false\n"
        'emulator = {name = "network", width = 16, steps = 200}\n'
        '[[sinks]]\nname = "npz"\npath = "out.npz"\n'
    )
    assert main(["train", "card.toml"]) == 0
    for job in "01":
        assert main(["generate", "card.toml", "--job", job]) == 0
    capsys.readouterr()
    assert main(["merge", "out.0.npz", "out.1.npz", "-o", "all.npz"]) == 0
    assert "emulator calls" in capsys.readouterr().out
    with np.load("all.npz") as events:
        assert np.mean(events["weight"] < 0) < 0.05


def test_a_sampler_needs_the_emulator_that_it_was_trained_with():
    own = Wrong(lambda outputs, inputs: outputs)
    own.network = type(own.network)(width=16, depth=2, steps=200)
    sampler = mf.train(signed, 2, keep=[0], emulator=own, **SMALL)
    sampler.save("own.mint")
    with pytest.raises(mf.ArgumentError, match="pass it as emulator="):
        mf.load("own.mint", signed)
    with pytest.raises(mf.ArgumentError, match="probe points differ"):
        mf.load("own.mint", signed, emulator=Wrong(FAULTS["zero"]))
    again = mf.load("own.mint", signed, emulator=own).generate(100, seed=1, max_excess=0.02)
    np.testing.assert_array_equal(again.x, sampler.generate(100, seed=1, max_excess=0.02).x)


def test_what_format_4_stored_opens():
    sampler = mf.load(SAMPLES / "format4.mint", Flavours())
    stats = sampler.generate(2000, seed=1).stats
    assert stats.calls < 2 * 3 * 2000  # the extra weight takes a call too
    assert abs(stats.value - 0.5) < 4.5 * stats.error
    shutil.copytree(SAMPLES / "format4.fit", "state")
    result = pipeline(checkpoint={"path": "state"}).run(resume=True)
    assert "members" in result.estimate.emulator
    assert_agrees(result.estimate, 0.5)


def test_the_report_says_what_it_cost_and_bought():
    sinks = [{"name": "report", "path": "report.html"}]
    result = mf.Pipeline(
        Flavours(), seed=1, events=300, train=TRAIN, emulator=TINY, sinks=sinks
    ).run()
    page = Path("report.html").read_text()
    assert "its folded members" in page
    assert f"{result.stats.counts['emulator_calls']:,}" in page
