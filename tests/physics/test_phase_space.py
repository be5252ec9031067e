"""Volumes against closed forms, and the kinematics of every event."""

import math

import numpy as np
import pytest
from physics import common
from physics.common import (
    EXAMPLES,
    LO_GRID,
    PB_GEV2,
    assert_agrees,
    assert_physical,
    mass,
    points,
    record,
)
from physics.volumes import ENERGY, Flat, massive, massless, volume
from scipy.integrate import quad

import mintframe as mf
from mintframe_physics import MatrixElement


def integral(integrand):
    """On the integrand's own axes, which are the subject here."""
    return common.integral(integrand, channels=False)


@pytest.mark.parametrize("n", [2, 3, 4, 5])
def test_massless_volume(n):
    assert_agrees(integral(volume(n)), massless(n), precision=1e-3)


@pytest.mark.parametrize("masses", [[10, 35], [5, 20, 40], [30, 0, 12, 25]])
def test_massive_volume(masses):
    estimate = integral(volume(len(masses), masses=[0, 0, *masses]))
    assert_agrees(estimate, massive(ENERGY, masses), precision=1e-3, slack=1e-6)


NESTED = [
    {"legs": [3, 5], "mass": 30, "width": 25, "id": 23},
    {"legs": [3, 4, 5], "mass": 60, "width": 40, "id": 25},
    {"legs": [2, 6], "power": 0.5},
]


def test_mappings_leave_the_volume_alone():
    assert_agrees(integral(volume(5, mappings=NESTED)), massless(5), precision=2e-3)


@pytest.mark.parametrize("power", [0, 0.5, 1, 2])
@pytest.mark.parametrize("legs", [[2, 4], [3, 4]])
def test_mass_window_with_a_threshold_mapping(power, legs):
    """In the Dalitz plot of three massless legs, s12/s has the density 2 (1 - s12/s)."""
    cuts = [{"variable": "mass", "legs": [2, 4], "min": 20, "max": 70}]
    if legs != [2, 4]:
        power /= 4  # nothing holds this pair's mass away from zero
    estimate = integral(volume(3, cuts=cuts, mappings=[{"legs": legs, "power": power}]))
    assert_agrees(estimate, massless(3) * (0.96**2 - 0.51**2), precision=2e-3)


@pytest.mark.parametrize(
    ("cut", "share"),
    [
        ({"variable": "pt", "min": 30}, 0.8),
        ({"variable": "pt", "legs": [3], "max": 30}, 0.2),
        ({"variable": "rapidity", "max": 1.0}, math.tanh(1.0)),
        ({"variable": "rapidity", "min": 0.5, "max": 1.0}, math.tanh(1.0) - math.tanh(0.5)),
        ({"variable": "delta_r", "min": 4.0}, 1 - math.tanh(math.sqrt(16 - math.pi**2) / 2)),
    ],
)
def test_cuts_keep_their_share_of_two_legs(cut, share):
    # At a step along one axis all scrambles may count the same points, and show no error.
    estimate = integral(volume(2, cuts=[cut]))
    assert_agrees(estimate, share * massless(2), precision=1e-3, slack=5e-4)


@pytest.mark.parametrize(
    ("masses", "pt", "rapidity"),
    [([2, 15], [0, 4], [0.5, 0.9]), ([15, 2], [6, 0], [0.6, 0.6]), ([5, 0, 9], [3, 0, 5], [1] * 3)],
)
def test_the_narrowed_phase_space_loses_nothing(masses, pt, rapidity):
    """Against the same cuts, applied to the events of the whole phase space."""
    n = len(masses)
    options = {"ids": [22] * (n + 2), "masses": [0, 0, *masses], "pdf": Flat()}
    cuts = [{"variable": "pt", "legs": [2 + i], "min": pt[i]} for i in range(n)]
    cuts += [{"variable": "rapidity", "legs": [2 + i], "max": rapidity[i]} for i in range(n)]
    whole = volume(n, **options)
    x = points(whole, 200_000)
    p = whole.record(x, np.random.default_rng(0)).particles.momenta[:, 2:]
    inside = (np.hypot(p[..., 1], p[..., 2]) > pt) & (
        abs(p[..., 3] / p[..., 0]) < np.tanh(rapidity)
    )
    values = whole(x) * inside.all(axis=1)
    slack = 5 * values.std() / values.mean() / math.sqrt(len(x))
    estimate = integral(volume(n, cuts=cuts, **options))
    assert_agrees(estimate, values.mean(), precision=1e-2, slack=slack)


def test_cuts_act_in_the_frame_of_the_beams():
    cuts = [
        {"variable": "pt", "min": 5},
        {"variable": "rapidity", "legs": [2, 4], "max": 1.5},
        {"variable": "delta_r", "min": 1.0},
    ]
    p = record(volume(3, ids=[22] * 5, pdf=Flat(), cuts=cuts), 5000).momenta[:, 2:]
    y, azimuth = np.arctanh(p[..., 3] / p[..., 0]), np.arctan2(p[..., 2], p[..., 1])
    turn = np.abs(azimuth - np.roll(azimuth, 1, axis=1))
    distance = np.hypot(y - np.roll(y, 1, axis=1), np.minimum(turn, 2 * np.pi - turn))
    assert 5 <= np.hypot(p[..., 1], p[..., 2]).min() < 5.2
    assert 1.4 < np.abs(y[:, [0, 2]]).max() <= 1.5 < np.abs(y[:, 1]).max()
    assert 1.0 <= distance.min() < 1.2


@pytest.mark.parametrize(("ids", "orders"), [([22, 22], 1), ([22, 21], 2)])
def test_luminosity_counts_each_order_of_the_partons(ids, orders):
    """With flat densities τ = x1 x2 has the density -ln τ, and a pt cut leaves a share β."""
    colors = [[0, 0], [1, 2], [0, 0], [1, 2]] if orders == 2 else None
    cuts = [{"variable": "pt", "min": 10}]
    estimate = integral(volume(2, ids=ids * 2, colors=colors, pdf=Flat(), cuts=cuts))
    share = quad(lambda tau: -math.log(tau) * math.sqrt(1 - 0.04 / tau), 0.04, 1)[0]
    assert_agrees(estimate, orders * share * massless(2), precision=1e-3)


def test_breit_wigner_mapping_is_flat_for_its_resonance():
    def resonant(p):
        s = mass(p[:, 2] + p[:, 3]) ** 2
        return 1 / ((s - 50**2) ** 2 + (50 * 0.01) ** 2) / (1 - s / ENERGY**2)

    mappings = [{"legs": [2, 3], "mass": 50, "width": 0.01}]
    integrand = MatrixElement(
        function=resonant, ids=[11, -11, 13, -13, 22], sqrt_s=ENERGY, mappings=mappings
    )
    values = integrand(np.random.default_rng(0).random((1000, 5)))
    np.testing.assert_allclose(values, values[0], rtol=1e-6)


@pytest.mark.parametrize("pdf", [None, LO_GRID])
@pytest.mark.parametrize("n", [2, 3, 4, 5])
@pytest.mark.parametrize("heavy", [False, True])
def test_every_event_conserves_momentum_on_shell(n, heavy, pdf):
    energy = 13000 if pdf else ENERGY
    integrand = volume(
        n,
        sqrt_s=energy,
        ids=[21, 21, *[22] * n] if pdf else [11, -11, *[22] * n],
        colors=[[1, 2], [2, 1], *[[0, 0]] * n] if pdf else None,
        masses=[0, 0, *(heavy * 4.0 * np.arange(n))],
        mappings=NESTED if n == 5 else [],
        cuts=[{"variable": "mass", "min": 10}],
        pdf=pdf,
    )
    assert_physical(record(integrand, 3000), energy)


def test_resonances_are_recorded_with_their_daughters_and_colour():
    integrand = volume(
        4,
        ids=[11, -11, 5, -13, 14, -6],
        masses=[0, 0, 0, 0, 0, 30],
        colors=[[0, 0], [0, 0], [501, 0], [0, 0], [0, 0], [0, 501]],
        mappings=[
            {"legs": [3, 4], "mass": 20, "width": 1, "id": 24},
            {"legs": [2, 3, 4], "mass": 30, "width": 1, "id": 6},
        ],
    )
    particles = record(integrand, 10)
    assert particles.ids[0].tolist() == [11, -11, 6, 24, 5, -13, 14, -6]
    assert particles.status[0].tolist() == [-1, -1, 2, 2, 1, 1, 1, 1]
    assert particles.mothers[0, :, 0].tolist() == [0, 0, 1, 3, 3, 4, 4, 1]
    assert particles.colors[0, 2:4].tolist() == [[501, 0], [0, 0]]


@pytest.mark.parametrize("corner", [1e-16, 0.5, 1 - 1e-16])
def test_corners_of_the_cube_are_finite(corner):
    for integrand in (volume(5), volume(5, mappings=NESTED, masses=[0, 0, 1, 2, 3, 4, 5])):
        assert np.isfinite(integrand(np.full((1, integrand.ndim), corner))).all()


def test_higgsstrahlung_example_is_the_textbook_cross_section():
    """σ(e+ e- → Z* H), folded with the Z's line shape and its width into muons."""
    path = EXAMPLES / "higgsstrahlung.py"
    mz, width, sin2, vev = (
        mf.Reference(f"{path}:{name}").load() for name in ("MZ", "WIDTH", "SIN2_THETA", "VEV")
    )
    s, fermi, couplings = 240.0**2, 1 / (math.sqrt(2) * vev**2), 1 + (1 - 4 * sin2) ** 2
    into_muons = fermi * mz**3 * couplings / (24 * math.sqrt(2) * math.pi)

    def density(q2):
        kallen = (1 - (125**2 + q2) / s) ** 2 - 4 * 125**2 * q2 / s**2
        sigma = fermi**2 * mz**4 * couplings * s / (96 * math.pi)
        sigma *= math.sqrt(kallen) * (kallen + 12 * q2 / s) / ((s - mz**2) ** 2 + (mz * width) ** 2)
        return sigma * mz * into_muons / math.pi / ((q2 - mz**2) ** 2 + (mz * width) ** 2)

    expected = PB_GEV2 * quad(density, 0, 115**2, points=[mz**2], epsabs=0)[0]
    integrand = MatrixElement(
        function=f"{path}:squared",
        sqrt_s=240,
        ids=[11, -11, 13, -13, 25],
        masses=[0, 0, 0, 0, 125],
        mappings=[{"legs": [2, 3], "mass": mz, "width": width}],
    )
    assert_agrees(integral(integrand), expected, precision=1e-3)
