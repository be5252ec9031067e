"""Evaluating one set of points and keeping every weight: an iteration or a pilot."""

import functools
import itertools
import operator

import attrs
import numpy as np

from mintframe.engine.adapt.witnesses import Witnesses
from mintframe.engine.settings import Settings
from mintframe.engine.space.folding import Folded
from mintframe.engine.space.integrand import Inspected
from mintframe.engine.sums.spread import Spread
from mintframe.engine.work.blocks import Block, Points, block_size
from mintframe.engine.work.runner import Runner
from mintframe.protocols.arrays import Floats, Ints


@attrs.frozen(eq=False)
class Survey:
    """|fbar| of column 0, shape (n,), and, of use if unfolded, cells and witnesses.

    ``cells`` has an array of shape (ndim, block size) for each block, in order. ``spared`` counts
    the members that needed no call.
    """

    sizes: Floats
    spread: Spread
    cells: list[Ints]
    witnesses: Witnesses
    nonfinite: int
    spared: int
    columns: int

    def calls(self, members: int = 1) -> int:
        return self.spread.count * members - self.spared

    @classmethod
    def joined(cls, parts: "list[Survey]") -> "Survey":
        return cls(
            np.concatenate([part.sizes for part in parts]),
            functools.reduce(operator.add, (part.spread for part in parts)),
            [cells for part in parts for cells in part.cells],
            Witnesses.joined([part.witnesses for part in parts]),
            sum(part.nonfinite for part in parts),
            sum(part.spared for part in parts),
            max(part.columns for part in parts),
        )


@attrs.frozen
class _Job:
    terms: tuple[Folded, ...]
    sequence: Points

    def __call__(self, integrand: Inspected, task: tuple[int, Block]) -> Survey:
        folded, z = self.terms[task[0]], self.sequence.draw(task[1])
        cells: list[Ints] = [np.empty(z.shape, dtype=np.uint16)] if folded.members == 1 else []
        groups = folded.groups(z, *cells)
        found = folded.weigh(integrand, groups)
        sizes, spread = np.abs(found.values[0]), Spread.of(found.values[0])
        witnesses = Witnesses.among(groups.x[:, 0], groups.jacobian[0], sizes)
        spared = groups.jacobian.size - found.calls
        return Survey(sizes, spread, cells, witnesses, found.nonfinite, spared, len(found.values))


@attrs.frozen
class Surveyor:
    """Surveys each of ``terms`` with its count of folded points, from the streams under ``key``."""

    settings: Settings
    terms: tuple[Folded, ...]
    key: tuple[int, ...]
    counts: tuple[int, ...]

    def run(self, runner: Runner, name: str) -> list[Survey]:
        """Evaluate the points. The parts stay in the journal under ``name``."""
        parts: list[Survey] = runner.recall(name, [])
        tasks = [(i, block) for i in range(len(self.terms)) for block in self._blocks(i)]
        job = _Job(self.terms, self.settings.sequence)
        with runner.results(job, tasks[len(parts) :]) as results:
            for part in results:
                parts.append(part)
                runner.note(name, parts)
                runner.advance(part.calls(self.terms[tasks[len(parts) - 1][0]].members))
        by_term = itertools.groupby(zip(tasks, parts, strict=True), key=lambda pair: pair[0][0])
        return [Survey.joined([part for _, part in pairs]) for _, pairs in by_term]

    def points(self, i: int) -> Floats:
        """A term's points z again, shape (ndim, n). They are cheaper to draw than to keep."""
        return self.settings.sequence.draw_all(self._blocks(i))

    def mapped_points(self, i: int) -> Floats:
        """An unfolded term's points, as its grid maps them."""
        z = self.points(i)
        self.terms[i].grid.map(z, z)
        return z

    def _blocks(self, i: int) -> list[Block]:
        folded, settings = self.terms[i], self.settings
        size = block_size(sum(self.counts), folded.members, settings.block_calls)
        return list(settings.sequence.blocks(folded.stream_key(*self.key), self.counts[i], size))
