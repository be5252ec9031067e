"""Scans over a MadGraph model: its own ``scan:`` entries, single parameters, and cards."""

import math
import re
from pathlib import Path

import pylhe
import pytest
from physics.stand_in import PARAM_CARD
from pipeline.tools import command, folder

import mintframe as mf

__all__ = ["command", "folder"]

pytestmark = pytest.mark.usefixtures("library_cache", "folder")

TOPS = {"ids": [21, 21, 6, -6], "sqrt_s": 1000, "beam_ids": [21, 21]}
CARD = """\
seed = 1
events = 20
train.points = 3000
sinks = [{{name = "lhe", path = "tops.lhe"}}]

[integrand]
name = "madgraph"
folder = '{}'
ids = [21, 21, 6, -6]
sqrt_s = 1000
beam_ids = [21, 21]
"""


@pytest.mark.parametrize(
    ("more", "label"),
    [
        ('param_card = "scan.dat"', "mass-6={}"),
        ("[scan]\nintegrand.parameters.MT = [170, 400]", "MT={}"),
        ('[scan]\nintegrand.param_card = ["top170.dat", "top400.dat"]', "param_card=top{}"),
    ],
)
def test_each_point_has_its_own_mass(others, command, more, label):
    for name, top in (("scan", "scan:[170, 400]"), ("top170", "170"), ("top400", "400")):
        Path(f"{name}.dat").write_text(PARAM_CARD.replace("1.730000e+02", top))
    Path("card.toml").write_text(CARD.format(others) + more)
    assert "this is a scan" in command("train card.toml").err
    points = command("run card.toml --json").json["points"]
    assert [point["started_from"] for point in points] == [None, 1]
    for point, top in zip(points, (170, 400), strict=True):
        path = f"tops.00{point['point']}_{label.format(top)}.lhe"
        assert point["outputs"] == [path]
        events = pylhe.LHEFile.fromfile(path).events
        assert {event.particles[-1].m for event in events} == {top}
        slha = Path(path).read_text().partition("<slha>")[2]
        assert float(re.search(r"(?m)^\s*6\s+(\S+)", slha)[1]) == top
        alone = {"name": "madgraph", "folder": others, "parameters": {"MT": top}, **TOPS}
        expected = mf.integrate(alone, points=3000, seed=2)
        assert abs(point["value"] - expected.value) <= 5 * math.hypot(
            point["error"], expected.error
        )
