"""Operations on rows of edges, each of shape (rows, bins + 1)."""

import numpy as np

from mintframe.engine.adapt.moving.ends import end_widths
from mintframe.engine.space.axis_maps import GAP
from mintframe.errors import MintError
from mintframe.protocols.arrays import Floats

# Widths may grow by this share of the distance from a narrower bin. Faster leaves slivers.
_GROWTH = 0.5
# Relative to its position. A bin this wide can still be cut into the largest number of bins.
_NARROWEST = 2.0**-38


def checked_edges(returned: object, bins: int, rebinner: object, rows: int | None = None) -> Floats:
    """A row from a rebinner, or so many ``rows``; or an error that names it."""
    shape = (bins + 1,) if rows is None else (rows, bins + 1)
    try:
        edges = np.array(returned, dtype=np.float64)
    except (TypeError, ValueError):
        edges = np.empty(0)
    if edges.shape != shape:
        fault = f"they are not an array of {' by '.join(map(str, shape))} numbers"
    elif not np.isfinite(edges).all():
        fault = "they are not all finite"
    elif np.abs(edges[..., ::bins] - (0, 1)).max() > 1e-12:
        fault = (
            f"they run from {edges[..., 0].max():g} to {edges[..., -1].min():g}, not from 0 to 1"
        )
    else:
        edges[..., ::bins] = 0, 1
        if (edges[..., 1:] > edges[..., :-1]).all():
            return edges
        fault = "they are not strictly increasing"
    raise MintError(f"the rebinner {rebinner!r} returned bad edges: {fault}")


def widths_of(edges: Floats) -> Floats:
    return edges[:, 1:] - edges[:, :-1]


def resolvable(edges: Floats) -> Floats:
    """Widen the bins that floating point could soon not tell apart."""
    widths, least = widths_of(edges), _NARROWEST * (edges[:, 1:] + 1e-60)
    if (widths >= least).all():
        return edges
    return _running_total(np.maximum(widths, least), normalise=True)


def equal_shares(edges: Floats, masses: Floats, bins: int) -> Floats:
    """For each row of ``masses`` in the cells of one row of ``edges``: bins of equal mass."""
    targets = np.linspace(0, 1, bins + 1)
    totals = _running_total(masses, normalise=True)
    new = np.array([np.interp(targets, total, edges) for total in totals])
    new[:, 0], new[:, -1] = 0, 1
    return resolvable(new)


def graded(edges: Floats, *, ends: bool = False) -> Floats:
    """Make bins widen gradually.

    A sharp grid ends its support with one wide bin. The sliver of the integral inside it is then
    almost never sampled, and the result is low with a small error.

    The width wanted at x is the least of the bin's own and of ramps that rise from every other
    bin. New edges divide the integral of 1/width evenly. ``ends`` also refines singular ends.
    """
    widths = widths_of(edges)
    if widths.max() - widths.min() <= 4 * GAP:  # a uniform grid, which must stay exactly so
        return edges
    lower_edges = np.concatenate([edges[:, :-1], -edges[:, :0:-1]])  # and in a mirror
    ramps = _ramp(np.concatenate([widths, widths[:, ::-1]]), lower_edges, ends)
    left, right = ramps[: len(edges)], ramps[len(edges) :, ::-1]
    top = np.minimum(widths, (left + right + _GROWTH * widths) / 2)
    top = np.minimum(top, np.minimum(left, right) + _GROWTH * widths)
    left, right = np.minimum(left, top), np.minimum(right, top)
    flat = np.maximum(widths - (2 * top - left - right) / _GROWTH, 0)
    rise, fall = np.log(top / left) / _GROWTH, np.log(top / right) / _GROWTH
    counts = rise + flat / top + fall
    cell, into = _locate(counts)
    start, left, top, rise, fall, count = (
        a.take(cell) for a in (edges[:, :-1], left, top, rise, fall, counts)
    )
    x = start + left * np.expm1(_GROWTH * np.minimum(into, rise)) / _GROWTH
    x += top * np.maximum(np.minimum(into, count - fall) - rise, 0)
    x -= top * np.expm1(-_GROWTH * np.maximum(into - (count - fall), 0)) / _GROWTH
    return np.concatenate([edges[:, :1], x, edges[:, -1:]], axis=1)


def _ramp(wanted: Floats, lower_edges: Floats, ends: bool) -> Floats:
    """The widest that each bin may be at its lower edge, given the bins below it."""
    starts, rises = np.empty(wanted.shape), _GROWTH * lower_edges
    starts[:, 0] = end_widths(wanted) if ends else np.inf
    starts[:, 1:] = wanted[:, :-1]
    ramp = np.minimum(wanted, np.minimum.accumulate(starts - rises, axis=1) + rises)
    least = np.minimum(wanted.min(axis=1, keepdims=True), starts[:, :1])  # against rounding
    widest: Floats = np.maximum(ramp, least)
    return widest


def _locate(counts: Floats) -> tuple[np.typing.NDArray[np.intp], Floats]:
    """The flat index of the cell that each inner edge of an even division is in, and how far."""
    bins = counts.shape[1]
    totals = _running_total(counts, normalise=False)
    targets = totals[:, -1:] * (np.arange(1, bins) / bins)
    cell = np.array([t.searchsorted(g, "right") - 1 for t, g in zip(totals, targets, strict=True)])
    cell += bins * np.arange(len(cell))[:, None]
    return cell, targets - totals[:, :-1].take(cell)


def _running_total(parts: Floats, *, normalise: bool) -> Floats:
    totals = np.zeros((len(parts), parts.shape[1] + 1))
    np.cumsum(parts, axis=1, out=totals[:, 1:])
    return totals / totals[:, -1:] if normalise else totals
