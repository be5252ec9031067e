"""Cutting work into blocks. Sizes depend on the job alone, never on the workers."""

import functools
import math
from collections.abc import Iterator

import attrs
import numpy as np

from mintframe.engine.work.streams import draw, stream
from mintframe.protocols.arrays import Floats
from mintframe.protocols.contracts import Source

# Larger blocks leave the cache, and gain nothing.
BLOCK_CALLS = 16384
# Memory stays flat because no step holds more points than this, and more would show no more.
MOST_HELD = 2**21
# So that workers can share even a small job, whose integrand may be slow.
_LEAST_BLOCKS = 16


def default_block_calls(ndim: int) -> int:
    """Enough points to hide the cost of each NumPy call, and few enough to stay near the cache."""
    return min(BLOCK_CALLS, max(2**17 // ndim, 2048))


@functools.cache
def _keep_freed_memory() -> None:
    """Let one block's arrays, the integrand's among them, reuse the memory of the last.

    Otherwise glibc hands it back to the system every time, which can double a block's cost. It
    stops doing so below the size of the largest array that it has seen freed.
    """
    np.empty(30_000_000, dtype=np.uint8)


def in_cache(count: int) -> Iterator[slice]:
    """Stretches of so many points, on which several passes cost no more than one over all."""
    return (slice(start, start + BLOCK_CALLS) for start in range(0, count, BLOCK_CALLS))


def power_of_two_within(n: float) -> int:
    return 1 << max(int(n).bit_length() - 1, 0)


def block_size(points: float, members: int, block_calls: int) -> int:
    """Points in a block: few enough to stay in cache and to give even a small job many blocks."""
    return max(min(math.ceil(points / _LEAST_BLOCKS), block_calls // members), 1)


@attrs.frozen
class Block:
    """``size`` points from position ``start`` of the stream with spawn key ``key``."""

    key: tuple[int, ...]
    start: int
    size: int


@attrs.frozen
class Points:
    """The points of a run: a source and its seed."""

    source: Source
    seed: int
    ndim: int

    def blocks(self, key: tuple[int, ...], count: int, size: int) -> Iterator[Block]:
        """One set of points: a stream for each block, or one quasi-random sequence for all."""
        for i, start in enumerate(range(0, count, size)):
            n = min(size, count - start)
            yield Block((*key, i), 0, n) if self.source.independent else Block(key, start, n)

    def draw(self, block: Block) -> Floats:
        _keep_freed_memory()
        return draw(self.source, stream(self.seed, *block.key), block.start, self.ndim, block.size)

    def draw_all(self, blocks: list[Block]) -> Floats:
        runs = blocks[:1]
        for block in blocks[1:]:
            last = runs[-1]
            if (block.key, block.start) == (last.key, last.start + last.size):
                runs[-1] = Block(last.key, last.start, last.size + block.size)
            else:
                runs.append(block)
        parts = [self.draw(run) for run in runs]
        return parts[0] if len(parts) == 1 else np.concatenate(parts, axis=1)
