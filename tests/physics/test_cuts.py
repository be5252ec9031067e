"""Cuts on pseudorapidity, and cuts as functions."""

import math
import pickle

import numpy as np
import pytest
from physics.common import assert_agrees, integral, points, record
from physics.volumes import Flat, massive, volume

import mintframe as mf

SMALL = {"adapt_points": 10_000, "points": 20_000}
MIRRORED = {"ids": [2, -2, 13, -13], "pdf": Flat()}
HEAVY = {"variable": "mass", "min": 30}


def test_pseudorapidity_is_the_angle_whatever_the_mass():
    cut = {"variable": "pseudorapidity", "min": 0.5, "max": 1.0}
    estimate = integral(volume(2, masses=[0, 0, 40, 45], cuts=[cut]), **SMALL)
    share = math.tanh(1.0) - math.tanh(0.5)
    assert_agrees(estimate, share * massive(100, [40, 45]), precision=2e-3, slack=2e-3)


def test_pseudorapidity_narrows_the_axes_without_loss():
    def central(p):
        return np.all(abs(p[:, 2:, 3]) < math.sinh(1) * np.hypot(p[:, 2:, 1], p[:, 2:, 2]), axis=1)

    options = {"masses": [0, 0, 20, 5], **MIRRORED}
    narrowed = integral(
        volume(2, cuts=[{"variable": "pseudorapidity", "max": 1}], **options), **SMALL
    )
    whole = integral(volume(2, cuts=[central], **options), **SMALL)
    assert_agrees(narrowed, whole.value, precision=0.01, slack=5 * whole.error / whole.value)


def forward(p):
    assert np.all(p[:, 0, 3] > 0)
    return p[:, 2, 3] > 0


@pytest.mark.parametrize("cut", [forward, {"function": forward}])
def test_a_function_may_tell_the_beams_apart(cut):
    """Of a point and its mirror image exactly one has its muon forward."""
    both, one = volume(2, cuts=[HEAVY], **MIRRORED), volume(2, cuts=[HEAVY, cut], **MIRRORED)
    x = points(both, 500)
    np.testing.assert_allclose(one(x), both(x) / 2)
    particles = record(one, 500)
    assert np.all(particles.momenta[:, 2, 3] > 0)
    assert set(particles.ids[:, 0]) == {2, -2}


def test_a_function_sees_only_what_the_other_cuts_pass_and_spares_the_matrix_element():
    def hard(p):
        assert np.all(np.hypot(p[:, 3, 1], p[:, 3, 2]) >= 10)
        kept = p[:, 2, 0] > 30
        p[:] = np.nan
        return kept

    def squared(p):
        assert np.all(p[:, 2, 0] > 30)
        return np.ones(len(p))

    cuts = [hard, {"variable": "pt", "legs": [3], "min": 10}]
    integrand = volume(3, function=squared, cuts=cuts)
    assert np.isfinite(record(integrand, 300).momenta).all()
    x = integrand.channels[0].map(points(integrand, 300))
    assert np.all(integrand(x[np.isfinite(x[:, 0])]) > 0)


@pytest.mark.parametrize(
    "cuts", ['"mine.py:up"', '["mine.py:up"]', '[{ function = "mine.py:up" }]']
)
@pytest.mark.filterwarnings("ignore:uncertain_excess")
def test_a_card_finds_the_function_beside_it(cuts, tmp_path):
    (tmp_path / "mine.py").write_text(
        "def up(p):\n    return p[:, 2, 2] > 0\n\ndef one(p):\n    return p[:, 0, 0] ** 0\n"
    )
    (tmp_path / "card.toml").write_text(
        '[integrand]\nname = "matrix_element"\nfunction = "mine.py:one"\nsqrt_s = 100\n'
        f"ids = [11, -11, 13, -13]\ncuts = {cuts}\n[train]\npoints = 2000\n"
        '[[sinks]]\nname = "npz"\npath = "' + (tmp_path / "up.npz").as_posix() + '"\n'
    )
    mf.Pipeline.from_card(tmp_path / "card.toml").run(50, seed=1)
    assert np.all(np.load(tmp_path / "up.npz")["x1"] < 0.5)


def test_a_reference_to_a_function_reaches_a_worker():
    integrand = volume(2, function=mf.Reference("numpy:ones"), cuts=f"{__file__}:forward")
    assert pickle.loads(pickle.dumps(integrand))(np.array([[0.2, 0.5]])).tolist() == [0]


@pytest.mark.parametrize(
    ("cut", "message"),
    [
        (lambda p: p[:, 2, 0], "booleans of shape .3,.*returned float64"),
        (lambda p: p[:, 2:, 0] > 0, r"returned bool of shape \(3, 2\)"),
        ({"function": forward, "min": 1}, "The keys are: function"),
        ({"function": "forward"}, "must be a function or 'file.py:name'"),
        ({"variable": "pseudorapidity", "min": -2}, r"applies to \|η\|"),
    ],
)
def test_bad_cuts(cut, message):
    with pytest.raises(mf.ArgumentError, match=message):
        volume(2, cuts=[cut])(np.full((3, 2), 0.3))
