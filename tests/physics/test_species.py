"""Cuts by species, and beams of unequal energies."""

import math

import numpy as np
import pytest
from physics.common import LO_GRID, assert_agrees, integral, points, record

import mintframe as mf
from mintframe_physics import DrellYan, MatrixElement, TTbar

PROTONS = {"pdf": LO_GRID, "negative_densities": "keep", "mu_f": 100.0}
SMALL = {"adapt_points": 10_000, "points": 30_000}


def flat(p):
    return np.ones(len(p))


def process(ids, cuts, **options):
    return MatrixElement(
        **{"function": flat, "ids": ids, "cuts": cuts, "sqrt_s": 13000, **PROTONS} | options
    )


def rapidity(p):
    return np.arctanh(p[..., 3] / p[..., 0])


@pytest.mark.parametrize(
    ("cut", "species", "legs"),
    [
        ({"variable": "pt", "min": 300}, "jets", [4, 5]),
        ({"variable": "rapidity", "max": 1}, "Leptons", [2]),
        ({"variable": "delta_r", "min": 2}, ["photons", "leptons", 5], [2, 4, 6]),
        ({"variable": "mass", "min": 500}, [11, -11, 12], [2, 3]),
    ],
)
def test_species_stand_for_their_legs(cut, species, legs):
    ids, base = [2, 21, -11, 12, -5, 21, 22], {"variable": "mass", "min": 2000}
    absent = [
        {"variable": "pt", "species": 6, "min": 1e4},
        {"variable": "mass", "species": 22, "min": 9},
    ]
    by_name = process(ids, [base, cut | {"species": species}, *absent])
    by_legs, x = process(ids, [base, cut | {"legs": legs}]), points(by_name, 300)
    assert 0 < np.count_nonzero(by_legs(x)) < 300
    np.testing.assert_array_equal(by_name(x), by_legs(x))


@pytest.mark.parametrize(
    ("cut", "message"),
    [
        ({"species": "quarks"}, "'jets', 'leptons', 'photons', a PDG id"),
        ({"species": []}, "a PDG id"),
        ({"species": -11}, "write 11 for -11"),
        ({"species": "jets", "legs": [2]}, "neither legs nor"),
    ],
)
def test_bad_species(cut, message):
    with pytest.raises(mf.ArgumentError, match=message):
        process([2, -2, 21, 22], [{"variable": "pt", "min": 20} | cut])


def test_subprocesses_with_their_species_on_other_legs_are_each_cut_their_way():
    """The first two are the two orders of the beams, so neither may be mirrored."""
    ids = [[2, 21, 2, 22], [21, 2, 22, 2], [2, -2, 22, 22]]
    cuts = [
        {"variable": "pt", "species": "photons", "min": 50},
        {"variable": "rapidity", "species": "jets", "max": 1},
    ]
    whole = process(ids, cuts, function=lambda p: np.outer(flat(p), [1, 1, 3]))
    found = integral(whole, adapt_points=30_000, points=90_000)
    expected = [integral(process(row, cuts), seed=2, **SMALL).value for row in ids[::2]]
    assert len(found.parts) == 3
    assert_agrees(found, expected[0] + 3 * expected[1], precision=5e-3, slack=5e-3)
    with pytest.raises(mf.ArgumentError, match="differ in their cuts"):
        whole(np.full((1, 5), 0.5))


@pytest.mark.parametrize("kind", [DrellYan, TTbar])
def test_unequal_beams_boost_the_events(kind):
    equal, unequal = kind(sqrt_s=4000, **PROTONS), kind(beam_energies=[8000, 500], **PROTONS)
    x = points(equal, 200)
    np.testing.assert_allclose(unequal(x), equal(x))
    assert unequal.beams.energies == (8000, 500)
    ours, theirs = (own.record(x, np.random.default_rng(0)) for own in (unequal, equal))
    np.testing.assert_allclose(ours.columns["rapidity"], theirs.columns["rapidity"] + math.log(4))
    shift = rapidity(ours.particles.momenta[:, -1]) - rapidity(theirs.particles.momenta[:, -1])
    np.testing.assert_allclose(shift, math.log(4), rtol=1e-6)


@pytest.mark.parametrize("ids", [[2, 21, 2, 22], [2, 21, 2, 22, 22]])
@pytest.mark.filterwarnings("ignore:heavy_tails")
def test_cuts_act_in_the_laboratory(ids):
    """With equal beams, the same cut is a window of rapidity off the centre."""
    pt = {"variable": "pt", "min": 200}
    central = {"variable": "rapidity", "max": 1.5}
    unequal = process(ids, [pt, central], sqrt_s=None, beam_energies=[8000, 500])
    outgoing = record(unequal, 3000).momenta[:, 2:]
    assert 1.4 < np.abs(rapidity(outgoing)).max() < 1.5

    def window(p):
        return np.all(np.abs(rapidity(p[:, 2:]) + math.log(4)) < 1.5, axis=1)

    expected = integral(process(ids, [pt, window], sqrt_s=4000), seed=2, **SMALL)
    slack = 5 * expected.error / expected.value
    assert_agrees(integral(unequal, **SMALL), expected.value, precision=0.02, slack=slack)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"beam_energies": [6500]}, "two energies"),
        ({"beam_energies": [6500, -1]}, "positive"),
        ({"beam_energies": [8000, 500], "sqrt_s": 8500}, "make it 4000"),
    ],
)
def test_bad_energies(options, message):
    with pytest.raises(mf.ArgumentError, match=message):
        TTbar(**PROTONS, **options)
