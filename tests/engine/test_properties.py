"""Properties of the engine's parts, on generated input."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from mintframe.engine.adapt.correlations.indices import Regression
from mintframe.engine.adapt.moving.edges import graded, resolvable
from mintframe.engine.envelope.calibration import calibrated_height, excess_of
from mintframe.engine.generate.proposal import AliasTable
from mintframe.engine.integrate.schedule import Schedule
from mintframe.engine.integrate.tails import KEPT, heaviest
from mintframe.engine.space.domain import Domain
from mintframe.engine.space.folding import Folded
from mintframe.engine.space.grid import Axis, Grid, Selector
from mintframe.engine.space.integrand import Inspected
from mintframe.engine.sums.moments import Moments
from mintframe.engine.sums.spread import Spread

generators = st.integers(0, 2**32).map(np.random.default_rng)
bin_counts = st.integers(1, 200)


def random_edges(rng, rows, bins, decades=3):
    totals = np.cumsum(10 ** rng.uniform(-decades, 0, (rows, bins)), axis=1)
    return resolvable(np.hstack([np.zeros((rows, 1)), totals / totals[:, -1:]]))


def random_grid(rng, bins):
    """Three axes, of which the last depends on the other two."""
    knots = np.tile(np.linspace(0, 1, 4), (2, 1))
    selector = Selector((0, 1), knots, rng.random((2, 4)) / 2, np.sort(rng.random(4)))
    plain = (Axis(random_edges(rng, 1, bins)) for _ in range(2))
    return Grid((*plain, Axis(random_edges(rng, 5, bins), selector)), (1, 0, 2))


@given(generators, bin_counts)
def test_the_grid_interpolates_its_edges_and_locates_its_own_points(rng, bins):
    grid, y = random_grid(rng, bins), rng.random((3, 200))
    x, cells = np.empty_like(y), np.empty(y.shape, dtype=np.uint16)
    jacobian = grid.map(y, x, cells)
    levels, slopes = np.linspace(0, 1, bins + 1), np.ones(200)
    for k, axis in enumerate(grid.axes):
        rows = axis.edges[cells[k] // bins]
        expected = [np.interp(t, levels, row) for t, row in zip(y[k], rows, strict=True)]
        np.testing.assert_allclose(x[k], expected, atol=1e-12)
        slopes *= bins * np.diff(axis.edges).ravel()[cells[k]]
    np.testing.assert_allclose(jacobian, slopes)
    located, again = grid.locate(x)
    np.testing.assert_array_equal(located, cells)
    np.testing.assert_allclose(again, jacobian)


@given(generators, bin_counts, st.integers(1, 5))
def test_a_product_grid_maps_all_its_axes_at_once_as_it_does_one_by_one(rng, bins, ndim):
    grid = Grid(tuple(Axis(random_edges(rng, 1, bins)) for _ in range(ndim)), tuple(range(ndim)))
    y = rng.random((ndim, 50))
    x, cells = np.empty((2, *y.shape)), np.empty((2, *y.shape), dtype=np.uint16)
    together, in_turn = grid.map(y, x[0], cells[0]), grid.map(list(y), x[1], cells[1])
    np.testing.assert_array_equal(x[0], x[1])
    located, again = grid.locate(x[0])
    assert (cells == located).all()
    np.testing.assert_allclose([together, again], [in_turn] * 2, rtol=1e-13)


@given(generators, st.integers(2, 4), st.sampled_from([30, 500, 9000]))
def test_the_regression_has_the_covariance_of_its_hats(rng, ndim, count):
    edges, cells = random_edges(rng, ndim, 128), rng.integers(128, size=(ndim, count))
    cells[1], weights = (cells[0] + cells[1] // 8) % 128, rng.random(count)
    regression = Regression(edges, cells, weights)
    hats = [
        np.interp((row[cell] + row[cell + 1]) / 2, knots, peak)
        for row, cell, knots in zip(edges, cells, regression.knots, strict=True)
        for peak in np.eye(len(knots))
    ]
    expected = np.cov(hats, aweights=weights, bias=True)
    np.testing.assert_allclose(regression._covariance.reshape(expected.shape), expected, atol=1e-12)


@given(generators, st.integers(1, 6), st.integers(1, 7), st.integers(1, 7))
def test_a_folded_weight_is_the_mean_of_its_members(rng, bins, first, second):
    def f(x):
        return np.cos(5 * x @ [1, 2, 3])

    grid, domain, z = random_grid(rng, bins), Domain(((0, 2), (-1, 1), (0, 1))), rng.random((3, 9))
    folded, plain = Folded(grid, domain, (first, 1, second)), Folded(grid, domain, (1, 1, 1))
    f = Inspected.of(f)
    members = [
        plain.weigh(f, plain.groups(np.add(z, [[i], [0], [j]]) / [[first], [1], [second]])).values
        for i in range(first)
        for j in range(second)
    ]
    found = folded.weigh(f, folded.groups(z.copy())).values
    np.testing.assert_allclose(found, np.mean(members, axis=0), atol=1e-9)


@given(generators, st.integers(100, 400), st.floats(0, 14), st.booleans())
def test_graded_edges_are_valid_and_widen_gradually(rng, bins, decades, ends):
    peak = np.sort(rng.uniform(0.1, 0.9) + 10**-decades * rng.uniform(-0.1, 0.1, bins - 1))
    edges = resolvable(graded(resolvable(np.array([[0, *peak, 1]])), ends=ends))[0]
    widths = np.diff(edges)
    assert (edges[0], edges[-1], len(edges)) == (0, 1, bins + 1)
    assert widths.min() > 0
    assert np.abs(np.diff(np.log(widths))).max() < np.log(6)


@given(bin_counts)
def test_a_uniform_grid_needs_no_grading(bins):
    edges = np.linspace(0, 1, bins + 1)[None]
    assert graded(edges, ends=True) is edges


@given(generators, st.integers(1, 40))
def test_the_alias_table_is_a_one_to_one_map_with_the_density_it_reports(rng, count):
    steps, edges = 10 ** rng.uniform(-1.5, 0, count), random_edges(rng, 1, count, 1)[0]
    steps /= steps.mean()
    n = 200_000
    x, jacobian = (np.arange(n) + 0.5) / n, np.ones(n)
    AliasTable(steps, edges).draw(x, jacobian)
    shares = np.interp(np.sort(x), edges, np.append(0, steps.cumsum()) / count)
    np.testing.assert_allclose(shares, (np.arange(n) + 0.5) / n, atol=count / n)
    interval = edges[1:-1].searchsorted(x)
    np.testing.assert_allclose(jacobian, (count * np.diff(edges) / steps)[interval])


@given(generators, st.integers(1, 49), st.integers(-250, 250))
def test_merged_moments_are_those_of_all_points_at_any_scale(rng, cut, exponent):
    values, scale = rng.normal(size=(2, 50)), np.array([[10.0**exponent], [1]])
    merged = Moments.of(scale * values[:, :cut]) + Moments.of(scale * values[:, cut:])
    np.testing.assert_allclose(merged.mean / scale[:, 0], values.mean(axis=1), atol=1e-12)
    np.testing.assert_allclose(merged.error / scale[:, 0], values.std(axis=1, ddof=1) / 50**0.5)
    np.testing.assert_allclose(merged.correlation, np.corrcoef(values), atol=1e-12)


@given(generators, st.integers(1, 49), st.integers(-250, 250))
def test_merged_spreads_are_those_of_all_points_at_any_scale(rng, cut, exponent):
    w, scale = rng.normal(size=50), 10.0**exponent
    merged, sizes = Spread.of(scale * w[:cut]) + Spread.of(scale * w[cut:]), np.abs(w)
    deviations = (sizes - sizes.mean()) ** 2
    assert merged.mass / scale == pytest.approx(sizes.mean())
    assert merged.negative_fraction == pytest.approx(sizes[w < 0].sum() / sizes.sum())
    assert merged.carry_variance == pytest.approx(deviations.sum() ** 2 / (deviations**2).sum())


@given(generators, st.floats(1e-4, 0.5))
def test_a_calibrated_height_is_the_least_that_meets_the_excess(rng, limit):
    sizes, shape = rng.lognormal(size=3000), rng.uniform(0.5, 1.5, 3000)
    least = calibrated_height(sizes, shape, limit, margin=0)
    assert excess_of(sizes, least * shape) <= limit < excess_of(sizes, 0.999 * least * shape)
    assert calibrated_height(sizes, shape, limit) >= least


@given(generators, st.integers(1, 2), st.integers(1, 20_000), st.sampled_from([2, 100, 10**9]))
def test_the_heaviest_weights_are_those_that_sorting_finds(rng, rows, count, levels):
    sizes = rng.integers(0, levels, (rows, count)).astype(float)
    for ordered in (sizes, np.sort(sizes)):
        np.testing.assert_array_equal(heaviest(ordered), np.sort(sizes)[:, -KEPT:])


@given(st.integers(2, 300_000), st.booleans(), st.integers(1, 300))
def test_rounds_never_take_a_point_twice_or_pass_the_budget(count, independent, members):
    schedule = Schedule(independent, members, 2**20)
    current, taken, ends = schedule.opening(count), 0, {}
    assert count * 16 / 17 <= current.count <= count
    while current:
        for block in current.blocks(schedule.size(current.count)):
            assert block.start == ends.get(block.key, 0)
            ends[block.key], taken = block.start + block.size, taken + block.size
        current = schedule.following(current, taken, 3, 7 * count - taken)
    assert 6 * count <= taken <= 7 * count


def test_three_billion_points_neither_wrap_a_counter_nor_outrun_a_sequence():
    schedule, ends = Schedule(False, 1, 16384), {}
    opening = schedule.opening(3 * 10**9)
    for block in opening.blocks(schedule.size(opening.count)):
        ends[block.key] = block.start + block.size
    assert sum(ends.values()) == opening.count > 2**31
    assert max(ends.values()) <= 2**22
    spread, moments = Spread.of(np.array([1.0, 3.0])), Moments.of(np.array([[1.0, 3.0]]))
    for _ in range(40):
        spread, moments = spread + spread, moments + moments
    assert (spread.count, spread.mass) == (2**41, 2)
    assert moments.error[0] == pytest.approx(2**-20.5)
