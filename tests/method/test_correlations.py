"""Grids that follow correlations keep every guarantee."""

import os
import subprocess
import sys

import numpy as np
import pytest
from families import bell_area, diagonal_ridge, unequal_peaks
from scipy.special import ndtr
from statistics_tools import assert_agrees, assert_follows

import mintframe as mf
from mintframe.registry.build import build

CAMEL = build("integrand", "camel4")
SIGMA = 200**-0.5


def camel_cdf(x):
    return (ndtr((x - 1 / 3) / SIGMA) + ndtr((x - 2 / 3) / SIGMA)) / 2


@pytest.mark.parametrize(
    ("name", "least"), [("camel4", 0.6), ("ring2", 0.6), ("corner6", 0.7), ("ball5", 0.33)]
)
def test_the_default_learns_correlations(name, least):
    sampler = mf.train(name, points=400_000, seed=1)
    stats = sampler.generate(200_000, seed=2).stats
    assert stats.efficiency > least
    assert stats.excess < 1.5e-3
    assert_agrees(sampler.estimate, build("integrand", name).exact)


@pytest.mark.parametrize(
    "case",
    [diagonal_ridge(3, 0.01), diagonal_ridge(4, 0.02), unequal_peaks(np.random.default_rng(1))],
    ids=["ridge3", "ridge4", "unequal peaks"],
)
def test_ridges_and_peaks_in_general_position(case):
    sampler = mf.train(case.f, case.ndim, points=100_000, seed=1)
    assert sampler.training.efficiency > 0.5
    assert_agrees(sampler.estimate, case.exact)


def test_the_option_forces_either_grid():
    forced = mf.train("peak4", correlated=True, points=50_000, seed=1)
    assert all(forced.training.parents[1:])
    assert_agrees(forced.estimate, bell_area(0.5, SIGMA) ** 4)
    assert not any(mf.train(CAMEL, correlated=False, points=200_000, seed=1).training.parents)


@pytest.mark.parametrize("rebinner", ["vegas", "mint"])
def test_correlated_events_follow_the_joint_distribution_also_after_saving(rebinner, tmp_path):
    trained = mf.train(CAMEL, correlated=True, rebinner=rebinner, points=300_000, seed=1)
    trained.save(tmp_path / "camel.mint")
    events = mf.load(tmp_path / "camel.mint", CAMEL).generate(50_000, seed=2)
    np.testing.assert_array_equal(events.x, trained.generate(50_000, seed=2).x)
    assert_follows(events.x[:, 3], events.weights, camel_cdf)
    difference = events.x[:, 3] - events.x[:, 1]
    assert_follows(difference, events.weights, lambda d: ndtr(d / SIGMA / np.sqrt(2)))


class Signed:
    """Two peaks in the last two axes, and a first axis that follows them and changes sign."""

    ndim = 3

    def __call__(self, x):
        peaks = sum(np.exp(-100 * ((x[:, 1:] - c) ** 2).sum(axis=1)) for c in (1 / 3, 2 / 3))
        return peaks * (1 + 1.5 * np.cos(2 * np.pi * (x[:, 0] - x[:, 1])))

    def fold_sum(self, x, weights):
        assert not np.ptp(x[:, :, 1:], axis=1).any()
        return (self(x.reshape(-1, 3)).reshape(weights.shape) * weights).sum(axis=1)


def test_no_kept_axis_depends_on_a_folded_one():
    sampler = mf.train(Signed(), folds=(7, 1, 1), correlated=True, points=100_000, seed=1)
    assert sampler.training.parents[1:] == ((), (1,))
    events = sampler.generate(50_000, seed=2)
    assert events.stats.negative_fraction < 1e-3
    assert_follows(events.x[:, 1], events.weights, camel_cdf)


def test_while_folds_are_open_only_kept_axes_are_parents():
    options = {"folds": "auto", "keep": [1], "correlated": True}
    sampler = mf.train(Signed().__call__, 3, points=50_000, seed=1, **options)
    assert sampler.training.parents == ((1,), (), (1,))


def test_storage_grows_linearly_with_dimension(tmp_path):
    def size(ndim):
        options = {"correlated": True, "points": 30_000, "bins": 64, "seed": 1}
        mf.train(lambda x: x.sum(axis=1) ** 2, ndim, **options).save(tmp_path / "s.mint")
        return (tmp_path / "s.mint").stat().st_size

    assert size(24) < 8 * size(6)


def test_the_number_of_blas_threads_does_not_change_a_result():
    script = "import mintframe as mf; print(mf.train('corner6', points=1e5, seed=1).estimate.value)"
    printed = {
        subprocess.check_output([sys.executable, "-c", script], env=os.environ | threads)
        for threads in ({"OMP_NUM_THREADS": n, "OPENBLAS_NUM_THREADS": n} for n in "12")
    }
    assert len(printed) == 1
