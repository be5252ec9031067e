"""The option ``run_card``, beside the same settings given as options or worked out by hand."""

import pickle

import attrs
import numpy as np
import pytest
from physics import stand_in
from physics.common import ALARM, GRIDS, LO_GRID, mass, points, record
from physics.stand_in import MT, MZ, WT, WW, WZ
from scipy import stats

import mintframe as mf
from mintframe_physics import MadGraph

pytestmark = [
    pytest.mark.filterwarnings("ignore:.*(negative densities|typical scale)"),
    pytest.mark.usefixtures("library_cache"),
]

GLUON, QUARK = [2, -1, -11, 12, 21], [21, 2, -11, 12, 1]
CHAIN = [2, -2, -9000001, -11, 12, 5]
SET = GRIDS / "NNPDF23_lo_as_0130_qed_0000.dat"
FIXED = {"fixed_ren_scale": True, "fixed_fac_scale": True}
DEFAULT_CUTS = [
    {"variable": "pt", "legs": [4], "min": 20},
    {"variable": "pt", "legs": [2], "min": 10},
    {"variable": "rapidity", "legs": [4], "max": 5},
    {"variable": "rapidity", "legs": [2], "max": 2.5},
    {"variable": "delta_r", "legs": [2, 4], "min": 0.4},
]
BY_HAND = {
    "sqrt_s": 13000,
    "pdf": SET,
    "negative_densities": "keep",
    "alpha_s": 0.13,
    "alpha_s_scale": 91.188,
    "mu_f": 91.188,
    "cuts": DEFAULT_CUTS,
}
NO_CUTS = {"ptl": 0, "etal": -1, "etaj": -1, "drjl": 0}


@pytest.fixture
def card(tmp_path):
    """Writes a card with these keys, and with no variations unless they ask for them."""

    def write(**keys):
        path = tmp_path / f"run_card_{len(list(tmp_path.iterdir()))}.dat"
        lines = (
            f" {value} = {key} ! a comment\n" for key, value in ({"use_syst": "F"} | keys).items()
        )
        path.write_text("".join(lines))
        return path

    return write


def assert_same(found, expected):
    x = points(expected, 400)
    assert np.count_nonzero(expected(x)) > 20
    np.testing.assert_allclose(found(x), expected(x), rtol=1e-9)
    assert found.beams == expected.beams
    assert found.column_names == expected.column_names


def pt(p):
    return np.hypot(p[..., 1], p[..., 2])


def mt(p):
    return np.sqrt(p[..., 0] ** 2 - p[..., 3] ** 2)


def rapidity(p):
    return np.arctanh(p[..., 3] / p[..., 0])


def legs_of(particles):
    """The momenta without the resonances."""
    return particles.momenta[np.abs(particles.status) == 1].reshape(len(particles), -1, 4)


@pytest.mark.parametrize(
    ("keys", "options"),
    [
        (FIXED, {}),
        (FIXED | {"scale": 50, "dsqrt_q2fact1": 30, "dsqrt_q2fact2": 30}, {"mu_r": 50, "mu_f": 30}),
        ({"dynamical_scale_choice": 1}, {"mu_f": lambda p: pt(p).sum(axis=1)}),
        ({"dynamical_scale_choice": 2}, {"mu_f": "ht"}),
        ({"dynamical_scale_choice": 3, "scalefact": 2}, {"mu_f": "ht"}),
        ({"dynamical_scale_choice": 4, "fixed_ren_scale": "T"}, {"mu_f": "mass", "mu_r": 91.188}),
        (
            FIXED | {"ebeam1": 4000, "lpp2": -1},
            {"sqrt_s": None, "beam_energies": [4000, 6500], "beam_ids": [2212, -2212]},
        ),
        (
            FIXED | {"pdlabel": "lhapdf", "lhaid": 315200},
            {"pdf": LO_GRID, "alpha_s": "pdf", "alpha_s_scale": None},
        ),
        (
            FIXED
            | {
                "use_syst": True,
                "systematics_arguments": ["--mur=1,2", "--muf=0.5,1", "--pdf=central"],
            },
            {"scale_variations": [[1, 0.5], [2, 0.5], [2, 1]]},
        ),
    ],
)
def test_a_card_means_what_the_options_do(w_jet, card, keys, options):
    found = MadGraph(folder=w_jet, run_card=card(**keys))
    assert_same(found, MadGraph(folder=w_jet, **BY_HAND | options))


def test_options_override_the_card_even_at_their_defaults_and_in_copies(w_jet, card):
    own = {"sqrt_s": 7000, "mu_f": "mass", "scale_variations": False, "pdf_variations": False}
    path = card(**FIXED, use_syst=True, ptjmax=200, dsqrt_q2fact2=10)
    softer = {"variable": "pt", "species": "jets", "min": 15}
    found = MadGraph(folder=w_jet, run_card=path, cuts=[softer], **own)
    cuts = [softer | {"max": 200}, *DEFAULT_CUTS[1:]]
    assert_same(found, MadGraph(folder=w_jet, **BY_HAND | own | {"mu_r": 91.188, "cuts": cuts}))
    text = found.file_header["MGRunCard"]
    assert text.startswith(path.read_text())
    assert text.endswith("mu_f, scale_variations, cuts.\n 3500.0 = ebeam1\n 3500.0 = ebeam2\n")
    plain = MadGraph(folder=w_jet, run_card=card(**FIXED))
    for copy in (attrs.evolve(plain), pickle.loads(pickle.dumps(plain))):
        assert_same(copy, plain)


def test_the_default_systematics_warn_of_missing_members(w_jet, card):
    with pytest.warns(mf.MintWarning, match="use_syst.*each member of NNPDF23_lo_as_0130_qed"):
        integrand = MadGraph(folder=w_jet, run_card=card(use_syst=".true."))
    assert len(integrand.column_names) == 9


def test_events_and_seed_are_defaults_of_the_run(w_jet, card):
    usual = MadGraph(folder=w_jet, run_card=card())
    assert usual.run_defaults == {"events": 10_000, "points": "auto"}
    given = MadGraph(folder=w_jet, run_card=card(nevents="2k", iseed=7))
    assert given.run_defaults == {"events": 2000, "seed": 7, "points": "auto"}


TYPED = """\
# Réglages … of a run
 .TRUE. = Fixed_Ren_Scale ! ½
\tT\t=\tFIXED_FAC_SCALE
 .f.=use_syst
 'NN23LO1' = pdlabel # or lhapdf
 6.5D+3 = ebeam1
 13000/2 = ebeam2
 5 = ptj
 2.d1 = ptj
 +1.0+1 = ptl
 4.0 = maxjetflavor
 -1d0 = ptjmax
 {} = pt_min_pdg
 {'default': False} = mxx_only_part_antipart"""


@pytest.mark.parametrize(
    ("encoding", "newline"),
    [
        ("utf-8-sig", "\r\n"),
        ("utf-16", "\r\n"),
        ("utf-16-be", "\n"),
        ("utf-32", "\n"),
        ("cp1252", "\r"),
    ],
)
def test_a_card_is_read_however_it_was_saved(w_jet, tmp_path, encoding, newline):
    (tmp_path / "card").write_text(TYPED, encoding, newline=newline)
    found = MadGraph(folder=w_jet, ids=GLUON, run_card=tmp_path / "card")
    assert_same(found, MadGraph(folder=w_jet, ids=GLUON, **BY_HAND))


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"ickkw": 1}, "line 2: ickkw is 1, but mintframe cannot give MLM matching, only CKKW-L"),
        ({"xqcut": 30}, "xqcut is 30.*matching"),
        ({"polbeam2": -80}, "polbeam2.*polarised beams"),
        ({"nb_proton1": 82}, "nb_proton1.*ions"),
        ({"bias_module": "ptj_bias"}, "bias_module"),
        ({"event_norm": "sum"}, "event_norm.*Set it to average"),
        ({"lpp1": 0}, "lpp1 is 0.*both beams"),
        ({"lpp1": -3, "lpp2": 3}, "lpp1 is -3"),
        ({"pdlabel": "cteq6l1"}, "pdlabel is cteq6l1.*option pdf"),
        ({"pdlabel2": "nn23lo"}, "pdlabel2.*both beams"),
        ({"pdlabel": "lhapdf"}, "leaves lhaid at 230000.*cannot find"),
        ({"dynamical_scale_choice": 0}, "dynamical_scale_choice is 0"),
        ({"fixed_fac_scale1": True}, "fixed_fac_scale1"),
        (FIXED | {"dsqrt_q2fact2": 10}, "dsqrt_q2fact2"),
        ({"use_syst": True, "systematics_arguments": ["--dyn=1,2"]}, "--dyn=1,2 cannot"),
        ({"use_syst": True, "systematics_arguments": ["--pdf=CT10"]}, "within their own set"),
        ({"ptj": "twenty"}, "ptj is twenty, but it must be a number"),
        ({"ptj": ""}, "ptj is , but it must be a number"),
        ({"maxjetflavor": 4.5}, "a whole number"),
        ({"cut_decays": "maybe"}, "true or false"),
        ({"pt_min_pdg": {-6: 10}}, "positive PDG id"),
        ({"ptjmax": 10}, "ptjmax is 10.*no events"),
        ({"bwcutoff": 0}, "bwcutoff.*positive"),
        ({"ptjj": 10}, "'ptjj' is no key.*Is it ptj"),
        ({"20": "ptj"}, "expected 'value = key'"),
    ],
)
def test_what_cannot_be_honoured_is_refused_by_name(w_jet, card, keys, message):
    with pytest.raises(mf.ArgumentError, match=message):
        MadGraph(folder=w_jet, run_card=card(**keys))


def test_a_frame_for_polarisations_is_refused_only_where_it_matters(others, card):
    options = {"folder": others, "run_card": card(me_frame=[3, 4])}
    assert MadGraph(ids=[21, 21, 6, -6], **options).ndim == 4
    with pytest.raises(mf.ArgumentError, match="me_frame"):
        MadGraph(ids=[2, -2, 6, -6], **options)


def in_own_frame(p, leg):
    total = p[:, 0] + p[:, 1]
    return (p[:, leg] * total * [1, -1, -1, -1]).sum(axis=1) / mass(total)


def distance(p, a, b):
    turn = np.angle((p[:, a, 1] + 1j * p[:, a, 2]) / (p[:, b, 1] + 1j * p[:, b, 2]))
    return np.hypot(rapidity(p[:, a]) - rapidity(p[:, b]), turn)


@pytest.mark.parametrize(
    ("keys", "passes"),
    [
        ({"misset": 30, "missetmax": 500}, lambda p: (pt(p[:, 3]) > 30) & (pt(p[:, 3]) < 500)),
        ({"etalmin": 1}, lambda p: np.abs(rapidity(p[:, 2])) > 1),
        ({"ej": 300}, lambda p: in_own_frame(p, 4) > 300),
        ({"drjlmax": 3}, lambda p: distance(p, 2, 4) < 3),
        ({"mmnlmax": 80}, lambda p: mass(p[:, 2] + p[:, 3]) < 80),
        ({"ptllmin": 200}, lambda p: pt(p[:, 4]) > 200),
        ({"htjmax": 200, "ptl1min": 20}, lambda p: (pt(p[:, 4]) < 200) & (pt(p[:, 2]) > 20)),
        ({"xptj": 200, "ht2min": 1e4, "deltaeta": 9}, lambda p: pt(p[:, 4]) > 200),
        ({"dsqrt_shat": 900}, lambda p: mass(p[:, 0] + p[:, 1]) > 900),
    ],
)
def test_further_cuts_keep_the_events_that_they_should(w_jet, card, keys, passes):
    loose, tight = (
        MadGraph(folder=w_jet, ids=GLUON, run_card=card(**FIXED, **NO_CUTS, **own))
        for own in ({}, keys)
    )
    momenta = legs_of(record(loose, 500))
    assert 0.05 < passes(momenta).mean() < 0.95
    found = tight._process.region.cuts.passes(momenta, np.ones(len(momenta), dtype=bool))
    np.testing.assert_array_equal(found[:, 0], passes(momenta))


def test_a_veto_on_a_mass_and_cuts_by_id(others, neutral, card):
    veto = card(lpp1=0, lpp2=0, mmll=100, mmllmax=80)
    for sqrt_s, kept in ((70, True), (90, False), (110, True)):
        integrand = MadGraph(folder=neutral, ids=[-11, 11, -13, 13], run_card=veto, sqrt_s=sqrt_s)
        assert integrand(np.full((1, 2), 0.5)).any() == kept
    tops = card(pt_min_pdg={6: 300}, mxx_min_pdg="{6: 1d3}", ptj=5000)
    p = legs_of(record(MadGraph(folder=others, ids=[21, 21, 6, -6], run_card=tops), 500))
    assert 300 < pt(p[:, 2:]).min() < 350
    assert 1000 < mass(p[:, 2] + p[:, 3]).min() < 1100


def test_a_photon_is_isolated_from_a_lepton(neutral, card):
    keys = FIXED | {"ptgmin": 25, "pta": 900, "dral": 0, "r0gamma": 3.1, "epsgamma": 1.5, "xn": 2}
    loose, tight = (
        MadGraph(folder=neutral, ids=[2, -1, -11, 12, 22], run_card=card(**keys, isoem=isolated))
        for isolated in (False, True)
    )
    x = points(loose, 3000)
    x = x[loose(x) != 0]
    p = legs_of(loose.record(x, np.random.default_rng(0)).particles)
    assert 25 < pt(p[:, 4]).min() < 40
    r = distance(p, 2, 4)
    allowed = 1.5 * pt(p[:, 4]) * ((1 - np.cos(r)) / (1 - np.cos(3.1))) ** 2
    passes = (r > 3.1) | (pt(p[:, 2]) < allowed)
    assert passes[r < 3.1].any()
    assert not passes.all()
    np.testing.assert_array_equal(tight(x) != 0, passes)


def test_maxjetflavor_says_which_quarks_are_jets(w_jet, card):
    for heaviest, least in ((2, 70), (3, 20)):
        path = card(maxjetflavor=heaviest, ptb=70)
        p = legs_of(record(MadGraph(folder=w_jet, ids=[21, 4, -11, 12, 3], run_card=path), 4000))
        assert least < pt(p[:, 4]).min() < 1.2 * least


def test_a_decay_chain_keeps_to_its_windows_and_is_cut_only_on_request(others, card):
    for cut_decays in (False, True):
        path = card(
            lpp1=0, lpp2=0, ebeam1=250, ebeam2=250, bwcutoff=3, cut_decays=cut_decays, ptl=40
        )
        p = legs_of(record(MadGraph(folder=others, ids=CHAIN, run_card=path), 1000))
        assert (pt(p[:, 3]).min() > 40) == cut_decays
        for legs, pole, width in (([3, 4], stand_in.w_mass(), WW), ([3, 4, 5], MT, WT)):
            assert 2.5 < np.abs(mass(p[:, legs].sum(axis=1)) - pole).max() / width < 3


def test_bwcutoff_is_the_window_of_a_dollar(neutral, card):
    options = {"folder": neutral, "ids": [-11, 11, -15, 15], "sqrt_s": MZ + 10 * WZ}
    narrow, wide = (
        MadGraph(run_card=card(lpp1=0, lpp2=0, bwcutoff=widths), **options)(np.full((1, 2), 0.5))
        for widths in (9, 11)
    )
    assert wide < narrow / 2


def test_the_beams_come_in_the_orders_that_were_generated(tmp_path, card):
    folder = stand_in.write(tmp_path / "folder", stand_in.W_AND_JET)
    for commands, orders in (
        ("generate u d~ > e+ ve g", {2}),
        ("define q = u d~\ndefine q2 = q / u\ngenerate q q2 > e+ ve g", {2}),
        ("define q = u\ndefine q = q d~\ngenerate q \\\nq > e+ ve g", {2, -1}),
    ):
        (folder / "Cards" / "proc_card_mg5.dat").write_text(commands)
        assert (
            set(record(MadGraph(folder=folder, ids=GLUON, run_card=card()), 300).ids[:, 0])
            == orders
        )
    (folder / "Cards" / "proc_card_mg5.dat").write_text("generate u d~ > e+ ve g")
    assert set(record(MadGraph(folder=folder, ids=GLUON, **BY_HAND), 300).ids[:, 0]) == {2, -1}


def test_the_default_scale_is_a_transverse_mass(w_jet, others, neutral, card):
    tops = record(MadGraph(folder=others, ids=[[21, 21, 6, -6]], run_card=card(scalefact=2)), 50)
    np.testing.assert_allclose(tops.scale, 2 * mt(tops.momenta[:, 2]))
    w = record(MadGraph(folder=w_jet, ids=GLUON, run_card=card()), 300)
    np.testing.assert_allclose(w.scale, mt(legs_of(w)[:, 2:4].sum(axis=1)), rtol=1e-6)
    path = card(lpp1=0, lpp2=0, ebeam1=100, ebeam2=400)
    muons = record(MadGraph(folder=neutral, ids=[-11, 11, -13, 13], run_card=path), 50)
    np.testing.assert_allclose(muons.scale, 400)


def test_a_diagram_without_a_jet_has_the_whole_mass_as_its_scale(neutral, card):
    """In the s channel the quark radiates the W, so MadEvent does not take it for a jet."""
    particles = record(MadGraph(folder=neutral, ids=QUARK, run_card=card()), 20_000)
    p = legs_of(particles)
    gluon = np.where(particles.ids[:, :1] == 21, p[:, 0], p[:, 1])
    s, t = mass(p[:, 0] + p[:, 1]) ** 2, mass(gluon + p[:, 4]) ** 2
    whole = np.isclose(particles.scale, np.sqrt(s))
    assert np.all(whole | np.isclose(particles.scale, mt(p[:, 2] + p[:, 3])))
    shares = t**2 / (s**2 + t**2)
    pull = (whole - shares).sum() / np.sqrt((shares * (1 - shares)).sum())
    assert 2 * stats.norm.sf(abs(pull)) > ALARM
    assert whole.sum() > 100


def test_routines_that_share_a_part_keep_their_own_scales_and_shares(w_jet, card):
    rows = [QUARK, [21, 1, 11, -12, 2]]
    options = {"folder": w_jet, "run_card": card(), "scale_variations": [[2, 0.5]]}
    both, each = MadGraph(ids=rows, **options), [MadGraph(ids=row, **options) for row in rows]
    assert both.summed_parts is None
    sampler = mf.train(both, points=20_000, seed=1)
    alone = [mf.integrate(own, points=20_000, seed=2) for own in each]
    error = np.sqrt(sum(own.error**2 for own in [sampler.estimate, *alone]))
    assert np.all(error < 0.02 * sampler.estimate.value)
    assert np.all(np.abs(sampler.estimate.value - alone[0].value - alone[1].value) < 5 * error)
    events = sampler.generate(3000, seed=3)
    positrons = (events.particles.ids == -11).any(axis=1)
    share = alone[0].value[0] / (alone[0].value[0] + alone[1].value[0])
    assert stats.binomtest(int(positrons.sum()), 3000, share).pvalue > ALARM
    for own, chosen in zip(each, (positrons, ~positrons), strict=True):
        expected = own.record(events.x[chosen], np.random.default_rng(0)).particles
        np.testing.assert_allclose(events.particles.scale[chosen], expected.scale)
