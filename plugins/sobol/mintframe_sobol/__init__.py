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
_TABLE_BITS, _FIRST_BITS = 13, 9
_SIZES = (10, _TABLE_BITS, 19, 22, _LENGTH_BITS)
# The bits of the float 1.0, and a last digit that keeps every point off zero.
_ONE, _ODD = np.uint64(0x3FF << _DIGITS), np.uint64(1)
# Each digit of a point, and the digits below it but for that last one.
_OWN = _ODD << np.arange(_DIGITS - 1, _DIGITS - 1 - _LENGTH_BITS, -1).astype("u8")
_BELOW = (_OWN - _ODD) & ~_ODD
# Counting up to i flips this bit and all below it, for the i that start a table.
_CARRIES = np.array([(i & -i).bit_length() - 1 for i in range(1, 2**_FIRST_BITS)])


@attrs.frozen
class Sobol:
    """Scrambled Sobol points: far smaller errors than pseudo-random ones on smooth integrands."""

    independent = False

    def fill(self, out: NDArray[np.float64], seed: np.random.SeedSequence, start: int, /) -> None:
        n, ndim = out.shape
        if start + n > 2**_LENGTH_BITS:
            raise mf.MintError(f"a Sobol sequence ends after 2**{_LENGTH_BITS} points")
        # Rounded up, so that the blocks of one sequence share a scramble.
        bits = next(size for size in _SIZES if start + n <= 2**size)
        scramble = _scramble(seed.pool.tobytes(), ndim, bits)
        words, done = out.T.view(np.uint64), 0
        while done < n:
            run, offset = divmod(start + done, 2**_TABLE_BITS)
            count = min(n - done, 2**_TABLE_BITS - offset)
            table = scramble.table(offset + count)[:, offset:]
            np.bitwise_xor(table, scramble.origin(run), out=words[:, done : done + count])
            done += count
        out -= 1.0


class _Scramble:
    """Point i is the shift, XOR the direction of every bit that is set in i.

    It serves the first 2**bits points, and keeps a table of the first of them, unshifted.
    """

    def __init__(self, state: bytes, ndim: int, bits: int) -> None:
        random = np.random.PCG64(np.frombuffer(state, np.uint32)).random_raw(
            (ndim, _LENGTH_BITS + 1)
        )
        random >>= np.uint64(64 - _DIGITS)
        # Digit j of a point flips digit j of the result, and random ones below it.
        columns = _OWN[:bits] | (random[:, 1 : bits + 1] & _BELOW[:bits])
        flipped = _unscrambled(ndim, bits) * columns.T[:, None]
        self._directions = np.bitwise_xor.reduce(flipped)[..., None]
        self._shift = random[:, :1] | (_ONE | _ODD)
        self._table = np.empty((ndim, 2 ** min(bits, _TABLE_BITS)), dtype=np.uint64)
        self._table[:, 0], self._filled = 0, _FIRST_BITS
        # Doubling is quicker for each point, but would take many short steps to get this far.
        steps = np.bitwise_xor.accumulate(self._directions[..., 0]).T.take(_CARRIES, axis=1)
        np.bitwise_xor.accumulate(steps, axis=1, out=self._table[:, 1 : 2**_FIRST_BITS])

    def table(self, count: int) -> _Words:
        """The first ``count`` points. Threads that fill the same part write the same words."""
        table, needed = self._table, (count - 1).bit_length()
        for bit in range(self._filled, needed):
            np.bitwise_xor(
                table[:, : 2**bit], self._directions[bit], out=table[:, 2**bit : 2 << bit]
            )
        self._filled = max(self._filled, needed)
        return table[:, :count]

    def origin(self, run: int) -> _Words:
        """The first point of a run of one table's length, shape (ndim, 1)."""
        bits = (bit for bit in range(run.bit_length()) if run >> bit & 1)
        directions = (self._directions[_TABLE_BITS + bit] for bit in bits)
        return functools.reduce(np.bitwise_xor, directions, self._shift)


_scramble = functools.lru_cache(maxsize=2)(_Scramble)


@functools.lru_cache(maxsize=16)
def _unscrambled(ndim: int, bits: int) -> _Words:
    """The binary digits of Sobol's direction numbers, shape (digits, bits, ndim)."""
    points = np.array([direction(ndim, bit) for bit in range(bits)])
    shifted: _Words = (points * 2.0 ** np.arange(1, bits + 1)[:, None, None]).astype("u8")
    return shifted & _ODD


@mf.hookimpl
def mintframe_sources() -> dict[str, Callable[..., mf.Source]]:
    return {"sobol": Sobol}
