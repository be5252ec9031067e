"""Step 4 for one block: draw from the envelope, and accept with probability |fbar|/u."""

import functools
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import attrs
import numpy as np

from mintframe.engine.emulate.emulated import Emulated
from mintframe.engine.generate.recording import pieces_as_events, record_of
from mintframe.engine.generate.records import joined_records, with_form
from mintframe.engine.model import Model, Sum
from mintframe.engine.space.calling import same_columns
from mintframe.engine.space.folding import Groups
from mintframe.engine.space.grid import step_of
from mintframe.engine.space.integrand import Inspected
from mintframe.engine.work.blocks import Block, Points
from mintframe.engine.work.streams import Stage, stream
from mintframe.protocols.arrays import Floats, Ints
from mintframe.protocols.events import added_counts
from mintframe.protocols.record import Record


@attrs.frozen(eq=False)
class Hits:
    """The accepted points of a block, whose places among the tried ones are ``positions``.

    ``x`` is (kept axes, n). ``ratios`` is fbar/u with its sign, and ``extras``, (k - 1, n), the
    further columns over column 0. ``levels`` are the uniform numbers that accepted the points; for
    a point above the envelope that number is still unused. ``lost`` has the position and the reason
    of each accepted point that gave no event, and ``counts`` the block's cheap calls by name.
    """

    positions: Ints
    x: Floats
    ratios: Floats
    extras: Floats
    levels: Floats
    calls: int
    nonfinite: int = 0
    record: Record = attrs.field(factory=Record)
    lost: Sequence[tuple[int, str]] = ()
    counts: Mapping[str, int] = attrs.field(factory=dict)

    @classmethod
    def interleaved(cls, parts: "list[Hits]") -> "Hits":
        """The hits of several terms, in the order in which their points were tried."""
        some = [part for part in parts if len(part.positions)] or parts[:1]
        for part in some:
            same_columns(len(some[0].extras) + 1, len(part.extras) + 1)
        order = np.concatenate([part.positions for part in some]).argsort(kind="stable")
        return attrs.evolve(
            cls._picked(some, order),
            calls=sum(part.calls for part in parts),
            nonfinite=sum(part.nonfinite for part in parts),
            counts=added_counts(*(part.counts for part in parts)),
        )

    def without_lost(self) -> "Hits":
        if self.record.lost is None or not any(reasons := list(self.record.lost)):
            return self
        pairs = zip(self.positions.tolist(), reasons, strict=True)
        kept = self._picked([self], np.flatnonzero(np.array(reasons) == ""))
        return attrs.evolve(kept, lost=[(place, str(why)) for place, why in pairs if why])

    @classmethod
    def _picked(cls, parts: "list[Hits]", order: Ints) -> "Hits":
        """Of the parts end to end, with the counts of the first."""
        names = ("positions", "x", "ratios", "extras", "levels")
        arrays: dict[str, Any] = {
            name: np.concatenate([getattr(p, name) for p in parts], -1).take(order, -1, mode="clip")
            for name in names
        }
        lengths = [len(part.positions) for part in parts]
        record = joined_records([part.record for part in parts], lengths, order)
        return attrs.evolve(parts[0], **arrays, record=record)


def numbers_needed(model: Model | Sum) -> int:
    """For a tried point: its axes, the acceptance test, and the choices of a channel and a part."""
    if isinstance(model, Sum):
        return 1 + max(map(numbers_needed, model.parts))
    return model.domain.ndim + 1 + (model.split is not None)


def dealt(volumes: Sequence[float], numbers: Floats) -> Iterator[tuple[int, Ints]]:
    """Deal out uniform numbers with the odds of ``volumes``: who gets any, and which."""
    sums = np.cumsum(volumes)
    chosen = sums[:-1].searchsorted(numbers * sums[-1])
    for index in np.flatnonzero(np.bincount(chosen)).tolist():
        yield index, np.flatnonzero(chosen == index)


@attrs.frozen
class HitOrMiss:
    """``sequence`` has as many axes as `numbers_needed` says. ``weighted`` takes all but zeros."""

    model: Model | Sum
    sequence: Points
    weighted: bool = False

    def __call__(self, integrand: Inspected, block: Block) -> Hits:
        model, numbers = self.model, self.sequence.draw(block)
        rng = np.random.default_rng(stream(self.sequence.seed, Stage.RECORD, *block.key[1:]))
        if isinstance(model, Model):
            return Trial(model, integrand, rng, self.weighted).hits(numbers).without_lost()
        found = []
        for index, tried in dealt([part.volume for part in model.parts], numbers[-1]):
            part = model.parts[index]
            trial = Trial(part, integrand.part(index), rng, self.weighted)
            hits = trial.hits(numbers[: numbers_needed(part)].take(tried, axis=1))
            x = np.full((len(model.keep), len(hits.positions)), np.nan)
            x[[model.keep.index(k) for k in part.keep]] = hits.x
            record = with_form(hits.record, model.record, index, len(hits.positions))
            found.append(attrs.evolve(hits, positions=tried[hits.positions], x=x, record=record))
        return Hits.interleaved(found).without_lost()


@attrs.frozen
class Trial:
    """Tries points of one integrand. ``rng`` serves its records."""

    model: Model
    integrand: Inspected
    rng: np.random.Generator
    weighted: bool

    def hits(self, numbers: Floats) -> Hits:
        model, integrand = self.model, self.integrand
        hits = self._of_term(0, numbers) if model.split is None else self._mixed(numbers)
        x = integrand.coordinates(hits.x)
        if integrand.signed_pieces is None:
            hits = attrs.evolve(hits, record=record_of(integrand, model, x, self.rng))
        kept = x if model.keep == tuple(range(len(x))) else x[[*model.keep]]
        return attrs.evolve(hits, x=kept, calls=hits.calls + integrand.record_calls * x.shape[1])

    def _mixed(self, numbers: Floats) -> Hits:
        """Each point goes to a term with the odds of its envelope's volume."""
        found = []
        for index, tried in dealt([t.envelope.volume for t in self.model.terms], numbers[-1]):
            hits = self._of_term(index, numbers[:-1].take(tried, axis=1, mode="clip"))
            found.append(attrs.evolve(hits, positions=tried[hits.positions]))
        return Hits.interleaved(found)

    def _of_term(self, index: int, numbers: Floats) -> Hits:
        """With all axes in ``x``."""
        folded, proposal = self.model.folded[index], self.model.proposals[index]
        z, levels, survivors = numbers[:-1], numbers[-1], None
        counts: dict[str, int] = {}
        height = proposal.draw(z)
        if self.weighted:
            levels = np.zeros(len(levels))
        elif self.model.terms[index].screen:
            screened, counts = self._screened(index, z, height, levels)
            odds = np.minimum(screened / height, 1)
            survivors = np.flatnonzero(levels < odds)
            odds = odds[survivors]
            z, levels, height = z[:, survivors], levels[survivors] / odds, height[survivors] * odds
            if not len(survivors):
                return Hits(survivors, z, levels, z[:0], levels, 0, counts=counts)
        groups = proposal.groups(z)
        found = folded.weigh(self.integrand, groups)
        values = np.divide(found.values, height, out=found.values)
        hit = np.flatnonzero(levels < np.abs(values[0]))
        values = values.take(hit, axis=1, mode="clip")
        x = self._coordinates(groups, hit) if found.x is None else found.x[:, hit]
        extras, record, calls = values[1:] / values[0], Record(), 0
        if found.pieces is not None and len(hit):
            extras, record, calls = pieces_as_events(
                self.integrand, self.model, found.pieces.at(hit), x, self.rng
            )
        positions, levels = hit if survivors is None else survivors[hit], levels[hit]
        if isinstance(folded, Emulated) and folded.emulation.rule:
            counts = added_counts(counts, folded.cheap_calls(self.integrand, len(height)))
        calls += found.calls
        return Hits(
            positions, x, values[0], extras, levels, calls, found.nonfinite, record, counts=counts
        )

    def _coordinates(self, groups: Groups, hit: Ints) -> Floats:
        x = np.empty((len(groups.x), len(hit)))
        for members, out in zip(groups.x, x, strict=True):
            members[0].take(hit, out=out, mode="clip")
        return self.model.domain.place(x, out=x)[0]

    def _screened(
        self, index: int, z: Floats, height: Floats, levels: Floats
    ) -> tuple[Floats, dict[str, int]]:
        """The screen's height, or more where a point lies above even that; and cheap calls."""
        term, folded, integrand = self.model.terms[index], self.model.seen[index], self.integrand
        assert term.screen is not None
        cells = step_of(z, len(term.screen.ratio.steps[0]))
        at = functools.partial(term.screen.height, cells, shape=height / term.envelope.volume)
        if not isinstance(folded, Emulated):
            return at(folded.surrogate(integrand, folded.groups(z.copy()))), {}
        bound = folded.roof(integrand, z)
        under = np.flatnonzero(levels * height < at(bound))
        bound[under] = np.minimum(bound[under], folded.bound(integrand, z[:, under]))
        roofs = {"emulator_calls": len(levels) * folded.members * bool(folded.emulation.roof)}
        return at(bound), added_counts(roofs, folded.cheap_calls(integrand, len(under)))
