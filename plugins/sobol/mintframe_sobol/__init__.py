"""Scrambled Sobol points.

The sequence is SciPy's. The scramble, a random linear one with a digital shift, is applied here:
SciPy takes 2 to 6 ms to set one up and steps through a sequence to reach a later block, and a run
needs dozens of scrambles and blocks in any order.
"""

import functools
from collections.abc import Callable

import attrs
import numpy as np
from numpy.typing import NDArray

import mintframe as mf
from mintframe_sobol._directions import direction

__all__: list[str] = []

_Words = NDArray[np.uint64]
_LENGTH_BITS = 30
_DIGITS = 52
_TABLE_BITS = 13
# The bits of the float 1.0, and a last digit that keeps every point off zero.
_ONE, _ODD = np.uint64(0x3FF << _DIGITS), np.uint64(1)


@attrs.frozen
class Sobol:
    """Scrambled Sobol points: far smaller errors than pseudo-random ones on smooth integrands."""

    independent = False

    def fill(self, out: NDArray[np.float64], seed: np.random.SeedSequence, start: int, /) -> None:
        n, ndim = out.shape
        if start + n > 2**_LENGTH_BITS:
            raise mf.MintError(f"a Sobol sequence ends after 2**{_LENGTH_BITS} points")
        scramble = _scramble(tuple(seed.generate_state(8).tolist()), ndim)
        words, done = out.T.view(np.uint64), 0
        while done < n:
            run, offset = divmod(start + done, 2**_TABLE_BITS)
            count = min(n - done, 2**_TABLE_BITS - offset)
            table = scramble.table(offset + count)[:, offset : offset + count]
            np.bitwise_xor(table, scramble.origin(run), out=words[:, done : done + count])
            done += count
        out -= 1.0


class _Scramble:
    """Point i is the shift, XOR the direction of every bit that is set in i."""

    def __init__(self, state: tuple[int, ...], ndim: int) -> None:
        rng = np.random.Generator(np.random.PCG64(state))
        random = rng.integers(2**_DIGITS, size=(ndim, _LENGTH_BITS + 1), dtype=np.uint64)
        # Digit j of a point flips digit j of the result, and random ones below it.
        own = np.uint64(1) << np.arange(_DIGITS - 1, _DIGITS - 1 - _LENGTH_BITS, -1).astype("u8")
        self._columns = (own | (random[:, 1:] & (own - _ODD))) & ~_ODD
        self._shift = random[:, :1] | _ONE | _ODD
        self._table = np.zeros((ndim, 1), dtype=np.uint64)

    def direction(self, bit: int) -> _Words:
        digits = _unscrambled(len(self._shift), bit)
        flips: _Words = np.bitwise_xor.reduce(self._columns * digits, axis=1, keepdims=True)
        return flips

    def table(self, length: int) -> _Words:
        """At least the first ``length`` points, unshifted, shape (ndim, length)."""
        table = self._table
        while table.shape[1] < length:
            bit = table.shape[1].bit_length() - 1
            table = np.concatenate([table, table ^ self.direction(bit)], axis=1)
            self._table = table
        return table

    def origin(self, run: int) -> _Words:
        """The first point of a run of one table's length, shape (ndim, 1)."""
        bits = (bit for bit in range(run.bit_length()) if run >> bit & 1)
        directions = (self.direction(_TABLE_BITS + bit) for bit in bits)
        return functools.reduce(np.bitwise_xor, directions, self._shift)


_scramble = functools.lru_cache(maxsize=2)(_Scramble)


@functools.lru_cache(maxsize=256)
def _unscrambled(ndim: int, bit: int) -> _Words:
    """The binary digits, shape (ndim, digits), of Sobol's direction number for one bit."""
    point = direction(ndim, bit)
    return np.floor(point[:, None] * 2.0 ** np.arange(1, _LENGTH_BITS + 1)).astype(np.uint64) & _ODD


@mf.hookimpl
def mintframe_sources() -> dict[str, Callable[..., mf.Source]]:
    return {"sobol": Sobol}
