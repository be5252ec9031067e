"""Mistakes in an integrand are named before the long work, and sound ones are let through."""

import numpy as np
import pytest
from forms.integrands import Counted, log_bell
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


@pytest.mark.parametrize(
    "f", [lambda x: np.ones(len(x)), lambda x: x[:, 1]], ids=["unused", "used"]
)
@pytest.mark.parametrize(
    "limit", [lambda x: x.sum(), lambda x: x[:, 0] / x.mean(), lambda x: 2 - x[0, 0]]
)
def test_a_limit_that_depends_on_the_batch(f, limit):
    with pytest.raises(mf.ArgumentError, match=r"^a limit of axis 1 depends on the rest of the"):
        mf.integrate(f, [(0, 1), (0, limit)], **SMALL)


@pytest.mark.parametrize("bias", [lambda x: x[:, 0] / x.max(), lambda x: 1 + x[:, 0] * x.sum()])
def test_a_bias_that_depends_on_the_batch(bias):
    with pytest.raises(mf.ArgumentError, match=r"^bias depends on the rest of the batch"):
        mf.train(lambda x: 1.0 * (x[:, 0] < 0.1), 2, bias=bias, **SMALL)


@pytest.mark.parametrize(
    ("domain", "options", "message"),
    [
        ([(0, 1), (0, lambda x: 1e200 + x[:, 0])], {}, "times the volume overflows"),
        (2, {"bias": lambda x: 1e200 + x[:, 0]}, "times the bias overflows"),
    ],
)
def test_an_overflow_is_not_blamed_on_the_integrand(domain, options, message):
    with pytest.raises(mf.MintError, match=message):
        mf.train(lambda x: np.full(len(x), 1e200), domain, **SMALL, **options)


WALLS = [-np.inf, np.finfo(float).min, -1e300, -1e30, -1e15, -1e5]


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("wall", WALLS)
@pytest.mark.parametrize(("edge", "share"), [(1, 0.5), (1.8, 1)], ids=["half", "a corner"])
def test_a_wall_beside_a_peak_counts_as_zero(wall, edge, share):
    def f(x):
        return np.where(x[:, 0] + x[:, 1] > edge, wall, log_bell(x, 0.5, 0.05))

    estimate = mf.integrate(f, 3, log=True, points=20_000, seed=1)
    assert_agrees(estimate, share)
    assert estimate.log_error < 0.01


@pytest.mark.parametrize("wall", WALLS)
@pytest.mark.parametrize(
    "domain", [4, [(0, 1)] * 3 + [(0, lambda x: 1 + x[:, 0])]], ids=["", "nested"]
)
def test_a_wall_around_a_small_ball_is_warned_of_or_overcome_by_a_start(wall, domain):
    def f(x):
        return np.where(np.square(x - 0.5).sum(axis=1) < 0.01**2, 0.0, wall)

    with pytest.warns(mf.MintWarning, match="one_value" if wall > -1e16 else "nothing_seen"):
        mf.integrate(f, domain, log=True, **SMALL)
    estimate = mf.integrate(f, domain, log=True, start=[[0.5] * 4], points=40_000, seed=1)
    assert_agrees(estimate, np.pi**2 / 2 * 0.01**4)


@quietly
def test_one_low_logarithm_everywhere_keeps_its_value():
    with pytest.warns(mf.MintWarning, match="one_value"):
        estimate = mf.integrate(lambda x: np.full(len(x), -5000), 2, log=True, **SMALL)
    assert estimate.log_value == pytest.approx(-5000)
    most = mf.integrate(lambda x: np.where(x[:, 0] < 0.9, -5000, -1e9), 2, log=True, **SMALL)
    assert most.log_value == pytest.approx(-5000 + np.log(0.9), abs=0.01)
