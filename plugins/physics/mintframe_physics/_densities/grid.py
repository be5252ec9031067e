"""Parton densities from a grid file in LHAPDF6's ``lhagrid1`` format.

``parton`` parses the grid. Its own evaluation takes one flavour at a time; the same bicubic spline
in log x and log Q², built with SciPy for all flavours at once, is about eight times faster.
"""

import functools
import re
from pathlib import Path
from typing import Any

import numpy as np
from scipy.interpolate import CubicSpline, NdBSpline, make_interp_spline

import mintframe as mf
from mintframe_physics._arrays import Floats, Ints
from mintframe_physics._cross_section.scales import Scale

_ROUNDING = 1e-9  # in the logarithms


class Grid:
    """The densities of ``partons``. One that the file lacks is zero, as in LHAPDF."""

    def __init__(self, path: Path, partons: tuple[int, ...]) -> None:
        self._name = path.name
        self._width = len(partons)
        blocks = _read(path)
        self._log_x = [block.logx for block in blocks]
        self._splines = [_spline(block, partons) for block in blocks]
        self._q_edges = np.array([*(block.logQ2[0] for block in blocks), blocks[-1].logQ2[-1]])
        self._x_edges = max(knots[0] for knots in self._log_x), min(k[-1] for k in self._log_x)
        self._at_scale = functools.lru_cache(maxsize=16)(self._slice)

    def __call__(self, x: Floats, mu: Scale) -> Floats:
        """x f(x, mu) of shape (n, partons), for x of shape (n,) and mu in GeV."""
        log_x = self._inside("x", np.log(x), *self._x_edges, power=1)
        if isinstance(mu, float):
            return self._at_scale(mu)(log_x)
        log_q2, blocks = self._place(mu)
        result = np.empty((len(x), self._width))
        for block in np.flatnonzero(np.bincount(blocks)):
            rows = blocks == block
            result[rows] = self._splines[block](np.column_stack([log_x[rows], log_q2[rows]]))
        return result

    def _slice(self, mu: float) -> "CubicSpline[np.float64]":
        (log_q2,), (block,) = self._place(np.array([mu]))
        knots = self._log_x[block]
        values = self._splines[block](np.column_stack([knots, np.full(len(knots), log_q2)]))
        return CubicSpline(knots, values)

    def _place(self, mu: Floats) -> tuple[Floats, Ints]:
        """log mu², and the block that holds it: the file has one between each two thresholds."""
        log_q2 = self._inside("mu_f", 2 * np.log(mu), self._q_edges[0], self._q_edges[-1], power=2)
        return log_q2, np.searchsorted(self._q_edges[1:-1], log_q2, side="right")

    def _inside(self, name: str, logs: Floats, low: float, high: float, power: int) -> Floats:
        outside = logs[(logs < low - _ROUNDING) | (logs > high + _ROUNDING)]
        if len(outside):
            value, first, last = np.exp(np.array([outside[0], low, high]) / power)
            raise mf.ArgumentError(
                f"{name} = {value:.4g} is outside {self._name}, which covers {first:.4g} to "
                f"{last:.4g} and is not extrapolated. Change the scale or the cuts."
            )
        return logs


def _read(path: Path) -> list[Any]:
    parton = mf.require("parton.pdf", needed_by="a grid of parton densities")
    try:
        _, *texts, rest = re.split(r"^\s*---\s*$", path.read_text(), flags=re.MULTILINE)
        if rest.strip() or not texts:
            raise ValueError("it does not end with a block of values and a line '---'")
        blocks = [parton.PDFGrid.from_block(text.strip()) for text in texts]
        for block in blocks:
            if not all(len(k) > 1 and np.all(np.diff(k) > 0) for k in (block.logx, block.logQ2)):
                raise ValueError("its values of x and of Q must increase")
            shape = len(block.x) * len(block.Q), len(block.flavors)
            if block.xfgrid.shape != shape or not np.isfinite(block.xfgrid).all():
                raise ValueError(f"a block does not hold {shape[0]} rows of {shape[1]} numbers")
    except (OSError, ValueError, TypeError, IndexError) as error:
        raise mf.ArgumentError(f"cannot read {path} as an lhagrid1 file: {error}") from None
    return blocks


def _spline(block: Any, partons: tuple[int, ...]) -> Any:
    flavors = np.where(block.flavors == 0, 21, block.flavors)
    values = block.xfgrid @ np.equal.outer(flavors, partons)
    values = values.reshape(len(block.x), len(block.Q), len(partons))
    in_x = make_interp_spline(block.logx, values, k=min(3, len(block.x) - 1))
    in_q = make_interp_spline(block.logQ2, in_x.c, k=min(3, len(block.Q) - 1), axis=1)
    coefficients = np.ascontiguousarray(in_q.c.swapaxes(0, 1))
    return NdBSpline((in_x.t, in_q.t), coefficients, (in_x.k, in_q.k))
