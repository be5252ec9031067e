"""The cuts for CKKW-L merging, beside Pythia's own on the same events."""

import numpy as np
import pylhe
import pytest
from physics import pythia, stand_in
from physics.common import LO_GRID, points, record

import mintframe as mf
from mintframe_physics import MadGraph

pytestmark = [
    pytest.mark.filterwarnings("ignore::mintframe.MintWarning"),
    pytest.mark.usefixtures("library_cache"),
]

CARD = "F = use_syst\n0 = ptj\n0 = drjj\n0 = drjl\n-1 = etaj\n3 = dynamical_scale_choice\n"
TWO_JETS = [2, -1, -11, 12, 21, 21]


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return stand_in.write(tmp_path_factory.mktemp("jets"), stand_in.W_AND_JETS)


@pytest.fixture
def merged(folder, tmp_path):
    def make(lines, **options):
        (tmp_path / "run_card.dat").write_text(CARD + lines)
        return MadGraph(folder=folder, run_card=tmp_path / "run_card.dat", **options)

    return make


def kept_by_pythia(path, *settings):
    """Whether each event of the file passes Pythia's own cut on the merging scale."""
    reader = pythia.start(
        *("Beams:frameType = 4", f"Beams:LHEF = {path}", "Merging:Process = pp>e+ve"),
        *(
            "Merging:nJetMax = 2",
            "Merging:nRequested = 2",
            "Merging:doXSectionEstimate = on",
            "PartonLevel:all = off",
        ),
        *("HadronLevel:all = off", *settings),
    )
    passed = set()
    while not reader.infoPython().atEndOfFile():
        if reader.next() and reader.infoPython().mergingWeight():
            passed.add(round(reader.process[3].e(), 4))
    events = pylhe.LHEFile.fromfile(path).events
    return np.array([round(event.particles[0].e, 4) in passed for event in events])


@pytest.mark.parametrize(
    ("key", "settings"),
    [
        ("0.6 = dparameter\n{} = ktdurham", ["doKTMerging = on", "Dparameter = 0.6", "ktType = 1"]),
        ("{} = ptlund", ["doPTLundMerging = on"]),
    ],
)
def test_a_cut_keeps_the_events_that_pythia_keeps(merged, tmp_path, key, settings):
    loose, tight = (merged(key.format(least), ids=TWO_JETS) for least in (15, 19))
    sinks = [{"name": "lhe", "path": (path := tmp_path / "jets.lhe")}]
    budget = {"adapt_points": 10_000, "points": 5000}
    mf.Pipeline(integrand=loose, train=budget, sinks=sinks).run(400, seed=1)
    events = pylhe.LHEFile.fromfile(path).events
    momenta = np.array(
        [[(p.e, p.px, p.py, p.pz) for p in own.particles if p.status != 2] for own in events]
    )
    ours = tight._process.region.cuts.passes(momenta, np.ones(len(momenta), dtype=bool))[:, 0]
    assert 50 < ours.sum() < 350
    settings = [f"Merging:{text}" for text in ("TMS = 19", *settings)]
    np.testing.assert_array_equal(ours, kept_by_pythia(path, *settings))


def test_numbers_of_jets_are_added_only_with_a_merging_cut(merged):
    with pytest.raises(mf.ArgumentError, match="Set ktdurham or ptlund"):
        merged("20 = ptj")
    parts = merged("30 = ktdurham").summed_parts.values()
    assert [part.process_id for part in parts] == [0, 1, 2]
    for jets, part in enumerate(parts):
        x = points(part, 3000)
        particles = part.record(x[part(x) != 0], np.random.default_rng(0)).particles
        gluons = particles.momenta[particles.ids == 21]
        assert len(particles) > 10
        assert len(gluons) == jets * len(particles)
        assert np.all(np.hypot(gluons[:, 1], gluons[:, 2]) >= 30)


def test_a_lone_legs_spin_turns_with_a_mirrored_event(tmp_path):
    """It is at rest where the helicities are drawn, so its own is its spin along +z."""
    code = [stand_in.amplitude(1, 2, 3, "GC_W", 1), "JAMP(1)=AMP(1)"]
    spins = stand_in.scalars(3)._replace(helicities=[[-1, 1, -1]])
    own = stand_in.Subprocess(
        ["Process: u d~ > w+"], ["ZERO", "ZERO", "MDL_MW"], ["T(2,1)"], code, spins
    )
    integrand = MadGraph(folder=stand_in.write(tmp_path, {"P0_w": own}), sqrt_s=13000, pdf=LO_GRID)
    particles = record(integrand, 50)
    assert len(set(particles.ids[:, 0])) == 2
    np.testing.assert_array_equal(particles.helicities[:, 2], particles.helicities[:, 0])


def test_the_cuts_act_only_on_the_listed_partons(merged):
    with_gluons, without = (
        merged(f"5 = ptj\n30 = ktdurham\n{ids} = pdgs_for_merging_cut", ids=TWO_JETS)
        for ids in ("21, 1", "[1, 2]")
    )
    plain, x = merged("5 = ptj", ids=TWO_JETS), points(without, 2000)
    np.testing.assert_array_equal(without(x), plain(x))
    assert not np.array_equal(with_gluons(x), plain(x))
