"""What may change after training, and what may not."""

import shutil
from pathlib import Path

import numpy as np
import pylhe
import pytest
from powheg.toy import WEIGHTS, card, lhe_run

import mintframe as mf
from mintframe.cli import main
from mintframe_powheg import _reweight

MORE = WEIGHTS.replace("</initrwgt>", "<weight id='pdf'> lhapdf=500 </weight>\n</initrwgt>")


def read(path):
    return list(pylhe.LHEFile.fromfile(path).events)


def test_a_changed_key_or_program_is_refused_by_name(process, capsys):
    table = process(matching=1)
    table["program"] = Path(shutil.copy(table["program"], "mine"))
    assert main(["train", path := card(table)]) == 0
    for keys, named in [
        ({"matching": 0}, "matching was 1.0"),
        ({"matching": 1, "mirror": 1}, "mirror"),
    ]:
        process(**keys)
        assert main(["generate", path]) == 2
        assert f"in powheg.input, {named}" in capsys.readouterr().err
    process("# a remark", matching="1d0", numevts=7, iseed=3, ncall2=5)
    assert main(["generate", path]) == 0
    with open("mine", "ab") as program:
        program.write(b"rebuilt")
    assert main(["generate", path]) == 2
    assert "in the program, checksum" in capsys.readouterr().err


def test_weights_and_xupbound_change_without_training_but_not_within_a_file(process, capsys):
    assert main(["train", path := card(process())]) == 0
    inputs = [(WEIGHTS, None), (WEIGHTS, 3), (WEIGHTS.replace("2d0", "4d0"), None)]
    for job, (weights, xupbound) in enumerate(inputs):
        process(weights, xupbound=xupbound)
        assert main(["generate", path, "--job", str(job)]) == 0
    tops = [max(e.eventinfo.scale for e in read(f"out.{job}.lhe")) for job in (0, 1)]
    assert tops[0] < 40 < 60 < tops[1] < 120
    for event in read("out.2.lhe"):
        ratio = event.weights["1002"] / event.eventinfo.weight
        assert ratio == pytest.approx(4 ** (3 - event.particles[0].id))
    for job, named in [(1, "in powheg.input, xupbound"), (2, "in rwl_file, 1002")]:
        assert main(["merge", "out.0.lhe", f"out.{job}.lhe", "-o", "all.lhe"]) == 2
        assert named in capsys.readouterr().err


@pytest.mark.filterwarnings("ignore:powheg_weights")
@pytest.mark.parametrize("before", ["", WEIGHTS])
def test_weights_added_to_a_finished_file_are_those_that_generation_gives(process, before):
    keys = {"withdamp": 1, "foldcsi": 5, "foldy": 2, "smear": 1, "sudakov": 1, "bornsuppfact": 1}
    assert main(["train", path := card(process(before, **keys))]) == 0
    assert main(["generate", path, "--job", "0"]) == 0
    process(MORE, **keys)
    assert _reweight.main([path, "out.0.lhe", "-o", "more.lhe.gz"]) == 0
    assert main(["generate", path, "--job", "0"]) == 0
    for added, direct in zip(read("more.lhe.gz"), read("out.0.lhe"), strict=True):
        assert added.particles == direct.particles
        assert added.weights == pytest.approx(direct.weights, rel=1e-12)
        assert added.weights["pdf"] == pytest.approx(1.5 * added.weights["1001"])
    assert main(["generate", path, "--job", "1"]) == 0
    assert main(["merge", "more.lhe.gz", "out.1.lhe", "-o", "all.lhe"]) == 0
    header = pylhe.LHEFile.fromfile("more.lhe.gz").header
    assert header.initrwgt.list_weights_ids() == ["1001", "1002", "pdf"]


@pytest.mark.parametrize(
    ("made_with", "weights", "keys", "message"),
    [
        ({}, WEIGHTS, {}, "names no weight that out.lhe lacks"),
        ({}, MORE.replace("2d0", "3d0"), {}, "'1002' is renscfact=2.0 in out.lhe"),
        ({}, MORE, {"withdamp": 1}, "withdamp was not set and is now 1.0"),
        ({"storeinfo_rwgt": 0}, MORE, {}, "takes storeinfo_rwgt 1"),
    ],
    ids=["nothing new", "another meaning", "another input", "no origins"],
)
def test_weights_that_cannot_be_added_are_refused(
    process, capsys, made_with, weights, keys, message
):
    lhe_run(process(WEIGHTS, numevts=5, **made_with))
    assert _reweight.main([card(process(weights, **keys)), "out.lhe", "-o", "more.lhe"]) == 2
    assert message in capsys.readouterr().err
    assert not Path("more.lhe").exists()


def test_many_densities_are_loaded_no_more_often_than_in_powheg(process):
    members = "".join(f"<weight id='{k}'> lhapdf={k} </weight>\n" for k in range(1, 13))
    weights = f"rwl_file '-'\n<initrwgt>\n{members}</initrwgt>\n"
    table = process(weights, withdamp=1, lhapdf6maxsets=5, rwl_group_events=100)
    events = mf.train(table | {"logs": "logs"}, points=4000, seed=1).generate(400, seed=1)
    np.testing.assert_allclose(events.extra_weights["12"], 1.012 * events.weights)
    log = "".join(path.read_text() for path in Path("logs").iterdir())
    assert 12 <= log.count("the toy loads") <= 12 * 400 / 100 + 12  # training makes one event


def test_the_origin_of_an_event_is_read_in_its_first_format():
    text = (Path(__file__).with_name("samples") / "origin1.txt").read_text()
    origin = _reweight.Origin.in_event(text)
    assert (origin.part, origin.piece, origin.factor, origin.emulated) == (1, 3, 0.5, -2)
    np.testing.assert_array_equal(origin.members, np.arange(1, 41).reshape(8, 5) / 41)
    np.testing.assert_array_equal(origin.weights, np.arange(8) / 7)
