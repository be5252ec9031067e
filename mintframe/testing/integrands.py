"""The integrand contract."""

from collections.abc import Callable
from typing import Any

import numpy as np

from mintframe.api.problem import DomainLike, Problem, as_problem, built, has_axes, parts_of
from mintframe.api.running import check_members
from mintframe.api.sums.parts import given_parts
from mintframe.engine.space.calling import as_columns, call
from mintframe.engine.space.integrand import Inspected
from mintframe.engine.space.members import Members
from mintframe.forms.form import Form
from mintframe.forms.layout import any_columns
from mintframe.forms.naming import weight_names
from mintframe.protocols.arrays import Floats
from mintframe.testing.channels import check_channels
from mintframe.testing.records import check_record, with_pieces_drawn
from mintframe.testing.verdict import agree, engine_objections, expect, sent_to_worker

_POINTS, _LEAST_NONZERO, _MOST_ROUNDS = 64, 4, 12


def check_integrand(integrand: Any, domain: DomainLike = None, *, seed: int = 0) -> None:
    """Check an integrand and each optional member that it has, at some hundred random points.

    ``integrand`` and ``domain`` are as for `mintframe.integrate`. Of a sum, each part is checked.
    """
    function = built(integrand)
    try:
        with engine_objections():
            Members(function).check(events=True)
        if parts_of(function) is not None:
            if not has_axes(function):
                check_members(Inspected(function), events=True)
            for part in given_parts(function).values():
                _check_problem(part.problem, seed)
        if parts_of(function) is None or has_axes(function):
            _check_problem(as_problem(function, domain), seed)
    finally:
        Members(function).end()


def _check_problem(problem: Problem, seed: int) -> None:
    integrand, rng = problem.integrand, np.random.default_rng(seed)
    with engine_objections():
        check_members(integrand, events=True)
        _check_axes("shared_axes", integrand.shared_axes, problem.domain.ndim)
        _check_axes("record_axes", integrand.record_axes, problem.domain.ndim)
        x = _telling_points(problem, rng)
        values = _check_function("the integrand", integrand.function, x)
        copy = sent_to_worker(integrand.function)
        expect(agree(_values(copy, x), values), "a pickled copy gives other values")
        layout = any_columns(integrand.function(x.T.copy()), x.shape[1])[0]
        names = weight_names(
            integrand, Form(layout=layout, pieces=bool(integrand.signed_pieces)), len(values)
        )
        if integrand.fold_sum is not None and layout is None and integrand.limits is None:
            for members in (1, 3):
                _check_fold_sum(problem, x, members, rng)
        if integrand.surrogate is not None:
            cheap = _check_function("surrogate", integrand.surrogate, x)
            expect(len(cheap) == 1, f"surrogate must return shape (n,), not (n, {len(cheap)})")
        check_channels(integrand, problem.domain, seed)
        x, values = x[:, values[0] != 0], values[:, values[0] != 0]
        if integrand.signed_pieces is not None:
            integrand = with_pieces_drawn(integrand, x.T, values[0], len(names))
        check_record(integrand, x.T, names)


def _check_axes(name: str, axes: Any, ndim: int) -> None:
    expect(all(0 <= k < ndim for k in axes or ()), f"{name} {axes!r} must lie in 0 to {ndim - 1}")


def _values(function: Callable[[Floats], Any], x: Floats, order: Any = "C") -> Floats:
    def columns(rows: Floats) -> Floats:
        return any_columns(function(rows), len(rows))[1].T if rows.ndim == 2 else function(rows)

    return call(columns, x.copy(order=order)).copy()


def _random_points(problem: Problem, n: int, rng: np.random.Generator) -> Floats:
    x = problem.domain.place(rng.random((problem.domain.ndim, n)))[0]
    return problem.integrand.coordinates(x)


def _telling_points(problem: Problem, rng: np.random.Generator) -> Floats:
    """Points (ndim, n), among them some where column 0 is not zero: zeros agree with anything."""
    for doubling in range(_MOST_ROUNDS):
        x = _random_points(problem, _POINTS << doubling, rng)
        nonzero = _values(problem.integrand.function, x)[0] != 0
        if nonzero.sum() >= _LEAST_NONZERO:
            break
    expect(nonzero.any(), f"it is zero at all of {x.shape[1]:,} points; give a narrower domain")
    return np.hstack([x[:, nonzero][:, :_POINTS], x[:, ~nonzero][:, :_POINTS]])


def _check_function(name: str, function: Callable[[Floats], Any], x: Floats) -> Floats:
    """The values (k, n) of a function whose value at a point depends on that point alone."""
    values = _values(function, x)
    bad = x.T[~np.isfinite(values).all(axis=0)].tolist()
    expect(not bad, f"{name} is not finite at x = {bad[:1]}")
    expect(
        np.array_equal(_values(function, x), values),
        f"{name} gives other values when it is called again with the same points",
    )
    expect(
        agree(_values(function, x, "F"), values),
        f"{name} depends on the memory order of x, which may be C or Fortran",
    )
    for rows in (slice(None, None, -1), slice(1), slice(1, None, 2)):
        expect(
            agree(_values(function, x[:, rows]), values[:, rows]),
            f"{name} gives a point a value that depends on the other points in the batch",
        )
    return values


def _check_fold_sum(problem: Problem, x: Floats, members: int, rng: np.random.Generator) -> None:
    integrand, n = problem.integrand, x.shape[1]
    assert integrand.fold_sum is not None
    shared = list(integrand.shared_axes or ())
    others = [_random_points(problem, n, rng) for _ in range(members - 1)]
    groups = np.stack([x, *others], axis=1)
    groups[shared] = x[shared, None]
    weights = rng.uniform(0.5, 2, (members, n))
    terms = (
        _values(integrand.function, groups.reshape(len(x), -1)).reshape(-1, members, n) * weights
    )
    total = as_columns(integrand.fold_sum(groups.copy().T, weights.T.copy()), n)
    expect(
        agree(total, terms.sum(axis=1), np.abs(terms).sum(axis=1)),
        f"fold_sum is not the sum of weight times value over groups of {members}. If it reuses "
        f"work on axes other than {shared}, list them in shared_axes.",
    )
