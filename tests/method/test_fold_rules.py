"""Lattices, the tent map, and the pilot that chooses among them."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from statistics_tools import assert_agrees, assert_follows, assert_fraction

import mintframe as mf
from mintframe.engine.folds.lattices import lattices
from mintframe.engine.space.fold_rule import FoldRule

OPTIONS = {"keep": [0, 1], "points": 30_000, "seed": 1}


def correction(a, b, r, s, t):
    """Its integral over r, s and t is 1."""
    terms = (1 - r) ** 2 * np.cos(np.pi * s) + (r - 0.5) * (1 + s) * np.cos(np.pi * t)
    return 1 + 4 * (1 + a) * (terms + (t**2 - 1 / 3) * b)


def smooth(x):
    return (1 + x[:, 0] * x[:, 1]) * correction(*x.T)


def assert_exact(sampler):
    assert_agrees(sampler.estimate, 1.25)
    events = sampler.generate(30_000, seed=2)
    assert_follows(events.x[:, 0], events.weights, lambda a: (a + a**2 / 4) / 1.25)
    return events


@given(
    members=st.integers(2, 40),
    turn=st.integers(0, 2),
    tent=st.sets(st.integers(1, 3)),
    lattice=st.booleans(),
)
def test_the_members_of_any_rule_cover_the_cube_evenly(members, turn, tent, lattice):
    rules = lattices(members, (1, 2, 3), 4) if lattice else [FoldRule((1, members, 2, 3))]
    plain = rules[turn % len(rules)]
    rule = FoldRule(plain.counts, plain.generator, tuple(tent))
    z = np.random.default_rng(members).random((4, 2000))
    y = np.array(np.broadcast_arrays(*rule.spread(z))).reshape(4, rule.members, -1)
    assert ((y > 0) & (y < 1)).all()
    assert (y[0] == z[0]).all()
    # A step function of all the folded axes, whose integral is that of a corner of the cube.
    means = (y[1:].sum(axis=0) < 1).mean(axis=0)
    assert abs(means.mean() - 1 / 6) < 5 * means.std() / np.sqrt(len(means))


def test_a_lattice_of_two_axes_is_the_fibonacci_one():
    assert lattices(13, (0, 1), 2)[0].generator == (1, 5)
    assert lattices(55, (0, 1), 2)[0].generator == (1, 21)


@pytest.mark.parametrize("seed", [1, 2, 3])
def test_a_smooth_integrand_needs_few_members(seed):
    sampler = mf.train(smooth, 5, folds="auto", **OPTIONS | {"seed": seed})
    stats = assert_exact(sampler).stats
    assert sampler.training.fold_rule.startswith("lattice")
    assert stats.negative_fraction < 0.01
    assert stats.calls / stats.events < 12


def test_a_number_of_members_gets_a_better_rule_than_any_product_grid():
    sampler = mf.train(smooth, 5, folds=5, **OPTIONS)
    stats = assert_exact(sampler).stats
    assert np.prod(sampler.folds) == 5
    for folds in ([1, 1, 5, 1, 1], [1, 1, 1, 5, 1], [1, 1, 1, 1, 5]):
        product = mf.train(smooth, 5, folds=folds, **OPTIONS).training
        assert product.fold_rule == str(tuple(folds))
        assert stats.negative_fraction < product.negative_fraction / 10


def test_a_peak_on_a_folded_axis_keeps_its_grid():
    def peaked(x):
        return smooth(x[:, :5]) * (0.5 + 0.5 * np.exp(-x[:, 5] / 1e-3) / 1e-3)

    sampler = mf.train(peaked, 6, folds=13, **OPTIONS)
    assert_exact(sampler)
    assert np.mean(sampler.training.edges[5][0] < 0.01) > 0.25


class Sharing:
    ndim, shared_axes = 5, (0, 1)

    def __init__(self):
        self.groups = 0

    def __call__(self, x):
        return smooth(x)

    def fold_sum(self, x, weights):
        assert (x[:, :, :2] == x[:, :1, :2]).all()
        self.groups += len(x) * (x.shape[1] == 5)
        return (1 + x[:, 0, 0] * x[:, 0, 1]) * (correction(*x.T).T * weights).sum(axis=1)


@pytest.mark.filterwarnings("ignore:uncertain_excess")
def test_fold_sum_and_the_papers_fun_work_with_a_lattice():
    state = {}

    def fun(x, w, ifl):
        if ifl == 0:
            state.update(born=1 + x[0] * x[1], total=0.0)
        if ifl < 2:
            state["total"] += (value := state["born"] * correction(*x) * w)
        return state["total"] if ifl == 2 else value

    options, sharing = OPTIONS | {"folds": 5, "points": 2000, "correlated": False}, Sharing()
    paper = {"name": "ifl", "function": fun, "ndim": 5, "shared_axes": [0, 1]}
    plain, *others = (mf.train(f, 5, **options) for f in (smooth, sharing, paper))
    assert plain.training.fold_rule.startswith("lattice")
    assert sharing.groups > plain.estimate.points
    for other in others:
        assert other.training.fold_rule == plain.training.fold_rule
        assert other.estimate.value == pytest.approx(plain.estimate.value, rel=1e-9)


def test_a_lattice_is_saved(tmp_path):
    sampler = mf.train(smooth, 5, folds=5, **OPTIONS)
    sampler.save(path := tmp_path / "s.mint")
    loaded = mf.load(path, smooth)
    assert loaded.training.fold_rule == sampler.training.fold_rule
    assert loaded.training.fold_trials == sampler.training.fold_trials
    assert (loaded.generate(100, seed=1).x == sampler.generate(100, seed=1).x).all()


def test_the_effective_number_of_events():
    stats = mf.train(smooth, 5, **OPTIONS).generate(30_000, seed=2).stats
    assert_fraction(stats.negative_fraction, 0.28, 3000)
    expected = stats.events * (1 - 2 * stats.negative_fraction) ** 2
    assert stats.effective_events == pytest.approx(expected, rel=0.02)
    assert f"{stats.effective_events:,.0f}" in repr(stats)
    assert mf.EventStats().effective_events == 0


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"folds": 5}, "keep"),
        ({"folds": 5, "keep": [0], "method": "mint"}, "default method"),
        ({"folds": 5, "keep": range(5)}, "not in keep"),
        ({"folds": 0, "keep": [0]}, "folds"),
        ({"folds": 2.5, "keep": [0]}, "folds"),
        ({"folds": True, "keep": [0]}, "folds"),
        ({"folds": 10**6, "keep": [0]}, "1,024"),
    ],
)
def test_a_number_of_members_that_cannot_be_honoured_is_refused(options, words):
    with pytest.raises(mf.ArgumentError, match=words):
        mf.train(smooth, 5, **options)
