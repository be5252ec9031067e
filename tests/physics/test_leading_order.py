"""Drell-Yan and top pairs against Pythia 8."""

import numpy as np
import pyhepmc
import pylhe
import pytest
from physics import pythia
from physics.common import (
    ALARM,
    LO_GRID,
    MZ,
    QUICK,
    assert_physical,
    integral,
    mass,
    same_shares,
)
from scipy import stats

import mintframe as mf
from mintframe_physics import DrellYan, TTbar

PROTONS = ("Beams:eCM = 13000", f"PDF:pSet = LHAGrid1:{LO_GRID}")
DRELL_YAN = (
    "WeakSingleBoson:ffbar2gmZ = on",
    "23:onMode = off",
    "23:onIfAny = 13",
    "PhaseSpace:mHatMin = 60",
    "PhaseSpace:mHatMax = 120",
    "SigmaProcess:alphaEMorder = -1",
    "StandardModel:sin2thetaW = 0.2312",
    "StandardModel:sin2thetaWbar = 0.2312",
)
TTBAR = (
    "Top:gg2ttbar = on",
    "Top:qqbar2ttbar = on",
    "6:m0 = 173",
    "6:doForceWidth = on",
    "6:mWidth = 0",
    "ProcessLevel:resonanceDecays = off",
    "SigmaProcess:alphaSorder = 0",
    "SigmaProcess:alphaSvalue = 0.118",
    "SigmaProcess:factorScale2 = 5",
    f"SigmaProcess:factorFixScale = {173**2}",
)
CASES = {
    "drell_yan": (DrellYan, {}, DRELL_YAN),
    "ttbar": (TTbar, {}, TTBAR),
    "tevatron": (
        DrellYan,
        {"sqrt_s": 1960, "beam_ids": [2212, -2212], "m_min": 30, "m_max": 80},
        (
            *DRELL_YAN,
            *("Beams:eCM = 1960", "Beams:idB = -2212"),
            *("PhaseSpace:mHatMin = 30", "PhaseSpace:mHatMax = 80"),
        ),
    ),
}


@pytest.mark.parametrize(
    ("make", "options", "reference"),
    [(DrellYan, {"mu_f": MZ}, 1583.7), (DrellYan, {"mu_f": "mass"}, 1580.1), (TTbar, {}, 547.7)],
)
def test_cross_section_matches_a_long_pythia_run(make, options, reference):
    """Those runs have errors of 0.06%, and 0.3% leaves more than 5 of our own."""
    estimate = integral(make(pdf=LO_GRID, **options))
    assert estimate.error < 4e-4 * reference
    assert estimate.value == pytest.approx(reference, rel=3e-3)


def observables(p, ids, colors):
    """Continuous ones and labels, from the two incoming and two outgoing legs."""
    rows, particle = np.arange(len(p)), np.where(ids[:, 2] > 0, 2, 3)
    pair, first = p[:, 2] + p[:, 3], p[rows, particle]
    y = np.arctanh(pair[:, 3] / pair[:, 0])
    along = first[:, 3] * np.cosh(y) - first[:, 0] * np.sinh(y)
    cosine = along / np.sqrt(along**2 + first[:, 1] ** 2 + first[:, 2] ** 2)
    from_first = (colors[rows, particle] == colors[:, 0]) & (colors[:, 0] > 0)
    continuous = {"mass": mass(pair), "rapidity": y, "angle": cosine}
    labels = {
        "flavour by side": 2 * ids[:, 0] + (y > 0),
        "flavour by angle": 2 * ids[:, 0] + (cosine > 0),
        "colour flow by angle": 2 * from_first + (cosine > 0),
    }
    return continuous, labels


@pytest.mark.parametrize("case", CASES)
def test_distributions_match_pythias(case):
    make, options, settings = CASES[case]
    *legs, (sigma, error) = pythia.hard_events(25_000, *PROTONS, *settings)
    sampler = mf.train(make(pdf=LO_GRID, **options), seed=1, **QUICK)
    assert abs(sampler.estimate.value - sigma) < 5 * error
    events = sampler.generate(40_000, seed=2, overweights="repeat")
    particles = events.particles
    assert_physical(particles, options.get("sqrt_s", 13000))
    outer = [0, 1, -2, -1]
    ours = observables(
        particles.momenta[:, outer], particles.ids[:, outer], particles.colors[:, outer, 0]
    )
    theirs = observables(*legs)
    for name, column in zip(ours[0], ("mass", "rapidity", "cos_theta"), strict=True):
        assert stats.ks_2samp(ours[0][name], theirs[0][name]).pvalue > ALARM, name
        np.testing.assert_allclose(events.columns[column], ours[0][name], atol=1e-6)
    for name in ours[1]:
        assert same_shares(ours[1][name], theirs[1][name]) > ALARM, name
    # Controls: a stretched rapidity, and flavours with the wrong side or angle.
    assert stats.ks_2samp(1.2 * ours[0]["rapidity"], theirs[0]["rapidity"]).pvalue < ALARM
    assert min(same_shares(ours[1][name] ^ 1, theirs[1][name]) for name in ours[1]) < ALARM


@pytest.mark.parametrize("name", ["drell_yan", "ttbar"])
def test_pythia_showers_every_event_and_the_files_hold_named_weights(name, tmp_path):
    lhe, hepmc = tmp_path / "events.lhe", tmp_path / "events.hepmc"
    integrand = {"name": name, "pdf": LO_GRID, "scale_variations": [[2, 0.5]]}
    sinks = [{"name": "lhe", "path": lhe}, {"name": "hepmc3", "path": hepmc}]
    mf.Pipeline(integrand=integrand, sinks=sinks, train=QUICK).run(events=200, seed=1)
    file = pylhe.LHEFile.fromfile(lhe)
    events = list(file.events)
    sizes, sigma = pythia.shower(lhe, "HadronLevel:all = off")
    assert len(sizes) == 200
    assert np.median(sizes) > 6
    assert sigma == pytest.approx(np.mean([event.eventinfo.weight for event in events]), rel=1e-6)
    with pyhepmc.open(hepmc) as stream:
        varied = [event.weight("mur2_muf0.5") for event in stream]
    assert varied == pytest.approx([event.weights["mur2_muf0.5"] for event in events], rel=1e-6)
