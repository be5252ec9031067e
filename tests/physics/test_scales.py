"""Scales, the running coupling, and the weights of scale variations."""

import math

import numpy as np
import pytest
from physics.common import LO_GRID, MZ, NLO_GRID, QUICK, integral, points, record
from scipy.optimize import brentq

import mintframe as mf
from mintframe_physics import DrellYan, TTbar
from mintframe_physics._cross_section.scales import run_coupling
from mintframe_physics._densities.lookup import Densities
from mintframe_physics._densities.sets import Member


def two_loop(alpha_s, ratio):
    """From the implicit closed form of the two-loop equation, with five flavours."""
    b0, b1 = (33 - 10) / (12 * math.pi), (153 - 95) / (24 * math.pi**2)

    def log_scale(a):
        return 1 / (b0 * a) + b1 / b0**2 * math.log(a / (b0 + b1 * a))

    return brentq(lambda a: log_scale(a) - log_scale(alpha_s) - 2 * math.log(ratio), 0.01, 1)


def assert_second_column_is(varied, direct):
    error = math.hypot(varied.error[1], direct.error)
    assert error < 2e-3 * direct.value
    assert abs(varied.value[1] - direct.value) < 5 * error


@pytest.mark.parametrize("ratio", [0.05, 0.5, 1.0, 2.0, 50.0])
def test_running_coupling(ratio):
    assert run_coupling(0.118, ratio) == pytest.approx(two_loop(0.118, ratio), rel=1e-6)


def test_a_variation_equals_a_run_at_those_scales():
    integrand = TTbar(pdf=LO_GRID, scale_variations=[[0.5, 2]])
    assert integrand.column_names == ("central", "mur0.5_muf2")
    moved = integral(TTbar(pdf=LO_GRID, mu_f=346, alpha_s=two_loop(0.118, 0.5)), seed=2)
    assert_second_column_is(integral(integrand), moved)


def test_seven_points():
    names = TTbar(pdf=LO_GRID, scale_variations=True).column_names
    pairs = [(0.5, 0.5), (0.5, 1), (1, 0.5), (1, 2), (2, 1), (2, 2)]
    assert names == ("central", *(f"mur{r}_muf{f}" for r, f in pairs))


def test_a_weight_belongs_to_the_flavours_of_its_event():
    integrand = DrellYan(pdf=LO_GRID, mu_f=MZ, scale_variations=[[1, 2]])
    events = mf.train(integrand, seed=1, **QUICK).generate(3000, seed=2)
    partons, rows = tuple(range(-5, 6)), np.arange(len(events))
    densities, expected = Densities(Member(LO_GRID), partons), 1.0
    for leg in (0, 1):
        x, column = events.particles.momenta[:, leg, 0] / 6500, events.particles.ids[:, leg] + 5
        expected *= densities(x, 2 * MZ)[rows, column] / densities(x, MZ)[rows, column]
    ratio = events.extra_weights["mur1_muf2"] / events.weights
    # The exceptions lie at large x, where another flavour's density is just turning negative.
    assert np.mean(np.isclose(ratio, expected, rtol=1e-9)) > 0.9


def test_a_flavour_that_only_the_variation_has_is_not_lost():
    """Below 4.92 GeV this set has no b quark."""
    varied = integral(DrellYan(pdf=NLO_GRID, mu_f=4, scale_variations=[[1, 20]]))
    direct = integral(DrellYan(pdf=NLO_GRID, mu_f=80), seed=2)
    assert_second_column_is(varied, direct)


def test_dynamic_scales_set_the_coupling_and_the_record():
    running = {"pdf": LO_GRID, "alpha_s_scale": MZ}
    integrand = TTbar(mu_f="ht", **running)
    particles = record(integrand, 20)
    top = particles.momenta[:, 2]
    np.testing.assert_allclose(particles.scale, 2 * np.hypot(173, np.hypot(top[:, 1], top[:, 2])))
    couplings = np.array([two_loop(0.118, mu / MZ) for mu in particles.scale])
    np.testing.assert_allclose(particles.alpha_s, couplings, rtol=1e-6)
    x = points(integrand, 20)
    fixed = TTbar(pdf=LO_GRID, mu_f=lambda p: 2 * np.sqrt(p[:, 2, 0] ** 2 - p[:, 2, 3] ** 2))(x)
    np.testing.assert_allclose(
        integrand(x)[fixed > 0], fixed[fixed > 0] * (couplings / 0.118) ** 2, rtol=1e-5
    )
    at_z = TTbar(mu_f="ht", mu_r=MZ, **running)
    np.testing.assert_allclose(at_z(x), fixed)
