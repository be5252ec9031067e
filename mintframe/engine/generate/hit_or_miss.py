"""Step 4 for one block: draw from the envelope, and accept with probability |fbar|/u."""

import attrs
import numpy as np

from mintframe.engine.generate.records import checked_record
from mintframe.engine.model import Model
from mintframe.engine.space.calling import same_columns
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
    calls: int
    nonfinite: int = 0
    record: Record = attrs.field(factory=Record)

    @classmethod
    def interleaved(cls, parts: "list[Hits]") -> "Hits":
        """The hits of several terms, in the order in which their points were tried."""
        some = [part for part in parts if len(part.positions)] or parts[:1]
        for part in some:
            same_columns(len(some[0].extras) + 1, len(part.extras) + 1)
        order = np.concatenate([part.positions for part in some]).argsort(kind="stable")
        positions, x, ratios, extras, levels = (
            np.concatenate(arrays, axis=-1).take(order, axis=-1, mode="clip")
            for arrays in zip(*(attrs.astuple(p, recurse=False)[:5] for p in some), strict=True)
        )
        calls, nonfinite = sum(p.calls for p in parts), sum(p.nonfinite for p in parts)
        return cls(positions, x, ratios, extras, levels, calls, nonfinite)


def numbers_needed(model: Model) -> int:
    """For a tried point: its axes, the acceptance test, and with channels the choice of one."""
    return model.domain.ndim + 1 + (model.split is not None)


@attrs.frozen
class HitOrMiss:
    """``sequence`` has as many axes as `numbers_needed` says. ``weighted`` takes all but zeros."""

    model: Model
    sequence: Points
    weighted: bool = False

    def __call__(self, integrand: Inspected, block: Block) -> Hits:
        model, numbers = self.model, self.sequence.draw(block)
        hits = (
            self._hits(integrand, 0, numbers)
            if model.split is None
            else self._mixed(integrand, numbers)
        )
        x = integrand.coordinates(hits.x)
        record = self._record(integrand, x, block)
        kept = x if model.keep == tuple(range(len(x))) else x[list(model.keep)]
        return attrs.evolve(hits, x=kept, record=record)

    def _mixed(self, integrand: Inspected, numbers: Floats) -> Hits:
        """Each point goes to a term with the odds of its envelope's volume."""
        volumes = np.cumsum([term.envelope.volume for term in self.model.terms])
        chosen, parts = volumes[:-1].searchsorted(numbers[-1] * volumes[-1]), []
        for index in np.flatnonzero(np.bincount(chosen)).tolist():
            tried = np.flatnonzero(chosen == index)
            hits = self._hits(integrand, index, numbers[:-1].take(tried, axis=1, mode="clip"))
            parts.append(attrs.evolve(hits, positions=tried[hits.positions]))
        return Hits.interleaved(parts)

    def _hits(self, integrand: Inspected, index: int, numbers: Floats) -> Hits:
        """Of one term, with all axes in ``x``."""
        folded, proposal = self.model.folded[index], self.model.proposals[index]
        z, levels, survivors = numbers[:-1], numbers[-1], None
        height = proposal.draw(z)
        if self.weighted:
            levels = np.zeros(len(levels))
        elif self.model.terms[index].screen:
            odds = np.minimum(self._screened(integrand, index, z, height) / height, 1)
            survivors = np.flatnonzero(levels < odds)
            odds = odds[survivors]
            z, levels, height = z[:, survivors], levels[survivors] / odds, height[survivors] * odds
            if not len(survivors):
                return Hits(survivors, z, levels, z[:0], levels, 0)
        groups = proposal.groups(z)
        found = folded.weigh(integrand, groups)
        values = np.divide(found.values, height, out=found.values)
        hit = np.flatnonzero(levels < np.abs(values[0]))
        values = values.take(hit, axis=1, mode="clip")
        return Hits(
            hit if survivors is None else survivors[hit],
            self._coordinates(groups, hit)
            if found.x is None
            else found.x.take(hit, axis=1, mode="clip"),
            values[0],
            values[1:] / values[0],
            levels.take(hit, mode="clip"),
            found.calls,
            found.nonfinite,
        )

    def _coordinates(self, groups: Groups, hit: Ints) -> Floats:
        x = np.empty((len(groups.x), len(hit)))
        for members, out in zip(groups.x, x, strict=True):
            members[0].take(hit, out=out, mode="clip")
        return self.model.domain.place(x, out=x)[0]

    def _screened(self, integrand: Inspected, index: int, z: Floats, height: Floats) -> Floats:
        term, folded = self.model.terms[index], self.model.folded[index]
        assert term.screen is not None
        surrogate = folded.surrogate(integrand, folded.groups(z.copy()))
        cells = step_of(z, len(term.screen.ratio.steps[0]))
        return term.screen.height(cells, surrogate, height / term.envelope.volume)

    def _record(self, integrand: Inspected, x: Floats, block: Block) -> Record:
        if integrand.record is None or not x.shape[1]:
            return Record()
        folded_axes = sorted({k for folded in self.model.folded for k in folded.varying})
        points = x.T.copy(order="F")
        points[:, folded_axes] = np.nan
        rng = np.random.default_rng(stream(self.sequence.seed, Stage.RECORD, *block.key[1:]))
        return checked_record(integrand.record(points, rng), len(points), folded_axes)
