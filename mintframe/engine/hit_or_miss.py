"""Step 4 for one block: draw from the envelope, and accept with probability |fbar|/u."""

from typing import Any

import attrs
import numpy as np

from mintframe.engine.blocks import Block, Points
from mintframe.engine.grid import step_of
from mintframe.engine.model import Model
from mintframe.engine.records import checked_record
from mintframe.engine.streams import Stage, stream
from mintframe.protocols.arrays import Floats, Ints
from mintframe.protocols.record import Record


@attrs.frozen(eq=False)
class Hits:
    """The accepted points of a block, whose places among the tried ones are ``positions``.

    ``x`` is (kept axes, n). ``ratios`` is fbar/u with its sign, ``extras`` (k - 1, n) the further
    columns over column 0, and ``spare`` an unused uniform number for each point.
    """

    positions: Ints
    x: Floats
    ratios: Floats
    extras: Floats
    spare: Floats
    record: Record
    calls: int
    nonfinite: int


@attrs.frozen
class HitOrMiss:
    """``sequence`` has one more axis than the model, for the acceptance test."""

    model: Model
    sequence: Points

    def __call__(self, integrand: Any, block: Block) -> Hits:
        folded, uniform = self.model.folded, self.sequence.draw(block)
        z, level = uniform[:-1], uniform[-1]
        bound = self.model.envelope.draw(z)
        level *= bound
        tried = np.arange(block.size)
        if self.model.screen:
            bound = np.minimum(bound, self._screened(integrand, z, bound))
            tried = np.flatnonzero(level < bound)
            z, level, bound = z.take(tried, axis=1), level[tried], bound[tried]
        if not len(tried):
            none = np.empty(0)
            return Hits(tried, z, none, z[:0], none, Record(), 0, 0)
        groups = folded.groups(z)
        values, nonfinite = folded.values(integrand, groups)
        hit = np.flatnonzero(level < np.abs(values[0]))
        values, bound = values.take(hit, axis=1), bound.take(hit)
        x = folded.domain.place(groups.x[:, 0].take(hit, axis=1))[0]
        return Hits(
            tried.take(hit),
            x[list(self.model.keep)],
            values[0] / bound,
            values[1:] / values[0],
            level.take(hit) / bound,  # uniform for a point above the bound, where it is needed
            self._record(integrand, x, block),
            len(tried) * folded.members,
            nonfinite,
        )

    def _screened(self, integrand: Any, z: Floats, bound: Floats) -> Floats:
        model = self.model
        assert model.screen is not None
        surrogate = model.folded.surrogate(integrand, model.folded.groups(z))
        cells = step_of(z, len(model.screen.ratio.steps[0]))
        return model.screen.bound(cells, surrogate, bound / model.envelope.volume)

    def _record(self, integrand: Any, x: Floats, block: Block) -> Record:
        if not (hasattr(integrand, "record") and x.shape[1]):
            return Record()
        folded_axes = [k for k, fold in enumerate(self.model.folded.folds) if fold > 1]
        points = x.T.copy(order="F")
        points[:, folded_axes] = np.nan
        rng = np.random.default_rng(stream(self.sequence.seed, Stage.RECORD, *block.key[1:]))
        return checked_record(integrand.record(points, rng), len(points), folded_axes)
