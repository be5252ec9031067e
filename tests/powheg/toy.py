"""The stand-in for a POWHEG process, whose answers are at the head of stand_in/process.f."""

import shutil
import subprocess
from pathlib import Path

import tomli_w

import mintframe as mf
from mintframe_powheg._command import main

KEYS = {"numevts": 200, "ebeam1": "6500d0", "ebeam2": "4d3", "nubound": 500}
WEIGHTS = """
rwl_file '-'
<initrwgt>
<weightgroup name='scale_variation' combine='envelope'>
<weight id='1001'> renscfact=1d0 facscfact=1d0 </weight>
<weight id='1002'> renscfact=2d0 </weight>
</weightgroup>
</initrwgt>
"""
TRAIN = {"points": 4000, "max_excess": 0.05}
SINKS = [{"name": "lhe", "path": "out.lhe"}]


def built(folder, gfortran):
    """The program, made as a user makes theirs."""
    shutil.copytree(Path(__file__).with_name("stand_in"), folder, dirs_exist_ok=True)
    assert main([str(folder)]) == 0
    flags = ["-fno-automatic", "-fcheck=bounds", "-fallow-argument-mismatch", "-w"]
    sources = ["integrator.f", "process.f", "services.f", "main.f"]
    subprocess.run([gfortran, *flags, *sources, "-o", "toy"], cwd=folder, check=True)
    return folder / "toy"


def integrand(program, folder, more="", **keys):
    folder.mkdir(exist_ok=True)
    (folder / "table").write_text("0.5\n")
    lines = (
        f"{key} {value} ! a comment\n" for key, value in (KEYS | keys).items() if value is not None
    )
    (folder / "powheg.input").write_text("".join(lines) + more)
    return {"name": "powheg", "program": program, "input": folder / "powheg.input"}


def card(table, **more):
    keys = {"integrand": {k: str(v) for k, v in table.items()}, "train": TRAIN, "sinks": SINKS}
    Path("card.toml").write_text(tomli_w.dumps({"seed": 1, **keys, **more}))
    return "card.toml"


def lhe_run(table):
    return mf.Pipeline(table, seed=1, train=TRAIN, sinks=SINKS).run()
