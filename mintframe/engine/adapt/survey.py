"""Evaluating one set of points and keeping every weight: an iteration or a pilot."""

import functools
import itertools
import operator
from collections.abc import Iterator

import attrs
import numpy as np

from mintframe.engine.adapt.heavy_points import HeavyPoints
from mintframe.engine.space.calling import call
from mintframe.engine.space.folding import Caller, Folded
from mintframe.engine.space.integrand import Inspected
from mintframe.engine.sums.spread import Spread
from mintframe.engine.work import small_jobs
from mintframe.engine.work.blocks import Block, Points, block_size
from mintframe.engine.work.runner import Runner
from mintframe.protocols.arrays import Floats, Ints


@attrs.frozen(eq=False)
class Survey:
    """|fbar| of column 0, shape (n,), and, of use if unfolded, cells and heavy points.

    ``cells`` has an array of shape (ndim, points) for each task, in order. ``spared`` counts
    the members that needed no call.
    """

    sizes: Floats
    spread: Spread
    cells: list[Ints]
    heavy: HeavyPoints
    nonfinite: int
    spared: int
    columns: int

    @property
    def variance(self) -> float:
        """Relative. If nothing was seen, it is as if one point had carried everything."""
        return self.spread.relative_variance if self.spread.largest else float(self.spread.count)

    def calls(self, members: int = 1) -> int:
        return self.spread.count * members - self.spared

    @classmethod
    def joined(cls, parts: "list[Survey]") -> "Survey":
        if len(parts) == 1:
            return parts[0]
        return cls(
            np.concatenate([part.sizes for part in parts]),
            functools.reduce(operator.add, (part.spread for part in parts)),
            [cells for part in parts for cells in part.cells],
            HeavyPoints.joined([part.heavy for part in parts]),
            sum(part.nonfinite for part in parts),
            sum(part.spared for part in parts),
            max(part.columns for part in parts),
        )


@attrs.frozen
class _Job:
    terms: tuple[Folded, ...]
    counts: tuple[int, ...]
    sequence: Points

    def __call__(
        self, integrand: Inspected, task: tuple[int, list[Block]], caller: Caller = call
    ) -> Survey:
        index, blocks = task
        folded, z = self.terms[index], self.sequence.draw_all(blocks)
        cells: list[Ints] = [np.empty(z.shape, dtype=np.uint16)] if folded.members == 1 else []
        groups = folded.groups(z, *cells)
        found = folded.weigh(integrand, groups, caller)
        sizes, spread = np.abs(found.values), found.spread
        heavy = HeavyPoints.among(
            groups.x[:, 0], groups.jacobian[0], sizes, len(blocks), self.counts[index]
        )
        spared = groups.jacobian.size - found.calls
        leading = sizes[0].copy() if len(sizes) > 1 else sizes[0]
        return Survey(leading, spread, cells, heavy, found.nonfinite, spared, len(sizes))


@attrs.frozen
class Surveyor:
    """Surveys each of ``terms`` with its count of folded points, from the streams under ``key``."""

    sequence: Points
    block_calls: int
    terms: tuple[Folded, ...]
    key: tuple[int, ...]
    counts: tuple[int, ...]

    def run(self, runner: Runner, name: str) -> list[Survey]:
        """Evaluate the points. The parts stay in the journal under ``name``."""
        parts: list[Survey] = runner.recall(name, [])
        if parts and not self._could_have_made(parts):
            parts = runner.note(name, [])
        calls = sum(n * term.members for n, term in zip(self.counts, self.terms, strict=True))
        small = small_jobs.is_small(calls, len(self.terms), self.block_calls, runner.integrand)
        tasks = list(self._tasks(sum(len(part.sizes) for part in parts), small=small))
        job = _Job(self.terms, self.counts, self.sequence)
        with small_jobs.results(runner, job, tasks, name, small=small) as results:
            for part, (index, _) in zip(results, tasks, strict=True):
                parts.append(part)
                runner.note(name, parts)
                runner.advance(part.calls(self.terms[index].members))
        ends = (
            np.cumsum([len(part.sizes) for part in parts]).searchsorted(np.cumsum(self.counts)) + 1
        )
        return [Survey.joined(parts[start:end]) for start, end in itertools.pairwise([0, *ends])]

    def points(self, i: int) -> Floats:
        """A term's points z again, shape (ndim, n). They are cheaper to draw than to keep."""
        return self.sequence.draw_all(self._blocks(i))

    def mapped_points(self, i: int) -> Floats:
        """An unfolded term's points, as its grid maps them."""
        z = self.points(i)
        self.terms[i].grid.map(z, z)
        return z

    def _could_have_made(self, parts: list[Survey]) -> bool:
        """A release that dealt the points otherwise has left parts that end within our blocks."""
        sizes = [block.size for i in range(len(self.terms)) for block in self._blocks(i)]
        ends = np.cumsum([len(part.sizes) for part in parts])
        return bool(np.isin(ends, np.cumsum(sizes)).all())

    def _blocks(self, i: int) -> list[Block]:
        folded = self.terms[i]
        size = block_size(sum(self.counts), folded.members, self.block_calls)
        return list(self.sequence.blocks(folded.stream_key(*self.key), self.counts[i], size))

    def _tasks(self, done: int, *, small: bool) -> Iterator[tuple[int, list[Block]]]:
        """A term and some of its blocks, past the first ``done`` points; all if ``small``."""
        for index in range(len(self.terms)):
            left = []
            for block in self._blocks(index):
                done -= block.size
                left += [block] if done < 0 else []
            if small and left:
                yield index, left
            else:
                yield from ((index, [block]) for block in left)
