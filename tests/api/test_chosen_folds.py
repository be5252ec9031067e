"""A sampler's folds, given again, repeat its choice."""

import pickle
import tomllib

import numpy as np
import pytest

import mintframe as mf

pytestmark = pytest.mark.filterwarnings("ignore:uncertain_excess")

KEYS = {"points": 5000, "seed": 1}


def waves(x):
    """Integral 1. A lattice makes it positive, and no product grid of that size does."""
    return 2 * x[:, 0] * (1 + 2 * np.cos(2 * np.pi * x[:, 1:]).sum(axis=1))


@pytest.fixture(scope="module")
def chosen():
    sampler = mf.train(waves, 4, folds="auto", keep=[0], **KEYS)
    assert "lattice" in sampler.training.fold_rule
    return sampler


@pytest.mark.parametrize("keep", [[0], None])
def test_the_lattice_is_kept(chosen, keep):
    assert chosen.folds == tuple(chosen.folds) == chosen.training.folds
    for folds in (
        chosen.folds,
        pickle.loads(pickle.dumps(chosen.folds)),
        chosen.training.fold_rule,
    ):
        again = mf.train(waves, 4, folds=folds, keep=keep, **KEYS)
        assert (again.training.fold_rule, again.axes) == (chosen.training.fold_rule, (0,))
        assert again.training.negative_fraction == chosen.training.negative_fraction < 0.01
        assert again.estimate.calls < chosen.estimate.calls
    counts = mf.train(waves, 4, folds=list(chosen.folds), keep=[0], **KEYS)
    assert counts.training.negative_fraction > 0.1


def test_it_serves_an_integral_and_the_card_of_a_run(chosen):
    estimate = mf.integrate(waves, 4, folds=chosen.folds, **KEYS)
    assert abs(estimate.value - 1) < 5 * estimate.error < 0.01
    train = {"folds": chosen.folds, "points": 5000}
    card = mf.Pipeline({"function": waves, "ndim": 4}, train=train).run(10, seed=1).card
    assert tomllib.loads(card)["train"]["folds"] == chosen.training.fold_rule


def test_each_part_of_a_sum_keeps_its_own():
    parts = {"four": {"function": waves, "ndim": 4}, "two": {"function": waves, "ndim": 2}}
    whole = {"name": "sum", "parts": parts}
    first = mf.train(whole, folds="auto", keep=[0], **KEYS)
    again = mf.train(whole, folds=first.folds, keep=[0], **KEYS)
    rules = [[part.fold_rule for part in own.training.parts] for own in (first, again)]
    assert rules[0] == rules[1]
    assert "lattice" in rules[0][0]


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"folds": "lattice of 3 along (0, 2, 5, 1)"}, "no rule"),
        ({"folds": "(1, 2, 1, 1), tent map on x9"}, "no rule"),
        ({"folds": "lattice of 3 along (0, 1, 2)"}, "each of 4 axes"),
        ({"folds": "lattice of 3 along (0, 1, 2, 1)", "keep": [2]}, "axis 2 is in keep"),
        ({"folds": "lattice of 3 along (0, 1, 2, 1)", "method": "mint"}, "only by counts"),
    ],
)
def test_a_wrong_rule_is_refused(keys, message):
    with pytest.raises(mf.ArgumentError, match=message):
        mf.train(waves, 4, **keys)
