"""From an iteration's weights to new edges, by way of the rebinner."""

import math

import numpy as np

from mintframe.engine.adapt.moving.edges import checked_edges, graded, resolvable
from mintframe.engine.space.grid import Axis, Grid
from mintframe.engine.sums.moments import effective_count
from mintframe.engine.work.blocks import BLOCK_CALLS
from mintframe.protocols.arrays import Floats, Ints
from mintframe.protocols.contracts import BinStatistics, Rebinner

# Tried in turn, until enough weights count: so many for each axis, or this share of all.
_POWERS = (0.8, 0.65, 0.5, 0.4, 0.3, 0.22, 0.16, 0.1, 0.05, 0.02)
COUNT_PER_AXIS, _SHARE = 100, 0.25
# The smoothing leaves an axis about so many free numbers. Noise is those of all axes per point.
_NOISY_MODES, _NEGLIGIBLE_NOISE = 16, 0.1
# Of the largest weight. Products of smaller ones would underflow.
_NEGLIGIBLE = 1e-40


def tempered(weights: Floats, ndim: int) -> Floats:
    """Weights from 0 to 1, raised to the largest power up to 1 at which many of them count.

    A grid fitted to the few points that carry the sum collapses onto them. A power below 1 aims
    part of the way from the present density to the integrand, and keeps faint peaks in sight.
    """
    weights = _damped(weights, _NOISY_MODES * ndim / len(weights))
    if weights.sum() >= COUNT_PER_AXIS * ndim:  # no weight is above 1, so at least so many count
        return weights
    return flattened(weights, COUNT_PER_AXIS * ndim)


def flattened(weights: Floats, count: int) -> Floats:
    """Weights from 0 to 1, to the largest power at which ``count`` count, or a share of all."""
    enough, flatter = min(_SHARE * np.count_nonzero(weights), count), weights
    for power in _POWERS:
        if effective_count(flatter) >= enough:
            break
        flatter = weights**power
    return flatter


def _damped(weights: Floats, noise: float) -> Floats:
    """Every axis takes up noise. With few points for each, a full step adds more than it gains.

    A step to the power p leaves (1 - p)² of the variance of log w, and adds ``noise`` times the
    relative variance of what the rebinner averages, which is w^2p, over 4.
    """
    if noise < _NEGLIGIBLE_NOISE:
        return weights
    spread = math.log(len(weights) / effective_count(weights))

    def left(power: float) -> float:
        variance = len(weights) / effective_count(weights ** (2 * power)) - 1
        return (1 - power) ** 2 * spread + noise * variance / 4

    power, least = 1.0, left(1.0)
    for lower in _POWERS[:6]:
        if (remaining := left(lower)) >= least:
            break
        power, least = lower, remaining
    return weights if power == 1 else weights**power


def rebinned(
    grid: Grid,
    cells: list[Ints],
    weights: Floats,
    rebinner: Rebinner,
    *,
    guard: bool,
    rows: bool = True,
) -> Grid:
    """Move every axis; without ``rows``, only those that depend on no other.

    ``guard`` defends the rim of the support.
    """
    plain = [k for k, axis in enumerate(grid.axes) if not axis.selector]
    axes = list(grid.axes)
    for group in (plain, *([k] for k in range(grid.ndim) if rows and k not in plain)):
        edges = np.concatenate([axes[k].edges for k in group])
        sums = _sums(group, axes[group[0]].edges[:, 1:].size, cells, weights)
        edges = _moved(edges, sums.reshape(3, len(edges), -1), rebinner)
        edges = resolvable(graded(edges, ends=group is plain) if guard else edges)
        for k, own in zip(group, edges.reshape(len(group), -1, edges.shape[1]), strict=True):
            axes[k] = Axis(own, axes[k].selector)
    return Grid(tuple(axes), grid.order)


def _sums(axes: list[int], size: int, cells: list[Ints], weights: Floats) -> Floats:
    """For axes of ``size`` cells each: the hits, sums and sums of squares, (3, axes * size)."""
    hits, sums = np.zeros((len(axes), size)), np.zeros((len(axes), size), dtype=np.complex128)
    start = 0
    for block in cells:
        part = weights[start : start + block.shape[1]]
        start += len(part)
        if part.min(initial=1.0) < _NEGLIGIBLE:
            part = part * (part > _NEGLIGIBLE)
        both = np.empty(len(part), dtype=np.complex128)  # two sums for the price of one
        both.real = part
        np.multiply(part, part, out=both.imag)
        for counts, total, k in zip(hits, sums, axes, strict=True):
            index = block[k].astype(np.intp)
            counts += np.bincount(index, minlength=size)
            np.add.at(total, index, both)
    return np.array([hits, sums.real, sums.imag]).reshape(3, -1)


def _moved(edges: Floats, sums: Floats, rebinner: Rebinner) -> Floats:
    """The rebinner's edges, for the rows in which anything was seen."""
    edges, seen, bins = edges.copy(), np.flatnonzero(sums[2].any(axis=1)), edges.shape[1] - 1
    if not getattr(rebinner, "takes_rows", False):
        for i in seen:
            returned = rebinner(edges[i].copy(), BinStatistics(*sums[:, i]))
            edges[i] = checked_edges(returned, bins, rebinner)
        return edges
    together = max(BLOCK_CALLS // sums[:, :1].size, 1)  # so many rows stay in the cache
    for rows in (seen[start : start + together] for start in range(0, len(seen), together)):
        returned = rebinner(edges[rows], BinStatistics(*sums[:, rows]))
        edges[rows] = checked_edges(returned, bins, rebinner, len(rows))
    return edges
