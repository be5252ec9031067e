"""What the physics tests share.

A comparison at 5 standard errors from 16 scrambles has a false-alarm rate of 2e-4 (Student's t).
Tests of distributions reject below ALARM, which is their false-alarm rate.
"""

import sys
from pathlib import Path

import numpy as np
from scipy import stats

import mintframe as mf

ALARM = 1e-5
PB_GEV2 = 0.389380e9
MZ = 91.1876
EXAMPLES = Path(__file__).parents[2] / "docs" / "examples"
GRIDS = Path(sys.prefix, "share", "Pythia8", "pdfdata")
LO_GRID = GRIDS / "NNPDF31_lo_as_0130_0000.dat"
NLO_GRID = GRIDS / "NNPDF31_nlo_as_0118_luxqed_0000.dat"
QUICK = {"adapt_points": 50_000, "points": 100_000}


def integral(integrand, **options):
    return mf.integrate(integrand, **{**QUICK, "seed": 1, **options})


def assert_agrees(estimate, expected, *, precision, slack=0.0):
    """Within 5 standard errors and the reference's own ``slack``, and precise enough to tell."""
    assert np.all(estimate.error < precision * np.abs(expected))
    allowed = 5 * estimate.error + (slack + 1e-12) * np.abs(expected)
    assert np.all(np.abs(estimate.value - expected) <= allowed), (estimate, expected)


def points(integrand, n, seed=0):
    return np.random.default_rng(seed).random((n, integrand.ndim))


def record(integrand, n, seed=0):
    """The particles at uniform points where the integrand does not vanish."""
    x = points(integrand, n, seed)
    x = x[integrand(x).reshape(n, -1)[:, 0] != 0]
    assert len(x) > 0
    return integrand.record(x, np.random.default_rng(seed)).particles


def mass(p):
    return np.sqrt(np.maximum(p[..., 0] ** 2 - (p[..., 1:] ** 2).sum(axis=-1), 0))


def same_shares(first, second):
    """The p-value that two samples of labels come from one distribution."""
    labels = np.union1d(first, second)
    counts = [[np.sum(sample == label) for label in labels] for sample in (first, second)]
    return stats.chi2_contingency(counts).pvalue


def assert_physical(particles, energy):
    """Every event conserves momentum, also at each resonance, and has its legs on shell."""
    p, status = particles.momenta, particles.status

    def total(chosen):
        return (p * chosen[..., None]).sum(axis=1)

    tolerance = {"rtol": 0, "atol": 1e-11 * energy}
    np.testing.assert_allclose(total(status == -1), total(status == 1), **tolerance)
    for i, decays in enumerate(status.T == 2):
        daughters = total(particles.mothers[..., 0] == i + 1)
        np.testing.assert_allclose(daughters[decays], p[decays, i], **tolerance)
    shell = np.sqrt((p[..., 1:] ** 2).sum(axis=-1) + particles.masses**2)
    np.testing.assert_allclose(p[..., 0], shell, rtol=0, atol=1e-9 * energy)
    assert np.all(p[:, 0, 3] > 0)
    assert np.all(p[:, 1, 3] < 0)
    assert np.all(p[:, :2, 0] <= energy / 2 * (1 + 1e-12))
