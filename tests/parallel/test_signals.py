"""Real signals to real processes, sent by the integrand at a given call."""

import os
import signal
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from types import SimpleNamespace

import pytest
from pipeline.tools import new_files, process

import mintframe as mf

pytestmark = pytest.mark.usefixtures("folder")

CARD = """\
seed = 1
events = 300
source = "pcg64"
integrand = {function = "ramp.py:f"}
train = {adapt_points = 200, points = 1000, block_calls = 8}
sinks = [
    {name = "lhe", path = "events.lhe.gz"},
    {name = "npz", path = "events.npz"},
    {name = "csv", path = "events.csv"},
    {name = "parquet", path = "events.parquet"},
    {name = "hepmc3", path = "events.hepmc3"},
    {name = "histogram", path = "events.json"},
]
"""

# `process` returns only when no worker holds its pipes, so an orphan fails the test by timeout.
TRAP = """\
import os, threading
from mintframe.registry.build import build

def first():
    try:
        os.mkdir("first.part")
    except FileExistsError:
        return False
    return True

class Trap:
    inner, records = build("integrand", "ee_mumu"), 0
    ndim, beams = inner.ndim, inner.beams

    def __call__(self, x):
        return self.inner(x)

    def record(self, x, rng):
        self.records += 1
        # No worker gets this far before the first events are written. Only one sends the signal.
        if self.records == 10 and "SIGNAL" in os.environ and first():
            number = int(os.environ["SIGNAL"])
            (os.kill if number == 9 else os.killpg)(os.getpgrp(), number)
            threading.Event().wait()  # a block that never ends must not hold up the stop
        return self.inner.record(x, rng)

f = Trap()
"""


@pytest.fixture(autouse=True)
def _heeding_interrupts():
    """A child inherits an ignored SIGINT, as from a shell's background job, and never stops."""
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    signal.signal(signal.SIGINT, before)


def outputs():
    contents = {name: Path(name).read_bytes() for name in new_files()}
    for name in contents:
        os.remove(name)
    return contents


@pytest.mark.parametrize(
    ("number", "flags", "status"),
    [
        (signal.SIGKILL, "--workers 2 --set checkpoint.interval=0", -9),
        (signal.SIGINT, "--workers 2 --set sinks=[{name='npz',path='a.npz'}]", 130),
        (signal.SIGTERM, "--set sinks=[{name='npz',path='a.npz'}]", 143),
    ],
    ids=["kill", "interrupt", "terminate"],
)
def test_a_stopped_run_resumes_to_the_files_of_an_undisturbed_one(command, number, flags, status):
    Path("card.toml").write_text(CARD)
    Path("ramp.py").write_text(TRAP)
    serial = f"run card.toml {flags} --workers 1 --set checkpoint.interval=60 --json"
    facts, expected = command(serial).json, outputs()
    answer = process(f"run card.toml {flags}", SIGNAL=str(int(number)))
    assert answer.status == status
    assert [name for name in new_files() if not name.endswith(".part")] == ["card.checkpoint"]
    assert Path("card.checkpoint/events").stat().st_size > 0
    if number != signal.SIGKILL:
        assert answer.err.startswith("mintframe: stopped\nThe work so far is in")
        assert len(answer.err.splitlines()) == 2
    os.rmdir("first.part")
    assert command(serial).status == 2
    assert command(f"{serial} --resume").json == facts
    assert outputs() == expected


def test_an_interrupt_while_a_block_is_handed_over_does_not_wait_for_that_block():
    class Interrupted(ThreadPoolExecutor):
        def submit(self, task):
            super().submit(task)
            raise KeyboardInterrupt

        def shutdown(self, wait=True, *, cancel_futures=False):
            cancelled.append(cancel_futures)
            super().shutdown(wait)

    cancelled, executor = [], SimpleNamespace(workers=2, start=lambda: Interrupted(2))
    with pytest.raises(KeyboardInterrupt):
        mf.integrate("peak4", points=1000, executor=executor)
    assert cancelled == [True]
