"""Scans: their points, their files, and going on after a stop or a failure."""

import csv
import json
import math
import re
import shutil
import tomllib
from pathlib import Path

import attrs
import numpy as np
import pytest
from pipeline.tools import Collector, arrays, new_files
from project.test_docs import ROOT, blocks, is_printed

import mintframe as mf
from mintframe.registry.catalog import catalog

pytestmark = pytest.mark.usefixtures("scan_card")

SAMPLE = Path(__file__).parent / "samples" / "scan1"
KEY = "integrand.arguments.a"
CARD = f"""\
seed = 1
events = 100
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

[scan]
{KEY} = [1, 2, 3]
"""
# Its integral is a + b. What the test puts in TROUBLE for a value of a happens at that point.
RAMP = """\
import os
import signal

CALLS = []


def f(x, a, b=0):
    trouble = os.environ.get(f"TROUBLE{a}")
    CALLS.append(trouble)
    if trouble == "fail":
        raise RuntimeError("no such model")
    if trouble == "stop" and CALLS.count("stop") % 8 == 0:
        signal.raise_signal(signal.SIGINT)
    if trouble == "edit":
        with open(__file__, "a") as file:
            file.write("#")
    return (1 + 2 * x[:, 0]) * (a + b) / 2
"""
FILES = [f"events.00{a}_a={a}.npz" for a in (1, 2, 3)]


@pytest.fixture
def scan_card(folder):
    Path("card.toml").write_text(CARD)
    Path("ramp.py").write_text(RAMP)


@pytest.fixture
def troubled(command, monkeypatch):
    def run(trouble, line="run card.toml --json"):
        with monkeypatch.context() as patch:
            patch.setenv("TROUBLE2", trouble)
            return command(line)

    return run


def table(path="card.scan.csv"):
    with open(path, newline="") as stream:
        return list(csv.DictReader(stream))


def assert_values(points, expected):
    """Five errors: a false alarm in under one of 10,000 points, even with few scrambles."""
    for point, value in zip(points, expected, strict=True):
        assert abs(float(point["value"]) - value) <= 5 * float(point["error"]) + 1e-12


def test_each_point_has_its_value_seed_start_file_and_card(command):
    points = command("run card.toml --json").json["points"]
    assert new_files() == ["card.scan.csv", *FILES]
    assert_values(points, [1, 2, 3])
    assert [point["started_from"] for point in points] == [None, 1, 2]
    assert len({point["seed"] for point in points}) == 3
    assert len({tuple(arrays(path)["x0"]) for path in FILES}) == 3
    for a, (point, row) in enumerate(zip(points, table(), strict=True), 1):
        assert (row[KEY], row["outputs"]) == (str(a), FILES[a - 1])
        assert all(float(row[key]) == point[key] for key in ("value", "error", "calls", "seed"))
        with np.load(row["outputs"]) as file:
            card = tomllib.loads(json.loads(str(file["mintframe_summary"]))["card"])
        assert (card["integrand"]["arguments"], card["seed"]) == ({"a": a}, point["seed"])
        assert "scan" not in card
    shared = command(f"run card.toml --json --workers 2 --set scan.{KEY}=[1,2]")
    assert shared.json["points"] == points[:2]
    other = command("integrate card.toml --json --seed 2").json["points"]
    assert not {point["seed"] for point in other} & {point["seed"] for point in points}
    assert_values(table("card.integrate.scan.csv"), [1, 2, 3])


def scanned(scan, integrand=None, **keys):
    integrand = integrand or {"function": "ramp.py:f", "ndim": 2}
    pipeline = mf.Pipeline(integrand, scan=scan, **{"train": {"points": 2000}} | keys)
    return pipeline.run_scan(integrate=True, seed=1).points


def test_keys_are_combined_or_move_in_step():
    a, b = KEY, "integrand.arguments.b"
    assert_values(scanned({a: np.arange(1, 3), b: (10, 20)}), [11, 21, 12, 22])
    assert_values(scanned({"together": {a: [1, 2], b: [10, 20]}}), [11, 22])
    points = scanned({"together": [{a: [1, 2]}, {b: [10], "train.points": [3000]}]})
    assert points[1]["settings"] == {a: 2, b: 10, "train.points": 3000}
    assert new_files() == []


def bell(x, centre):
    return np.exp(-np.square((x - centre) / 0.03).sum(axis=1)) / (math.pi * 0.03**2)


def test_a_start_saves_calls_and_one_that_does_not_fit_does_no_harm():
    scan = {"integrand.arguments.centre": [0.3, 0.301, 0.8]}
    points = scanned(scan, {"function": bell, "ndim": 2}, train={"rtol": 1e-3})
    assert_values(points, [1, 1, 1])
    assert points[1]["calls"] < points[0]["calls"] / 3


@pytest.mark.parametrize(
    "scan", [{"integrand.ndim": [1, 2, 2]}, {"train.method": ["default", "mint", "default"]}]
)
def test_a_point_that_cannot_take_the_last_grids_starts_without(scan):
    points = scanned(scan | {KEY: [1]})
    assert_values(points, [1, 1, 1])
    assert [point["started_from"] for point in points] == [None, None, 2]


def test_a_sum_starts_from_the_same_parts_only():
    one = {"function": lambda x: 2 * x[:, 0], "ndim": 1}
    parts = [{"a": one, "b": one}] * 2 + [{"a": one}]
    points = scanned({"integrand.parts": parts}, {"name": "sum"})
    assert_values(points, [2, 2, 1])
    assert [point["started_from"] for point in points] == [None, 1, None]


@pytest.mark.parametrize("seeded", [True, False])
def test_a_stopped_scan_goes_on_to_the_same_files(command, troubled, monkeypatch, seeded):
    Path("card.toml").write_text(CARD if seeded else CARD.replace("seed = 1", ""))
    stopped = troubled("stop")
    assert (stopped.status, stopped.err.count("The work so far")) == (130, 1)
    assert Path("card.checkpoint/2.checkpoint/state").exists()
    assert [row["point"] for row in table()] == ["1"]
    assert "holds an unfinished scan" in command("run card.toml").err
    first = Path(FILES[0]).stat().st_ino
    resumed = command("run card.toml --json --resume").json
    assert Path(FILES[0]).stat().st_ino == first
    assert new_files() == ["card.scan.csv", *FILES]
    events = list(map(arrays, FILES))
    assert command(f"run card.toml --json --seed {resumed['seed']}").json == resumed
    assert list(map(arrays, FILES)) == events


def test_a_resume_refuses_what_changed_by_name(command, troubled):
    troubled("stop")
    for flags, message in [
        ("--seed 2", "seed was 1 and is now 2"),
        ("--events 50", "at point 1, events was 100 and is now 50"),
        (f"--set scan.{KEY}=[5,2,3]", f"at point 1, {KEY} was 1 and is now 5"),
        (f"--set scan.{KEY}=[1,5,3]", f"{KEY} was 2 and is now 5"),
        (f"--set scan={{}} --set {KEY}=1", "it is a mintframe scan, not a mintframe checkpoint"),
    ]:
        answer = command(f"run card.toml --resume {flags}")
        assert (answer.status, message in answer.err) == (2, True), answer.err
    Path("ramp.py").write_text(RAMP.replace("/ 2", "/ 3"))
    assert "ramp.py was changed" in command("run card.toml --resume").err
    assert new_files() == ["card.checkpoint", "card.scan.csv", FILES[0]]


def test_an_input_that_is_edited_on_the_way_stops_the_scan(troubled):
    answer = troubled("edit")
    assert (answer.status, "ramp.py was changed during the scan" in answer.err) == (2, True)
    assert not Path(FILES[2]).exists()


def test_a_point_that_fails_loses_no_other_and_is_tried_again(command, troubled):
    answer = troubled("fail")
    first, failed, last = json.loads(answer.out)["points"]
    assert (answer.status, "ramp.py" in answer.err) == (1, True)
    assert (failed["value"], failed["failure"]) == (None, "RuntimeError: no such model")
    assert (last["started_from"], table()[1]["failure"]) == (1, failed["failure"])
    shorter = command(f"run card.toml --resume --set scan.{KEY}=[1]")
    assert "point 3 is finished, and the scan now ends" in shorter.err
    points = command(f"run card.toml --json --resume --set scan.{KEY}=[1,7,3,4]").json["points"]
    assert [points[0], points[2]] == [first, last]
    assert_values(points, [1, 7, 3, 4])
    assert not Path("card.checkpoint").exists()


def test_a_deleted_file_is_made_again(command, troubled):
    troubled("fail")
    Path(FILES[0]).unlink()
    assert command("run card.toml --resume").status == 0
    assert new_files() == ["card.scan.csv", *FILES]


def test_a_scan_stored_in_version_1_resumes(command):
    """The sample was stopped within point 2 of 3."""
    shutil.copytree(SAMPLE, ".", dirs_exist_ok=True)
    answer = command("integrate card.toml --resume --json")
    assert "point 1 of" not in answer.err
    assert_values(points := answer.json["points"], [1, 2, 3])
    assert [point["started_from"] for point in points] == [None, 1, 2]


def test_in_python_a_failure_is_a_warning(monkeypatch):
    monkeypatch.setenv("TROUBLE1", "fail")
    pipeline = mf.Pipeline.from_card("card.toml")
    Path("out").mkdir()
    pipeline.sinks = [{"name": "csv", "path": Path("out/{point}.csv.gz")}, seen := Collector()]
    with pytest.warns(mf.MintWarning, match="failed_point: Point 1 .* no such model"):
        result = pipeline.run_scan(10)
    assert [point["events"] for point in result.points] == [0, 10, 10]
    assert (result.table, result.points[1]["outputs"]) == (
        "out/card.scan.csv",
        ["out/002_a=2.csv.gz"],
    )
    assert seen.run.card.startswith("# point 3 of a scan with seed 1, started from")
    with pytest.raises(mf.ArgumentError, match="this is a scan"):
        pipeline.run()
    pipeline.sinks = [catalog().find("sink", "npz").factory(path="one.npz")]
    with pytest.raises(mf.ArgumentError, match=r"every point of the scan would write one\.npz"):
        pipeline.run_scan()


@attrs.frozen
class Steps:
    """Its integral is its height, which may be a list."""

    height: object
    ndim: int = 1

    @classmethod
    def scan_points(cls, height, ndim=1):
        return [{"height": own} for own in height] if isinstance(height, list) else []

    def __call__(self, x):
        return 2 * self.height * x[:, 0]


def test_an_integrand_names_its_points(monkeypatch):
    monkeypatch.setattr(catalog(), "entries", list(catalog().entries))
    mf.register("integrand", "steps", Steps)
    steps = {"name": "steps", "height": [1, 2]}
    points = scanned({"integrand.ndim": [1, 2]}, steps)
    assert_values(points, [1, 2, 1, 2])
    assert points[2]["settings"] == {"integrand.ndim": 2, "integrand.height": 1}
    with pytest.raises(mf.ArgumentError, match="this is a scan"):
        mf.Pipeline(steps).run(10)
    with pytest.raises(mf.ArgumentError, match="the part 'a' names points"):
        mf.Pipeline({"name": "sum", "parts": {"a": steps}}).run(10)
    with pytest.raises(mf.ArgumentError, match="has no option 'hight'"):
        mf.Pipeline({"name": "steps", "hight": [1]}).run(10)


def test_arguments_make_an_instance_or_reach_a_function_of_one_point():
    made = scanned({"integrand.arguments.height": [1, 2]}, {"function": Steps})
    assert_values(made, [1, 2])
    scalar = {"name": "scalar", "function": lambda x, a: 2 * a * x[0], "ndim": 1}
    assert_values(scanned({KEY: [1, 2]}, scalar), [1, 2])

    def whole(x, a): ...

    whole.fold_sum = whole
    with pytest.raises(mf.ArgumentError, match="would not reach the integrand's fold_sum"):
        scanned({KEY: [1]}, {"function": whole, "ndim": 1})


@pytest.mark.parametrize(
    ("line", "scan", "message"),
    [
        *((name, f"{KEY} = [1]", "this is a scan") for name in ("train", "generate", "report")),
        (f"run --set {KEY}=5", f'"{KEY}" = [1]', f"{KEY} cannot be set, since the scan runs over"),
        ("run", f"{KEY} = 1", "needs a list of values, not 1"),
        ("run", f"{KEY} = []", "needs a list of values"),
        ("run", "a = [1]", "Write it whole, as in integrand.a"),
        ("run", "train.seed = [1, 2]", "train.seed cannot be scanned"),
        ("run", "integrand.arguments.aa = [1, 2]", "has no argument 'aa'. Did you mean 'a'"),
        ("run", "train.pionts = [1, 2]", "Did you mean 'points'"),
        ("run", f'{KEY} = [1]\n"{KEY}" = [2]', "twice"),
        ("run", f"{KEY} = [1]\ntogether.{KEY} = [2]", "twice"),
        ("run", f"together = {{{KEY} = [1], events = [1, 2]}}", "has 1, events has 2"),
        ("run", 'table = "t.csv"', "[scan] has no key with a list"),
        ("run", f'{KEY} = [1]\ntable = "ramp.py"', "it is an input"),
        ("run", f"{KEY} = {[1] * 400}\nevents = {[1] * 400}", "over 100,000 points"),
    ],
    ids=lambda text: text[:30],
)
def test_what_is_refused_leaves_nothing(command, line, scan, message):
    Path("card.toml").write_text(CARD.replace(f"{KEY} = [1, 2, 3]", scan))
    answer = command(line, "card.toml")
    assert (answer.status, message in answer.err) == (2, True), answer.err
    assert (new_files(), Path("ramp.py").read_text()) == ([], RAMP)


def test_the_manuals_example(command):
    page = ROOT / "docs" / "scans.md"
    for name, text in re.findall(
        r"(?ms)^`([\w.]+)`:\n\n```\w+\n(.*?)^```", page.read_text("utf-8")
    ):
        Path(name).write_text(text)
    printed = command(blocks(page, "sh")[0].removeprefix("mintframe")).out
    assert is_printed(blocks(page, "text")[0], printed), printed
