"""The network's passes. A layer is a matrix whose last row is its bias.

The output layer sees the inputs and their squares too, so that the logarithm of a power or of a
Gaussian needs no hidden unit.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]

# A product of matrices rounds differently with its threads and with a row's place. So weights and
# signals are evaluated as multiples of these steps, within these limits: every sum is then exact.
_WEIGHT_STEP, _LARGEST_WEIGHT = 2.0**-14, 16.0
_SIGNAL_STEP, LARGEST_SIGNAL = 2.0**-15, 256.0
# Adding this and taking it off again rounds to a signal's step.
_ROUNDER = 1.5 * 2.0**52 * _SIGNAL_STEP
# Rows whose signals stay in the cache.
_ROWS_AT_ONCE = 512


def first_layers(
    inputs: int, width: int, depth: int, outputs: int, rng: np.random.Generator
) -> list[Array]:
    sizes = [inputs, *[width] * (depth - 1)]
    hidden = [rng.normal(0, (2 / size) ** 0.5, (size + 1, width)) for size in sizes]
    return [
        layer.astype(np.float32) for layer in (*hidden, np.zeros((width + 2 * inputs + 1, outputs)))
    ]


def rounded(layer: Array) -> Array:
    steps: Array = np.rint(
        np.nan_to_num(layer).clip(-_LARGEST_WEIGHT, _LARGEST_WEIGHT) / _WEIGHT_STEP
    )
    return np.asarray(steps * _WEIGHT_STEP, np.float32)


def exact_outputs(layers: Sequence[Array], inputs: Array) -> Array:
    """For `rounded` layers."""
    *hidden, last = (layer.astype(np.float64) for layer in layers)
    width, outputs = hidden[0].shape[1], np.empty((len(inputs), last.shape[1]))
    for start in range(0, len(inputs), _ROWS_AT_ONCE):
        signal = _quantised(inputs[start : start + _ROWS_AT_ONCE].copy())
        first = np.hstack([signal, _quantised(signal * signal)])
        for layer in hidden:
            summed = signal @ layer[:-1]
            summed += layer[-1]
            signal = _quantised(_activated(summed)[0])
        outputs[start : start + _ROWS_AT_ONCE] = (
            signal @ last[:width] + first @ last[width:-1] + last[-1]
        )
    return outputs


class Passes:
    """Forward and backward through the layers, for batches of one size."""

    def __init__(self, layers: Sequence[Array], size: int) -> None:
        self._layers, self._width = layers, layers[0].shape[1]
        self._signals = [np.ones((size, len(layer)), np.float32) for layer in layers]
        self._slopes: list[Array] = []

    def forward(self, inputs: Array) -> Array:
        first, *_, last = self._signals
        first[:, :-1] = inputs
        last[:, self._width : -1] = np.hstack([inputs, inputs * inputs])
        self._slopes = []
        for layer, signal, following in zip(
            self._layers, self._signals, self._signals[1:], strict=False
        ):
            summed = signal @ layer
            activated, root = _activated(summed)
            following[:, : self._width] = activated
            self._slopes.append(np.divide(activated, root, out=root))
        outputs: Array = last @ self._layers[-1]
        return outputs

    def backward(self, slopes: Array) -> list[Array]:
        """The gradient for each layer, from the loss's slopes at the last outputs."""
        gradients = [self._signals[-1].T @ slopes]
        for place in reversed(range(len(self._slopes))):
            slopes = slopes @ self._layers[place + 1][: self._width].T
            slopes *= self._slopes[place]
            gradients.append(self._signals[place].T @ slopes)
        return gradients[::-1]


def _activated(summed: Array) -> tuple[Array, Array]:
    """(x + √(x² + 1)) / 2 in place, and that root, over which it is its own slope.

    It is smooth, and uses only operations that round alike on every machine.
    """
    summed *= 0.5
    root = summed * summed
    root += 0.25
    np.sqrt(root, out=root)
    summed += root
    root *= 2
    return summed, root


def _quantised(signal: Array) -> Array:
    signal.clip(-LARGEST_SIGNAL, LARGEST_SIGNAL, out=signal)
    signal += _ROUNDER
    signal -= _ROUNDER
    return signal
