"""Parton densities from a grid: a bicubic spline in log x and log Q², continued past its edges.

The continuation is LHAPDF's default, the one that G. Watt wrote for the MSTW sets.
"""

import functools
from pathlib import Path
from typing import Any

import numpy as np
from scipy.interpolate import CubicSpline, NdBSpline, make_interp_spline

import mintframe as mf
from mintframe_physics._arrays import Floats, Ints, Scale
from mintframe_physics._densities.grid_file import Block, digest_of, read_blocks

_ROUNDING = 1e-9  # in the logarithms

# The constants of LHAPDF's continuation.
_SAFELY_POSITIVE = 1e-3  # above this a density is continued as a power, and so stays positive
_NEGLIGIBLE = 1e-5  # below this its slope at the lowest Q is rounding noise
_SLOPE_STEP = 0.01  # the share of the lowest Q² over which that slope is taken
_STEEPEST_SLOPE = -2.5


class Grid:
    """The densities of ``partons``. One that the file lacks is zero, as in LHAPDF.

    ``outside`` is the set's Extrapolator: "continuation", "nearest" or "error".
    """

    def __init__(self, path: Path, partons: tuple[int, ...], outside: str) -> None:
        self._name, self._width, self._outside = path.name, len(partons), outside
        self._blocks = blocks = read_blocks(path)
        self.digest = digest_of(blocks)
        self._splines = [_spline(block, partons) for block in blocks]
        self._thresholds = np.array([block.log_q2[0] for block in blocks[1:]])
        self._lowest_x = max((block.log_x[:2] for block in blocks), key=lambda pair: pair[0])
        self._x_edges = self._lowest_x[0], min(block.log_x[-1] for block in blocks)
        self._q_edges = blocks[0].log_q2[0], blocks[-1].log_q2[-1]
        self._at_scale = functools.lru_cache(maxsize=16)(self._slice)

    def __call__(self, x: Floats, mu: Scale) -> Floats:
        """x f(x, mu) of shape (n, partons), for x of shape (n,) and mu in GeV."""
        log_x, log_q2 = np.log(x), np.broadcast_to(2 * np.log(mu), x.shape)
        beyond = _beyond(log_x, *self._x_edges) | _beyond(log_q2, *self._q_edges)
        if not beyond.any():
            return self._at_scale(mu)(log_x) if isinstance(mu, float) else self._at(log_x, log_q2)
        result = self._at(np.clip(log_x, *self._x_edges), np.clip(log_q2, *self._q_edges))
        if self._outside != "nearest":
            self._check_continuable(log_x, log_q2)
            result[beyond] = self._continued(log_x[beyond], log_q2[beyond])
        return result

    def _at(self, log_x: Floats | float, log_q2: Floats | float) -> Floats:
        places = np.column_stack(np.broadcast_arrays(log_x, log_q2))
        blocks = self._block(places[:, 1])
        result = np.empty((len(places), self._width))
        for block in np.flatnonzero(np.bincount(blocks)):
            result[blocks == block] = self._splines[block](places[blocks == block])
        return result

    def _slice(self, mu: float) -> "CubicSpline[np.float64]":
        log_q2 = 2 * np.log(mu)
        knots = self._blocks[self._block(np.array([log_q2]))[0]].log_x
        return CubicSpline(knots, self._at(knots, log_q2))

    def _block(self, log_q2: Floats) -> Ints:
        return np.searchsorted(self._thresholds, log_q2, side="right")

    def _continued(self, log_x: Floats, log_q2: Floats) -> Floats:
        """Towards Q = 0 a density leaves the grid with its own slope, and ends up as Q²."""
        lowest = self._q_edges[0]
        result = self._to_small_x(log_x, np.maximum(log_q2, lowest))
        low = log_q2 < lowest
        edge, ratio = result[low], np.exp(log_q2[low] - lowest)[:, None]
        step = self._to_small_x(log_x[low], np.full(len(edge), lowest + np.log1p(_SLOPE_STEP)))
        sizeable = np.abs(edge) >= _NEGLIGIBLE
        slope = np.divide(step - edge, _SLOPE_STEP * edge, out=np.ones_like(edge), where=sizeable)
        result[low] = edge * ratio ** (np.maximum(slope, _STEEPEST_SLOPE) * ratio + 1 - ratio)
        return result

    def _to_small_x(self, log_x: Floats, log_q2: Floats) -> Floats:
        last, inner = self._lowest_x
        result = self._to_large_q(np.maximum(log_x, last), log_q2)
        small = log_x < last
        within = self._to_large_q(np.full(small.sum(), inner), log_q2[small])
        result[small] = _straight_on(result[small], within, (log_x[small] - last) / (last - inner))
        return result

    def _to_large_q(self, log_x: Floats, log_q2: Floats) -> Floats:
        inner, last = self._blocks[-1].log_q2[-2:]
        result = self._at(log_x, np.minimum(log_q2, last))
        large = log_q2 > last
        within = self._at(log_x[large], inner)
        result[large] = _straight_on(result[large], within, (log_q2[large] - last) / (last - inner))
        return result

    def _check_continuable(self, log_x: Floats, log_q2: Floats) -> None:
        """Nothing continues a grid towards x = 1, and a set may forbid it on every side."""
        forbidden = self._outside == "error"
        sides = [
            ("x", log_x if forbidden else np.maximum(log_x, self._x_edges[0]), self._x_edges),
            *([("mu_f", log_q2 / 2, np.divide(self._q_edges, 2))] if forbidden else []),
        ]
        for name, logs, (low, high) in sides:
            if len(outside := logs[_beyond(logs, low, high)]):
                value, first, last = np.exp([outside[0], low, high])
                raise mf.ArgumentError(
                    f"{name} = {value:.4g} is outside {self._name}, which covers {first:.4g} to "
                    f"{last:.4g} and cannot be continued there. Change the scale or the cuts."
                )


def _beyond(logs: Floats, low: float, high: float) -> Any:
    return (logs < low - _ROUNDING) | (logs > high + _ROUNDING)


def _straight_on(last: Floats, inner: Floats, steps: Floats) -> Floats:
    """The line through the last two knots' values (n, partons), ``steps`` (n,) spacings on."""
    positive = (last > _SAFELY_POSITIVE) & (inner > _SAFELY_POSITIVE)
    growth = np.divide(last, inner, out=np.ones_like(last), where=positive) ** steps[:, None]
    return np.where(positive, last * growth, last + (last - inner) * steps[:, None])


def _spline(block: Block, partons: tuple[int, ...]) -> Any:
    values = block.values @ np.equal.outer(block.flavors, partons)
    in_x = make_interp_spline(block.log_x, values, k=min(3, len(block.log_x) - 1))
    in_q = make_interp_spline(block.log_q2, in_x.c, k=min(3, len(block.log_q2) - 1), axis=1)
    coefficients = np.ascontiguousarray(in_q.c.swapaxes(0, 1))
    return NdBSpline((in_x.t, in_q.t), coefficients, (in_x.k, in_q.k))
