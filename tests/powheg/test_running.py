"""The program as a child process: workers, jobs, kills and crashes."""

import os
import re
import signal
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import psutil
import pytest
from powheg.toy import SINKS, TRAIN, WEIGHTS, card

import mintframe as mf
from mintframe.cli import main


def running_in(folder):
    places = (p.info["cwd"] or "" for p in psutil.process_iter(["cwd"]))
    return [place for place in places if place.startswith(str(folder))]


def assert_cleared(scratch):
    """The children of other processes end a moment after those do."""
    for _ in range(600):
        left = running_in(scratch) + list(scratch.glob("mintframe-powheg-*"))
        if not left:
            return
        time.sleep(0.05)
    pytest.fail(f"left behind: {left}")


def events_of(table, **more):
    mf.Pipeline(table, seed=1, train=TRAIN, sinks=SINKS, **more).run(resume="checkpoint" in more)
    return Path("out.lhe").read_text()


@pytest.mark.parametrize("executor", ["threads", "processes", "dask"])
def test_any_workers_give_the_same_file_and_leave_nothing(process, scratch, executor):
    table = process(WEIGHTS, withdamp=1, foldy=2)
    alone = events_of(table)
    assert not running_in(scratch)
    assert events_of(table, executor=executor, workers=2) == alone
    assert_cleared(scratch)


def test_the_users_folder_is_left_alone(process, tmp_path):
    table = process()
    (tmp_path / "run" / "notes").write_text("mine")
    before = {path: path.read_bytes() for path in (tmp_path / "run").iterdir()}
    events_of(table | {"logs": "logs"})
    assert {path: path.read_bytes() for path in (tmp_path / "run").iterdir()} == before
    (log,) = (tmp_path / "logs").iterdir()
    assert "the toy has read its input" in log.read_text()


def test_jobs_take_the_emissions_bounds_from_the_sampler(process, scratch):
    path = card(process(withdamp=1), sinks=[{"name": "npz", "path": "out.npz"}])
    assert main(["train", path]) == 0
    for job in "01":
        assert main(["generate", path, "--job", job]) == 0
    assert main(["merge", "out.0.npz", "out.1.npz", "-o", "all.npz"]) == 0
    with np.load("all.npz") as events:
        scale = events["scale"][events["particles_ids"][:, 0] == 2]
        assert (len(events["weight"]), 18 < scale.max() < 20) == (400, True)
        assert len(set(scale[scale > 1])) == np.sum(scale > 1)
    assert not running_in(scratch)
    process(withdamp=0)
    assert main(["generate", path, "--job", "2"]) == 2


@pytest.mark.parametrize(
    ("fault", "message"),
    [(1, "status 3 at.*cannot go on"), (2, "SIGABRT at"), (6, "stuck for 3 seconds at")],
)
def test_a_failure_names_the_point_and_the_checkpoint_stays_good(
    process, scratch, monkeypatch, fault, message
):
    monkeypatch.setenv("TOY_FAULT", str(armed := Path("armed").absolute()))
    table, saving = process(fault=fault, numevts=3000), {"path": "state", "interval": 0}
    whole = events_of(table := table | {"timeout": 3 if fault == 6 else 600})
    pipeline = mf.Pipeline(table, seed=1, train=TRAIN, sinks=SINKS, checkpoint=saving)
    with pytest.raises(mf.MintError, match=f"(?s){message}") as caught:
        pipeline.run(progress=lambda stage, *_: stage == "integrate" and armed.touch())
    a, b = map(float, re.search(r"x = \[([^,]+), ([^,]+),", str(caught.value)).groups())
    assert a > 0.9 > 0.1 > b
    assert "the toy has read" in Path(re.search(r"log, (\S+),", str(caught.value))[1]).read_text()
    assert not running_in(scratch)
    armed.unlink()
    assert events_of(table, checkpoint=saving) == whole


def test_a_killed_run_leaves_no_child_and_resumes(process, scratch):
    path = card(process(numevts=500), checkpoint={"path": "state", "interval": 0})
    assert main(["run", path]) == 0
    whole = Path("out.lhe").read_text()
    script = (
        "import os, mintframe as mf\n"
        f"mf.Pipeline.from_card({path!r}).run(progress=lambda stage, done, total: "
        "stage == 'maxima' and done and os.kill(os.getpid(), 9))"
    )
    assert subprocess.run([sys.executable, "-c", script]).returncode == -signal.SIGKILL
    assert_cleared(scratch)
    assert main(["run", path, "--resume"]) == 0
    assert Path("out.lhe").read_text() == whole


@pytest.mark.parametrize("number", [signal.SIGTERM, signal.SIGINT])
def test_a_run_with_workers_that_is_told_to_stop_leaves_nothing(process, scratch, number):
    path = card(process(numevts=10**6), workers=2)
    run = subprocess.Popen([sys.executable, "-m", "mintframe", "run", path], start_new_session=True)
    while len(list(scratch.glob("mintframe-powheg-*"))) < 3 and run.poll() is None:
        time.sleep(0.05)
    os.killpg(run.pid, number)
    assert run.wait() != 0
    assert_cleared(scratch)


@pytest.mark.parametrize(
    ("script", "message"),
    [
        ("echo something else", r"status 0 before it answered.*something else.*mintframe-powheg"),
        ("echo busy; sleep 100", r"no answer in 1 seconds.*busy"),
        (None, "cannot run .*No such file"),
    ],
)
def test_the_wrong_program_is_named(process, scratch, script, message):
    if script:
        Path("other").write_text(f"#!/bin/sh\n{script}\n")
        Path("other").chmod(0o755)
    with pytest.raises(mf.MintError, match=f"(?s){message}"):
        mf.train(process() | {"program": "other", "timeout": 1 if "sleep" in str(script) else 60})
    assert_cleared(scratch)


def test_a_weight_that_the_process_changes_is_refused(process):
    with pytest.raises(mf.MintError, match="changes the weight of an event"):
        mf.train(process(enhance=1))


def test_the_program_does_not_run_by_itself(process):
    table = process()
    done = subprocess.run([table["program"]], cwd=table["input"].parent, capture_output=True)
    assert (done.returncode, b"named in a mintframe card" in done.stdout) == (1, True)
