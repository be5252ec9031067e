"""The manual's recipes for MPI and Slurm, as they stand there."""

import os
import re
import signal
import subprocess
import sys
import sysconfig
from pathlib import Path

import pytest
from optional import needed
from pipeline.tools import RAMP, arrays

pytestmark = pytest.mark.usefixtures("folder")

MANUAL = Path(__file__).parents[2] / "docs" / "long-runs.md"
SCRIPTS = Path(sysconfig.get_path("scripts"))


def recipe(containing):
    blocks = re.findall(r"(?ms)^```\w+\n(.*?)^```$", MANUAL.read_text("utf-8"))
    (found,) = (block for block in blocks if containing in block)
    return found


def test_mpi_workers_give_the_same_files(command):
    needed("mpi4py")
    Path("run.py").write_text(recipe("MPIPoolExecutor()"))
    ranks = "from mpi4py import MPI\nopen(f'rank{MPI.COMM_WORLD.rank}', 'w').close()"
    assert command("run card.toml").status == 0
    expected = arrays()
    os.remove("events.npz")
    Path("ramp.py").write_text(f"{RAMP}{ranks}\n")
    # This launcher and shared memory open no port; MPICH's defaults would.
    launch = [SCRIPTS / "mpiexec.gforker", "-n", "3", sys.executable, "-m", "mpi4py.futures"]
    closed = {"MPIR_CVAR_CH4_NETMOD": "ucx", "UCX_TLS": "self,sm"}
    closed["PYTHONIOENCODING"] = "ascii:replace"  # the launcher passes on nothing else
    subprocess.run([*launch, "run.py"], env=os.environ | closed, check=True, timeout=300)
    assert arrays() == expected
    assert sorted(map(str, Path().glob("rank*"))) == ["rank0", "rank1", "rank2"]


# As Slurm does, it signals the batch script alone. It then waits for the script's answer.
NEAR_THE_LIMIT = f"""\
import os, signal, time
calls = 0
{RAMP}
def g(x):
    global calls
    calls += 1
    if calls == 12 and "NEAR_THE_LIMIT" in os.environ:
        os.kill(os.getppid(), {signal.SIGUSR1:d})
        time.sleep(60)
    return f(x)
"""


def test_a_slurm_task_near_its_limit_requeues_itself_and_goes_on(command, folder):
    Path("job.sh").write_text(recipe("#SBATCH"))
    Path("scontrol").write_text('#!/bin/sh\necho "$@" >> requests\n')
    Path("scontrol").chmod(0o755)
    Path("ramp.py").write_text(NEAR_THE_LIMIT)
    card = Path("card.toml").read_text().replace("py:f", "py:g")
    Path("card.toml").write_text(card.replace("[train]", "[train]\nblock_calls = 16"))
    assert command("train card.toml").status == command("generate card.toml --job 7").status == 0
    expected = arrays("events.7.npz")
    os.remove("events.7.npz")

    def task(*flags, **environment):
        slurm = {"SLURM_JOB_ID": "52", "SLURM_ARRAY_JOB_ID": "50", "SLURM_ARRAY_TASK_ID": "7"}
        path = os.pathsep.join([str(folder), str(SCRIPTS), os.environ["PATH"]])
        line = ["bash", "job.sh", "generate", "card.toml", *flags]
        return subprocess.run(line, env=os.environ | slurm | environment | {"PATH": path})

    task(NEAR_THE_LIMIT="yes")
    assert Path("card.generate.7.checkpoint/events").stat().st_size > 0
    assert not Path("events.7.npz").exists()
    assert task().returncode == 0
    assert arrays("events.7.npz") == expected
    assert task("--events=0").returncode == 2  # a failure must not loop
    assert Path("requests").read_text() == "requeue 50_7\n"
