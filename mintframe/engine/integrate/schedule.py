"""Which points the integration stage takes, round by round."""

import math
from collections.abc import Iterator

import attrs

from mintframe.engine.work.blocks import Block, block_size, power_of_two_within
from mintframe.engine.work.streams import Stage

# The error comes from their spread. Fewer would be longer and better, but leave it uncertain.
_LEAST_SCRAMBLES = 16
# Far below where a quasi-random sequence runs out. More points come from more scrambles.
_LONGEST_SCRAMBLE = 2**22


@attrs.frozen
class Round:
    """Points ``start`` to ``stop`` of each of the streams ``first`` to ``last``, ends excluded.

    With a quasi-random source a stream is a scramble, and its length a power of two. With an
    independent one a stream is a block, and the last is cut short to make ``count`` points.
    """

    first: int
    last: int
    start: int
    stop: int
    count: int

    def blocks(self, size: int, key: tuple[int, ...] = (Stage.INTEGRATE,)) -> Iterator[Block]:
        left = self.count
        for i in range(self.first, self.last):
            for start in range(self.start, self.stop, size):
                n = min(size, self.stop - start, left)
                left -= n
                yield Block((*key, i), start, n)

    def left(self, size: int, done: int) -> int:
        """The points that remain after so many blocks."""
        length = self.stop - self.start
        streams, blocks = divmod(done, -(-length // size))
        return max(self.count - streams * length - blocks * size, 0)


@attrs.frozen
class Schedule:
    independent: bool
    members: int
    block_calls: int

    def size(self, count: int) -> int:
        return block_size(count, self.members, self.block_calls)

    def opening(self, count: int) -> Round:
        """``count`` points, or up to a seventeenth fewer so that scrambles have equal length."""
        if self.independent:
            return self._streams(0, count)
        length = min(power_of_two_within(count / _LEAST_SCRAMBLES), _LONGEST_SCRAMBLE)
        return _scrambles(0, count // length, 0, length)

    def following(self, last: Round, done: int, shortfall: float, room: int) -> Round | None:
        """More points, at most ``room``, for an error that is ``shortfall`` times too large."""
        if self.independent:
            wanted = done * min(max(1.1 * min(shortfall, 10) ** 2 - 1, 0.2), 7)
            return self._streams(last.last, min(math.ceil(wanted), room)) if room > 0 else None
        if last.stop < _LONGEST_SCRAMBLE and done <= room:
            return _scrambles(0, last.last, last.stop, 2 * last.stop)
        more = min(last.last // 2 + 1, room // last.stop)
        return _scrambles(last.last, last.last + more, 0, last.stop) if more else None

    def _streams(self, first: int, count: int) -> Round:
        size = self.size(count)
        return Round(first, first + -(-count // size), 0, size, count)


def _scrambles(first: int, last: int, start: int, stop: int) -> Round:
    return Round(first, last, start, stop, (last - first) * (stop - start))
