"""The rebinner contract."""

from collections.abc import Callable
from typing import Any

import numpy as np

from mintframe.engine.adapt.moving.edges import checked_edges, resolvable
from mintframe.protocols.arrays import Floats
from mintframe.protocols.contracts import BinStatistics, Rebinner
from mintframe.registry.build import build
from mintframe.testing.verdict import ConformanceError, engine_objections, expect

_ITERATIONS = 4
# Each has a function on one axis, the number of bins and the number of points.
_CASES: dict[str, tuple[Callable[[Floats], Floats], int, int]] = {
    "a constant": (np.ones_like, 50, 2000),
    "a narrow peak": (lambda x: 1 / ((x - 0.3) ** 2 + 1e-6), 128, 2000),
    "a singular end": (lambda x: (1 - x + 1e-15) ** -0.9, 50, 2000),
    "weights that are zero in most bins": (lambda x: x * (abs(x - 0.6) < 0.05), 50, 2000),
    "fewer points than bins": (np.exp, 50, 20),
    "a single point": (np.exp, 50, 1),
    "two bins": (np.exp, 2, 100),
    "one bin": (np.exp, 1, 100),
}


def check_rebinner(rebinner: Any, *, seed: int = 0) -> None:
    """Adapt one axis to easy and to awkward functions, and check the edges at every step."""
    rebinner, rng = build("rebinner", rebinner), np.random.default_rng(seed)
    for name, case in _CASES.items():
        try:
            with engine_objections():
                _adapt(rebinner, *case, rng)
        except ConformanceError as error:
            raise ConformanceError(f"given {name}, {error}") from error


def _adapt(
    rebinner: Rebinner,
    function: Callable[[Floats], Floats],
    bins: int,
    points: int,
    rng: np.random.Generator,
) -> None:
    edges = np.linspace(0, 1, bins + 1)
    for _ in range(_ITERATIONS):
        cells = rng.integers(bins, size=points)
        widths = np.diff(edges)[cells]
        weights = function(edges[cells] + widths * rng.random(points)) * widths
        if not weights.any():  # the engine does not ask then
            return
        weights /= weights.max()
        new, again, rescaled = (_moved(rebinner, edges, cells, weights * s) for s in (1, 1, 2**-12))
        expect(np.array_equal(again, new), "it returns other edges for the same arguments")
        expect(
            np.allclose(rescaled, new, rtol=0, atol=1e-6),
            "its edges depend on the unit of the weights, which is arbitrary",
        )
        if getattr(rebinner, "takes_rows", False):
            _check_rows(rebinner, edges, cells, weights)
        edges = resolvable(new[None])[0]


def _check_rows(rebinner: Rebinner, edges: Floats, cells: Any, weights: Floats) -> None:
    """The second row has uniform edges, and the weights of the first in reverse."""
    bins = len(edges) - 1
    rows = [(edges, cells, weights), (np.linspace(0, 1, bins + 1), bins - 1 - cells, weights / 64)]
    sums = np.stack([_sums(bins, *row[1:]) for row in rows], axis=1)
    returned = rebinner(np.array([row[0] for row in rows]), BinStatistics(*sums))
    together = checked_edges(returned, bins, rebinner, len(rows))
    expect(
        np.allclose(together, [_moved(rebinner, *row) for row in rows], rtol=0, atol=1e-9),
        "it has takes_rows, but moves two rows at once otherwise than each alone",
    )


def _sums(bins: int, cells: Any, weights: Floats) -> Floats:
    return np.array([np.bincount(cells, weights**power, bins) for power in range(3)], np.float64)


def _moved(rebinner: Rebinner, edges: Floats, cells: Any, weights: Floats) -> Floats:
    bins = len(edges) - 1
    statistics = BinStatistics(*_sums(bins, cells, weights))
    return checked_edges(rebinner(edges.copy(), statistics), bins, rebinner)
