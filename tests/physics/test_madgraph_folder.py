"""``madgraph`` with a folder, on a stand-in whose amplitudes have closed forms."""

import math
import pickle
import shutil
import subprocess
import warnings

import numpy as np
import pytest
from physics import pythia, stand_in
from physics.common import ALARM, LO_GRID, NLO_GRID, PB_GEV2, assert_physical, points, record
from physics.stand_in import ALPHA_S, MT, PARAM_CARD, WW
from scipy import stats

import mintframe as mf
from mintframe.testing import check_integrand
from mintframe_physics import MadGraph, MatrixElement
from mintframe_physics._cross_section.collision import Collision
from mintframe_physics._madgraph.compiling.library import Compiled
from mintframe_physics._madgraph.folder.flows import flow_of

pytestmark = [
    pytest.mark.filterwarnings("ignore:.*(negative densities|typical scale)"),
    pytest.mark.usefixtures("library_cache"),
]

PROTONS = {"sqrt_s": 13000, "pdf": LO_GRID, "mu_f": 80.0}
JET = {**PROTONS, "cuts": [{"variable": "pt", "legs": [4], "min": 20}]}
W_IDS = [
    [21, 1, 11, -12, 2],
    [21, 2, -11, 12, 1],
    [21, 4, -11, 12, 3],
    [2, -1, -11, 12, 21],
    [4, -3, -11, 12, 21],
]
GLUONS, QUARKS, MIXED, WS = [21, 21, 6, -6], [2, -2, 6, -6], [1, -1, 6, -6], [-11, 11, 24, -24]


def square(p):
    return p[:, 0] ** 2 - (p[:, 1:] ** 2).sum(axis=1)


def strong(alpha_s):
    """The square of the stand-in's coupling."""
    return 1e4 * 4 * math.pi * alpha_s


def w_jet_squared(p):
    """For each row of W_IDS."""
    mass = stand_in.w_mass()
    decay = 50**4 / ((square(p[:, 2] + p[:, 3]) - mass**2) ** 2 + (mass * WW) ** 2)
    t, s = square(p[:, 0] - p[:, 4]), square(p[:, 0] + p[:, 1])
    return (strong(ALPHA_S) * decay / np.array([t, s, s, t, t]) ** 2).T


def by_hand(**options):
    """W + jet with everything given that the folder finds."""
    quark = [[[502, 501], [501, 0], [0, 0], [0, 0], [502, 0]]]
    gluon = [[[502, 0], [0, 501], [0, 0], [0, 0], [502, 501]]]
    return MatrixElement(
        function=w_jet_squared,
        ids=W_IDS,
        colors=[quark, quark, quark, gluon, gluon],
        mappings=[{"legs": [2, 3], "mass": stand_in.w_mass(), "width": WW}],
        alpha_s_power=1,
        **options,
    )


def over_flavors(integrand, n=12, steps=4000):
    """At n points of phase space, the mean over the axis of the flavours."""
    x = np.repeat(points(integrand, n), steps, axis=0)
    x[:, -1] = np.tile((np.arange(steps) + 0.5) / steps, n)
    return integrand(x).reshape(n, steps, -1).mean(axis=1)


@pytest.mark.parametrize(
    "options",
    [
        {"alpha_s": "pdf", "mu_f": "ht", "scale_variations": [[2, 0.5]]},
        # Below 1.65 GeV charm fades away, so a varied column has flavours that no point picks.
        {"pdf": NLO_GRID, "mu_f": 0.01, "scale_variations": [[1, 5000]]},
    ],
)
def test_the_folder_alone_gives_the_sum_over_its_subprocesses(w_jet, options):
    found = over_flavors(MadGraph(folder=w_jet, **JET | options))
    expected = over_flavors(by_hand(**JET | options))
    assert np.count_nonzero(expected[:, 1]) > 5
    np.testing.assert_allclose(found, expected, rtol=0.02)


@pytest.fixture
def calls(monkeypatch):
    """The number of points in each call of the Fortran."""
    counts, batch = [], Compiled._batch
    monkeypatch.setattr(
        Compiled, "_batch", lambda self, p, a: counts.append(len(p)) or batch(self, p, a)
    )
    return counts


def test_a_point_calls_one_routine_and_so_does_its_record(w_jet, calls):
    integrand = MadGraph(folder=w_jet, **JET)
    x = points(integrand, 500)
    calls.clear()
    x = x[integrand(x) != 0]
    assert len(calls) == 3
    assert sum(calls) == len(x)
    integrand.record(x, np.random.default_rng(0))
    assert sum(calls) == 2 * len(x)


def test_the_calls_at_trial_points_are_counted(w_jet, calls):
    integrand = MadGraph(folder=w_jet, **JET)
    assert integrand.setup_calls == sum(calls) > 3 * 64
    assert sum(part.setup_calls for part in integrand.summed_parts.values()) == sum(calls)


@pytest.mark.filterwarnings("ignore::mintframe.MintWarning")
def test_the_calls_for_helicities_are_counted(w_jet, monkeypatch):
    integrand, found = MadGraph(folder=w_jet, **JET), []
    sampler = mf.train(integrand, points=2000, seed=1)
    for _ in range(2):
        found.append(sampler.generate(100, seed=1).stats)
        monkeypatch.setattr(Collision, "record_calls", 0)
    assert found[0].calls - found[1].calls >= found[0].events


def test_events_have_the_flavours_of_their_weight_and_a_w_of_the_right_charge(w_jet):
    integrand = MadGraph(folder=w_jet, **JET)
    x = points(integrand, 600)
    x = x[integrand(x) != 0]
    particles = integrand.record(x, np.random.default_rng(0)).particles
    assert_physical(particles, 13000)
    ids = particles.ids[particles.status[:, 2] == 2]
    assert len(ids) > 0.9 * len(x)
    np.testing.assert_array_equal(ids[:, 2], np.where(ids[:, 3] < 0, 24, -24))
    # The value is the picked routine's |M|² times a factor that is the same for all its flavours.
    x = np.repeat(x[particles.status[:, 2] == 2][:1], 200, axis=0)
    x[:, -1] = np.linspace(0, 1, 200)
    ids = integrand.record(x, np.random.default_rng(0)).particles.ids
    routines = np.where(ids[:, -1] == 21, 0, ids[:, 2])
    assert len(set(routines)) == len(set(zip(routines, integrand(x), strict=True))) == 3


def test_a_short_card_gives_a_file_that_pythia_showers(w_jet, tmp_path):
    (tmp_path / "output").symlink_to(w_jet)
    (tmp_path / "run.toml").write_text(
        """
        train = { adapt_points = 10_000, points = 10_000 }
        [integrand]
        name = "madgraph"
        folder = "output"
        sqrt_s = 13000
        pdf = "NNPDF31_lo_as_0130"
        cuts = [{ variable = "pt", legs = [4], min = 20 }]
        """
    )
    pipeline = mf.Pipeline.from_card(tmp_path / "run.toml")
    pipeline.sinks = [{"name": "lhe", "path": tmp_path / "w.lhe"}]
    estimate = pipeline.run(30, seed=1).estimate
    sizes, sigma = pythia.shower(tmp_path / "w.lhe", "HadronLevel:all = off")
    assert len(sizes) == 30
    assert sigma == pytest.approx(estimate.value, rel=0.1)


class Rescaled(MadGraph):
    def __call__(self, x):
        return 1.3 * super().__call__(x)


@pytest.mark.filterwarnings("ignore::mintframe.MintWarning")
def test_a_subclass_with_its_own_call_is_what_a_run_integrates(w_jet):
    budget = {"adapt_points": 5000, "points": 20_000, "seed": 1}
    plain, scaled = (mf.integrate(k(folder=w_jet, **JET), **budget) for k in (MadGraph, Rescaled))
    error = math.hypot(1.3 * plain.error, scaled.error)
    assert abs(scaled.value - 1.3 * plain.value) < 5 * error < 0.15 * plain.value


def test_a_subclass_is_a_sum_unless_it_answers_for_points(w_jet, neutral):
    class Named(MadGraph):
        file_header = None

    class Tagged(MadGraph):
        def record(self, x, rng):
            return super().record(x, rng)

    assert len(Named(folder=w_jet, **JET).summed_parts) > 1
    assert Tagged(folder=w_jet, **JET).summed_parts is None
    with pytest.raises(mf.ArgumentError, match=r"Rescaled has a __call__ of its own.* their legs"):
        Rescaled(folder=neutral, ids=[[2, -2, 1, -1], [21, 2, -11, 12, 1]], **PROTONS)


def test_conformance_and_pickling(w_jet):
    check_integrand({"name": "madgraph", "folder": w_jet, **JET})
    integrand = MadGraph(folder=w_jet, **JET)
    x = points(integrand, 50)
    np.testing.assert_array_equal(pickle.loads(pickle.dumps(integrand))(x), integrand(x))


def test_flows_follow_their_squared_amplitudes(others):
    integrand = MadGraph(folder=others, ids=GLUONS, sqrt_s=1000, beam_ids=[21, 21])
    particles = integrand.record(np.full((4000, 2), 0.7), np.random.default_rng(0)).particles
    p = particles.momenta
    first, second = ((square(p[:, i] - p[:, 2])[0] - MT**2) ** -2 for i in (0, 1))
    follows = int(np.sum(particles.colors[:, 2, 0] == particles.colors[:, 0, 0]))
    assert first > 3 * second
    assert stats.binomtest(follows, 4000, first / (first + second)).pvalue > ALARM


def test_a_flow_beyond_leading_colour_is_never_drawn(others):
    particles = record(MadGraph(folder=others, ids=[GLUONS, QUARKS], **PROTONS), 400)
    from_quarks = particles.ids[:, 0] == 2
    assert from_quarks.sum() > 20
    assert np.all(particles.colors[from_quarks, 0, 0] == particles.colors[from_quarks, 2, 0])


@pytest.mark.parametrize(
    ("structure", "flow"),
    [
        ("Tr(1,2)", [[502, 501], [501, 502], [0, 0]]),
        ("Tr(1,3,2)", [[503, 501], [502, 503], [502, 501]]),
        ("T(3,2,1)", [[502, 0], [0, 501], [502, 501]]),
        ("ColorOne()", [[0, 0]] * 3),
        ("Epsilon(1,2,3)", None),
    ],
)
def test_colour_structures(structure, flow):
    found = flow_of(structure, legs=3, incoming=2)
    assert flow == (None if found is None else found.tolist())


def test_mixed_orders_are_computed_at_each_coupling(others):
    options = {"ids": MIXED, "sqrt_s": 1000, "beam_ids": [1, -1], "scale_variations": [[4, 1]]}
    values = MadGraph(folder=others, alpha_s=0.2, **options)(np.full((1, 2), 0.3))[0]
    at_four = MadGraph(folder=others, alpha_s=0.2, alpha_s_scale=250, mu_r=1000, **options)
    couplings = np.array([0.2, record(at_four, 1).alpha_s[0]])
    flux = PB_GEV2 * math.sqrt(1 - (MT / 500) ** 2) / (16 * math.pi * 1e6)
    np.testing.assert_allclose(values, flux * ((strong(couplings) + 100**2) / 1e6) ** 2)


def test_masses_are_those_that_the_code_uses_with_each_card(others, tmp_path):
    """The second card has tabs, Windows' line ends and more digits than the Fortran reads."""
    edited = PARAM_CARD.replace("    1 1.280000e+02", "\t1\t1.2000000000000000000000e+02")
    (tmp_path / "card.dat").write_text(edited, "utf-8-sig", newline="\r\n")
    cards = {128.0: None, 120.0: tmp_path / "card.dat"}
    made = {k: MadGraph(folder=others, param_card=c, ids=WS, sqrt_s=165) for k, c in cards.items()}
    for inverse_alpha, integrand in made.items():
        beta = math.sqrt(1 - (2 * stand_in.w_mass(inverse_alpha) / 165) ** 2)
        sigma = PB_GEV2 * beta / (16 * math.pi * 165**2) * (50 / 165) ** 4
        np.testing.assert_allclose(integrand(points(integrand, 3)), sigma)


def test_a_decay_chain_gives_its_legs_and_mothers(others):
    ids = [2, -2, -9000001, -11, 12, 5]
    particles = record(MadGraph(folder=others, ids=ids, sqrt_s=500, beam_ids=[2, -2]), 200)
    assert particles.ids[0].tolist() == [2, -2, 6, 24, *ids[2:]]
    assert particles.mothers[0, 2:, 0].tolist() == [1, 3, 1, 4, 4, 3]
    np.testing.assert_allclose(np.median(particles.masses[:, 2:4], axis=0), [MT, 80], atol=1)


def test_a_folder_with_a_decay_gives_a_width(tmp_path):
    def squared(p):
        mass = stand_in.w_mass()
        return 50**4 / ((square(p[:, 2] + p[:, 3]) - mass**2) ** 2 + (mass * WW) ** 2)

    folder = stand_in.write(tmp_path, {"P1_t_bepve": stand_in.DECAY})
    mappings = [{"legs": [2, 3], "mass": stand_in.w_mass(), "width": WW}]
    ours = MatrixElement(
        function=squared, ids=[6, 5, -11, 12], masses=[MT, 0, 0, 0], mappings=mappings
    )
    theirs, x = MadGraph(folder=folder), points(ours, 20)
    np.testing.assert_allclose(theirs(x), ours(x))
    assert record(theirs, 5).ids[0].tolist() == [6, 24, 5, -11, 12]
    with pytest.raises(mf.ArgumentError, match="holds a decay, so leave out sqrt_s"):
        MadGraph(folder=folder, sqrt_s=500)


def test_it_compiles_once_for_each_content_and_leaves_the_folder_alone(
    library_cache, tmp_path, monkeypatch
):
    folder = stand_in.write(tmp_path / "ws", {"P1": stand_in.OTHERS["P3_epem_wpwm"]})

    def state():
        return {path: path.stat().st_mtime_ns for path in (folder, *folder.rglob("*"))}

    def value():
        return MadGraph(folder=folder, sqrt_s=200)(np.full((1, 2), 0.5))

    before, first = state(), value()
    assert state() == before
    assert all(path.suffix == ".so" for path in library_cache.iterdir())
    monkeypatch.setenv("FC", "no_such_compiler")
    assert value() == first
    source = folder / "SubProcesses" / "P1" / "matrix.f"
    source.write_text(source.read_text().replace("JAMP(1)=AMP(1)", "JAMP(1)=2*AMP(1)"))
    with pytest.raises(mf.ArgumentError, match="needs no_such_compiler"):
        value()
    monkeypatch.delenv("FC")
    assert value() == pytest.approx(4 * first)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"ids": None}, "a pdf has quarks"),
        ({"ids": [-2, 2, 6, -6]}, r"no subprocess \[-2, 2, 6, -6\]. It has \[2, -2, 6, -6\],"),
        ({"masses": [0, 0, 175, 175]}, "but the code uses"),
        ({"alpha_s_power": 1}, "the code has 2"),
        ({"ids": MIXED, "alpha_s_power": 2}, "mixes several"),
        ({"sqrt_s": None}, "holds a collision, so it needs sqrt_s"),
        ({"prefix": "m0_"}, "takes no prefix"),
        ({"library": "me.so"}, "'folder', or else"),
        ({"folder": "absent"}, "there is no folder"),
    ],
)
def test_bad_options(others, options, message):
    with pytest.raises(mf.ArgumentError, match=message):
        MadGraph(**{"folder": others, "ids": GLUONS, **PROTONS, **options})


@pytest.mark.parametrize(
    ("name", "old", "new", "message"),
    [
        ("Cards/param_card.dat", "1.500000e+00", "Auto", "line 9.*compute_widths"),
        ("Cards/param_card.dat", "DECAY 24", "DECAY 25", "lacks the entry 'decay 24'"),
        ("SubProcesses/P1/matrix.f", "SMATRIX(P,", "SMATRIX(P,FLAV_IDX,", "MadGraph 7"),
        ("SubProcesses/P1/matrix.f", "w+ w-", "y y~", r"\['y', 'y~'\].*--prefix=int"),
        ("SubProcesses/P1/matrix.f", "ANS = 0", "ANS = (", "cannot compile"),
        ("SubProcesses/P1/matrix.f", None, None, "no .*P1.matrix.f.*output standalone"),
    ],
)
def test_faults_in_a_folder_are_named(tmp_path, name, old, new, message):
    path = stand_in.write(tmp_path, {"P1": stand_in.OTHERS["P3_epem_wpwm"]}) / name
    if old is None:
        path.unlink()
    else:
        path.write_text(path.read_text().replace(old, new))
    with pytest.raises(mf.ArgumentError, match=message):
        MadGraph(folder=tmp_path, sqrt_s=200)


@pytest.fixture(scope="module")
def library(others, compiler, tmp_path_factory):
    """Options for a library that a user has built inside a copy of the folder."""
    folder = shutil.copytree(others, tmp_path_factory.mktemp("built") / "output")
    files = [*folder.glob("Source/*/[ar]*.f"), *folder.glob("SubProcesses/P*/matrix.f")]
    command = [compiler("gfortran"), "-shared", "-fPIC", *files, "-o", folder / "all.so"]
    subprocess.run(command, check=True)
    return {"library": folder / "all.so", "param_card": folder / "Cards" / "param_card.dat"}


def warnings_of(**options):
    with warnings.catch_warnings(record=True, action="always") as caught:
        MadGraph(**options)
    return " ".join(
        str(warning.message) for warning in caught if warning.category is mf.MintWarning
    )


def test_a_library_is_checked_against_its_source(library):
    flow = [[501, 0], [0, 502], [501, 0], [0, 502]]
    options = {**library, **PROTONS, "prefix": "m1_", "colors": flow}
    assert "generated for" not in warnings_of(ids=[QUARKS, [4, -4, 6, -6]], **options)
    options["colors"] = [flow[1], flow[0], *flow[2:]]
    assert "generated for [[2, -2, 6, -6]]" in warnings_of(ids=[-2, 2, 6, -6], **options)
    options["colors"] = [[[[501, 502], [502, 503], [501, 0], [0, 503]]], [flow]]
    with pytest.raises(mf.ArgumentError, match="one routine serve"):
        MadGraph(ids=[GLUONS, QUARKS], **options)
    with pytest.raises(mf.ArgumentError, match="is for legs such as"):
        MadGraph(**library, prefix="m4_", ids=[-11, 11, 13, -13], sqrt_s=500)


def test_a_library_without_its_source_is_refused_too_few_legs(library, tmp_path):
    for name in ("param_card.dat", "ident_card.dat"):
        shutil.copy(library["param_card"].with_name(name), tmp_path)
    files = {"library": shutil.copy(library["library"], tmp_path)}
    with pytest.raises(mf.ArgumentError, match="more legs than ids has"):
        MadGraph(**files, param_card=tmp_path / "param_card.dat", prefix="m4_", ids=WS, sqrt_s=500)


def test_even_flows_are_warned_of(library):
    flows = [[[1, 2], [2, 3], [1, 0], [0, 3]], [[2, 3], [1, 2], [1, 0], [0, 3]]]
    options = {**library, **PROTONS, "prefix": "m0_", "ids": GLUONS, "colors": flows}
    assert "drawn evenly" in warnings_of(**options)
    assert "evenly" not in warnings_of(**options, flow_weights=lambda p: np.ones((len(p), 2)))


def test_a_mass_that_the_code_ignores_is_warned_of_once_the_card_is_edited(library, tmp_path):
    options = {"prefix": "m3_", "ids": WS, "sqrt_s": 165}
    assert not warnings_of(**library, **options)
    card = library["param_card"].with_name("edited.dat")
    card.write_text(PARAM_CARD.replace("1.280000e+02", "1.200000e+02"))
    options |= {"library": shutil.copy(library["library"], tmp_path), "param_card": card}
    assert "mass of particle 24" in warnings_of(**options)
    assert not warnings_of(**options, masses=[0, 0, 77.46, 77.46])
