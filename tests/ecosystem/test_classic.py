"""Means are held to 5 standard errors and p-values to 1e-6: one false alarm in a million each."""

import ctypes
import math
import re

import numpy as np
import pytest
from ecosystem.existing import PaperFun
from scipy import stats

import mintframe as mf
from mintframe.classic import gen, mint
from mintframe_adaptors import Fortran, Ifl

IFOLD = (1, 10)


def trained(fun, ifold=IFOLD):
    xgrid, ymax = np.zeros((51, 2)), np.zeros((50, 2))
    first = mint(fun, 2, 2000, 5, 0, xgrid, 0.0, ymax, seed=1)
    second = mint(fun, 2, 1000, 4, 1, xgrid, first.xint, ymax, ifold=ifold, seed=1)
    return xgrid, ymax, first, second


@pytest.fixture(scope="module")
def arrays():
    return trained(PaperFun())[:2]


def events(fun, xgrid, ymax, n, **options):
    """Yields x and the weight."""
    ndim = xgrid.shape[1]
    x = np.zeros(ndim)
    gen(fun, ndim, xgrid, ymax, 0, x, **{"seed": 2} | options)
    for _ in range(n):
        weight = gen(fun, ndim, xgrid, ymax, 1, x)
        yield x.copy(), weight


def test_the_two_modes_of_mint():
    fun = PaperFun()
    xgrid, ymax, (xint, absolute, error), (same, signed, signed_error) = trained(fun)
    assert xint == absolute == same
    assert abs(absolute - 1.435991) < 5 * error < 0.1
    assert abs(signed - 1) < 5 * signed_error < 0.05
    assert (np.diff(xgrid, axis=0) > 0).all()
    assert np.count_nonzero(ymax, axis=0).tolist() == [50, 5]
    assert re.fullmatch("0{10000}(01{9}2){4000}", "".join(str(call[0]) for call in fun.calls))


def test_it_is_the_engine_of_method_mint():
    xgrid, ymax, _, second = trained(PaperFun())
    sampler = mf.train(
        Ifl(PaperFun(), ndim=2), method="mint", adapt_points=1e4, points=4e3, folds=IFOLD, seed=1
    )
    assert (second.ans, second.err) == (sampler.estimate.value, sampler.estimate.error)
    assert np.array_equal(xgrid.T, np.vstack(sampler.training.edges))
    assert ymax[:, 0] / ymax[:, 0].mean() == pytest.approx(sampler.training.steps[0])


def test_events_follow_the_marginal(arrays):
    kept = [x[0] for x, _ in events(PaperFun(), *arrays, 4000)]
    assert stats.kstest(kept, lambda x: x**2).pvalue > 1e-6
    assert stats.kstest(kept, lambda x: x**2.6).pvalue < 1e-6


@pytest.mark.parametrize("height", [1, 0.5])
def test_the_last_calls_were_at_the_event_and_all_are_counted(arrays, height):
    fun, (xgrid, ymax) = PaperFun(), (arrays[0], height * arrays[1])
    for x, weight in events(fun, xgrid, ymax, 200):
        group = np.array(fun.calls[-11:])
        assert group[:, 0].tolist() == [0, *[1] * 9, 2]
        assert (group[:, 1] == x[0]).all()
        assert (group[-1, 2], weight) == (x[1], 1)
    counts = gen(fun, 2, xgrid, ymax, 3, x)
    assert (counts.events, counts.calls) == (200, len(fun.calls) // 11 * 10)
    assert x[0] == counts.accepted / counts.tried
    assert (counts.accepted < 100) == (height < 1)


def slope(x, w, ifl):
    return 2 * x[0] * w


UNIFORM, LOW = np.linspace(0, 1, 51)[:, None], np.ones((50, 1))


@pytest.mark.parametrize("overweights", ["repeat", "weight"])
def test_a_low_envelope_is_not_clipped(overweights):
    x, weights = zip(*events(slope, UNIFORM, LOW, 6000, overweights=overweights), strict=True)
    # The standard error is 0.0036 at most, and clipping would give 0.6111.
    assert abs(np.average(np.ravel(x), weights=weights) - 2 / 3) < 0.018
    assert (max(weights) > 1) == (overweights == "weight")
    counts = gen(slope, 1, UNIFORM, LOW, 3, np.zeros(1))
    assert abs(counts.value - 1) < 5 * counts.error
    assert abs(counts.excess - 1 / 4) < 0.02  # 5 standard errors


def test_an_overweight_can_be_an_error():
    with pytest.raises(mf.MintError, match="times above ymax"):
        list(events(slope, UNIFORM, LOW, 100, overweights="error"))


@pytest.mark.parametrize(("value", "message"), [(-1e-9, "Raise ifold"), (math.nan, "it is nan")])
def test_a_negative_or_nan_group_is_an_error(value, message):
    with pytest.raises(mf.MintError, match=message):
        list(events(lambda x, w, ifl: value, UNIFORM, LOW, 1))


def test_zero_everywhere_warns_and_goes_no_further(monkeypatch):
    def zero(x, w, ifl):
        return 0.0

    xgrid, ymax = np.zeros((51, 1)), np.zeros((50, 1))
    with pytest.warns(mf.MintWarning, match="nothing_seen"):
        xint, ans, err = mint(zero, 1, 100, 2, 0, xgrid, 0, ymax)
    assert (xint, ans, err) == (0, 0, 0)
    with pytest.raises(mf.ArgumentError, match="xint"):
        mint(zero, 1, 100, 2, 1, xgrid, xint, ymax)
    monkeypatch.setattr("mintframe.classic.generating._PATIENCE", 100)
    with pytest.raises(mf.MintError, match="no events"):
        list(events(zero, UNIFORM, LOW, 1))


def test_a_picked_seed_is_reported_and_repeats_the_events():
    x = np.zeros(1)
    seed = gen(slope, 1, UNIFORM, LOW, 0, x)
    gen(slope, 1, UNIFORM, LOW, 3, x)
    assert x[0] == -1
    gen(slope, 1, UNIFORM, LOW, 1, x)
    same, other = (next(events(slope, UNIFORM, LOW, 1, seed=s))[0] for s in (seed, seed + 1))
    assert same == x != other


def test_a_common_block_holds_the_event(fortran_library):
    fun = Fortran(fortran_library, "fun", ndim=2, setup="init", parameters=[1]).fun
    block = (ctypes.c_double * 4).in_dll(ctypes.CDLL(str(fortran_library)), "group_")
    xgrid, ymax, _, (_, ans, err) = trained(fun)
    assert abs(ans - 1) < 5 * err
    for x, _ in events(fun, xgrid, ymax, 20):
        assert (block[0], block[2:]) == (2 * x[0], x.tolist())


def test_arrays_may_be_declared_larger_than_ndim():
    xgrid, ymax, x = np.zeros((51, 6), order="F"), np.zeros((50, 6), order="F"), np.zeros(6)
    xint = mint(slope, 1, 500, 2, 0, xgrid, 0, ymax, seed=1).xint
    mint(slope, 1, 500, 2, 1, xgrid, xint, ymax, ifold=[1, 0, 0, 0, 0, 0], seed=1)
    for imode in (0, 1):
        gen(slope, 1, xgrid, ymax, imode, x, seed=1)
    assert x[0] > 0
    assert not np.vstack([x, xgrid, ymax])[:, 1:].any()


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"imode": 2}, "imode"),
        ({"ncalls": 1}, "ncalls"),
        ({"fun": None}, "fun must be"),
        ({"ifold": [3]}, "does not divide 50"),
        ({"ifold": []}, "each of 1 axes"),
        ({"xgrid": UNIFORM.T}, r"xgrid .* \(51, 1\)"),
        ({"xgrid": 0 * UNIFORM}, "imode=0 fills it"),
        ({"ymax": LOW.tolist()}, "ymax must be a writable"),
        ({"ymax": LOW.astype(int)}, "float64"),
        ({"fun": lambda x, w, ifl: (w, w)}, "one number"),
        ({"fun": lambda x, w, ifl: (w, w), "imode": 0}, "one number"),
    ],
)
def test_bad_arguments_of_mint(changes, message):
    given = {"fun": slope, "ndim": 1, "ncalls": 10, "nitmax": 1, "imode": 1, "xint": 1}
    with pytest.raises(mf.ArgumentError, match=message):
        mint(**given | {"xgrid": UNIFORM.copy(), "ymax": LOW.copy()} | changes)


def test_bad_calls_of_gen(arrays):
    x = np.zeros(2)
    with pytest.raises(mf.ArgumentError, match="the same ifold"):
        gen(slope, 2, *arrays, 0, x, ifold=(1, 1))
    with pytest.raises(mf.ArgumentError, match="imode=0 first"):
        gen(slope, 2, *arrays, 1, x)
    gen(slope, 2, *arrays, 0, x)
    with pytest.raises(mf.ArgumentError, match="x must be"):
        gen(slope, 2, *arrays, 1, [0, 0])
    with pytest.raises(mf.ArgumentError, match="not what gen started with"):
        gen(slope, 2, arrays[0], 2 * arrays[1], 1, x)
