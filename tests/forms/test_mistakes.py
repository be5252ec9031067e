"""Mistakes in an integrand are named before the long work, and sound ones are let through."""

import numpy as np
import pytest
from forms.integrands import Counted
from statistics_tools import assert_agrees

import mintframe as mf

SMALL = {"points": 4000, "seed": 1}
quietly = pytest.mark.filterwarnings("ignore::mintframe.MintWarning")


def steep(x):
    return -1e5 * ((x - 0.5) ** 2).sum(axis=1)


@pytest.mark.parametrize("ndim", [2, 3, 5])
@pytest.mark.parametrize(
    "f",
    [
        lambda x: x[:, 0] / np.linalg.norm(x),
        lambda x: np.exp(steep(x) - steep(x).max()),
        lambda x: x[:, 0] * np.exp(-(x**2).sum()),
        lambda x: (x[:, 0] - x.mean()) ** 2,
        lambda x: np.cumsum(x[:, 0]),
        lambda x: (x[:, 0] < 0.01) * x.sum(),
        lambda x: np.stack([x[:, 0], 1e-3 * x[:, 1] / x[:, 1].sum()], axis=1),
        lambda x: {"a": x[:, 0], "b": 1j * x[:, 0] / len(x)},
    ],
)
def test_a_value_that_depends_on_the_batch(f, ndim):
    for seed in range(3):
        counted = Counted(f)
        with pytest.raises(mf.ArgumentError, match=r"depends on the rest of the batch.*axis=1"):
            mf.integrate(counted, ndim, points=100_000, seed=seed)
        assert counted.calls < 2500


def test_a_logarithm_that_depends_on_the_batch():
    with pytest.raises(mf.ArgumentError, match="rest of the batch"):
        mf.integrate(lambda x: steep(x) - steep(x).max(), 2, log=True, seed=1)


@quietly
@pytest.mark.parametrize(
    "noisy",
    [
        lambda x, rng: 2 * rng.random(len(x)),
        lambda x, rng: 2.0 * (rng.random(len(x)) < 0.5),
        lambda x, rng: (rng.random(len(x)) < 0.9) / 0.9,
        lambda x, rng: 2 * np.random.default_rng(x.copy().view(np.uint64).ravel()).random(len(x)),
        lambda x, rng: (1 + 1e-6 * np.cos(len(x)) + 0 * x[:, 0]).astype(np.float32),
    ],
    ids=["uniform", "coin", "rarely zero", "seeded by the points", "rounding"],
)
def test_noise_is_no_mistake(noisy):
    rng = np.random.default_rng(0)
    values = [mf.integrate(lambda x: noisy(x, rng), 1, points=50, seed=s).value for s in range(12)]
    assert np.mean(values) == pytest.approx(1, abs=0.2)


@pytest.mark.parametrize("f", [lambda x: x[:, 0], lambda x: 1.0 * (x[:, 0] < 0.1)])
def test_the_checking_calls_are_counted_within_the_budget(f):
    counted = Counted(f)
    assert mf.integrate(counted, 2, **SMALL).calls == counted.calls <= 8000


@pytest.mark.parametrize(
    ("f", "domain", "message"),
    [
        (lambda x: x * x[:, 0], 1, r"\(n, 1\) times \(n,\)"),
        (lambda x: 1j * x * x[:, 0], 1, r"\(n, 1\) times \(n,\)"),
        (lambda x: {"a": x * x[:, 0]}, 1, r"\(n, 1\) times \(n,\)"),
        (lambda x, y: x * y, 2, "'unpack'.*functools.partial"),
        (lambda x: 1, 2, r"np\.full\(len\(x\), c\)"),
        (lambda x: {"a": x[:, 0], "b": 1}, 2, r"under 'b'.*np\.full"),
        (lambda x: x[:, 0], (0, 2), r"write \[\(0, 2\)\]"),
        (lambda x: x[:, 0], [-np.inf, 0.5], r"write \[\(-inf, 0.5\)\]"),
    ],
)
def test_the_advice_fits_the_slip(f, domain, message):
    with pytest.raises(mf.ArgumentError, match=message):
        mf.integrate(f, domain, seed=1)


def test_as_many_columns_as_points_in_some_batch_are_no_slip():
    for columns in (2, 3, 5):
        estimate = mf.integrate(lambda x, k=columns: x * np.ones(k), 1, **SMALL)
        assert_agrees(estimate, [0.5] * columns)


def test_a_type_error_inside_the_integrand_is_its_own():
    with pytest.raises(TypeError, match="has no len"):
        mf.integrate(lambda x, power=2: len(power), 1)


def test_underflow_is_named():
    with pytest.warns(mf.MintWarning, match="nothing_seen.*underflow.*log=True"):
        mf.integrate(lambda x: np.exp(-2100 - x[:, 0]), 1, **SMALL)


def test_a_wrong_number_of_column_names_is_found_before_training():
    counted = Counted(lambda x: x)
    counted.column_names = ("a", "b", "c")
    with pytest.raises(mf.ArgumentError, match="column_names must be 2 different names"):
        mf.train(counted, 2)
    assert counted.calls < 20


@quietly
def test_the_sampler_of_a_random_integrand_loads_but_not_for_another(tmp_path):
    rng = np.random.default_rng(0)

    def noisy(x):
        return x[:, 0] * rng.uniform(1.8, 2.2, len(x))

    mf.train(noisy, 1, **SMALL).save(path := tmp_path / "noisy.mint")
    for _ in range(10):
        sampler = mf.load(path, noisy)
    assert sampler.generate(2000, seed=2).x.mean() == pytest.approx(2 / 3, abs=0.03)
    with pytest.raises(mf.ArgumentError, match=r"random, and .* beyond its noise"):
        mf.load(path, lambda x: 2 * noisy(x))
