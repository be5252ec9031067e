"""What the integrands say about their input files, and files that are too large."""

import shutil

import pytest
from physics import stand_in
from physics.common import LO_GRID
from physics.test_pdf_sets import TABLE, write_set

import mintframe as mf
from mintframe_physics import DrellYan, MadGraph, TTbar

pytestmark = [
    pytest.mark.filterwarnings("ignore:.*(negative densities|typical scale)"),
    pytest.mark.usefixtures("library_cache"),
]

RUN_CARD = """\
100 = nevents
1 = iseed
False = use_syst
5.0 = misset
{6: 100, 25: 20} = pt_min_pdg
"""
MATRIX = "SubProcesses/P1_udx_epveg/matrix.f"


@pytest.fixture
def folder(w_jet, tmp_path):
    folder = shutil.copytree(w_jet, tmp_path / "w", symlinks=True)
    (folder / "run_card.dat").write_text(RUN_CARD)
    return folder


def built(folder):
    return MadGraph(folder=folder, run_card=folder / "run_card.dat", pdf=LO_GRID)


def edit(path, old, new):
    assert old in path.read_text()
    path.write_text(path.read_text().replace(old, new))


def flat(integrand):
    return {
        (member, label, key, value)
        for member in ("input_keys", "job_keys")
        for label, keys in getattr(integrand, member).items()
        for key, value in keys.items()
    }


def changed(before, after):
    return {entry[:3] for entry in before ^ flat(after)}


@pytest.mark.parametrize(
    ("name", "old", "new", "expected"),
    [
        ("run_card.dat", "5.0 =", "10 =", ("input_keys", "run_card", "misset")),
        ("run_card.dat", "6: 100", "6: 90", ("input_keys", "run_card", "pt_min_pdg")),
        ("run_card.dat", "1 = iseed", "30 = ptj", ("input_keys", "run_card", "ptj")),
        ("Cards/param_card.dat", "24 2.0", "24 2.1", ("input_keys", "param_card", "decay 24")),
        ("Cards/param_card.dat", "24 8.0", "24 8.1", ("job_keys", "param_card", "mass 24")),
        (
            "Cards/param_card.dat",
            "# WT\n",
            "\n 1.0 2 5 24\n",
            ("job_keys", "param_card", "branching ratios of 6"),
        ),
        (MATRIX, "=+AMP(1)", "=2*AMP(1)", ("input_keys", "folder", "SubProcesses/P1_udx_epveg")),
        (MATRIX, "c s~ >", "c d~ >", ("input_keys", "folder", "SubProcesses/P1_udx_epveg")),
    ],
)
def test_a_change_of_meaning_shows_in_one_key(folder, name, old, new, expected):
    before = flat(built(folder))
    edit(folder / name, old, new)
    assert changed(before, built(folder)) == {expected}


def test_spelling_comments_the_number_of_events_and_the_seed_change_no_key(folder):
    before = flat(built(folder))
    (folder / "run_card.dat").write_text(
        "# again\n2k = nevents\n7 = iseed\nT = use_syst\n0.5d1 = MISSET ! GeV\n20 = ptj\n"
        "{'25': 2e1, 6: 100.} = pt_min_pdg\n['--pdf=central'] = systematics_arguments"
    )
    edit(folder / "Cards/param_card.dat", "DECAY 24 2.000000e+00 # WW", "decay  24  2")
    assert not changed(before, built(folder))


@pytest.mark.filterwarnings("ignore::mintframe.MintWarning")
def test_a_run_card_that_changed_after_training_is_refused_by_its_key(folder):
    mf.train(built(folder), adapt_points=5000, points=5000, seed=1).save(folder / "w.mint")
    edit(folder / "run_card.dat", "100 = nevents", "200 = nevents")
    assert len(mf.load(folder / "w.mint", built(folder)).generate(5, seed=1)) == 5
    edit(folder / "run_card.dat", "5.0 = misset", "10 = misset")
    with pytest.raises(mf.MintError, match=r"(?s)run_card.*misset|misset.*run_card"):
        mf.load(folder / "w.mint", built(folder)).generate(5, seed=1)


@pytest.mark.parametrize("make", [DrellYan, TTbar])
def test_the_densities_count_by_their_numbers(tmp_path, make):
    def integrand(name, info=TABLE, members=({}, {})):
        return make(pdf=write_set(tmp_path / name, info, members), pdf_variations=True)

    before = flat(integrand("first"))
    assert not changed(before, integrand("moved", f"Authors: us\n{TABLE.replace('1e4', '10000')}"))
    assert changed(before, integrand("grid", members=({"factor": 1.01}, {}))) == {
        ("input_keys", "pdf", "grid")
    }
    assert changed(before, integrand("member", members=({}, {"factor": 1.01}))) == {
        ("job_keys", "pdf", "pdf_member1")
    }
    coupling = integrand("coupling", TABLE.replace("0.16", "0.17"))
    assert ("input_keys", "pdf", "AlphaS_Vals") in changed(before, coupling)


def grown(path, size=2**32):
    with path.open("r+b") as stream:
        stream.truncate(size)


@pytest.mark.parametrize(
    ("name", "limit"),
    [
        ("run_card.dat", 16),
        ("Cards/param_card.dat", 16),
        ("Cards/proc_card_mg5.dat", 16),
        (MATRIX, 256),
        ("Source/MODEL/rw_para.f", 256),
    ],
)
def test_a_huge_file_in_a_folder_is_refused_with_the_limit(folder, name, limit):
    grown(folder / name)
    with pytest.raises(mf.ArgumentError, match=f"{name} is larger than {limit} MiB"):
        built(folder)


@pytest.mark.parametrize(("name", "limit"), [("Toy.info", 16), ("Toy_0000.dat", 256)])
def test_a_huge_file_in_a_set_is_refused_with_the_limit(tmp_path, name, limit):
    grown((grid := write_set(tmp_path)).with_name(name))
    with pytest.raises(mf.ArgumentError, match=f"{name} is larger than {limit} MiB"):
        DrellYan(pdf=grid)


@pytest.mark.parametrize("length", [5000, 2_000_000])
@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("run_card.dat", "{}"),
        ("run_card.dat", "1 = {}"),
        ("run_card.dat", "{} = ptj"),
        ("Cards/param_card.dat", "Block mass\n{}"),
        ("Cards/param_card.dat", stand_in.PARAM_CARD.replace("1.730000e+02", "{}")),
    ],
    ids=range(5),
)
def test_a_message_quotes_only_the_start_of_a_line(folder, name, text, length):
    (folder / name).write_text(text.format("x" * length))
    with pytest.raises(mf.ArgumentError, match=rf"{name}, line \d") as caught:
        built(folder)
    assert len(str(caught.value)) < 400
