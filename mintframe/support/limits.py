"""The largest sizes that are accepted, from an argument or from a file."""

import math
import numbers
from collections.abc import Iterable, Sized
from typing import Any

from mintframe.errors import ArgumentError
from mintframe.support.checks import count

MAX_DIMENSIONS = 500
MAX_CHANNELS = 1000
MAX_PARTS = 1000
MAX_BINS = 10_000
MAX_MEMBERS = 250_000
MAX_POINTS = 10**15
MAX_BLOCK_CALLS = 2**20
MAX_BLOCK_COORDINATES = 2**24
MAX_INPUT_BYTES = 2**24


def checked_bounds(given: Any) -> tuple[tuple[float, float], ...]:
    try:
        bounds = tuple((float(low), float(high)) for low, high in given)
    except (TypeError, ValueError):
        raise ArgumentError(
            f"bounds must be a (low, high) pair of numbers for each axis, not {given!r}"
            + _as_one_axis(given)
        ) from None
    count("the number of bounds", len(bounds), 1, MAX_DIMENSIONS)
    for axis, (low, high) in enumerate(bounds):
        if not math.nextafter(low, high) < high:
            raise ArgumentError(f"the bounds of axis {axis} need low < high, not ({low}, {high})")
    volume = math.prod(
        high - low for low, high in bounds if math.isfinite(low) and math.isfinite(high)
    )
    if not 1e-300 < volume < 1e300:
        raise ArgumentError(f"the bounds enclose a volume of {volume:g}; rescale the variables")
    return bounds


def _as_one_axis(given: Any) -> str:
    pair = isinstance(given, Sized) and len(given) == 2 and isinstance(given, Iterable)
    if pair and all(isinstance(limit, numbers.Real) for limit in given):
        return ". For one axis, write [({:g}, {:g})].".format(*map(float, given))
    return ""
