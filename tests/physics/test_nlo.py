"""The B-bar function of Drell-Yan."""

import numpy as np
import pylhe
import pytest
from physics import inclusive, pythia
from physics.common import MZ, NLO_GRID, assert_agrees, assert_physical, integral, points

import mintframe as mf
from mintframe_physics import DrellYan
from mintframe_physics._cross_section.scales import run_coupling
from mintframe_physics._processes.radiation import CF, TF, Born, Radiation

LOW_MASS = {"m_min": 10, "m_max": 20, "mu_f": 30.0, "alpha_s": 0.14}
SMALL = {"adapt_points": 30_000, "points": 20_000}
SLACK = 1e-4  # of the quadrature


def nlo(**options):
    return DrellYan(pdf=NLO_GRID, order="nlo", **options)


def test_total_and_variations_match_the_coefficient_functions():
    central = inclusive.cross_section(60, 120, MZ, 0.118).sum(axis=0)
    assert central == pytest.approx([1655.7, 487.7, -256.2], abs=0.2)
    varied = inclusive.cross_section(60, 120, MZ / 2, run_coupling(0.118, 2.0)).sum()
    estimate = integral(nlo(mu_f=MZ, scale_variations=[[2, 0.5]]))
    assert_agrees(estimate, np.array([central.sum(), varied]), precision=1e-3, slack=SLACK)


def test_each_flavour_gets_its_own_correction():
    """At low mass, where the corrections are large and differ, and through `fold_sum`."""
    expected = inclusive.cross_section(10, 20, 30.0, 0.14).sum(axis=1)
    integrand = nlo(**LOW_MASS)
    folds = (1, 1, 1, 1, 1, 2, 2, 1)
    sampler = mf.train(integrand, folds=folds, seed=1, adapt_points=50_000, points=50_000)
    assert_agrees(sampler.estimate, expected.sum(), precision=2e-3, slack=SLACK)
    events = sampler.generate(60_000, seed=2)
    assert_physical(events.particles, 13000)
    weights = events.weights[:, None] * (np.abs(events.particles.ids[:, :1]) == np.arange(1, 6))
    shares = weights.mean(axis=0) / events.weights.mean()
    errors = weights.std(axis=0) / events.weights.mean() / np.sqrt(len(events))
    born = inclusive.cross_section(10, 20, 30.0, 0.0).sum(axis=1)
    assert np.abs((shares - expected / expected.sum()) / errors).max() < 5  # false alarms: 3e-6
    assert np.abs((shares - born / born.sum()) / errors).max() > 5


def test_folding_removes_negative_events():
    def negative(xi_folds):
        folds = (1, 1, 1, 1, 1, xi_folds, 1, 1)
        sampler = mf.train(nlo(**LOW_MASS), folds=folds, seed=1, **SMALL)
        return sampler.generate(10_000, seed=2).stats.negative

    # About 230 and 5 are expected, so a false alarm is rarer than 1e-9.
    assert negative(1) > 100
    assert negative(8) < 40


def test_pythia_showers_negative_events_and_keeps_their_signs(tmp_path):
    path = tmp_path / "events.lhe"
    sinks = [{"name": "lhe", "path": path}]
    mf.Pipeline(integrand=nlo(**LOW_MASS), train=SMALL, sinks=sinks).run(events=600, seed=1)
    weights = [event.eventinfo.weight for event in pylhe.LHEFile.fromfile(path).events]
    assert min(weights) < 0  # false alarms: 1e-5
    sizes, sigma = pythia.shower(path, "HadronLevel:all = off")
    assert len(sizes) == 600
    assert sigma == pytest.approx(np.mean(weights), rel=1e-6)


@pytest.mark.parametrize("options", [{"mu_f": MZ}, {"mu_f": "mass", "scale_variations": True}])
def test_fold_sum_is_the_sum_of_single_calls(options):
    integrand, rng = nlo(**options), np.random.default_rng(0)
    x, weights = rng.random((40, 6, 8)), rng.random((40, 6))
    x[:, :, integrand.shared_axes] = x[:, :1, integrand.shared_axes]
    singles = integrand(x.reshape(-1, 8)).reshape(40, 6, -1)
    expected = np.squeeze((singles * weights[..., None]).sum(axis=1))
    np.testing.assert_allclose(integrand.fold_sum(x, weights), expected, rtol=1e-9)


def test_surrogate_is_the_born_term_and_leading_order_has_none():
    born = DrellYan(pdf=NLO_GRID)
    x = points(nlo(), 100)
    np.testing.assert_allclose(nlo().surrogate(x), born(x[:, :5]))
    assert not any(hasattr(born, name) for name in ("surrogate", "fold_sum", "shared_axes"))


@pytest.mark.parametrize("axis", [1, 5, 6])
@pytest.mark.parametrize("end", [0, 1])
def test_soft_collinear_and_large_x_limits_are_bounded(axis, end):
    integrand = nlo(mu_f=MZ)
    x = points(integrand, 500)
    typical = np.abs(integrand(x)).max()
    for distance in (1e-3, 1e-6, 1e-9):
        x[:, axis] = abs(end - distance)
        assert np.abs(integrand(x)).max() < 30 * typical
    x[:, axis] = abs(end - 2.0**-53)
    assert np.isfinite(integrand(x)).all()


def test_real_matrix_elements_match_explicit_momenta():
    """The total cannot see the angles of the leptons, so they are checked here, point by point."""
    rng = np.random.default_rng(0)
    x1, x2, u, v, w, cosine, odd = rng.uniform(0.05, 0.95, (7, 30))
    r = Radiation(Born(x1, x2, 2 * cosine - 1, np.ones(30), odd), u, v, w)
    y, zero, one = r.forward - r.backward, np.zeros(30), np.ones(30)
    p1, p2 = np.array([one, zero, zero, one]), np.array([one, zero, zero, -one])  # s = 4
    k = r.xi * np.array([one, np.sqrt(1 - y**2), zero, y])
    q = p1 + p2 - k

    def dot(a, b):
        return 2 * (a[0] * b[0] - (a[1:] * b[1:]).sum(axis=0))

    m2, rapidity = dot(q, q) / 2, np.arctanh(q[3] / q[0])
    np.testing.assert_allclose(r.x1 * r.x2 * m2 / 4, x1 * x2)
    np.testing.assert_allclose(np.log(r.x1 / r.x2) / 2 + rapidity, np.log(x1 / x2) / 2, atol=1e-12)
    # From the pair's rest frame: a transverse boost, then one along the beam.
    c, m = r.born.cosine, np.sqrt(m2)
    px, py = np.sqrt(1 - c**2) * np.array([np.cos(np.pi * w), np.sin(np.pi * w)])
    mt = np.hypot(m, q[1])
    e, px = (mt + q[1] * px) / m, (mt * px + q[1]) / m
    cosh, sinh = np.cosh(rapidity), np.sinh(rapidity)
    lepton = m / 2 * np.array([e * cosh + c * sinh, px, py, c * cosh + e * sinh])

    def currents(quark, antiquark):
        same = dot(quark, q - lepton) ** 2 + dot(antiquark, lepton) ** 2
        opposite = dot(quark, lepton) ** 2 + dot(antiquark, q - lepton) ** 2
        return 2 * ((1 + odd) * same + (1 - odd) * opposite) / m2**2

    # Each over g²; `scale` is flux times phase space times ξ (1 - y²)/2, over αs/2π.
    scale = (1 - r.xi) * r.xi**2 * (1 - y**2) / 2
    qq = CF * 2 * m2 * currents(p1, p2) / (dot(p1, k) * dot(p2, k))
    gq = TF * 2 * m2 * currents(k, p2) / (dot(p1, k) * dot(p1, p2))
    qg = TF * 2 * m2 * currents(p1, k) / (dot(p2, k) * dot(p1, p2))
    np.testing.assert_allclose([r.qq, r.gq, r.qg], scale * np.array([qq, gq, qg]), rtol=1e-9)
