"""What the tests of pipelines, commands and workers share."""

import json
import os
import subprocess
import sys
from pathlib import Path

import attrs
import numpy as np
import pytest

from mintframe.cli import main

CARD = """\
title = "ramp"
seed = 1
events = 400
source = "pcg64"

[integrand]
function = "ramp.py:f"
ndim = 2

[train]
points = 2000
max_excess = 0.01

[[sinks]]
name = "npz"
path = "events.npz"
"""

RAMP = """\
def f(x):
    return 4 * x[:, 0] * x[:, 1]
"""


@pytest.fixture
def folder(tmp_path, monkeypatch):
    """The working directory, with card.toml and the ramp.py that it names."""
    monkeypatch.chdir(tmp_path)
    Path("card.toml").write_text(CARD)
    Path("ramp.py").write_text(RAMP)
    return tmp_path


@attrs.frozen
class Answer:
    status: int
    out: str
    err: str

    @property
    def json(self):
        assert self.status == 0, self.err
        return json.loads(self.out)


@pytest.fixture
def command(capsys):
    """Runs a command line in this process."""

    def run(line, *more):
        status = main([*line.split(), *more])
        return Answer(status, *capsys.readouterr())

    return run


def process(line, **environment):
    """Runs a command line in a process group of its own, until all that share its pipes end."""
    done = subprocess.run(
        [sys.executable, "-m", "mintframe", *line.split()],
        env=os.environ | environment,
        capture_output=True,
        text=True,
        start_new_session=True,
        timeout=300,
    )
    return Answer(done.returncode, done.stdout, done.stderr)


def new_files():
    return sorted(set(os.listdir()) - {"card.toml", "ramp.py", "__pycache__"})


def arrays(path="events.npz"):
    with np.load(path) as file:
        return {name: file[name].tolist() for name in file if name != "mintframe_summary"}


@attrs.define(eq=False)
class Collector:
    """A sink that keeps what it is given."""

    run: object = None
    batches: list = attrs.field(factory=list)
    stats: object = None
    aborted: bool = False

    def open(self, run):
        self.run = run

    def write(self, events):
        self.batches.append(events)

    def commit(self, stats):
        self.stats = stats

    def abort(self):
        self.aborted = True

    def table(self):
        tables = [batch.table() for batch in self.batches]
        return {name: np.concatenate([t[name] for t in tables]).tolist() for name in tables[0]}
