"""Decimal text for whole arrays of floats.

A number is a row of four-character words that are looked up in tables: " -d.", then groups of
four digits, then the exponent.
"""

import functools
from collections.abc import Iterable
from fractions import Fraction
from typing import Literal

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Text = NDArray[np.uint8]

_EXPONENTS = range(-324, 309)


def scientific(values: Floats, digits: Literal[13, 17]) -> Text:
    """Finite ``values`` as equally wide text that starts with a space, shape (..., width).

    With 17 digits every number reads back bit for bit.
    """
    size = np.abs(values)
    # The nudge keeps a number just below a power of ten from rounding to a leading "10".
    exponent = np.floor(np.log10(size + (size == 0)) + 1e-12).astype(np.intp)
    rest = _times_power_of_ten(size, digits - 1 - exponent, exact=digits == 17)
    leads, quads, short, long = _words()
    tails = long if np.abs(exponent).max(initial=0) > 99 else short
    groups = digits // 4
    words = np.empty((*values.shape, 1 + groups + tails.shape[1]), np.uint32)
    words[..., groups + 1 :] = tails.take(exponent - _EXPONENTS.start, axis=0)
    for place in range(groups, 0, -1):
        higher = rest // 10_000
        words[..., place] = quads.take(rest - higher * 10_000)
        rest = higher
    words[..., 0] = leads.take(rest + 10 * (values < 0))
    return words.view(np.uint8)


def _times_power_of_ten(size: Floats, power: NDArray[np.intp], *, exact: bool) -> NDArray[np.int64]:
    """The nearest integer to size * 10**power. The factors 2 and 5 go apart so none overflows."""
    high, low = _powers_of_five()
    index = power + _EXPONENTS.stop
    doubled, fives = np.ldexp(size, power.astype(np.intc)), high.take(index)
    product = doubled * fives
    if not exact:
        return np.rint(product).astype(np.int64)
    # Dekker's product recovers the bits that the multiplication rounded away.
    (a, b), (c, d) = _halves(doubled), _halves(fives)
    lost = ((a * c - product) + a * d + b * c) + b * d + doubled * low.take(index)
    whole: NDArray[np.int64] = product.astype(np.int64) + np.rint(lost).astype(np.int64)
    return whole


def _halves(values: Floats) -> tuple[Floats, Floats]:
    """Two addends of at most 26 bits each."""
    shifted = values * (2.0**27 + 1)
    high = shifted - (shifted - values)
    return high, values - high


@functools.cache
def _powers_of_five() -> tuple[Floats, Floats]:
    """Each power that a float can need, as the sum of two floats."""
    powers = [Fraction(5) ** p for p in range(-_EXPONENTS.stop, 17 - _EXPONENTS.start)]
    high = [float(power) for power in powers]
    low = [float(power - Fraction(h)) for power, h in zip(powers, high, strict=True)]
    return np.array(high), np.array(low)


@functools.cache
def _words() -> tuple[NDArray[np.uint32], ...]:
    """The tables of leading digits, of groups, and of exponents with two and three digits."""

    def table(texts: Iterable[str]) -> NDArray[np.uint32]:
        return np.frombuffer("".join(texts).encode(), np.uint32)

    return (
        table(f" {sign}{digit}." for sign in " -" for digit in range(10)),
        table(f"{group:04d}" for group in range(10_000)),
        table(f"e{e:+03d}"[:4] for e in _EXPONENTS).reshape(-1, 1),
        table(f"e{e:+03d}".ljust(8) for e in _EXPONENTS).reshape(-1, 2),
    )
