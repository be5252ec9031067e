"""What a set says beside its grid: its coupling, members, number, hadron, sign and edges."""

import math
import warnings

import numpy as np
import pylhe
import pytest
from physics.common import GRIDS, LO_GRID, MZ, NLO_GRID, points, record

import mintframe as mf
from mintframe_physics import DrellYan, MatrixElement, TTbar
from mintframe_physics._densities.lookup import Densities
from mintframe_physics._densities.sets import Member

pytestmark = pytest.mark.filterwarnings("ignore:.*(negative densities|typical scale)")

X, Q = np.geomspace(1e-5, 1, 6), np.geomspace(2, 2000, 4)
FLAVORS = [-5, -4, -3, -2, -1, 1, 2, 3, 4, 5, 21]
# A straight line in log Q, with a step at a threshold.
TABLE = """AlphaS_Type: ipol
AlphaS_Qs: [1, 10, 100,
  100, 1000, 1e4]  # GeV
AlphaS_Vals: [0.2, 0.16, 0.12, 0.11, 0.09, 0.07]
"""


def write_set(folder, info="", members=({},), density=lambda x, q: x**-0.2 * q**0.1):
    """Each member may have a ``factor`` on all densities and entries of its own, in ``head``."""
    (folder / "Toy").mkdir(parents=True)
    (folder / "Toy" / "Toy.info").write_text(f'SetDesc: "Particle: none"\n{info}')
    for k, own in enumerate(members):
        rows = [[own.get("factor", 1) * density(x, q)] * len(FLAVORS) for x in X for q in Q]
        lines = [" ".join(map(str, numbers)) for numbers in (X, Q, FLAVORS, *rows)]
        text = "\n".join([own.get("head", "PdfType: central"), "---", *lines, "---\n"])
        (folder / "Toy" / f"Toy_{k:04d}.dat").write_text(text)
    return folder / "Toy" / "Toy_0000.dat"


def gluon(grid, x, mu, clip=False):
    return Densities(Member(grid), (21,), clip)(np.atleast_1d(x), mu)[:, 0]


def warnings_of(make, **options):
    with warnings.catch_warnings(record=True, action="always") as caught:
        make(**options)
    return " ".join(
        str(warning.message) for warning in caught if warning.category is mf.MintWarning
    )


def test_a_tabulated_coupling(tmp_path):
    coupling = Member(write_set(tmp_path, TABLE)).coupling
    scales = np.array([0.1, 10**0.5, 99.999999, 100.0, 10**3.5, 1e6])
    np.testing.assert_allclose(coupling(scales), [0.25, 0.18, 0.12, 0.11, 0.08, 0.07], rtol=1e-7)


@pytest.mark.parametrize(
    "info",
    [
        # YAML in other styles.
        TABLE.replace("[0.2, 0.16, 0.12, 0.11, 0.09, 0.07]", "")
        + "".join(f"- {value}\n" for value in (0.2, 0.16, 0.12, 0.11, 0.09, 0.07)),
        TABLE + "Note: |\n  AlphaS_Type: ode\n",
        TABLE.replace("AlphaS_Type: ipol", "'AlphaS_Type': \"ipol\""),
        # What sets have, though it is not YAML.
        f"Reference: arXiv: 1412.7420\n{TABLE}",
        f'Note: "with \\mu = 2 and \\sigma"\n{TABLE}',
        f"Authors: [Some, One\n{TABLE}",
        TABLE.replace(": ", ":\t").replace("\n  ", "\n\t"),
        TABLE.replace(": ", ":"),
        TABLE.replace("0.2, 0.16,", "0.2 0.16").replace("0.07]", "0.07, ]"),
        TABLE.replace("AlphaS_Vals", "  AlphaS_Vals").replace("\n", "\r\n"),
    ],
)
def test_an_info_file_may_be_any_yaml_or_sloppy(tmp_path, info):
    coupling = Member(write_set(tmp_path, info)).coupling
    np.testing.assert_allclose(coupling(np.array([1.0, 10**0.5, 1e4])), [0.2, 0.18, 0.07])


def test_a_coupling_from_the_renormalisation_group(tmp_path):
    """One loop has a closed form. The top quark counts only if the set has six flavours."""
    info = "AlphaS_Type: ode\nAlphaS_MZ: 0.13\nAlphaS_OrderQCD: 1\nMBottom: 5\nMTop: 170\n"

    def change(flavors, start, end):
        return (33 - 2 * flavors) / (6 * math.pi) * math.log(end / start)

    for most in (5, 6):
        coupling = Member(write_set(tmp_path / str(most), f"{info}NumFlavors: {most}")).coupling
        changes = [change(5, MZ, 5) + change(4, 5, 3), change(5, MZ, 170) + change(most, 170, 900)]
        expected = 1 / (1 / 0.13 + np.array(changes))
        np.testing.assert_allclose(coupling(np.array([3.0, 900.0])), expected, rtol=1e-6)


def test_a_coupling_from_lambda(tmp_path):
    """CTEQ6 quotes αs(MZ) = 0.118 for Λ5 = 226 MeV at two loops."""
    info = "AlphaS_Type: analytic\nAlphaS_OrderQCD: 2\nAlphaS_Lambda4: 0.326\nAlphaS_Lambda5: 0.226"
    assert Member(write_set(tmp_path, info)).coupling(MZ) == pytest.approx(0.118, abs=1e-4)


@pytest.mark.parametrize("mu", [10.0, 1000.0])
def test_the_coupling_in_a_grids_name_is_the_one_that_it_evolves_with(mu):
    """At leading order the momentum of the valence quarks falls as (16/9) αs/2π in ln Q²."""
    member, x = Member(LO_GRID), np.linspace(1e-6, 1, 5001)
    below, above = (np.diff(Densities(member, (-2, 2))(x, mu * f)).sum() for f in (1 / 1.1, 1.1))
    measured = math.log(below / above) / (4 * math.log(1.1)) * 2 * math.pi * 9 / 16
    assert member.coupling(mu) == pytest.approx(measured, rel=2e-3)


def test_alpha_s_from_the_set_is_used_recorded_and_varied(tmp_path):
    grid = write_set(tmp_path, TABLE)
    integrand = TTbar(pdf=grid, alpha_s="pdf", mu_r=1000, scale_variations=[[0.01, 1]])
    x = points(integrand, 20)
    expected = [TTbar(pdf=grid, alpha_s=alpha_s)(x) for alpha_s in (0.09, 0.16)]
    np.testing.assert_allclose(integrand(x).T, expected)
    np.testing.assert_allclose(record(integrand, 5).alpha_s, 0.09)


def test_alpha_s_from_an_object():
    class Densities:
        def xfxQ2(self, i, x, q2):
            return 1 - x

        def alphasQ2(self, q2):
            return 1 / math.log(q2)

    particles = record(TTbar(pdf=Densities(), alpha_s="pdf", mu_f="ht"), 5)
    np.testing.assert_allclose(particles.alpha_s, 0.5 / np.log(particles.scale))


def test_a_coupling_unlike_the_sets_is_warned_of_where_it_matters(tmp_path):
    grid = write_set(tmp_path, TABLE)
    assert "0.1180 at a typical scale of 173 GeV, where Toy has 0.1052" in warnings_of(
        TTbar, pdf=grid
    )
    assert "alpha_s = 'pdf'" in warnings_of(DrellYan, pdf=grid, order="nlo", mu_f=10)
    assert not warnings_of(DrellYan, pdf=grid, mu_f=10)
    assert not warnings_of(TTbar, pdf=grid, alpha_s=0.105)
    assert not warnings_of(TTbar, pdf=grid, alpha_s="pdf")


@pytest.mark.parametrize(("make", "order"), [(TTbar, {}), (DrellYan, {"order": "nlo"})])
def test_each_member_gives_a_weight_with_its_own_coupling(tmp_path, make, order):
    members = [{}, {"factor": 1.1}, {"head": TABLE.replace("0.12, 0.11", "0.13, 0.12")}]
    folder = write_set(tmp_path, f"{TABLE}SetIndex: 11000\nNumMembers: 3", members).parent
    options = {"alpha_s": "pdf", **order}
    integrand = make(pdf=folder, pdf_variations=True, scale_variations=[[1, 2]], **options)
    assert integrand.column_names == ("central", "mur1_muf2", "pdf11001", "pdf11002")
    x = points(integrand, 50)
    expected = np.array([make(pdf=folder / str(k), **options)(x) for k in range(3)])
    assert not np.allclose(expected[0], expected[2])
    np.testing.assert_allclose(integrand(x)[:, [0, 2, 3]].T, expected)


def test_members_of_a_set_without_a_number_reach_the_file(tmp_path):
    folder = write_set(tmp_path, members=[{"factor": 2}, {}, {"factor": 3}]).parent
    mf.Pipeline(
        integrand=DrellYan(pdf=folder / "1", pdf_variations=True),
        train={"adapt_points": 5000, "points": 5000},
        sinks=[{"name": "lhe", "path": tmp_path / "z.lhe"}],
    ).run(3, seed=1)
    event = next(pylhe.LHEFile.fromfile(tmp_path / "z.lhe").events)
    ratios = {name: weight / event.eventinfo.weight for name, weight in event.weights.items()}
    assert ratios == pytest.approx({"pdf_member0": 4, "pdf_member2": 9})


@pytest.mark.parametrize("variable", ["LHAPDF_DATA_PATH", "LHAPATH"])
def test_sets_by_number(tmp_path, monkeypatch, variable):
    folder = write_set(tmp_path, "SetIndex: 11000\nNumMembers: 2", [{}, {}]).parent
    (tmp_path / "pdfsets.index").write_text("500 Toy 1\n13000 CT14nnlo 1\n")
    monkeypatch.setenv(variable, str(tmp_path))
    for pdf in (11001, "11001", "Toy/1", 501):
        assert DrellYan(pdf=pdf).pdf == folder / "Toy_0001.dat"
    with pytest.raises(mf.ArgumentError, match="'13002', which is CT14nnlo/2"):
        DrellYan(pdf=13002)


def test_the_beams_are_the_hadron_of_the_set(tmp_path):
    lead = write_set(tmp_path, "Particle: 1000822080")
    assert DrellYan(pdf=lead).beams.ids == (1000822080, 1000822080)
    assert "particle 1000822080" in warnings_of(DrellYan, pdf=lead, beam_ids=[2212, 2212])
    with pytest.raises(mf.ArgumentError, match="the one set describes both beams"):
        DrellYan(pdf=lead, beam_ids=[2212, 1000822080])


@pytest.mark.parametrize(("info", "least"), [("", -1), ("ForcePositive: 1", 0)])
def test_negative_values_are_kept_unless_the_set_forbids_them(tmp_path, info, least):
    grid = write_set(tmp_path, info, density=lambda x, q: -1.0)
    assert gluon(grid, 0.1, 10.0) == pytest.approx(least)
    assert gluon(grid, 0.1, 10.0, clip=True) == 0


@pytest.mark.parametrize("order", ["lo", "nlo"])
def test_clipping_is_warned_of_and_can_be_turned_off(order):
    heavy = {"pdf": NLO_GRID, "m_min": 4000, "m_max": 5000, "order": order, "alpha_s": "pdf"}
    assert "Set negative_densities" in warnings_of(DrellYan, **heavy)
    assert not warnings_of(DrellYan, **heavy, negative_densities="clip")
    budget = {"adapt_points": 5000, "points": 5000, "seed": 1}
    clipped, kept = (
        mf.integrate(DrellYan(**heavy, negative_densities=choice), **budget).value
        for choice in (None, "keep")
    )
    assert clipped / kept == pytest.approx(1.37, abs=0.02 if order == "lo" else 0.2)


def test_a_power_law_is_continued_to_small_x_and_large_scales(tmp_path):
    grid = write_set(tmp_path)
    x, mu = np.array([1e-8, 1e-8, X[2], X[2]]), np.array([Q[1], 1e6, 1e6, Q[1]])
    np.testing.assert_allclose(gluon(grid, x, mu), x**-0.2 * mu**0.1)
    np.testing.assert_allclose(gluon(grid, x, 1e6), x**-0.2 * 1e6**0.1)


def test_a_density_that_may_change_sign_is_continued_in_a_line(tmp_path):
    grid = write_set(tmp_path, density=lambda x, q: 1 - math.log(q))
    assert gluon(grid, 0.1, 1e6) == pytest.approx(1 - math.log(1e6))


def test_below_the_grid_a_density_keeps_its_slope_and_then_falls_as_the_squared_scale(tmp_path):
    grid = write_set(tmp_path, density=lambda x, q: 1 + math.log(q))
    above, below, tiny, tinier = gluon(grid, np.full(4, 0.1), np.array([2.002, 1.998, 2e-3, 1e-3]))
    assert (above - below) / 0.002 == pytest.approx(1, rel=0.02)
    assert tiny / tinier == pytest.approx(4, rel=1e-4)


def test_a_set_may_choose_what_happens_outside(tmp_path):
    assert gluon(write_set(tmp_path / "a", "Extrapolator: nearest"), 1.0, 1e6) == pytest.approx(
        2000**0.1
    )
    with pytest.raises(mf.ArgumentError, match=r"mu_f = 1e\+06 is outside .* 2 to 2000"):
        gluon(write_set(tmp_path / "b", "Extrapolator: error"), 0.1, 1e6)


def test_the_default_scale_may_pass_the_end_of_the_grid():
    integrand = DrellYan(pdf=GRIDS / "NNPDF23_lo_as_0130_qed", m_min=10_500, m_max=12_000)
    values = integrand(points(integrand, 50))
    assert np.isfinite(values).all()
    assert values.max() > 0


@pytest.mark.parametrize(
    ("info", "options", "message"),
    [
        ("", {"alpha_s": "pdf"}, "Toy is neither"),
        (TABLE, {"alpha_s": "set"}, "a positive number or 'pdf'"),
        (TABLE, {"alpha_s": "pdf", "alpha_s_scale": MZ}, "takes no alpha_s_scale"),
        (TABLE.replace("0.2, ", ""), {"alpha_s": "pdf"}, r"Toy\.info: AlphaS_Qs"),
        ("", {"pdf_variations": True}, "has none beside it"),
        ("NumMembers: 2", {"pdf_variations": True}, r"Toy_0001\.dat is missing"),
        ("", {"pdf_variations": "yes"}, "true or false"),
        ("", {"negative_densities": True}, "'clip' or 'keep'"),
    ],
)
def test_bad_options(tmp_path, info, options, message):
    with pytest.raises(mf.ArgumentError, match=message):
        TTbar(pdf=write_set(tmp_path, info), **options)


@pytest.mark.parametrize("options", [{"alpha_s": "pdf"}, {"pdf_variations": True}])
def test_options_that_need_a_set(options):
    with pytest.raises(mf.ArgumentError, match="needs the option 'pdf'"):
        MatrixElement(function=np.sum, ids=[11, -11, 13, -13], sqrt_s=10, **options)
