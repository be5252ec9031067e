"""Processes with one outgoing leg, and decays, against their textbook values."""

import math

import numpy as np
import pytest
from physics.common import PB_GEV2, assert_agrees, assert_physical, integral, mass, points, record
from physics.volumes import Flat, massive

import mintframe as mf
from mintframe.testing import check_integrand
from mintframe_physics import MatrixElement

SMALL = {"adapt_points": 10_000, "points": 20_000}
BOSON = {"ids": [2, -2, 23], "masses": [0, 0, 90], "sqrt_s": 1000, "pdf": Flat()}
FERMI, MUON = 1.1663787e-5, 0.1056583755


def constant(p):
    return np.full(len(p), 3.0)


def dot(p, q):
    return (p * q) @ [1, -1, -1, -1]


def muon_decay(p):
    return 64 * FERMI**2 * dot(p[:, 0], p[:, 2]) * dot(p[:, 1], p[:, 3])


MUON_DECAY = {"function": muon_decay, "ids": [13, 11, -12, 14], "masses": [MUON, 0, 0, 0]}


@pytest.mark.parametrize(
    ("cuts", "span"), [([], 2 * math.log(1000 / 90)), ([{"variable": "rapidity", "max": 1}], 2)]
)
def test_one_outgoing_leg(cuts, span):
    """σ = π |M|² / (m² s) times the integral of f(x1) f(x2) over rapidity, for each order."""
    integrand = MatrixElement(function=constant, cuts=cuts, **BOSON)
    assert integrand.ndim == 2
    sigma = 2 * PB_GEV2 * math.pi * 3 / (90 * 1000) ** 2 * span
    np.testing.assert_allclose(integrand(points(integrand, 10)), sigma)
    particles = record(integrand, 100)
    assert_physical(particles, 1000)
    np.testing.assert_allclose(mass(particles.momenta[:, 2]), 90)


def test_one_outgoing_leg_is_written_to_a_les_houches_file(tmp_path):
    sinks = [{"name": "lhe", "path": tmp_path / "z.lhe"}]
    mf.Pipeline(MatrixElement(function=constant, **BOSON), train=SMALL, sinks=sinks).run(20, seed=1)
    assert (tmp_path / "z.lhe").read_text().count("<event>") == 20


def test_a_decay_into_two():
    integrand = MatrixElement(function=constant, ids=[6, 5, 24], masses=[173, 4.7, 80.4])
    width = 3 * massive(173, [4.7, 80.4]) / (2 * 173)
    np.testing.assert_allclose(integrand(points(integrand, 10)), width)
    particles = record(integrand, 10)
    assert particles.status[0].tolist() == [-1, 1, 1]
    assert particles.mothers[0].tolist() == [[0, 0], [1, 1], [1, 1]]
    assert particles.colors[0].tolist() == [[501, 0], [501, 0], [0, 0]]
    assert np.all(particles.momenta[:, 0] == [173, 0, 0, 0])
    np.testing.assert_allclose(particles.momenta[:, 1:].sum(1), particles.momenta[:, 0], atol=1e-10)
    assert np.all(particles.scale == 173)


def test_the_muons_lifetime_and_the_electrons_spectrum():
    width = FERMI**2 * MUON**5 / (192 * math.pi**3)
    assert_agrees(integral(MatrixElement(**MUON_DECAY), **SMALL), width, precision=5e-3)
    # With x = 2 E / m the spectrum is 2 x² (3 - 2 x), of which 13/16 lies above one half.
    upper = MatrixElement(**MUON_DECAY, cuts=[lambda p: p[:, 1, 0] > MUON / 4])
    assert_agrees(integral(upper, **SMALL), 13 / 16 * width, precision=5e-3, slack=1e-3)


def test_a_decay_through_a_resonance_finds_it_from_the_ids():
    """For a narrow W, the width is that into b W times the integral of the line shape."""

    def squared(p):
        s = mass(p[:, 2] + p[:, 3]) ** 2
        return 1 / ((s - 80.4**2) ** 2 + (80.4 * 2) ** 2) / (1 - s / 173**2)

    integrand = MatrixElement(function=squared, ids=[6, 5, -11, 12], masses=[173, 0, 0, 0])
    line = (math.atan((173**2 - 80.4**2) / (80.4 * 2)) + math.atan(80.4 / 2)) / (80.4 * 2)
    width = line / (2 * math.pi) / (8 * math.pi) ** 2 / (2 * 173)
    assert [channel.name for channel in integrand.channels] == ["(1 (2 3)@80.4)"]
    assert_agrees(integral(integrand, **SMALL), width, precision=1e-3)


def test_a_decay_has_no_beams_and_goes_to_tables(tmp_path):
    integrand = MatrixElement(**MUON_DECAY)
    check_integrand(integrand)
    sinks = [{"name": "npz", "path": tmp_path / "decays.npz"}]
    mf.Pipeline(integrand, train=SMALL, sinks=sinks).run(20, seed=1)
    assert (tmp_path / "decays.npz").exists()
    with pytest.raises(mf.ArgumentError, match="beams"):
        mf.Pipeline(integrand, sinks=[{"name": "lhe", "path": tmp_path / "a.lhe"}]).run(20)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (BOSON | {"masses": None}, "single outgoing leg needs a mass"),
        (BOSON | {"ids": [11, -11, 23], "pdf": None}, "delta function"),
        (BOSON | {"sqrt_s": 80}, "sqrt_s is 80"),
        (BOSON | {"sqrt_s": None}, "needs sqrt_s.*no pdf"),
        ({"ids": [11, -11, 13, -13]}, "a collision needs sqrt_s"),
        (
            {"ids": [6, 5, 24], "masses": [173, 0, 80], "sqrt_s": 173, "beam_ids": [6, 5]},
            "leave out",
        ),
        ({"ids": [6, 5, 24], "masses": [70, 0, 80]}, "mass of leg 0 is 70"),
        ({"ids": [[6, 5, 24], [-6, -5, -24]], "masses": [173, 0, 80]}, "one particle"),
        ({"ids": [23, 11], "masses": [91, 0]}, "3 or more legs"),
        (MUON_DECAY | {"cuts": [{"variable": "pt", "legs": [0], "min": 1}]}, "numbered 1 to 3"),
    ],
)
def test_bad_options(options, message):
    with pytest.raises(mf.ArgumentError, match=message):
        MatrixElement(**{"function": constant, **options})
