"""Sobol's direction numbers, as SciPy has them.

Importing scipy.stats takes about a second, which every worker would pay before its first block.
So SciPy's table is read from its file, and the import is the way out if that file ever moves.
"""

import functools
import importlib.resources

import numpy as np
from numpy.typing import NDArray


def direction(ndim: int, bit: int) -> NDArray[np.float64]:
    """The unscrambled point, shape (ndim,), whose number has this bit alone."""
    if (table := _table(ndim)) is None:
        return from_scipy(ndim, bit)
    return np.array([_odd_number(*row, bit) / 2 ** (bit + 1) for row in table])


def from_scipy(ndim: int, bit: int) -> NDArray[np.float64]:
    from scipy.stats import qmc

    # SciPy counts in Gray code, in which position 2**(bit + 1) - 1 has this bit alone.
    points = qmc.Sobol(ndim, scramble=False).fast_forward(2 ** (bit + 1) - 1).random(1)
    return np.asarray(points[0])


@functools.lru_cache(maxsize=8)
def _table(ndim: int) -> list[tuple[int, list[int]]] | None:
    """For each axis, a primitive polynomial as bits and the first of its odd numbers."""
    file = importlib.resources.files("scipy") / "stats" / "_sobol_direction_numbers.npz"
    try:
        with file.open("rb") as stream, np.load(stream) as arrays:
            polynomials, starts = (arrays[name][:ndim].tolist() for name in ("poly", "vinit"))
    except (OSError, KeyError):
        return None
    return list(zip(polynomials, starts, strict=True))


def _odd_number(polynomial: int, start: list[int], bit: int) -> int:
    degree = polynomial.bit_length() - 1
    if not degree:
        return 1
    numbers = start[:degree]
    while len(numbers) <= bit:
        following = numbers[-degree]
        for back in range(1, degree + 1):
            if polynomial >> (degree - back) & 1:
                following ^= numbers[-back] << back
        numbers.append(following)
    return numbers[bit]
