"""Real processes through their channels: cross sections, events, and samplers from before them."""

from pathlib import Path

import numpy as np
import pytest
from colliders import CASES, EXAMPLES, w_and_gluon  # noqa: F401 - EXAMPLES asks for the densities
from physics.common import ALARM, assert_agrees, assert_physical, integral
from physics.volumes import Flat
from scipy import stats

import mintframe as mf
from mintframe_physics import MatrixElement

pytestmark = pytest.mark.filterwarnings("ignore:.*(negative densities|typical scale)")


def process(name):
    return MatrixElement(**{k: v for k, v in CASES[name].options.items() if k != "name"})


@pytest.mark.parametrize("name", ["u d̄ → e⁺ν g", "u c → u c H"])
def test_cross_sections(name):
    _, value, error = CASES[name]
    estimate = integral(process(name), adapt_points=20_000, points=30_000)
    assert_agrees(estimate, value, precision=0.01, slack=5 * error / value)


def test_identical_gluons_come_in_every_order():
    _, value, error = CASES["g g → g g g"]
    sampler = mf.train(process("g g → g g g"), adapt_points=30_000, points=30_000, seed=1)
    assert_agrees(sampler.estimate, value, precision=0.01, slack=5 * error / value)
    particles = sampler.generate(3000, seed=2).particles
    assert_physical(particles, 13000)
    p = particles.momenta[:, 2:]
    orders = np.argsort(np.hypot(p[..., 1], p[..., 2]), axis=1) @ [9, 3, 1]
    counts = np.unique(orders, return_counts=True)[1]
    assert len(counts) == 6
    assert stats.chisquare(counts).pvalue > ALARM
    azimuth = np.arctan2(p[:, 0, 2], p[:, 0, 1])
    assert stats.kstest(azimuth, stats.uniform(-np.pi, 2 * np.pi).cdf).pvalue > ALARM


def test_a_sampler_of_format_1_still_loads():
    """Its probes hold the values that the integrand had at some x, before it had channels."""
    integrand = MatrixElement(
        function=w_and_gluon,
        ids=[2, -1, -11, 12, 21],
        colors=[[1, 0], [0, 2], [0, 0], [0, 0], [1, 2]],
        sqrt_s=500,
        pdf=Flat(),
        mappings=[{"legs": [2, 3], "mass": 80.4, "width": 2, "id": 24}],
        cuts=[{"variable": "pt", "min": 10}, {"variable": "rapidity", "max": 3}],
    )
    assert integrand.channels
    sampler = mf.load(Path(__file__).parent / "samples" / "format1.mint", integrand)
    assert_physical(sampler.generate(50, seed=1).particles, 500)
