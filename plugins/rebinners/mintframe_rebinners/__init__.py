"""Rules that move the edges of an axis."""

import math
from collections.abc import Callable

import attrs
import numpy as np
from numpy.typing import NDArray

import mintframe as mf
from mintframe_rebinners._smoothing import smoothed_mean_square

__all__: list[str] = []

_Floats = NDArray[np.float64]


@attrs.frozen
class Mint:
    """The paper's rule: equal shares of the mean |weight|, with no smoothing or damping."""

    def __call__(self, edges: _Floats, statistics: mf.BinStatistics, /) -> _Floats:
        return _equal_shares(edges, statistics.sum_abs / np.maximum(statistics.hits, 1))


@attrs.frozen
class Vegas:
    """Equal shares of the smoothed root mean square weight, to the power 1/(1 + damping)."""

    damping: float = attrs.field(default=0.1, converter=float)
    takes_rows = True

    @damping.validator
    def _check(self, _: object, value: float) -> None:
        if not 0 <= value < math.inf:
            raise mf.ArgumentError(f"damping must be 0 or more, not {value!r}")

    def __call__(self, edges: _Floats, statistics: mf.BinStatistics, /) -> _Floats:
        mean_square = smoothed_mean_square(statistics)
        return _equal_shares(edges, mean_square ** (0.5 / (1 + self.damping)))


@attrs.frozen
class Fixed:
    """Leaves the grid uniform."""

    def __call__(self, edges: _Floats, statistics: mf.BinStatistics, /) -> _Floats:
        return edges


def _equal_shares(edges: _Floats, shares: _Floats) -> _Floats:
    """For one row of edges, or for several."""
    rows, count = np.atleast_2d(edges), edges.shape[-1]
    totals = np.zeros(rows.shape)
    np.cumsum(np.atleast_2d(shares), axis=1, out=totals[:, 1:])
    targets = np.arange(count) * (totals[:, -1:] / (count - 1))
    new = np.array(list(map(np.interp, targets, totals, rows)))
    new[:, 0], new[:, -1] = 0, 1
    return new.reshape(edges.shape)


@mf.hookimpl
def mintframe_rebinners() -> dict[str, Callable[..., mf.Rebinner]]:
    return {"mint": Mint, "vegas": Vegas, "fixed": Fixed}
