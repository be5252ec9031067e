"""Fitting and evaluating."""

import math
from collections.abc import Mapping

import attrs
import numpy as np

import mintframe as mf
from mintframe_network._layers import Array, Passes, exact_outputs, first_layers, rounded
from mintframe_network._optimiser import Stepper

_BATCH = 256
# The rate rises to this over a share of the steps, and then falls to nothing.
_RATE, _RISING = 2e-2, 0.05
# Weights shrink by this times the rate, lest a rough target be followed from point to point. A fit
# that misses its targets by less than the second number is smooth, and they shrink less.
_DECAY, _ROUGH = 0.1, 0.4
# A fit of few points gains nothing from more passes over them than this.
_MOST_PASSES = 60
# In fewer steps than this the optimiser has not found its bearings, however few the points.
_FEWEST_STEPS = 200
# A batch may pull this many times harder than usual, since one heavy point can dominate it.
_HARDEST_PULL = 3.0
# Standardised inputs beyond this say no more, and are soon far from all that was fitted.
_FARTHEST = 8.0


def _within(low: int, high: int) -> list[object]:
    return [attrs.validators.instance_of(int), attrs.validators.ge(low), attrs.validators.le(high)]


@attrs.frozen(kw_only=True)
class Network:
    """A neural network of ``depth`` hidden layers of ``width`` units, fitted in up to ``steps``."""

    width: int = attrs.field(default=64, validator=_within(1, 1024))  # type: ignore[arg-type]
    depth: int = attrs.field(default=3, validator=_within(1, 16))  # type: ignore[arg-type]
    steps: int = attrs.field(default=6000, validator=_within(1, 10**8))  # type: ignore[arg-type]

    def fit(self, lesson: mf.Lesson, rng: np.random.Generator, /) -> dict[str, Array]:
        parameters = dict(lesson.start or self._untrained(lesson, rng))
        layers = [layer.copy() for layer in _layers(parameters)]
        worthwhile = min(self.steps, _MOST_PASSES * len(lesson.inputs) / _BATCH)
        steps = max(math.ceil(lesson.effort * worthwhile), min(self.steps, _FEWEST_STEPS))
        inputs = _standardised(parameters, lesson.inputs).astype(np.float32)
        limit = mf.require("threadpoolctl", needed_by="the network emulator").threadpool_limits
        with limit(1, "blas"):
            _descend(layers, inputs, parameters["offset"], lesson, steps, rng)
        return parameters | {f"layer{k}": rounded(layer) for k, layer in enumerate(layers)}

    def evaluate(self, parameters: Mapping[str, Array], inputs: Array, /) -> Array:
        outputs = exact_outputs(_layers(parameters), _standardised(parameters, inputs))
        outputs += parameters["offset"]
        return outputs

    def _untrained(self, lesson: mf.Lesson, rng: np.random.Generator) -> dict[str, Array]:
        inputs, outputs = lesson.inputs.astype(np.float64), lesson.targets.shape[1]
        layers = first_layers(inputs.shape[1], self.width, self.depth, outputs, rng)
        centre = np.average(inputs, axis=0, weights=lesson.weights)
        spread = np.sqrt(np.average((inputs - centre) ** 2, axis=0, weights=lesson.weights))
        return {
            "centre": centre,
            # An input that varies by no more than its rounding is left out.
            "factor": np.where(spread > 1e-5 * (1 + np.abs(centre)), 1 / (spread + 1e-30), 0.0),
            "offset": np.median(lesson.targets, axis=0).astype(np.float32),
            **{f"layer{k}": layer for k, layer in enumerate(layers)},
        }


def _layers(parameters: Mapping[str, Array]) -> list[Array]:
    count = sum(name.startswith("layer") for name in parameters)
    return [parameters[f"layer{k}"] for k in range(count)]


def _standardised(parameters: Mapping[str, Array], inputs: Array) -> Array:
    standard: Array = (inputs - parameters["centre"]) * parameters["factor"]
    return standard.clip(-_FARTHEST, _FARTHEST, out=standard)


def _descend(
    layers: list[Array],
    inputs: Array,
    offset: Array,
    lesson: mf.Lesson,
    steps: int,
    rng: np.random.Generator,
) -> None:
    passes, steppers, usual = Passes(layers, _BATCH), list(map(Stepper, layers)), 0.0
    missed = _ROUGH
    for step in range(steps):
        rows = rng.integers(len(inputs), size=_BATCH)
        outputs = passes.forward(inputs[rows]) + offset
        if step % 10 == 0:
            wrong = np.abs(outputs - lesson.targets[rows]).mean(axis=1)
            counts = lesson.weights[rows]
            missed += 0.1 * (float(wrong @ counts / counts.sum()) - missed)
        slopes = lesson.slopes(rows, outputs)
        pull = float(np.linalg.norm(slopes.astype(np.float64)))
        if not 0 < pull < math.inf:
            continue
        usual = 0.98 * usual + 0.02 * min(pull, _HARDEST_PULL * usual) if usual else pull
        slopes = (slopes / max(usual, pull / _HARDEST_PULL)).astype(np.float32)
        share = (step + 0.5) / steps
        rate = _RATE * min(share / _RISING, (1 - share) / (1 - _RISING))
        for stepper, gradient in zip(steppers, passes.backward(slopes), strict=True):
            stepper.step(gradient, rate, _DECAY * min(missed / _ROUGH, 1))
        if step % 100 == 0:
            lesson.progress(share)
