"""The rewriting that lets helicities share their wave functions, on true fermions and vectors."""

import math

import numpy as np
import pytest
from physics import stand_in, stand_in_spins
from physics.common import points, record
from physics.stand_in import ALPHA_S, MZ

import mintframe as mf
from mintframe_physics import MadGraph, MatrixElement
from mintframe_physics._madgraph.compiling import recycling
from mintframe_physics._phase_space.kinematics import dot

pytestmark = [pytest.mark.usefixtures("library_cache"), pytest.mark.filterwarnings("error")]

CHARGE2 = 1e4 * 4 * math.pi * ALPHA_S
MUONS, Z_PHOTON, PHOTONS = [11, -11, 13, -13], [11, -11, 23, 22], [11, -11, 22, 22, 22]


def muons(p):
    s, t, u = (dot(p[:, 0], p[:, i]) for i in (1, 2, 3))
    return 2 * CHARGE2**2 * (t**2 + u**2) / s**2


def z_and_photon(p):
    s, t, u = 2 * dot(p[:, 0], p[:, 1]), -2 * dot(p[:, 0], p[:, 3]), -2 * dot(p[:, 1], p[:, 3])
    return 2 * CHARGE2**2 * (t**2 + u**2 + 2 * s * MZ**2) / (t * u)


def photons(p):
    a, b = (dot(p[:, i, None], p[:, 2:]) for i in (0, 1))
    terms = (a * b * (a**2 + b**2)).sum(axis=1) / (a * b).prod(axis=1)
    return 2 * CHARGE2**3 * dot(p[:, 0], p[:, 1]) * terms / 6


def assert_closed_form(integrand, function, ids):
    masses = [MZ * (i == 23) for i in ids]
    expected = MatrixElement(function=function, ids=ids, masses=masses, sqrt_s=200)
    x = points(expected, 50)
    np.testing.assert_allclose(integrand(x), expected(x), rtol=1e-7)


@pytest.fixture(scope="module")
def spins(tmp_path_factory):
    return stand_in_spins.write(tmp_path_factory.mktemp("spins"))


@pytest.mark.parametrize(
    ("ids", "function"), [(MUONS, muons), (Z_PHOTON, z_and_photon), (PHOTONS, photons)]
)
def test_rewritten_code_gives_the_closed_form(spins, ids, function):
    integrand = MadGraph(folder=spins, ids=ids, sqrt_s=200)
    assert_closed_form(integrand, function, ids)
    (subprocess,) = integrand._code._from_folder.folder.subprocesses
    assert subprocess.routine.diagrams.routine._start.endswith("r_")


def test_helicities_are_conserved_along_a_massless_line(spins):
    integrand = MadGraph(folder=spins, ids=MUONS, sqrt_s=200)
    drawn = integrand.record(points(integrand, 200), np.random.default_rng(1))
    helicities = drawn.particles.helicities
    assert len(np.unique(helicities, axis=0)) == 4
    np.testing.assert_array_equal(helicities[:, [0, 2]], -helicities[:, [1, 3]])


def test_a_helicity_whose_diagrams_cancel_adds_nothing_to_their_shares(spins, tmp_path):
    """Those of three photons with one helicity cancel, but for a trace that rounding leaves."""
    own = stand_in_spins.SUBPROCESSES["P3_emep_aaa"]
    mixed = [row for row in own.spins.helicities if len(set(row[2:])) > 1]
    fewer = {"P3": own._replace(spins=own.spins._replace(helicities=mixed))}
    found = []
    for folder in (spins, stand_in.write(tmp_path, fewer, waves=stand_in_spins.WAVES)):
        integrand = MadGraph(folder=folder, ids=PHOTONS, sqrt_s=200)
        (subprocess,) = integrand._code._from_folder.folder.subprocesses
        found.append(subprocess.routine.diagrams.shares(record(integrand, 20).momenta, ALPHA_S))
    np.testing.assert_allclose(*found)


@pytest.mark.parametrize(
    ("name", "slip"),
    [
        ("_HELICITIES", recycling._HELICITIES | {"VX": (1, 2)}),
        ("_NEW_POINT", recycling._NEW_POINT.replace(" .OR. G .NE. MINT_G", "")),
    ],
    ids=["no slot for a longitudinal boson", "blind to a new coupling"],
)
def test_a_slip_in_the_rewriting_falls_back_on_the_original(tmp_path, monkeypatch, name, slip):
    monkeypatch.setattr(recycling, name, slip)
    with pytest.warns(mf.MintWarning, match=r"P2_emep_za.*the rewritten code gives another"):
        integrand = MadGraph(folder=stand_in_spins.write(tmp_path, ["P2_emep_za"]), sqrt_s=200)
    assert_closed_form(integrand, z_and_photon, Z_PHOTON)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        (
            "      CALL FFV1_0",
            "      CONTINUE\n      CALL FFV1_0",
            "not computed by one list of calls",
        ),
        ("ZERO,NHEL(4),", "ZERO,1*NHEL(4),", r"the call in line \d+ is of a new kind"),
    ],
)
def test_code_of_an_unknown_form_runs_as_it_is_with_a_warning(tmp_path, old, new, message):
    folder = stand_in_spins.write(tmp_path, ["P1_emep_mummup"])
    (path,) = folder.glob("SubProcesses/P*/matrix.f")
    path.write_text(path.read_text().replace(old, new))
    with pytest.warns(mf.MintWarning, match=message):
        integrand = MadGraph(folder=folder, sqrt_s=200)
    assert_closed_form(integrand, muons, MUONS)
