"""The emulator contract."""

from typing import Any

import attrs
import numpy as np

from mintframe.engine.emulate.emulation import checked_parameters, outputs_of
from mintframe.protocols.arrays import Floats
from mintframe.protocols.emulator import Emulator, Lesson, Parameters
from mintframe.registry.build import build
from mintframe.testing.verdict import engine_objections, expect, sent_to_worker

_POINTS = 1500


def check_emulator(emulator: Any, *, seed: int = 0) -> None:
    """Fit a smooth function with one output and with three, and evaluate the fits in pieces."""
    emulator, rng = build("emulator", emulator), np.random.default_rng(seed)
    for outputs in (1, 3):
        inputs, fresh = (_inputs(rng) for _ in range(2))
        lesson = _lesson(inputs, _targets(inputs, outputs))
        with engine_objections():
            fitted = _fitted(emulator, lesson, seed)
            found = _evaluated(emulator, fitted, fresh, outputs)
            again = _fitted(emulator, attrs.evolve(lesson, start=fitted), seed)
            _evaluated(emulator, again, fresh, outputs)
        exact = _targets(fresh, outputs)
        expect(np.var(found - exact) < np.var(exact) / 2, "it does not learn a smooth function")


def _inputs(rng: np.random.Generator) -> Floats:
    """One is constant, as some of the engine's are."""
    return np.column_stack([rng.normal(3, 2, (_POINTS, 3)), np.zeros(_POINTS)])


def _targets(inputs: Floats, outputs: int) -> Floats:
    return np.sin(inputs[:, :outputs] / 2) + inputs[:, 2:3] / 4


def _lesson(inputs: Floats, targets: Floats) -> Lesson:
    own = targets.astype(np.float32)
    return Lesson(
        inputs=inputs.astype(np.float32),
        targets=own,
        weights=np.ones(len(own), np.float32),
        slopes=lambda rows, outputs: outputs - own[rows],
        effort=0.5,
    )


def _fitted(emulator: Emulator, lesson: Lesson, seed: int) -> Parameters:
    start = {name: array.copy() for name, array in (lesson.start or {}).items()}
    first, second = (
        checked_parameters(own.fit(lesson, np.random.default_rng(seed)))
        for own in (emulator, sent_to_worker(emulator))
    )
    expect(_same(start, lesson.start or {}), "it changes the arrays of the lesson's start")
    expect(_same(first, second), "two fits to one lesson differ; use only the rng that is given")
    return first


def _same(first: Parameters, second: Parameters) -> bool:
    return first.keys() == second.keys() and all(np.array_equal(first[k], second[k]) for k in first)


def _evaluated(emulator: Emulator, fitted: Parameters, inputs: Floats, outputs: int) -> Floats:
    whole = outputs_of(emulator, fitted, inputs.T, outputs)
    copy = sent_to_worker(emulator)
    pieces = [outputs_of(copy, fitted, own.T, outputs) for own in np.split(inputs, [1, 8, 531])]
    expect(
        np.array_equal(np.hstack(pieces), whole),
        "a row's outputs depend on the rows beside it, if only in the last digits. A product of "
        "matrices does that: use numpy.einsum, or round the numbers until every sum is exact",
    )
    return whole.T
