"""Step 4 for one block: draw from the envelope, and accept with probability |fbar|/u."""

import attrs
import numpy as np

from mintframe.engine.generate.records import checked_record
from mintframe.engine.model import Model
from mintframe.engine.space.folding import Groups
from mintframe.engine.space.grid import step_of
from mintframe.engine.space.integrand import Inspected
from mintframe.engine.work.blocks import Block, Points
from mintframe.engine.work.streams import Stage, stream
from mintframe.protocols.arrays import Floats, Ints
from mintframe.protocols.record import Record


@attrs.frozen(eq=False)
class Hits:
    """The accepted points of a block, whose places among the tried ones are ``positions``.

    ``x`` is (kept axes, n). ``ratios`` is fbar/u with its sign, and ``extras``, (k - 1, n), the
    further columns over column 0. ``levels`` are the uniform numbers that accepted the points; for
    a point above the envelope that number is still unused.
    """

    positions: Ints
    x: Floats
    ratios: Floats
    extras: Floats
    levels: Floats
    record: Record
    calls: int
    nonfinite: int


@attrs.frozen
class HitOrMiss:
    """``sequence`` has one more axis than the model, for the acceptance test."""

    model: Model
    sequence: Points

    def __call__(self, integrand: Inspected, block: Block) -> Hits:
        model, numbers = self.model, self.sequence.draw(block)
        z, levels, survivors = numbers[:-1], numbers[-1], None
        height = model.proposal.draw(z)
        if model.screen:
            odds = np.minimum(self._screened(integrand, z, height) / height, 1)
            survivors = np.flatnonzero(levels < odds)
            odds = odds[survivors]
            z, levels, height = z[:, survivors], levels[survivors] / odds, height[survivors] * odds
            if not len(survivors):
                return Hits(survivors, z, levels, z[:0], levels, Record(), 0, 0)
        groups = model.proposal.groups(z)
        values, nonfinite = model.folded.values(integrand, groups)
        values /= height
        hit = np.flatnonzero(levels < np.abs(values[0]))
        values, x = values.take(hit, axis=1, mode="clip"), self._coordinates(groups, hit)
        return Hits(
            hit if survivors is None else survivors[hit],
            x if model.keep == tuple(range(len(x))) else x[list(model.keep)],
            values[0],
            values[1:] / values[0],
            levels.take(hit, mode="clip"),
            self._record(integrand, x, block),
            len(levels) * model.folded.members,
            nonfinite,
        )

    def _coordinates(self, groups: Groups, hit: Ints) -> Floats:
        x = np.empty((len(groups.x), len(hit)))
        for members, out in zip(groups.x, x, strict=True):
            members[0].take(hit, out=out, mode="clip")
        return self.model.folded.domain.place(x, out=x)[0]

    def _screened(self, integrand: Inspected, z: Floats, height: Floats) -> Floats:
        model = self.model
        assert model.screen is not None
        surrogate = model.folded.surrogate(integrand, model.folded.groups(z.copy()))
        cells = step_of(z, len(model.screen.ratio.steps[0]))
        return model.screen.height(cells, surrogate, height / model.envelope.volume)

    def _record(self, integrand: Inspected, x: Floats, block: Block) -> Record:
        if integrand.record is None or not x.shape[1]:
            return Record()
        folded_axes = [k for k, fold in enumerate(self.model.folded.folds) if fold > 1]
        points = x.T.copy(order="F")
        points[:, folded_axes] = np.nan
        rng = np.random.default_rng(stream(self.sequence.seed, Stage.RECORD, *block.key[1:]))
        return checked_record(integrand.record(points, rng), len(points), folded_axes)
