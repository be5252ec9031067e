"""What new models bring: contact vertices, tiny widths, twins, massive beams and parameters."""

import math
import re

import numpy as np
import pylhe
import pytest
from physics import stand_in
from physics.common import ALARM, LO_GRID, PB_GEV2, assert_agrees, integral, mass, points, record
from physics.stand_in import MZ, PARAM_CARD, WT, WZ
from scipy import stats

import mintframe as mf
from mintframe_physics import MadGraph, MatrixElement
from mintframe_physics._densities.lookup import Densities
from mintframe_physics._densities.sets import Member

pytestmark = [
    pytest.mark.filterwarnings("error::mintframe.MintWarning"),
    pytest.mark.filterwarnings("ignore:.*(negative densities|typical scale)"),
    pytest.mark.usefixtures("library_cache"),
]

CHAIN = {"ids": [2, -2, -9000001, -11, 12, 5], "sqrt_s": 500, "beam_ids": [2, -2]}
MUONS = [-11, 11, -13, 13]
BUDGET = {"adapt_points": 20_000, "points": 20_000}


@pytest.fixture(scope="module")
def new(tmp_path_factory):
    return stand_in.write(tmp_path_factory.mktemp("new"), stand_in.NEW_PHYSICS)


@pytest.fixture
def card(tmp_path):
    def write(**keys):
        path = tmp_path / f"run_card_{len(list(tmp_path.iterdir()))}.dat"
        path.write_text("".join(f"{v} = {k}\n" for k, v in ({"use_syst": "F"} | keys).items()))
        return path

    return write


def transverse_mass(p):
    return np.sqrt(p[..., 0] ** 2 - p[..., 3] ** 2)


@pytest.mark.parametrize("strategy", [1, 2])
def test_the_scale_of_a_contact_vertex(new, card, strategy):
    """As in MadEvent it is the mass of two leptons, and the transverse mass of two quarks."""
    for ids, scale in (
        ([2, -2, -11, 11], lambda p: mass(p[:, 2] + p[:, 3])),
        ([2, -2, 6, -6], lambda p: transverse_mass(p[:, 2])),
    ):
        particles = record(MadGraph(folder=new, ids=ids, run_card=card(sde_strategy=strategy)), 50)
        np.testing.assert_allclose(particles.scale, scale(particles.momenta), rtol=1e-6)


def test_a_contact_vertex_beside_a_jet_has_the_scale_of_a_boson_beside_a_jet(new, card):
    options = {"folder": new, "run_card": card(), "mappings": [{"legs": [2, 3], "power": 0}]}
    contact, boson = (record(MadGraph(ids=[2, -2, i, -i, 21], **options), 100) for i in (12, 14))
    np.testing.assert_allclose(contact.momenta, boson.momenta)
    np.testing.assert_allclose(contact.scale, boson.scale)
    assert len(set(contact.scale)) == len(contact)


def test_a_line_with_the_mass_of_a_light_quark_is_light_for_the_scale(new, card, tmp_path):
    """As in a model without a restriction, where every quark has a mass."""

    def couplings(neutrino, up_mass):
        (path := tmp_path / "card.dat").write_text(f"{PARAM_CARD}Block mass\n 2 {up_mass}\n")
        ids = [2, -2, neutrino, -neutrino, 21]
        return record(MadGraph(folder=new, ids=ids, run_card=card(), param_card=path), 100).alpha_s

    massless = couplings(12, 0)
    np.testing.assert_allclose(couplings(16, stand_in.MT), massless)
    assert np.mean(couplings(16, 0) > massless) > 0.9


def test_events_below_madevents_least_scale_are_dropped_with_a_warning(new, card):
    options, cuts = {"folder": new, "ids": [22, 22, -13, 13]}, {"ptl": 1, "drll": 0}
    with pytest.warns(mf.MintWarning, match=r"below 2 GeV. As in MadEvent"):
        default = MadGraph(**options, run_card=card(**cuts))
    by_pt = MadGraph(**options, run_card=card(**cuts, dynamical_scale_choice=3))
    x = points(default, 4000)
    x = x[by_pt(x) != 0]
    scale = default.record(x, np.random.default_rng(0)).particles.scale
    assert 20 < np.sum(scale < 2) < len(x) - 20
    np.testing.assert_array_equal(default(x) == 0, scale < 2)
    MadGraph(**options, run_card=card(ptl=2.01))


def test_a_chain_with_a_tiny_width_has_the_cross_section_of_a_narrow_one(others):
    """With fixed couplings it grows as one over the width."""
    narrow, tiny = (
        integral(MadGraph(folder=others, **CHAIN, parameters={"WT": width}), **BUDGET)
        for width in (1e-3, 1e-15)
    )
    assert_agrees(tiny, 1e12 * narrow.value, precision=0.01, slack=5 * narrow.error / narrow.value)


@pytest.mark.parametrize("widths", [0, 3, 2000])
def test_a_raised_width_keeps_the_area_of_its_peak_and_leaves_the_rest(neutral, card, widths):
    raised, true = 1e-6 * MZ, 1e-12
    sqrt_s = MZ + widths * raised
    beams = card(lpp1=0, lpp2=0, ebeam1=sqrt_s / 2, ebeam2=sqrt_s / 2, ptl=0, etal=-1)
    integrand = MadGraph(folder=neutral, ids=MUONS, run_card=beams, parameters={"WZ": true})
    squared = abs(50**2 / sqrt_s**2 + 50**2 / (sqrt_s**2 - MZ**2 + 1j * MZ * raised)) ** 2
    expected = PB_GEV2 * squared / (16 * math.pi * sqrt_s**2) * (raised / true) ** (widths < 1000)
    np.testing.assert_allclose(integrand(points(integrand, 3)), expected, rtol=1e-6)


def test_a_width_of_zero_is_refused_in_a_chain_and_warned_of_where_it_is_reached(others, w_jet):
    with pytest.raises(mf.ArgumentError, match="decays t, whose width is 0"):
        MadGraph(folder=others, **CHAIN, parameters={"decay 6": 0})
    options = {"folder": w_jet, "sqrt_s": 13000, "pdf": LO_GRID, "parameters": {"WW": 0}}
    jet = {"variable": "pt", "legs": [4], "min": 20}
    with pytest.warns(mf.MintWarning, match=r"legs \[2, 3\], but has a width of 0"):
        MadGraph(**options, cuts=[jet])
    MadGraph(**options, cuts=[jet, {"variable": "mass", "legs": [2, 3], "min": 100}])


def test_lifetimes_follow_the_true_width(others, card):
    def particles(**keys):
        run_card = card(lpp1=0, lpp2=0, ebeam1=250, ebeam2=250, **keys)
        options = {"ids": CHAIN["ids"], "run_card": run_card, "parameters": {"WT": 1e-13}}
        return record(MadGraph(folder=others, **options), 1000)

    assert particles().lifetimes is None
    found, mean = particles(time_of_flight=0), 1.9733  # mm, as ħc is 0.19733 GeV fm
    assert stats.kstest(found.lifetimes[found.ids == 6], "expon", (0, mean)).pvalue > ALARM
    assert not found.lifetimes[found.status != 2].any()
    long = particles(time_of_flight=1.0).lifetimes
    np.testing.assert_array_equal(long, np.where(found.lifetimes > 1, found.lifetimes, 0))


def with_twin(folder, pdg_id, own_width):
    """A copy of the Z in the cards. A restriction would merge their parameters."""
    cards = folder / "Cards"
    twin = f"Block mass\n {pdg_id} {MZ}\nDECAY {pdg_id} {WZ}\nBlock QNUMBERS {pdg_id} # y\n 1 0\n"
    (cards / "param_card.dat").write_text(PARAM_CARD + twin)
    (cards / "ident_card.dat").write_text(stand_in.IDENT_CARD + f"decay {pdg_id} WY\n" * own_width)
    return MadGraph(folder=folder, ids=MUONS, sqrt_s=MZ)


def test_a_mother_is_told_from_a_particle_of_the_same_mass_and_width(tmp_path):
    folder = stand_in.write(tmp_path, stand_in.NEUTRAL)
    assert 23 in record(with_twin(folder, 32, own_width=True), 20).ids
    assert 23 in record(with_twin(folder, 1000014, own_width=False), 20).ids  # it has a flavour
    with pytest.warns(mf.MintWarning, match=r"will not list the resonance of 91 GeV.*: 23 or 32"):
        with_twin(folder, 32, own_width=False)


@pytest.mark.parametrize("energies", [{"sqrt_s": 100}, {"beam_energies": [90, 20]}])
def test_massive_beams_have_their_flux_and_their_energies(energies):
    masses, ids = [30, 10, 0, 0], [15, -13, 16, -14]
    integrand = MatrixElement(function=lambda p: mass(p[:, 0]), ids=ids, masses=masses, **energies)
    p = record(integrand, 5).momenta
    np.testing.assert_allclose(p[:, :2, 0], [integrand.beams.energies] * 5)
    np.testing.assert_allclose(mass(p[:, :2]), [masses[:2]] * 5)
    np.testing.assert_allclose(p[:, :2].sum(axis=1), p[:, 2:].sum(axis=1), atol=1e-10)
    s = mass(p[0, 0] + p[0, 1]) ** 2
    flux = 2 * math.sqrt((s - 40**2) * (s - 20**2))
    np.testing.assert_allclose(integrand(points(integrand, 3)), PB_GEV2 * 30 / (8 * math.pi * flux))


def test_a_massive_parton_changes_only_the_flux():
    options = {"function": lambda p: np.ones(len(p)), "ids": [21, 5, 23, 5], "sqrt_s": 13000}
    options |= {"pdf": LO_GRID, "colors": [[502, 501], [501, 0], [0, 0], [502, 0]]}
    light, heavy = (MatrixElement(**options, masses=[0, m, 91, 5]) for m in (0, 40))
    x = points(light, 200)
    particles = heavy.record(x, np.random.default_rng(0)).particles
    p, is_quark = particles.momenta, particles.ids[:, :2] == 5
    assert is_quark.any(axis=0).all()
    np.testing.assert_array_equal(particles.masses[:, :2], 40 * is_quark)
    np.testing.assert_allclose(mass(p[:, :2]), 40 * is_quark, atol=1e-3)
    np.testing.assert_allclose(heavy(x) * (1 - (40 / mass(p[:, 0] + p[:, 1])) ** 2), light(x))


@pytest.mark.filterwarnings("ignore::mintframe.MintWarning")
def test_the_tag_for_systematics_says_what_each_weight_was_computed_with(w_jet, card, tmp_path):
    """Read as MadGraph reads it, it must give the file's own varied weights."""
    run_card = card(use_syst="T", systematics_arguments="--mur=2 --muf=2 --pdf=central", lpp2=-1)
    integrand = MadGraph(folder=w_jet, run_card=run_card, pdf=LO_GRID)
    sinks = [{"name": "lhe", "path": (path := tmp_path / "w.lhe")}]
    mf.Pipeline(integrand=integrand, train=BUDGET, sinks=sinks).run(40, seed=1)
    assert " 315200 = lhaid" in path.read_text()
    member, tags = Member(LO_GRID), re.findall(r"(?s)<mgrwt>(.*?)</mgrwt>", path.read_text())
    for tag, event in zip(tags, pylhe.LHEFile.fromfile(path).events, strict=True):
        power, mu_r = map(float, re.search(r"<rscale>(.*)</rscale>", tag)[1].split())
        ratio = (member.coupling(2 * mu_r) / member.coupling(mu_r)) ** power
        for beam, sign in ((1, 1), (2, -1)):
            _, i, x, mu = map(float, re.search(rf'beam="{beam}">(.*)</pdfrwt>', tag)[1].split())
            parton = event.particles[beam - 1]
            assert (i, x) == pytest.approx((parton.id, parton.e / 6500))
            density = Densities(member, (int(i if i == 21 else sign * i),))
            ratio *= (density(np.array([x]), 2 * mu) / density(np.array([x]), mu)).item()
        assert event.weights["mur2_muf2"] / event.eventinfo.weight == pytest.approx(ratio, rel=1e-5)


TOPS = {"ids": [21, 21, 6, -6], "sqrt_s": 1000, "beam_ids": [21, 21]}


@pytest.mark.parametrize("name", ["MT", "mdl_mt", "mass 6", " MASS  6"])
def test_a_parameter_is_set_as_if_in_the_card(others, tmp_path, name):
    (tmp_path / "card.dat").write_text(PARAM_CARD.replace("1.730000e+02", "200"))
    edited = MadGraph(folder=others, **TOPS, param_card=tmp_path / "card.dat")
    given = MadGraph(folder=others, **TOPS, parameters={name: 200})
    x = points(given, 5)
    np.testing.assert_array_equal(given(x), edited(x))
    assert given.input_keys == edited.input_keys != MadGraph(folder=others, **TOPS).input_keys
    assert re.search(r"6 200.0 # MT", given.file_header["slha"])


@pytest.mark.parametrize(
    ("parameters", "message"),
    [
        ({"MTT": 1}, "no parameter 'MTT'. Is it 'mt'"),
        ({"mass 24": 81}, "cannot set 'mass 24': the code computes it"),
        ({"MT": 170, "mass 6": 171}, "both 'MT' and 'mass 6'"),
        ({"MT": "heavy"}, "MT must be a number"),
        ({"MT": math.nan}, "MT must be a number"),
        ({"width 6": "Auto"}, "parameters: .* 'compute_widths 6 --path="),
        ([170], "must be a table"),
    ],
)
def test_bad_parameters(others, parameters, message):
    with pytest.raises(mf.ArgumentError, match=message):
        MadGraph(folder=others, **TOPS, parameters=parameters)


def scanning(folder, tmp_path, top, width=str(WT), z=str(MZ)):
    text = PARAM_CARD.replace("1.730000e+02", top).replace("1.500000e+00", width)
    (tmp_path / "scan.dat").write_text(text.replace("9.100000e+01", z))
    return {"folder": folder, "param_card": tmp_path / "scan.dat", **TOPS}


def test_a_cards_scan_gives_the_options_of_each_point(others, tmp_path):
    options = scanning(
        others, tmp_path, "scan1:[170, 175]", "Scan1 : (1, 2.5)", "scan:range(90,92)"
    )
    found = MadGraph.scan_points(**options, parameters={"WW": 3})
    assert [tuple(own["parameters"].items()) for own in found] == [
        (("WW", 3), ("mass 6", top), ("decay 6", width), ("mass 23", z))
        for top, width in ((170, 1), (175, 2.5))
        for z in (90, 91)
    ]
    assert record(MadGraph(**options | found[-1]), 1).masses[0, -1] == 175
    assert len(MadGraph.scan_points(**options, parameters={"MZ": 91})) == 2
    assert MadGraph.scan_points(folder=others, **TOPS) == []
    with pytest.raises(mf.ArgumentError, match=r"line 2: 'scan1:\[170, 175\]' asks for a scan"):
        MadGraph(**options)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("[10**i for i in range(-1, 2)]", [0.1, 1, 10]),
        ("list(range(100, 300, 100)) + [50]", [100, 200, 50]),
        ("1e2, -3/2", [100, -1.5]),
        *((text, None) for text in ("[]", "[1,", "[x]", "[1/0]", "range(10**9)", "[abs(1)]")),
    ],
)
def test_the_forms_of_a_scan(others, tmp_path, text, expected):
    options = scanning(others, tmp_path, f"scan:{text}")
    if expected is None:
        with pytest.raises(mf.ArgumentError, match="line 2: cannot read 'scan:"):
            MadGraph.scan_points(**options)
    else:
        assert [own["parameters"]["mass 6"] for own in MadGraph.scan_points(**options)] == expected
