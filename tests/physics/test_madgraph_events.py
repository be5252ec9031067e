"""What a folder's events and files hold: ``$``, helicities, mothers, the header, and sums."""

import math
import re
import xml.etree.ElementTree as ET

import numpy as np
import pylhe
import pytest
from physics import pythia, stand_in
from physics.common import ALARM, LO_GRID, PB_GEV2, assert_physical, mass, points, record
from physics.stand_in import MZ, PARAM_CARD, WW, WZ
from scipy import stats

import mintframe as mf
from mintframe_physics import MadGraph
from mintframe_physics._madgraph.reading.processes import listed

pytestmark = [
    pytest.mark.filterwarnings("ignore:.*(negative densities|typical scale)"),
    pytest.mark.usefixtures("library_cache"),
]

MUONS, TAUS, QUARKS = [-11, 11, -13, 13], [-11, 11, -15, 15], [2, -2, 1, -1]
PROTONS = {"sqrt_s": 13000, "pdf": LO_GRID, "mu_f": 80.0}
JET = {**PROTONS, "cuts": [{"variable": "pt", "species": "jets", "min": 20}]}


def amplitudes(sqrt_s):
    """Of the photon and of the Z."""
    return 50**2 / sqrt_s**2, 50**2 / (sqrt_s**2 - MZ**2 + 1j * MZ * WZ)


def assert_share(hits, share):
    assert stats.binomtest(int(hits.sum()), len(hits), share).pvalue > ALARM


@pytest.mark.parametrize("widths", [-15.1, -14.9, 0, 14.9, 15.1])
def test_a_dollar_takes_the_share_of_its_diagram_away_within_the_window(neutral, widths):
    sqrt_s = MZ + widths * WZ
    photon, z = amplitudes(sqrt_s)
    whole = PB_GEV2 * abs(photon + z) ** 2 / (16 * math.pi * sqrt_s**2)
    left = abs(photon) ** 2 / (abs(photon) ** 2 + abs(z) ** 2) if abs(widths) < 15 else 1
    for ids, expected in ((MUONS, whole), (TAUS, whole * left)):
        integrand = MadGraph(folder=neutral, ids=ids, sqrt_s=sqrt_s)
        np.testing.assert_allclose(integrand(points(integrand, 3)), expected)
    assert 23 not in record(integrand, 50).ids


def test_a_dollar_belongs_to_its_own_process_or_decay():
    comments = ["Process: u u~ > z t{L} $ z a $$ h @3", "*   Decay: t > b e+ ve QED^2>2 $ w+"]
    (process,) = listed(comments, "matrix.f")
    assert process.names == ("u", "u~", "z", "b", "e+", "ve")
    assert process.off_shell == {(): ["z", "a"], (3, 4, 5): ["w+"]}
    assert (process.polarised, process.number) == (True, 3)


@pytest.mark.parametrize(
    ("process", "message"),
    [
        ("e+ e- > mu+ mu- [ virt = QCD ]", r"\[ virt = QCD \] asks for higher orders"),
        ("e+ e- > mu+ mu- $$$ z", r"'\$\$\$' is not understood"),
        ("e+ e- > mu+ mu- $ zp", r"cannot honour '\$ zp'"),
    ],
)
def test_syntax_that_cannot_be_honoured_is_refused(tmp_path, process, message):
    folder = stand_in.write(tmp_path, {"P1": stand_in.neutral(process)})
    with pytest.raises(mf.ArgumentError, match=message):
        MadGraph(folder=folder, sqrt_s=100)


def test_built_code_with_a_dollar_is_refused(neutral):
    card = neutral / "Cards" / "param_card.dat"
    with pytest.raises(mf.ArgumentError, match=r"'\$', which SMATRIX ignores"):
        MadGraph(library="me.so", param_card=card, ids=TAUS, sqrt_s=100)


def test_helicities_follow_their_squared_amplitudes_and_their_legs(w_jet):
    particles = record(MadGraph(folder=w_jet, ids=[2, -1, -11, 12, 21], **JET), 8000)
    legs = np.abs(particles.status) == 1
    assert np.all(particles.helicities[~legs] == 9)
    drawn, mirrored = particles.helicities[legs].reshape(-1, 5), particles.ids[:, 0] == -1
    assert 0.2 < mirrored.mean() < 0.8
    drawn[mirrored, :2] = drawn[mirrored, 1::-1]
    rows = np.array(stand_in.helicities(5))
    counts = (drawn[:, None] == rows).all(axis=2).sum(axis=0)
    expected = len(drawn) * (1 + stand_in.HELICITY_TILT * rows.sum(axis=1)) / 4
    assert stats.chisquare(counts, expected).pvalue > ALARM
    assert stats.chisquare(counts).pvalue < ALARM


def test_code_whose_helicities_cannot_be_found_writes_them_as_unknown(tmp_path):
    source = stand_in.write(tmp_path, {"P1": stand_in.neutral("e+ e- > mu+ mu-")})
    source /= "SubProcesses/P1/matrix.f"
    source.write_text(source.read_text().replace("T=MATRIX", "T=1*MATRIX"))
    with pytest.warns(mf.MintWarning, match="get no helicities"):
        integrand = MadGraph(folder=tmp_path, sqrt_s=100)
    assert np.all(record(integrand, 5).helicities == 9)


@pytest.mark.parametrize("widths", [-14, 14, 16])
def test_a_mother_is_listed_by_its_diagram_within_its_window(neutral, widths):
    photon, z = np.abs(amplitudes(sqrt_s := MZ + widths * WZ)) ** 2
    particles = record(MadGraph(folder=neutral, ids=MUONS, sqrt_s=sqrt_s), 3000)
    assert_physical(particles, sqrt_s)
    has_z = particles.ids[:, 2] == 23
    assert_share(has_z, z / (photon + z) if widths < 15 else 0)
    assert np.all(particles.status[~has_z] == [-1, -1, 1, 1, 0])
    assert np.all(particles.mothers[~has_z, 2:4] == [1, 2])
    assert np.all(particles.mothers[has_z, 3:] == 3)


def test_the_colour_flow_is_one_of_the_diagram_with_the_mother(neutral):
    particles = record(MadGraph(folder=neutral, ids=QUARKS, sqrt_s=MZ, beam_ids=[2, -2]), 3000)
    gluon, z = (1e4 * 4 * math.pi * 0.118 / MZ**2) ** 2, abs(amplitudes(MZ)[1]) ** 2
    has_z = particles.ids[:, 2] == 23
    assert_share(has_z, z / (gluon + z))
    np.testing.assert_array_equal(has_z, particles.colors[:, 0, 0] == particles.colors[:, 1, 1])


def test_a_w_is_listed_within_15_widths_unless_a_mapping_names_it(w_jet):
    w = {"legs": [2, 3], "mass": stand_in.w_mass(), "width": WW}
    options = {"folder": w_jet, "ids": [2, -1, -11, 12, 21], **JET}
    particles = record(MadGraph(**options), 2000)
    leptons = np.isin(particles.ids, [-11, 12])[..., None]
    inside = np.abs(mass((particles.momenta * leptons).sum(axis=1)) - w["mass"]) < 15 * WW
    assert not inside.all()
    np.testing.assert_array_equal(particles.ids[:, 2] == 24, inside)
    named = record(MadGraph(mappings=[w | {"id": 24}], **options), 2000)
    assert np.all(named.status == [-1, -1, 2, 1, 1, 1])


def test_the_file_has_the_cards_and_the_couplings(w_jet, tmp_path):
    edited = PARAM_CARD.replace("1.280000e+02", "1.200000e+02")
    (tmp_path / "card.dat").write_text(edited.replace("# MZ\n", "\n 1000006 399.67\n"))
    ids = [2, -1, -11, 12, 21]
    integrand = MadGraph(folder=w_jet, param_card=tmp_path / "card.dat", ids=ids, **JET)
    sinks = [{"name": "lhe", "path": tmp_path / "w.lhe"}]
    mf.Pipeline(integrand=integrand, train={"points": 5000}, sinks=sinks).run(20, seed=1)
    header = ET.parse(tmp_path / "w.lhe").find("header")
    assert "generate p p > l vl j" in header.find("MG5ProcCard").text
    assert "6500.0 = ebeam2" in header.find("MGRunCard").text
    file = pylhe.LHEFile.fromfile(tmp_path / "w.lhe")
    assert file.init.initInfo.PDFsetA == 315200
    event = next(iter(file.events))
    assert event.eventinfo.aqed == pytest.approx(1 / 120)
    assert {particle.spin for particle in event.particles if particle.status != 2} <= {-1, 1}
    # The W's entry in the card is stale, and the file has the mass that the code computed.
    (w_mass,) = re.findall(r"(?m)^ +24 (\S+)", header.find("slha").text)
    assert float(w_mass) == pytest.approx(stand_in.w_mass(120))
    reader = pythia.start("Beams:frameType = 4", f"Beams:LHEF = {tmp_path / 'w.lhe'}")
    assert reader.particleData.m0(1000006) == 399.67


@pytest.mark.parametrize("second", ["u d~ > e+ ve g", "g u > e+ ve d"])
def test_extra_jets_are_refused_before_compiling(tmp_path, monkeypatch, second):
    monkeypatch.setenv("FC", "no_such_compiler")
    with_jet = stand_in.w_and_jet([second], "T(5,2,1)", (1, 5), 2)
    folder = stand_in.write(tmp_path, {"P1": stand_in.neutral("u d~ > e+ ve"), "P2": with_jet})
    with pytest.raises(mf.ArgumentError, match=r"extra jets.*counted twice.*ktdurham"):
        MadGraph(folder=folder, **JET)
    with pytest.raises(mf.ArgumentError, match="needs no_such_compiler"):
        MadGraph(folder=folder, ids=[2, -1, -11, 12], **JET)


def test_a_decay_and_a_collision_are_not_added(tmp_path):
    both = {"P1": stand_in.neutral("e+ e- > mu+ mu-"), "P2": stand_in.DECAY}
    with pytest.raises(mf.ArgumentError, match="decays beside collisions"):
        MadGraph(folder=stand_in.write(tmp_path, both), sqrt_s=100)


def test_processes_with_other_legs_and_masses_are_added(others, tmp_path):
    ids = [[2, -2, 6, -6], [2, -2, -9000001, -11, 12, 5]]
    options = {"folder": others, "sqrt_s": 500, "beam_ids": [2, -2]}
    both = MadGraph(ids=ids, **options)
    with pytest.raises(mf.ArgumentError, match=r"differ in their legs.*P1_uux_ttx"):
        both.ndim  # noqa: B018
    sampler = mf.train(both, points=10_000, seed=1)
    for row, part in zip(ids, sampler.estimate.parts.values(), strict=True):
        alone = mf.integrate(MadGraph(ids=row, **options), points=5000, seed=2)
        assert part.value == pytest.approx(alone.value, abs=5 * math.hypot(part.error, alone.error))
    events = sampler.generate(300, seed=3)
    assert_physical(events.particles, 500)
    outgoing = (events.particles.status == 1).sum(axis=1)
    np.testing.assert_array_equal(outgoing, np.where(events.columns["part"], 4, 2))


def test_routines_of_one_shape_are_a_part_and_the_whole_still_serves(w_jet, tmp_path):
    integrand = MadGraph(folder=w_jet, **JET)
    assert list(integrand.summed_parts) == ["P1_gd_emvexu and 1 more", "P1_udx_epveg"]
    whole = mf.train(integrand, keep=range(integrand.ndim), points=20_000, seed=1)
    parts = mf.integrate(integrand, points=20_000, seed=2)
    error = math.hypot(parts.error, whole.estimate.error)
    assert error < 0.05 * parts.value
    assert parts.value == pytest.approx(whole.estimate.value, abs=5 * error)
    whole.save(tmp_path / "whole.mint")
    assert not mf.load(tmp_path / "whole.mint", integrand).estimate.parts


def test_species_tell_the_subprocesses_of_one_routine_apart(neutral):
    ids = [[2, -1, -11, 12, 21], [2, -1, -11, 12, 22]]
    cuts = [*JET["cuts"], {"variable": "pt", "species": "photons", "min": 50}]
    parts = MadGraph(folder=neutral, ids=ids, cuts=cuts, **PROTONS).summed_parts
    for part, least in zip(parts.values(), (20, 50), strict=True):
        particles = record(part, 2000)
        last = particles.momenta[np.isin(particles.ids, [21, 22])]
        assert least < np.hypot(last[:, 1], last[:, 2]).min() < 1.3 * least
