"""Finding, reading and evaluating parton densities."""

import pickle
import shutil
import subprocess
import sys

import numpy as np
import parton
import pytest
from physics import pythia
from physics.common import GRIDS, LO_GRID, points

import mintframe as mf
from mintframe_physics import DrellYan, TTbar
from mintframe_physics._densities.lookup import Densities
from mintframe_physics._densities.sets import Member

PARTONS = (-5, -4, -3, -2, -1, 1, 2, 3, 4, 5, 21)


@pytest.fixture(scope="module")
def sets(tmp_path_factory):
    """A folder with the set 'Mine', whose member 1 is a small grid in closed form."""
    folder = tmp_path_factory.mktemp("sets") / "Mine"
    folder.mkdir()
    shutil.copy(LO_GRID, folder / "Mine_0000.dat")
    (folder / "Mine.info").write_text("SetDesc: a test\nSetIndex: 315200\n")
    x, q = np.geomspace(1e-4, 1, 5), np.array([2.0, 1000.0])
    rows = [f"{np.log(a) ** 2 * np.log(b)} {np.log(b) - 2}" for a in x for b in q]
    lines = ["Format: lhagrid1", "---", *(" ".join(map(str, k)) for k in (x, q)), "0 2", *rows]
    (folder / "Mine_0001.dat").write_text("\n".join([*lines, "---", ""]))
    return folder.parent


def values(pdf, n=50):
    integrand = DrellYan(pdf=pdf, negative_densities="clip")
    return integrand(points(integrand, n))


def test_grid_agrees_with_partons_own_evaluation(sets):
    rng = np.random.default_rng(0)
    x, mu = 10 ** rng.uniform(-8, 0, 500), 10 ** rng.uniform(0.3, 4, 500)
    theirs, ours = parton.mkPDF("Mine", 0, pdfdir=sets), Densities(Member(LO_GRID), PARTONS)
    for scale in (mu, 3.0, 91.0):
        expected = np.array([theirs.xfxQ(i, x, scale, grid=False) for i in PARTONS]).T
        np.testing.assert_allclose(ours(x, scale), np.maximum(expected, 0), rtol=1e-9, atol=1e-12)
    assert expected.min() < 0


def test_grid_agrees_with_pythias_interpolation():
    generator = pythia.start(f"PDF:pSet = LHAGrid1:{LO_GRID}", "ProcessLevel:all = off")
    theirs = generator.getPDFPtr(2212)
    x, mu = np.geomspace(1e-5, 0.05, 30), np.geomspace(10, 2000, 30)
    expected = [[theirs.xf(i, a, b**2) for i in PARTONS] for a, b in zip(x, mu, strict=True)]
    np.testing.assert_allclose(Densities(Member(LO_GRID), PARTONS)(x, mu), expected, rtol=1e-3)


def test_small_grid_with_gluon_zero_and_missing_flavours(sets):
    x, mu = np.array([0.003, 0.4]), np.array([3.0, 50.0])
    expected = [[0, 0], np.maximum(np.log(mu) - 2, 0), np.log(x) ** 2 * np.log(mu)]
    table = Densities(Member(sets / "Mine" / "Mine_0001.dat"), (1, 2, 21))(x, mu)
    np.testing.assert_allclose(table.T, expected)


def test_a_grid_with_joined_numbers_and_a_repeated_knot_agrees_with_pythias_reading():
    path = GRIDS / "CT14qed_proton_0000.dat"
    theirs = pythia.start(f"PDF:pSet = LHAGrid1:{path}", "ProcessLevel:all = off").getPDFPtr(2212)
    x, mu, partons = np.geomspace(1e-5, 0.3, 30), np.geomspace(10, 2000, 30), (-1, 2, 21, 22)
    expected = [[theirs.xf(i, a, b**2) for i in partons] for a, b in zip(x, mu, strict=True)]
    np.testing.assert_allclose(Densities(Member(path), partons)(x, mu), expected, rtol=3e-3)


def test_reading_a_grid_leaves_logging_alone():
    code = (
        f"import logging, mintframe_physics; mintframe_physics.TTbar(pdf={str(LO_GRID)!r});"
        "print(logging.root.handlers, logging.root.level)"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "[] 30"


def test_every_way_to_name_a_set(sets, monkeypatch):
    monkeypatch.setenv("LHAPDF_DATA_PATH", f"{sets / 'none'}:{sets}")
    expected = values(LO_GRID)
    for pdf in ("Mine", "Mine/0", sets / "Mine", sets / "Mine" / "Mine.info", str(LO_GRID)):
        np.testing.assert_array_equal(values(pdf), expected)
    for pdf in ("NNPDF31_lo_as_0130", LO_GRID.name):  # bare grids, in Pythia's folder
        np.testing.assert_array_equal(values(pdf), expected)
    assert DrellYan(pdf="Mine/1").beams.pdf_ids == (315201, 315201)
    assert DrellYan(pdf=LO_GRID).beams.pdf_ids == (315200, 315200)
    assert DrellYan(pdf=247000).pdf.name == "NNPDF23_lo_as_0130_qed_0000.dat"
    assert DrellYan(pdf="NNPDF31_nlo_as_0118_luxqed").beams.pdf_ids == (0, 0)


@pytest.mark.parametrize("n", [1, 20])
def test_objects_with_xfxq2(sets, n):
    """One takes arrays, as parton does, and one takes numbers, as Pythia does."""
    arrays = parton.mkPDF("Mine", 0, pdfdir=sets)

    class Numbers:
        def xfxQ2(self, i, x, q2):
            return arrays.xfxQ2(i, np.full(2, float(x)), float(q2), grid=False)[0]

    for pdf in (arrays, Numbers()):
        np.testing.assert_allclose(values(pdf, n), values(LO_GRID, n), rtol=1e-8)


def test_a_pickle_holds_the_options_and_not_the_grid():
    integrand = TTbar(pdf=LO_GRID, scale_variations=True)
    x = points(integrand, 20)
    expected, data = integrand(x), pickle.dumps(integrand)
    assert len(data) < 1000
    np.testing.assert_array_equal(pickle.loads(data)(x), expected)


def test_missing_set_says_where_it_looked_and_how_to_get_one(tmp_path, monkeypatch):
    monkeypatch.setenv("LHAPDF_DATA_PATH", str(tmp_path))
    with pytest.raises(mf.ArgumentError, match=rf"'CT18NLO'.*{tmp_path}.*Unpack.*LHAPDF_DATA_PATH"):
        DrellYan(pdf="CT18NLO")


@pytest.mark.parametrize(
    "spoil",
    [
        lambda text: text[: len(text) // 2],
        lambda text: "no grid",
        lambda text: text.replace("0 2\n", "0 2\n1 1\n"),
        lambda text: text.replace("0 2\n", "0 2\nwords\n"),
        lambda text: text.replace("2.0 1000.0", "1000.0 2.0"),
        lambda text: text.replace("2.0 1000.0", "2.0 2.0"),
    ],
)
def test_damaged_grid_is_named(sets, tmp_path, spoil):
    (tmp_path / "bad.dat").write_text(spoil((sets / "Mine" / "Mine_0001.dat").read_text()))
    with pytest.raises(mf.ArgumentError, match=r"cannot read .*bad\.dat"):
        DrellYan(pdf=tmp_path / "bad.dat")
