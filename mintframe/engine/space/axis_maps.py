"""The map of one axis, from t in (0, 1) to a range whose ends may be infinite.

Floats stop 1e-16 short of t = 1, while a tail or a singularity can hold mass far beyond that. So at
an end that is infinite or 0, the last stretch of t is drawn out over a hundred more decades of x.
At any other end the floats of x are themselves too coarse for that.

An infinite range has a density of 1/(1 + d)², where d is the distance to its finite end or to the
origin, whichever is nearer. The ends may be arrays, if all their entries are finite or none is.
"""

import numpy as np

from mintframe.protocols.arrays import Floats

End = Floats | float
Flags = np.typing.NDArray[np.bool_]

# The gap between 1 and the float below it.
GAP = 2.0**-53
# The least positive float with all its digits.
TINY = float(np.finfo(float).tiny)
# The length of the stretch that is drawn out. A point seldom falls there unless the grid sends it,
# so an integrand that overflows at a huge x is spared, and it still has room for 2,000 bins.
LAST_STRETCH = 2.0**-27


def placed(t: Floats, low: End, high: End, *, legacy: bool) -> tuple[Floats, End]:
    """x, and its slope dx/dt."""
    has_low, has_high = bool(np.isfinite(low).all()), bool(np.isfinite(high).all())
    at_an_end = t.min(initial=1.0) < LAST_STRETCH or t.max(initial=0.0) > 1 - LAST_STRETCH
    if has_low and has_high and (legacy or not at_an_end):
        return low + (high - low) * t, high - low
    given, t = t, t.clip(GAP, 1 - GAP)
    rest = 1 - t
    factor: End = 1.0
    if at_an_end and not legacy:
        first, last = _drawn(low, high)
        (t, growing), (rest, shrinking) = _drawn_out(t, first), _drawn_out(rest, last)
        # Where x has stopped, the weight grows as 1/t. That adds nothing to an integral that has
        # converged by then, and one that has not looks singular instead of level.
        factor = growing * shrinking * np.where(first, GAP / given.clip(1e-76, GAP), 1.0)
    if has_low and has_high:
        x = np.where(rest < LAST_STRETCH, high - (high - low) * rest, low + (high - low) * t)
        return x, (high - low) * factor
    if has_low:
        x, slope = _half_line(t, rest, low, legacy)
        return x, slope * factor
    if has_high:
        x, slope = _half_line(rest, t, -high, legacy)
        return -x, slope * factor
    both = t * rest
    return (t - 0.5) / both, (0.5 - both) / both**2 * factor


def located(x: Floats, low: End, high: End, *, legacy: bool) -> tuple[Floats, End]:
    """The inverse of `placed`: t, and the same slope."""
    has_low, has_high = bool(np.isfinite(low).all()), bool(np.isfinite(high).all())
    slope: End
    if has_low and has_high:
        t, rest, slope = (x - low) / (high - low), (high - x) / (high - low), high - low
    elif has_low:
        t, rest, slope = _on_half_line(x, low, legacy)
    elif has_high:
        rest, t, slope = _on_half_line(-x, -high, legacy)
    else:
        root = np.hypot(1, x)
        nearer = (1 + 1 / (root + np.abs(x))) / (2 + 2 * root)  # the distance to that end of t
        t, rest = np.where(x < 0, (nearer, 1 - nearer), (1 - nearer, nearer))
        slope = 2 * root * (1 + root)
    if legacy or np.minimum(t, rest).min(initial=1.0) >= LAST_STRETCH:
        return t, slope
    first, last = _drawn(low, high)
    first, last = first & (t < LAST_STRETCH), last & (rest < LAST_STRETCH)
    t = np.where(first, _drawn_in(t), np.where(last, 1 - _drawn_in(rest), t))
    return t, slope * _drawn_out(t, first)[1] * _drawn_out(1 - t, last)[1]


def _drawn(low: End, high: End) -> tuple[Flags, Flags]:
    """Whether each end is drawn out."""
    near_zero = LAST_STRETCH * np.nan_to_num(high - low, posinf=1.0)
    return np.isinf(low) | (np.abs(low) < near_zero), np.isinf(high) | (np.abs(high) < near_zero)


def _drawn_out(distance: Floats, wanted: Flags) -> tuple[Floats, Floats]:
    """What a distance to an end of t becomes, and the slope of that.

    At a depth of k e-folds into the last stretch, it is smaller by a factor exp(-3k²/4). That joins
    on smoothly, and in the end outruns every power of x that is integrable in practice.
    """
    depth = np.log(LAST_STRETCH / distance.clip(GAP, LAST_STRETCH)) * wanted
    factor = np.exp(-0.75 * depth**2)
    return distance * factor, factor * (1 + 1.5 * depth)


def _drawn_in(distance: Floats) -> Floats:
    """The inverse of `_drawn_out`, within the last stretch."""
    fall = np.log(LAST_STRETCH / distance.clip(TINY, LAST_STRETCH))
    inverse: Floats = LAST_STRETCH * np.exp((1 - np.sqrt(1 + 3 * fall)) / 1.5)
    return inverse


def _half_line(t: Floats, rest: Floats, end: End, legacy: bool) -> tuple[Floats, Floats]:
    """From ``end`` upwards, with ``rest`` = 1 - t given to full precision."""
    if legacy or np.min(end) >= 0:
        return end + t / rest, rest**-2
    # A unit of the way covers a half line. ``half`` of one leads halfway from end to origin.
    half = _halfway(end)
    length = 1 + 2 * half
    way = t * length
    beyond = way - 2 * half
    left = np.where(way < half, 1 - way, np.where(beyond < 0, 1 + beyond, rest * length))
    x = np.where(way < half, end + way / left, np.maximum(end, 0) + beyond / left)
    return x, length / left**2


def _on_half_line(x: Floats, end: End, legacy: bool) -> tuple[Floats, Floats, Floats]:
    """The inverse of `_half_line`: t, 1 - t and the slope."""
    if legacy or np.min(end) >= 0:
        wider = 1 + (x - end)
        return (x - end) / wider, 1 / wider, wider**2
    half = _halfway(end)
    length, near_end = 1 + 2 * half, x < end / 2
    distance = x - np.where(near_end, end, np.maximum(end, 0))
    wider = 1 + np.abs(distance)
    t = (distance / wider + np.where(near_end, 0.0, 2 * half)) / length
    return t, np.where(x > 0, 1 / wider / length, 1 - t), length * wider**2


def _halfway(end: End) -> Floats:
    distance = np.maximum(-end, 0)
    half: Floats = np.minimum(distance / (2 + distance), 1 - 4 * GAP)
    return half
