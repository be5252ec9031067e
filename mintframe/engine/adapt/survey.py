"""Evaluating one set of points and keeping every weight: an iteration or a pilot."""

import functools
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

    ``cells`` has an array of shape (ndim, block size) for each block, in order.
    """

    sizes: Floats
    spread: Spread
    cells: list[Ints]
    witnesses: Witnesses
    nonfinite: int


@attrs.frozen
class _Job:
    folded: Folded
    sequence: Points

    def __call__(self, integrand: Inspected, block: Block) -> Survey:
        z = self.sequence.draw(block)
        cells: list[Ints] = [np.empty(z.shape, dtype=np.uint16)] if self.folded.members == 1 else []
        groups = self.folded.groups(z, *cells)
        values, nonfinite = self.folded.values(integrand, groups)
        sizes = np.abs(values[0])
        witnesses = Witnesses.among(groups.x[:, 0], groups.jacobian[0], sizes)
        return Survey(sizes, Spread.of(values[0]), cells, witnesses, nonfinite)


@attrs.frozen
class Surveyor:
    """Takes a survey of ``count`` folded points from the streams under ``key``."""

    settings: Settings
    folded: Folded
    key: tuple[int, ...]
    count: int

    def run(self, runner: Runner, name: str) -> Survey:
        """Evaluate the points. The parts stay in the journal under ``name``."""
        parts: list[Survey] = runner.recall(name, [])
        job = _Job(self.folded, self.settings.sequence)
        with runner.results(job, self._blocks()[len(parts) :]) as results:
            for part in results:
                parts.append(part)
                runner.note(name, parts)
                runner.advance(len(part.sizes) * self.folded.members)
        return Survey(
            np.concatenate([part.sizes for part in parts]),
            functools.reduce(operator.add, (part.spread for part in parts)),
            [cells for part in parts for cells in part.cells],
            Witnesses.joined([part.witnesses for part in parts]),
            sum(part.nonfinite for part in parts),
        )

    def points(self) -> Floats:
        """The same points z again, shape (ndim, n). They are cheaper to draw than to keep."""
        return self.settings.sequence.draw_all(self._blocks())

    def _blocks(self) -> list[Block]:
        size = block_size(self.count, self.folded.members, self.settings.block_calls)
        return list(self.settings.sequence.blocks(self.key, self.count, size))
