"""Step 2: integrating fbar on the frozen grid, and keeping what the envelope needs."""

import itertools
import math

import attrs
import numpy as np

from mintframe.engine.envelope.ratchet import ratchet
from mintframe.engine.envelope.steps import Sample
from mintframe.engine.integrate.diagnosis import few_points
from mintframe.engine.integrate.ends import end_sums, near_ends, singular_ends
from mintframe.engine.integrate.jumps import largest_jump
from mintframe.engine.integrate.schedule import Round, Schedule
from mintframe.engine.integrate.tally import Part, Tally
from mintframe.engine.settings import Settings
from mintframe.engine.space.folding import Folded
from mintframe.engine.space.grid import step_of
from mintframe.engine.space.integrand import Inspected
from mintframe.engine.sums.moments import Moments
from mintframe.engine.sums.spread import Spread
from mintframe.engine.work.blocks import Block, Points
from mintframe.engine.work.runner import Runner
from mintframe.protocols.arrays import Floats
from mintframe.protocols.estimate import Iteration

# Memory stays flat because only so many points are kept for the envelope.
_MOST_KEPT, _MOST_KEPT_COORDINATES = 2**21, 2**24
# A jump shows in any scramble, so two suffice, and sorting more would cost time.
_INSPECTED_SCRAMBLES = 2


@attrs.frozen(eq=False)
class Keeping:
    """What to keep: each axis's number of envelope steps, and whether to call the surrogate.

    ``steps`` starts the paper's envelope, where that is to rise with every point.
    """

    widths: tuple[int, ...]
    surrogate: bool = False
    steps: list[Floats] | None = None


@attrs.define(eq=False)
class Integration:
    """The stage so far: ``blocks`` of the current round are done.

    ``steps`` is the paper's envelope, where that method is used. ``history`` counts its calls
    from the start of the stage.
    """

    round: Round
    steps: list[Floats] | None = None
    blocks: int = 0
    tally: Tally = attrs.field(factory=Tally)
    kept: list[Sample] = attrs.field(factory=list)
    history: list[Iteration] = attrs.field(factory=list)
    finished: bool = False


@attrs.frozen
class _Job:
    folded: Folded
    sequence: Points
    keeping: Keeping | None
    ends: list[tuple[int, float]]

    def __call__(self, integrand: Inspected, task: tuple[Block, bool]) -> Part:
        block, keep = task
        z = self.sequence.draw(block)
        keeping, independent = self.keeping if keep else None, self.sequence.source.independent
        cells = [step_of(*pair) for pair in zip(z, keeping.widths, strict=True)] if keeping else []
        inspect = not independent and block.start == 0 and block.key[-1] < _INSPECTED_SCRAMBLES
        outermost = near_ends(self.ends, z)
        groups = self.folded.groups(z.copy() if inspect else z)
        values, nonfinite = self.folded.values(integrand, groups)
        sample = None
        if keeping:
            cheap = self.folded.surrogate(integrand, groups) if keeping.surrogate else np.empty(0)
            sample = Sample(np.array(cells, dtype=np.uint16), np.abs(values[0]), cheap)
        return Part(
            block.key[-1],
            values.mean(axis=1),
            Moments.of(values) if independent else None,
            Spread.of(values[0]),
            nonfinite,
            len(values) > 1 and bool(values[1:, values[0] == 0].any()),
            largest_jump(self.folded, z, values[0]) if inspect else 0.0,
            end_sums(outermost, values[0]),
            sample,
        )


def integrate(
    settings: Settings,
    runner: Runner,
    folded: Folded,
    keeping: Keeping | None = None,
) -> Integration:
    """Take rounds of points until the tolerance is met or the budget is spent."""
    schedule = Schedule(settings.sequence.source.independent, folded.members, settings.block_calls)
    steps = keeping.steps if keeping else None
    state = runner.recall("integrate", Integration(schedule.opening(settings.points), steps))
    ends = singular_ends([axis.edges for axis in folded.grid.axes])
    job = _Job(folded, settings.sequence, keeping, ends)
    while not state.finished:
        _run_round(runner, job, state, schedule.size(state.round.count))
        done = state.tally.spread.count
        value, error = (float(array[0]) for array in state.tally.result()[:2])
        state.history.append(Iteration("integrate", done * folded.members, value, error))
        following = None
        if (missing := shortfall(settings, state.tally)) > 1:
            following = schedule.following(state.round, done, missing, settings.max_points - done)
        state.round, state.blocks, state.finished = following or state.round, 0, not following
        runner.note("integrate", state)
    return state


def shortfall(settings: Settings, tally: Tally) -> float:
    """The error of column 0 over the tolerance; 0 if there is no tolerance."""
    if not (settings.rtol or settings.atol) or not tally.spread.largest:
        return 0.0
    value, error, _ = tally.result()
    tolerance = max(settings.atol, settings.rtol * abs(value[0]))
    return math.inf if few_points(tally.spread) or not tolerance else float(error[0] / tolerance)


def _run_round(runner: Runner, job: _Job, state: Integration, size: int) -> None:
    members, done = job.folded.members, state.tally.spread.count
    total = state.round.count * members + (state.history[-1].calls if state.history else 0)
    runner.begin("integrate", done * members, total)
    most = min(_MOST_KEPT, _MOST_KEPT_COORDINATES // job.sequence.ndim)
    blocks, ahead = itertools.tee(itertools.islice(state.round.blocks(size), state.blocks, None))
    before = itertools.accumulate((block.size for block in ahead), initial=done)
    wanted = (state.steps is not None or count < most for count in before)
    with runner.results(job, zip(blocks, wanted, strict=False)) as parts:
        for part in parts:
            if part.sample is not None and state.steps is not None:
                ratchet(state.steps, part.sample)
            if part.sample is not None and state.tally.spread.count < most:
                state.kept.append(part.sample)
            state.tally.add(part)
            state.blocks += 1
            runner.note("integrate", state)
            runner.advance(part.spread.count * members)
