"""The command's output, the manual's example, and files of other writers."""

import re
import shlex
import shutil
import sys
from pathlib import Path

import pylhe
import pytest
from compare.toy import Toy, text
from optional import needed
from physics.pythia import start

from mintframe import cli
from mintframe_compare._command import main

DOCS = Path(__file__).parents[2] / "docs"
A, B = text(Toy().events(400, 1)), text(Toy(hardness=1.5, negative=0.15).events(400, 2))


def test_the_example_of_the_manual(tmp_path, monkeypatch, capsys):
    shutil.copytree(DOCS / "examples", tmp_path / "docs" / "examples")
    monkeypatch.chdir(tmp_path)
    blocks = dict(
        re.findall(r"(?ms)^```(\w+)\n(.*?)^```", (DOCS / "compare.md").read_text("utf-8"))
    )
    *runs, comparison = map(shlex.split, blocks["sh"].splitlines())
    for words in runs:
        if words[0] == "mv":
            shutil.move(*words[1:])
        else:
            assert cli.main(words[1:]) == 0
    capsys.readouterr()
    assert main(comparison[1:]) == 1

    def shape(printed):
        """The rows' order and digits depend on the installation."""
        rows = (re.sub(r"\d[\d.,e+-]*", "0", row).split("  ")[0] for row in printed.splitlines())
        return set(rows)

    assert shape(blocks["text"]) <= shape(capsys.readouterr().out)
    assert (tmp_path / "compare.pdf").read_bytes().startswith(b"%PDF")


def test_the_table_marks_differences_and_lists_all_on_request(run):
    status, short, _ = run(A, B)
    assert status == 1
    assert re.search(r"(?m)^negative fraction +0 +0\.1\d+ \+- 0\.01\d .*DIFFERS$", short)
    assert "helicity" not in short
    assert "outgoing e-: helicity" in run(A, B, "--all")[1]
    assert run(A, B, "--false-alarms", 1e-90)[0] == 0


def test_ignored_quantities_do_not_count(report):
    whole, part = report(A, B), report(A, B, "--ignore", "*pT*", "--ignore", "SCALUP")
    assert {"SCALUP", "intermediate Z: pT", "AQCDUP"} <= whole["differ"]
    assert not {"SCALUP", "intermediate Z: pT"} & set(part["quantities"])
    assert part["threshold"] < whole["threshold"]


def test_a_picture_is_drawn_whatever_the_names(run, tmp_path):
    odd = (file.replace("'up'", "'$\\up_{$'") for file in (A, B))
    assert run(*odd, "--plot", tmp_path / "a.png")[0] == 1
    assert (tmp_path / "a.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ([], "absent.lhe"),
        (["--plot", "a.lhe"], "neither"),
        (["--plot", "nowhere/a.png"], "no folder"),
        (["--plot", "a.png"], "pip install matplotlib"),
        (["--false-alarms", "5"], "between 0 and 1"),
    ],
)
def test_mistakes_are_named_before_any_reading(options, message, run, tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "matplotlib", None)
    status, _, errors = run(tmp_path / "absent.lhe", A, *options)
    assert status == 2
    assert message in errors


def test_a_file_that_pylhe_rewrote_is_the_same(report, tmp_path):
    (tmp_path / "ours.lhe").write_text(B)
    pylhe.LHEFile.fromfile(tmp_path / "ours.lhe").tofile(str(tmp_path / "theirs.lhe.gz"))
    found = report(B, tmp_path / "theirs.lhe.gz")
    assert max(row["sigma"] for row in found["quantities"].values()) < 0.1
    assert "weight up: ratio" in found["quantities"]


def written_by_pythia(path, seed, *settings):
    off = ("PartonLevel:all = off", "HadronLevel:all = off", "Check:event = off")
    pythia = start("Top:gg2ttbar = on", *off, f"Random:seed = {seed}", *settings)
    for _ in range(600):
        assert pythia.next()
    info = pythia.infoPython()  # a copy, so all events get one scale; it must outlive the writer
    writer = needed("pythia8mc").LHAupFromPYTHIA8(pythia.process, info)
    writer.openLHEF(str(path))
    writer.setInit()
    writer.updateSigma()
    writer.initLHEF()
    for _ in range(600):
        assert pythia.next()
        writer.setEvent()
        writer.eventLHEF()
    writer.closeLHEF(False)
    return info.sigmaGen() * 1e9


def test_files_of_pythia(report, tmp_path):
    one, other, heavier = (tmp_path / f"{number}.lhe" for number in range(3))
    total = written_by_pythia(one, 1)
    written_by_pythia(other, 2)
    written_by_pythia(heavier, 3, "6:m0 = 174")
    found = report(one, other)
    assert found["differ"] == {"SCALUP", "AQEDUP", "AQCDUP"}
    assert {"intermediate t: mass", "intermediate t~: mass"} <= report(one, heavier)["differ"]
    assert found["a"]["cross_section"]["value"] == pytest.approx(total, rel=1e-5)
    assert found["a"]["events"] == 600
