"""Learning one term: gather points, fit, gather where the fit is worst, and choose the uses."""

import functools
import math
from collections.abc import Callable, Sequence
from typing import TypeVar

import attrs
import numpy as np

from mintframe.engine.emulate import judging
from mintframe.engine.emulate.emulated import Emulated
from mintframe.engine.emulate.emulation import Emulation, checked_parameters
from mintframe.engine.emulate.examples import CANDIDATES, Examples, Gathered, Gathering
from mintframe.engine.emulate.frame import Frame
from mintframe.engine.emulate.framing import Framing
from mintframe.engine.emulate.lessons import size_lesson, spread_lesson, value_lesson
from mintframe.engine.envelope.calibration import calibrated_height
from mintframe.engine.space.fold_rule import FoldRule
from mintframe.engine.space.folding import Folded
from mintframe.engine.space.integrand import Inspected
from mintframe.engine.work.blocks import Points, block_size
from mintframe.engine.work.runner import Runner
from mintframe.engine.work.streams import BitGeneratorSource, Purpose, Stage, stream
from mintframe.protocols.arrays import Floats
from mintframe.protocols.emulator import Emulator, Lesson, Parameters

Block = TypeVar("Block")
Result = TypeVar("Result")

# Each round's share of the points, and the effort of the fit that follows it.
_ROUNDS = ((0.25, 0.15), (0.35, 0.3), (0.4, 1.0))
# The spread and the roof are smooth, and need less of that effort.
_SMOOTH = 0.3
# Without a surrogate, a fit resolves weights down to so much of the unit: positive, and signed.
_SOFTNESS = 0.03, 0.5
# The roof may cut this share off the bound, which itself lies well above the weights.
_ROOF_EXCESS = 2e-3
# The emulator's own integral makes at most so many calls for each real one; fewer if each needs a
# surrogate.
_MOST_CONTROL, _MOST_WITH_SURROGATE = 128.0, 4.0


@attrs.frozen(kw_only=True)
class Wanted:
    """So many ``points`` of a term whose weights have the mean size ``mass``.

    If there are ``events``, the ``free`` axes may be folded, and then ``max_negative`` is aimed at.
    """

    points: int
    mass: float
    blind: tuple[int, ...]
    events: bool
    free: tuple[int, ...]
    max_negative: float
    seed: int
    block_calls: int


@attrs.define(eq=False)
class Learning:
    """So far: the ``blocks`` that were gathered, of which ``fitted`` are of finished ``rounds``.

    In the end ``emulation`` is None unless a use pays. ``negative`` is the share of negative events
    without it, and ``call_gain`` the factor by which its bound has fewer calls.
    """

    frame: Frame | None = None
    blocks: list[Gathered] = attrs.field(factory=list)
    fitted: int = 0
    rounds: int = 0
    emulation: Emulation | None = None
    calls: int = 0
    nonfinite: int = 0
    negative: float = 0.0
    call_gain: float = 1.0
    finished: bool = False


def learned(runner: Runner, unfolded: Folded, wanted: Wanted) -> Learning:
    name = f"emulator{unfolded.index}"
    learner = _Learner(runner, name, runner.recall(name, Learning()), unfolded, wanted)
    if not learner.state.finished:
        learner.run()
        learner.state.blocks, learner.state.finished = [], True
        runner.note(name, learner.state)
    return learner.state


@attrs.frozen
class _Learner:
    runner: Runner
    name: str
    state: Learning
    unfolded: Folded
    wanted: Wanted

    @property
    def emulator(self) -> Emulator:
        assert self.runner.integrand.emulator is not None
        return self.runner.integrand.emulator

    def run(self) -> None:
        state, wanted = self.state, self.wanted
        if state.frame is None:
            framing = Framing(
                self.unfolded, self._sequence, wanted.mass, wanted.blind, bool(wanted.free)
            )
            state.frame, state.calls = self._results(framing, [self._key(0)])[0]
        while state.rounds < len(_ROUNDS):
            self._gather()
            if not (examples := self._examples()).split()[0].rows.any():
                state.emulation = None
                return
            state.emulation = self._fitted(examples)
            state.rounds, state.fitted = state.rounds + 1, len(state.blocks)
            if not judging.has_learned(self.emulator, state.emulation, examples.split()[1]):
                state.emulation = None
                return
            self.runner.note(self.name, state)
        state.emulation = self._with_uses(self._examples())

    @property
    def _sequence(self) -> Points:
        return Points(BitGeneratorSource(), self.wanted.seed, self.unfolded.grid.ndim)

    def _key(self, *more: int) -> tuple[int, ...]:
        return Stage.PILOT, Purpose.EMULATOR, self.unfolded.index, *more

    def _results(
        self, job: Callable[[Inspected, Block], Result], blocks: Sequence[Block]
    ) -> list[Result]:
        with self.runner.results(job, blocks) as results:
            return list(results)

    def _examples(self, blocks: int | None = None) -> Examples:
        return Examples.joined([block.examples for block in self.state.blocks[:blocks]])

    def _gather(self) -> None:
        state, wanted = self.state, self.wanted
        assert state.frame is not None
        job, times = Gathering(self.unfolded, state.frame, self._sequence), 1
        if state.emulation is not None:
            seen = self._examples(state.fitted)
            spreads = state.emulation.spreads(self.emulator, seen.inputs, seen.guess)
            usual = float(np.average(spreads, weights=seen.odds))
            job, times = attrs.evolve(job, earlier=state.emulation, usual=usual), CANDIDATES
        count = math.ceil(_ROUNDS[state.rounds][0] * wanted.points)
        size = times * block_size(count, times, times * min(wanted.block_calls, 4096))
        blocks = list(self._sequence.blocks(self._key(1, state.rounds), times * count, size))
        self.runner.begin("gather for the emulator", state.calls, wanted.points)
        with self.runner.results(job, blocks[len(state.blocks) - state.fitted :]) as results:
            for found in results:
                state.blocks.append(found)
                state.calls += found.calls
                state.nonfinite += found.nonfinite
                self.runner.note(self.name, state)
                self.runner.advance(found.calls)

    def _fitted(self, examples: Examples) -> Emulation:
        state, effort, earlier = self.state, _ROUNDS[self.state.rounds][1], self.state.emulation
        assert state.frame is not None
        fit, _ = examples.split()
        softness = earlier.softness if earlier else _SOFTNESS[bool((fit.rows < 0).any())]
        emulation = Emulation(
            frame=state.frame,
            rows=len(fit.rows),
            softness=softness,
            top=float(np.abs(fit.rows).max()),
            shares=self._shares(),
            value=self._fit(
                value_lesson(fit, softness), 0, effort, earlier.value if earlier else None
            ),
        )
        lesson = spread_lesson(fit, judging.fitted_values(self.emulator, emulation, fit))
        spread = self._fit(lesson, 1, _SMOOTH * effort, earlier.spread if earlier else None)
        return attrs.evolve(emulation, spread=spread)

    def _shares(self) -> Floats:
        width = max(len(block.products) for block in self.state.blocks)
        sums = np.sum([b.products for b in self.state.blocks if len(b.products) == width], axis=0)
        shares: Floats = np.nan_to_num(sums[1:] / (sums[0] or 1.0), posinf=0.0, neginf=0.0)
        return shares

    def _fit(
        self, lesson: Lesson, which: int, effort: float, start: Parameters | None
    ) -> Parameters:
        def progress(share: float) -> None:
            self.runner.begin("fit the emulator", round(100 * min(max(share, 0), 1)), 100)

        lesson = attrs.evolve(lesson, effort=effort, start=start, progress=progress)
        rng = np.random.default_rng(
            stream(self.wanted.seed, *self._key(2, self.state.rounds, which))
        )
        progress(0)
        parameters = checked_parameters(self.emulator.fit(lesson, rng))
        progress(1)
        return parameters

    def _with_uses(self, examples: Examples) -> Emulation | None:
        state, (fit, held) = self.state, examples.split()
        emulation = state.emulation
        assert emulation is not None
        rule, rows = None, held.rows
        if self.wanted.free and judging.can_fold(examples):
            rule, rows = self._rule(emulation, held)
        gains = judging.Gains.of(self.emulator, emulation, held, rows)
        state.call_gain = 1 / (gains.calls or 1.0)
        state.negative = judging.negative_fraction(examples.rows, examples.odds)
        most = _MOST_WITH_SURROGATE if emulation.frame.gain else _MOST_CONTROL
        most = min(most, _MOST_CONTROL / (rule.members if rule else 1))
        bounds = self.wanted.events and (gains.bounds or rule is not None)
        controls = gains.control_points(most, beside_bound=bounds)
        emulation = attrs.evolve(emulation, rule=rule, bounds=bounds, controls=controls)
        if emulation.bounds and (rule or emulation.frame.gain):
            return self._with_roof(emulation, fit)
        return emulation if emulation.bounds or emulation.controls else None

    def _rule(self, emulation: Emulation, held: Examples) -> tuple[FoldRule | None, Floats]:
        """The members double for as long as that pays. With the rows of the points under it."""
        term, rule, rows = Emulated.of(self.unfolded, emulation), None, held.rows
        assert isinstance(term, Emulated)
        for members in judging.EMULATED_MEMBERS if (rows < 0).any() else ():
            trial = judging.emulated_rule(members, self.wanted.free, term.grid.ndim)
            (found,) = self._results(judging.Folding(term, held), [trial])
            before, after = (judging.negative_fraction(own, held.odds) for own in (rows, found))
            if not judging.pays_to_fold(before, after, self.wanted.max_negative):
                break
            rule, rows = trial, found
        return rule, rows

    def _with_roof(self, emulation: Emulation, fit: Examples) -> Emulation:
        term, size = Emulated.of(self.unfolded, emulation), self.wanted.block_calls
        blocks = [fit.z[:, start : start + size] for start in range(0, len(fit), size)]
        bounds = np.concatenate(self._results(functools.partial(_bounds, term), blocks))
        bounds, inputs = bounds / emulation.frame.unit, fit.inputs[: -1 if len(fit.guess) else None]
        roof = self._fit(size_lesson(inputs, bounds, np.ones(len(fit))), 2, _SMOOTH, None)
        emulation = attrs.evolve(emulation, roof=roof)
        roofs = emulation.roofs(self.emulator, inputs)
        headroom = calibrated_height(bounds * fit.odds, roofs * fit.odds, _ROOF_EXCESS, 0.0)
        return attrs.evolve(emulation, headroom=headroom)


def _bounds(term: Folded, integrand: Inspected, z: Floats) -> Floats:
    assert isinstance(term, Emulated)
    return term.bound(integrand, z)
