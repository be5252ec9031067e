"""The source contract."""

import itertools
import math
from typing import Any

import numpy as np

from mintframe.engine.work.streams import stream
from mintframe.protocols.arrays import Floats
from mintframe.protocols.contracts import Source
from mintframe.registry.build import build
from mintframe.testing.verdict import engine_objections, expect, sent_to_worker

# The chance that one comparison with a uniform distribution fails a correct source.
_ALARM = 1e-9
_NDIM, _LONG = 4, 2**14
_SEEDS, _SHORT = 256, 32


def check_source(source: Any, *, seed: int = 0) -> None:
    """Check a source. A correct one fails for fewer than one ``seed`` in a million.

    The statistical checks find mistakes in wiring. They do not judge a generator's quality.
    """
    source = build("source", source)
    with engine_objections():
        expect(isinstance(source.independent, bool | np.bool_), "independent must be a bool")
        _check_repeatable(source, seed)
        points = _filled(source, stream(seed, 1), 0, _LONG)
        _check_uniform(points, "the points of one sequence")
        if not source.independent:
            _check_start(source, seed, points)
        blocks = np.array([_filled(source, stream(seed, 2, i), 0, _SHORT) for i in range(_SEEDS)])
        _check_uniform(blocks[:, 0], "the first points of different seeds")
        if source.independent:
            _check_independent(points, blocks)


def _filled(
    source: Source, seed: np.random.SeedSequence, start: int, n: int, ndim: int = _NDIM
) -> Floats:
    out = np.full((n, ndim), np.nan, order="F")
    source.fill(out, seed, start)
    expect(not np.isnan(out).any(), f"fill must write all of out, here of shape {out.shape}")
    expect(out.min() > 0 and out.max() < 1, "every coordinate must lie strictly between 0 and 1")
    return out


def _check_repeatable(source: Source, seed: int) -> None:
    for n, ndim in ((1, 1), (7, 1), (1, 3), (100, 21)):
        first, *others = (
            _filled(source, sequence, 0, n, ndim)
            for sequence in (stream(seed, 0, 0), stream(seed + 1, 0, 0), stream(seed, 0, 1))
        )
        for user, name in ((source, "a second call"), (sent_to_worker(source), "a pickled copy")):
            again = _filled(user, stream(seed, 0, 0), 0, n, ndim)
            expect(np.array_equal(again, first), f"{name} with the same seed gives other points")
    for other, part in zip(others, ("entropy", "spawn key"), strict=True):
        expect(not np.array_equal(other, first), f"the points ignore the seed's {part}")


def _check_start(source: Source, seed: int, points: Floats) -> None:
    for start, n in ((_LONG // 2 - 3, 1000), (1, 1), (0, 5), (1024, 1024)):
        part = _filled(source, stream(seed, 1), start, n)
        expect(
            np.allclose(part, points[start : start + n], rtol=0, atol=1e-9),
            f"{n} points from start={start} are not those rows of a longer block from start=0",
        )


def _check_uniform(points: Floats, what: str) -> None:
    """The bound is that of Dvoretzky, Kiefer and Wolfowitz, and for a quadrant Hoeffding's."""
    n = len(points)
    bound = math.sqrt(math.log(2 / _ALARM) / (2 * n))
    gaps = np.abs(np.sort(points, axis=0) - (np.arange(n)[:, None] + 0.5) / n).max(axis=0)
    expect(gaps.max() < bound, f"{what} are not uniform on axis {gaps.argmax()}")
    for j, k in itertools.combinations(range(points.shape[1]), 2):
        alike = np.mean((points[:, j] < 0.5) == (points[:, k] < 0.5))
        expect(abs(alike - 0.5) < bound, f"{what} are correlated between axes {j} and {k}")


def _check_independent(points: Floats, blocks: Floats) -> None:
    """The engine takes errors from the variance of single points if a source claims this."""
    neighbours = np.hstack([points[0::2], points[1::2]])
    _check_uniform(
        neighbours, "it claims to be independent, but neighbouring points, side by side,"
    )
    # Nearly a chi-squared over its 1024 degrees of freedom: the limits are 8 sigma away or more.
    ratio = np.mean((blocks.mean(axis=1) - 0.5) ** 2) * 12 * _SHORT
    expect(
        0.65 < ratio < 1.45,
        f"it claims to be independent, but the means of its blocks have {ratio:.2g} times the "
        "variance that independent points give",
    )
