"""The work of step 2 on some blocks of one term."""

import functools

import attrs
import numpy as np

from mintframe.engine.envelope.steps import Sample
from mintframe.engine.integrate.ends import Stretch, end_sums, points_in, singular_stretches
from mintframe.engine.integrate.jumps import largest_jumps
from mintframe.engine.integrate.precision import precision_of
from mintframe.engine.integrate.tails import heaviest
from mintframe.engine.integrate.tally import Part
from mintframe.engine.space.calling import call
from mintframe.engine.space.folding import Caller, Folded
from mintframe.engine.space.grid import step_of
from mintframe.engine.space.integrand import Inspected
from mintframe.engine.sums.moments import Moments
from mintframe.engine.sums.spread import Spread, Spreads
from mintframe.engine.work.blocks import Block, Points
from mintframe.protocols.arrays import Floats

# A jump shows in any scramble, so two suffice, and sorting more would cost time.
_INSPECTED_SCRAMBLES = 2


@attrs.frozen(eq=False)
class Keeping:
    """What to keep: each axis's number of envelope steps, and whether to call the surrogate.

    It is ``blind`` to some axes. ``steps`` starts the paper's envelope, where that is to rise with
    every point. A ``learned`` bound takes the surrogate's place.
    """

    widths: tuple[int, ...]
    surrogate: bool = False
    steps: list[Floats] | None = None
    blind: tuple[int, ...] = ()
    learned: bool = False


@attrs.frozen(eq=False)
class Task:
    """Blocks of one term that are evaluated together, since a small term has tiny ones."""

    term: int
    blocks: list[Block]
    keep: bool


@attrs.frozen(eq=False)
class Request:
    """A term, the points that it starts with, and what to keep of them.

    ``part`` is its part's place in a sum. An emulator's own integral ``controls`` the term of
    that index, and comes after all real terms.
    """

    folded: Folded
    sequence: Points
    block_calls: int
    points: int
    keeping: Keeping | None = None
    part: int | None = None
    controls: int | None = None
    ends: list[Stretch] = attrs.field()

    @functools.cached_property
    def seen(self) -> Folded:
        """The term as the surrogate sees it."""
        return self.folded.without(self.keeping.blind if self.keeping else ())

    @ends.default
    def _singular_ends(self) -> list[Stretch]:
        return singular_stretches([axis.edges for axis in self.folded.grid.axes])


@attrs.frozen
class Measuring:
    requests: tuple[Request, ...]
    columns: int

    def __call__(self, integrand: Inspected, task: Task, caller: Caller = call) -> Part:
        request = self.requests[task.term]
        integrand, z = integrand.part(request.part), request.sequence.draw_all(task.blocks)
        folded, keeping = request.folded, request.keeping if task.keep else None
        cells = [step_of(*pair) for pair in zip(z, keeping.widths, strict=True)] if keeping else []
        stretches = [] if request.sequence.source.independent else _stretches(task.blocks)
        inspected = [(z[:, part].copy(), part) for block, part in stretches if _inspected(block)]
        at_ends = points_in(request.ends, z, folded.folds)
        cheap = np.empty(0)
        if keeping and keeping.surrogate:
            cheap = request.seen.surrogate(integrand, request.seen.groups(z.copy()))
        groups = folded.groups(z)
        found = folded.weigh(integrand, groups, caller)
        values = found.values
        if not found.calls and len(values) < self.columns:
            values = values.repeat(self.columns, axis=0)
        sample, precision = None, np.zeros(len(values))
        if keeping:
            sample = Sample(np.array(cells, dtype=np.uint16), np.abs(values[0]), cheap)
        if found.returned is not None and found.calls and any(map(_inspected, task.blocks)):
            precision = precision_of(found.returned[:, 0])

        def part_of(values: Floats, spread: Spread) -> Part:
            sizes, jumps = np.abs(values), np.zeros(len(values))
            for own, part in inspected:
                jumps = np.maximum(jumps, largest_jumps(folded, own, values[:, part]))
            return Part(
                stretches=[(b.key[-1], b.size, values[:, at].mean(axis=1)) for b, at in stretches],
                moments=None if stretches else Moments.of(values),
                spread=spread,
                further=Spreads.of(sizes[1:]) if len(values) > 1 else None,
                heaviest=heaviest(sizes),
                spared=groups.jacobian.size - found.calls,
                nonfinite=found.nonfinite,
                uncovered=len(values) > 1 and bool(values[1:, values[0] == 0].any()),
                jumps=jumps,
                precision=precision,
                ends=end_sums(at_ends, sizes),
                sample=sample,
            )

        whole = part_of(values, found.spread)
        if found.emulated is None:
            return whole
        residual, emulated = values - found.emulated, float(np.abs(found.emulated[0]).sum())
        return attrs.evolve(
            whole, residual=part_of(residual, Spread.of(residual[0])), emulated=emulated
        )


def _stretches(blocks: list[Block]) -> list[tuple[Block, slice]]:
    """Each block with its place among the points of all."""
    ends = np.cumsum([block.size for block in blocks]).tolist()
    return [(block, slice(end - block.size, end)) for block, end in zip(blocks, ends, strict=True)]


def _inspected(block: Block) -> bool:
    return block.start == 0 and block.key[-1] < _INSPECTED_SCRAMBLES
