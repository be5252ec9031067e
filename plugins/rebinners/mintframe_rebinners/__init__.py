"""Rules that move the edges of an axis."""

import math
from collections.abc import Callable

import attrs
import numpy as np
from numpy.typing import NDArray

import mintframe as mf

__all__: list[str] = []

_Floats = NDArray[np.float64]
# Bins are pooled until the noise of their weight is about this small.
_NOISE = 0.03


@attrs.frozen
class Mint:
    """The paper's rule: equal shares of the mean |weight|, with no smoothing or damping."""

    def __call__(self, edges: _Floats, statistics: mf.BinStatistics, /) -> _Floats:
        return _equal_shares(edges, statistics.sum_abs / np.maximum(statistics.hits, 1))


@attrs.frozen
class Vegas:
    """Equal shares of the smoothed root mean square weight, to the power 1/(1 + damping)."""

    damping: float = attrs.field(default=0.1, converter=float)

    @damping.validator
    def _check(self, _: object, value: float) -> None:
        if not 0 <= value < math.inf:
            raise mf.ArgumentError(f"damping must be 0 or more, not {value!r}")

    def __call__(self, edges: _Floats, statistics: mf.BinStatistics, /) -> _Floats:
        hits, squares = statistics.hits, statistics.sum_squares
        kernel = _kernel(statistics)
        # A trace of the overall mean fills the stretches that no point fell in.
        trace = 1e-9 / hits.sum()
        pooled = _smoothed(squares, kernel) + trace * squares.sum()
        mean_square = pooled / (_smoothed(hits, kernel) + trace * hits.sum())
        return _equal_shares(edges, mean_square ** (0.5 / (1 + self.damping)))


@attrs.frozen
class Fixed:
    """Leaves the grid uniform."""

    def __call__(self, edges: _Floats, statistics: mf.BinStatistics, /) -> _Floats:
        return edges


def _kernel(statistics: mf.BinStatistics) -> _Floats:
    """A triangle that is as wide as the noise calls for."""
    hits, bins = statistics.hits, len(statistics.hits)
    spread = hits.sum() * statistics.sum_squares.sum() / statistics.sum_abs.sum() ** 2 - 1
    pool = spread * bins / hits.sum() / _NOISE**2
    reach = float(np.clip(pool / 1.5, 1.1, max(bins / _WIDEST, 1.5)))
    side = math.ceil(reach) - 1
    return reach - np.abs(np.arange(-side, side + 1.0))


_WIDEST = 16


def _smoothed(values: _Floats, kernel: _Floats) -> _Floats:
    side = len(kernel) // 2
    return np.convolve(values, kernel)[side : side + len(values)]


def _equal_shares(edges: _Floats, shares: _Floats) -> _Floats:
    total = np.append(0, np.cumsum(shares))
    new = np.interp(np.linspace(0, total[-1], len(edges)), total, edges)
    new[0], new[-1] = 0, 1
    return new


@mf.hookimpl
def mintframe_rebinners() -> dict[str, Callable[..., mf.Rebinner]]:
    return {"mint": Mint, "vegas": Vegas, "fixed": Fixed}
