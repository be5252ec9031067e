"""Step 2: integrating fbar on the frozen grids, and keeping what the envelopes need."""

import itertools
import math
from collections.abc import Callable, Iterator, Sequence

import attrs
import numpy as np

from mintframe.engine.envelope.ratchet import ratchet
from mintframe.engine.envelope.steps import Sample
from mintframe.engine.integrate.control import Totals
from mintframe.engine.integrate.diagnosis import doubt
from mintframe.engine.integrate.measuring import Measuring, Request, Task
from mintframe.engine.integrate.schedule import Round, Schedule
from mintframe.engine.integrate.tally import Tally
from mintframe.engine.work import small_jobs
from mintframe.engine.work.blocks import MOST_HELD, Block
from mintframe.engine.work.runner import Runner
from mintframe.engine.work.streams import Stage
from mintframe.protocols.arrays import Floats
from mintframe.protocols.estimate import Iteration

# Memory stays flat in many axes too, because the envelopes get only so many coordinates.
_MOST_KEPT_COORDINATES = 2**24
# A further round goes to terms that gain, for a call, at least this share of what the best does.
_WORTH_MORE = 0.25
# So many points of an emulator's own integral count as one real call.
_CHEAPER = 100


@attrs.frozen
class Goal:
    """When the stage ends. ``tolerances`` gives rtol and atol for so many columns, 0 for none."""

    tolerances: Callable[[int], tuple[Floats, Floats]]
    max_points: int


@attrs.define(eq=False)
class Integrated:
    """One term so far: ``blocks`` of its current round are done.

    ``steps`` is the paper's envelope, where that method is used. ``controls`` is as in its request.
    """

    round: Round
    steps: list[Floats] | None = None
    controls: int | None = None
    blocks: int = 0
    tally: Tally = attrs.field(factory=Tally)
    kept: list[Sample] = attrs.field(factory=list)


@attrs.define(eq=False)
class Integration:
    """The stage so far. ``history`` counts its calls from the start of the stage."""

    terms: list[Integrated]
    history: list[Iteration] = attrs.field(factory=list)
    finished: bool = False

    @property
    def real(self) -> list[Integrated]:
        return [term for term in self.terms if term.controls is None]

    @property
    def tallies(self) -> list[Tally]:
        return [term.tally for term in self.real]

    @property
    def totals(self) -> Totals:
        own = {term.controls: term.tally for term in self.terms if term.controls is not None}
        return Totals(self.tallies, [own.get(index) for index in range(len(self.real))])

    @property
    def points(self) -> int:
        return sum(tally.spread.count for tally in self.tallies)

    def calls(self, requests: Sequence[Request]) -> int:
        pairs = zip(self.tallies, requests, strict=False)
        return sum(tally.spread.count * r.folded.members - tally.spared for tally, r in pairs)


def integrate(
    goal: Goal, runner: Runner, requests: Sequence[Request], columns: int = 1
) -> Integration:
    """Take rounds of points until the tolerance is met or the budget is spent."""
    job = Measuring(tuple(requests), columns)
    opening = [
        Integrated(
            _schedule(r).opening(r.points), r.keeping.steps if r.keeping else None, r.controls
        )
        for r in requests
    ]
    state = runner.recall("integrate", Integration(opening))
    while not state.finished:
        _run_round(runner, job, state)
        _run_controls(runner, job, state)
        totals = state.totals
        total = totals.best
        step = Iteration(
            "integrate", state.calls(requests), float(total.value[0]), float(total.error[0])
        )
        state.history.append(step)
        state.finished = not _extend(goal, requests, state, totals)
        runner.note("integrate", state)
    return state


def shortfalls(goal: Goal, totals: Totals) -> Floats:
    """Each column's error over its tolerance; NaN where there is none, 0 where nothing was seen."""
    total = totals.best
    rtol, atol = goal.tolerances(len(total.value))
    tolerance = np.maximum(atol, rtol * np.abs(total.value))
    ratios = np.full(len(tolerance), np.nan)
    for k in np.flatnonzero(rtol + atol).tolist():
        if (found := doubt(totals.tallies, totals.plain, k)) == "nothing_seen":
            ratios[k] = 0.0
        elif found == "few_points" or not tolerance[k]:
            ratios[k] = math.inf
        else:
            ratios[k] = total.error[k] / tolerance[k]
    return ratios


def _schedule(request: Request) -> Schedule:
    independent = request.sequence.source.independent
    return Schedule(independent, request.folded.members, request.block_calls)


def _extend(goal: Goal, requests: Sequence[Request], state: Integration, totals: Totals) -> bool:
    """Give a further round to the terms where it helps most. False if none gets one."""
    ratios, total = np.nan_to_num(shortfalls(goal, totals), posinf=math.inf), totals.best
    worst = int(ratios.argmax())
    if (missing := float(ratios[worst])) <= 1:
        return False
    room, extended = goal.max_points - state.points, False
    gains = [
        (error / (total.error[worst] or 1.0)) ** 2
        / (term.tally.spread.count * request.folded.members)
        * (1 if term.controls is None else _CHEAPER)
        for error, term, request in zip(total.errors[:, worst], state.terms, requests, strict=False)
    ]
    for i in sorted(range(len(gains)), key=gains.__getitem__, reverse=True):
        term, schedule = state.terms[i], _schedule(requests[i])
        count, real = term.tally.spread.count, term.controls is None
        left = room if real else _CHEAPER * goal.max_points - count
        following = schedule.following(term.round, count, missing, left)
        if following and gains[i] >= _WORTH_MORE * max(gains):
            term.round, term.blocks, extended = following, 0, True
            room -= following.count * real
    return extended


def _run_round(runner: Runner, job: Measuring, state: Integration) -> None:
    pairs = list(zip(job.requests, state.real, strict=False))
    due = sum(r.folded.members * t.round.left(_size(r, t), t.blocks) for r, t in pairs)
    done = state.calls(job.requests)
    runner.begin("integrate", done, done + due)
    calls = sum(r.folded.members * t.round.count for r, t in pairs)
    small = small_jobs.is_small(calls, len(pairs), job.requests[0].block_calls, runner.integrand)
    tasks = itertools.chain(*(_tasks(job, state, i, small) for i in range(len(pairs))))
    sent, ahead = itertools.tee(tasks)
    with small_jobs.results(runner, job, ahead, "integrate", small=small) as parts:
        for part, task in zip(parts, sent, strict=True):
            term = state.terms[task.term]
            if part.sample is not None and term.steps is not None:
                ratchet(term.steps, part.sample)
            if part.sample is not None and term.tally.spread.count < _most_kept(job, task.term):
                term.kept.append(part.sample)
            term.tally.add(part)
            term.blocks += len(task.blocks)
            runner.note("integrate", state)
            runner.advance(part.spread.count * job.requests[task.term].folded.members - part.spared)


def _run_controls(runner: Runner, job: Measuring, state: Integration) -> None:
    for index, term in list(enumerate(state.terms))[len(state.real) :]:
        done, left = (
            term.tally.spread.count,
            term.round.left(_size(job.requests[index], term), term.blocks),
        )
        runner.begin("integrate the emulator", done, done + left)
        sent, ahead = itertools.tee(_tasks(job, state, index, False))
        with runner.results(job, ahead) as parts:
            for part, task in zip(parts, sent, strict=True):
                term.tally.add(part)
                term.blocks += len(task.blocks)
                runner.note("integrate", state)
                runner.advance(part.spread.count)


def _size(request: Request, term: Integrated) -> int:
    return _schedule(request).size(term.round.count)


def _most_kept(job: Measuring, index: int) -> float:
    share = job.requests[index].points / sum(r.points for r in job.requests if r.controls is None)
    return share * min(MOST_HELD, _MOST_KEPT_COORDINATES // job.requests[index].sequence.ndim)


def _tasks(job: Measuring, state: Integration, index: int, small: bool) -> Iterator[Task]:
    """What is left of a term's round. Tasks are as large as blocks of all the rounds would be."""
    request, term = job.requests[index], state.terms[index]
    size, key = _size(request, term), request.folded.stream_key(Stage.INTEGRATE)
    largest = _schedule(request).size(max(sum(t.round.count for t in state.real), term.round.count))
    together = None if small else max(largest // min(size, term.round.stop - term.round.start), 1)
    blocks = itertools.islice(term.round.blocks(size, key), term.blocks, None)
    done, most = term.tally.spread.count, _most_kept(job, index)
    group: list[Block]
    while group := list(itertools.islice(blocks, together)):
        yield Task(index, group, term.steps is not None or done < most)
        done += sum(block.size for block in group)
