import math
import subprocess
import sys

import numpy as np
import pylhe
import pytest
from physics import pythia
from physics.common import (
    ALARM,
    MZ,
    PB_GEV2,
    QUICK,
    assert_agrees,
    assert_physical,
    integral,
)
from scipy import stats

import mintframe as mf
from mintframe_physics import EeMuMu

# The cross sections are Pythia 8.317's, and the asymmetries are in closed form.
REFERENCES = [(MZ, 1998.27, 0.016674), (30, 110.9038, -0.063898)]


@pytest.mark.parametrize(("sqrt_s", "sigma", "asymmetry"), REFERENCES)
def test_cross_section_and_asymmetry(sqrt_s, sigma, asymmetry):
    integrand = EeMuMu(sqrt_s=sqrt_s)
    assert_agrees(integral(integrand), sigma, precision=1e-4, slack=1e-5)
    nodes, weights = np.polynomial.legendre.leggauss(4)  # exact on each hemisphere
    x = np.column_stack([np.r_[nodes + 1, nodes + 3] / 4, np.full(8, 0.3)])
    muon = integrand.record(x, np.random.default_rng(0)).particles.momenta[:, 3]
    shares = np.tile(weights, 2) * integrand(x)
    assert shares @ np.sign(muon[:, 3]) / shares.sum() == pytest.approx(asymmetry, abs=1e-6)


def test_far_below_the_z_it_is_qed():
    expected = PB_GEV2 * 4 * math.pi / 137**2 / 3
    estimate = integral(EeMuMu(sqrt_s=1, alpha=1 / 137))
    assert_agrees(estimate, expected, precision=1e-4, slack=1e-6)


def test_events_follow_the_angular_distribution():
    events = mf.train(EeMuMu(sqrt_s=30), seed=1, **QUICK).generate(50_000, seed=2)
    assert_physical(events.particles, 30)
    muon = events.particles.momenta[:, 3]
    cosine = muon[:, 3] / muon[:, 0]
    np.testing.assert_allclose(events.columns["cos_theta"], cosine, atol=1e-12)

    def cdf(asymmetry):
        return lambda c: (c**3 + 3 * c + 4) / 8 + asymmetry * (c**2 - 1) / 2

    assert stats.kstest(cosine, cdf(-0.063898)).pvalue > ALARM
    assert stats.kstest(cosine, cdf(0.0)).pvalue < ALARM
    azimuth = np.arctan2(muon[:, 2], muon[:, 1])
    assert stats.kstest(azimuth, stats.uniform(-np.pi, 2 * np.pi).cdf).pvalue > ALARM


@pytest.fixture(scope="module")
def lhe(tmp_path_factory):
    path = tmp_path_factory.mktemp("ee_mumu") / "events.lhe.gz"
    sinks = [{"name": "lhe", "path": path}]
    mf.Pipeline(integrand={"name": "ee_mumu"}, sinks=sinks, train=QUICK).run(events=1000, seed=1)
    return path


def test_pylhe_reads_the_file(lhe):
    file = pylhe.LHEFile.fromfile(lhe)
    assert (file.init.initInfo.beamA, file.init.initInfo.beamB) == (11, -11)
    assert file.init.initInfo.energyA == pytest.approx(MZ / 2)
    assert file.init.procInfo[0].xSection == pytest.approx(1998.27, rel=1e-3)
    events = list(file.events)
    assert len(events) == 1000
    for event in events:
        assert [p.id for p in event.particles] == [11, -11, 23, 13, -13]
        assert sum(p.e for p in event.particles[3:]) == pytest.approx(MZ)


def test_pythia_showers_every_event_and_reports_the_cross_section(lhe):
    sizes, sigma = pythia.shower(lhe, "PDF:lepton = off")
    assert len(sizes) == 1000
    assert sizes.max() > 2  # the muons radiate
    assert sigma == pytest.approx(1998.27, rel=2e-3)


def test_it_imports_no_optional_library():
    code = (
        "import sys, mintframe_physics; mintframe_physics.EeMuMu();"
        "print(sorted({'scipy', 'parton', 'yaml'} & set(sys.modules)))"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "[]"
