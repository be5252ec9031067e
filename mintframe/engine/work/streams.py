"""Seeds, and the points that a source makes of them."""

import enum

import attrs
import numpy as np

from mintframe.errors import MintError
from mintframe.protocols.arrays import Floats
from mintframe.protocols.contracts import Source


class Stage(enum.IntEnum):
    """The first entry of a stream's spawn key. Changing a number changes every result."""

    ADAPT = 0
    INTEGRATE = 1
    GENERATE = 2
    RECORD = 3
    PILOT = 4
    PROBE = 5
    SEARCH = 6
    EMULATE = 7


class Purpose(enum.IntEnum):
    """The second entry, after `Stage.PILOT`."""

    CONTEST = 0
    NEGATIVE_SHARE = 1
    MARGINAL = 2
    RECORD_MAXIMA = 3
    RECORD_FORM = 4
    SIZES_OF_PARTS = 5
    BLIND_AXES = 6
    BORROWED_GRID = 7
    FOLD_ERROR = 8
    EMULATOR = 9


def stream(seed: int, *key: int) -> np.random.SeedSequence:
    return np.random.SeedSequence(seed, spawn_key=tuple(map(int, key)))


@attrs.frozen
class BitGeneratorSource:
    """Independent points from a NumPy bit generator class."""

    bit_generator: type[np.random.BitGenerator] = np.random.PCG64
    independent = True

    def fill(self, out: Floats, seed: np.random.SeedSequence, start: int, /) -> None:
        np.random.Generator(self.bit_generator(seed)).random(out=out)
        if out.size and out.min() == 0:  # random() covers [0, 1)
            out[out == 0] = 2.0**-54


def draw(source: Source, seed: np.random.SeedSequence, start: int, ndim: int, n: int) -> Floats:
    """Points of shape (ndim, n)."""
    points = np.empty((ndim, n))
    # The start of every stream is checked, unless the numbers are NumPy's own.
    checked = start == 0 and type(source) is not BitGeneratorSource
    if checked:
        points.fill(np.nan)  # shows up a source that leaves part of its block unwritten
    source.fill(points.T, seed, start)
    if checked and not (points.min() >= 0 and points.max() <= 1):
        raise MintError(f"the source {source!r} did not fill its block with points in (0, 1)")
    return points
