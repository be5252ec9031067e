"""Every key is honoured, named or refused; and the command that prepares a folder."""

from xml.etree import ElementTree

import pytest
from powheg.toy import WEIGHTS

import mintframe as mf
from mintframe_powheg import Powheg
from mintframe_powheg._command import main


def built(table):
    return Powheg(table["program"], table["input"])


def test_keys_without_effect_are_named(process):
    weights = WEIGHTS.replace("renscfact=2d0", "renscfac=2d0")
    table = process(weights, ncall1=10, withnegweights=0, parallelstage=1, withdmap=1, nnlops=0)
    with pytest.warns(mf.MintWarning, match="powheg_keys") as caught:
        powheg = built(table)
    for named in ("train]: ncall1;", "sign: withnegweights;", "jobs: parallelstage;"):
        assert named in str(caught[0].message)
    assert "not read by this program: withdmap;" in powheg.file_header["powheg_keys"]
    assert powheg.file_header["powheg_keys"].endswith("renscfac=")


@pytest.mark.parametrize(
    ("more", "keys", "message"),
    [
        *(("", {key: 1}, f"{key} 1 cannot be") for key in ("rwl_add", "fullrwgt", "pdfreweight")),
        ("", {"foldy": 2.5}, "foldy must be a whole number"),
        ("", {"nubound": None}, "lacks the key nubound"),
        ("", {"ebeam1": "6500,5"}, "line 2: expected a key"),
        ("numevts 5", {}, "line 5: numevts is given a second time"),
        ("\x1b[32mwithdamp 1", {}, "line 5: expected a key"),
        ("withdamp", {}, "line 5: expected a key"),
        ("rwl_file 'absent.xml'", {}, "cannot read .*absent.xml"),
        ("rwl_file '-'", {}, "no <initrwgt> block"),
        (WEIGHTS.replace("1002", "1001"), {}, "an id of its own"),
        (WEIGHTS.replace("</weight>", "", 1), {}, "expected a weight or a group"),
        (WEIGHTS + WEIGHTS.replace("rwl_file '-'", ""), {}, "a second <initrwgt> block"),
        *(
            ("", {key: 1}, f"{key} 1 cannot be.*[Ss]et it to 0")
            for key in ("fakevirt", "testplots")
        ),
        pytest.param("x" * 10**6, {}, "found 'x{80}'$", id="a long line"),
        pytest.param("\n" * 2**24, {}, "larger than 16 MiB", id="a large file"),
    ],
)
def test_what_cannot_be_honoured_is_refused_by_name(process, more, keys, message):
    with pytest.raises(mf.ArgumentError, match=message):
        built(process(more, **keys))


def test_weights_are_read_as_freely_as_powheg_reads_them(process):
    weights = WEIGHTS.replace("</weightgroup>", "<!-- <weight id='no'> -->").replace(
        "scale_variation", "muR & muF"
    )
    declared = built(process(weights)).file_header["initrwgt"]
    (group,) = ElementTree.fromstring(f"<all>{declared}</all>")
    assert group.get("name") == "muR & muF"
    assert [weight.get("id") for weight in group] == ["1001", "1002"]


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "cp1252"])
@pytest.mark.parametrize("ending", ["\r\n", "\r"])
def test_it_is_read_however_it_was_saved(process, encoding, ending):
    table = process()
    text = "numevts\t1.5D+2 # Évènements\n  ebeam1\xa065+2\nebeam2 .4d4, GeV\nnubound 50." + WEIGHTS
    table["input"].write_bytes(text.replace("\n", ending).encode(encoding))
    powheg = built(table)
    btilde = powheg.summed_parts["btilde"]["function"]
    assert powheg.run_defaults["events"] == 150
    assert btilde.beams.energies == (6500, 4000)
    assert btilde.column_names[1:] == ("1001", "1002")


def test_the_command_overwrites_nothing_unasked(tmp_path, capsys):
    assert main([str(tmp_path)]) == 2
    assert "no process folder" in capsys.readouterr().err
    (tmp_path / "nlegborn.h").touch()
    (tmp_path / "integrator.f").write_text("mine")
    assert main([str(tmp_path)]) == 2
    assert (tmp_path / "integrator.f").read_text() == "mine"
    assert main([str(tmp_path), "--force"]) == 0
    assert "is now" in capsys.readouterr().out
    assert (tmp_path / "integrator.f.old").read_text() == "mine"
    assert main([str(tmp_path)]) == 0
    assert "up to date" in capsys.readouterr().out
    # Fixed form ends at column 72, and some compilers drop the rest in silence.
    assert max(map(len, (tmp_path / "integrator.f").read_text().splitlines())) <= 72


def test_a_variant_within_a_process_folder_gets_its_own_file(tmp_path):
    (tmp_path / "nlegborn.h").touch()
    (variant := tmp_path / "MiNNLO").mkdir()
    assert main([str(variant)]) == 2
    (variant / "Makefile").touch()
    assert main([str(variant)]) == 0
    assert [path.parent for path in tmp_path.rglob("integrator.f")] == [variant]
