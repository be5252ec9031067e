"""Adam in the eigenbasis of each layer's gradients, as in SOAP (Vyas et al., arXiv:2409.11321)."""

import numpy as np

from mintframe_network._layers import Array

# How much of the last step's mean gradient, and of its squares, is remembered.
_MOMENTUM, _MEMORY = 0.95, 0.99
# The bases are found anew after so many steps.
_REFRESH = 25
# A longer side of a layer keeps its own axes, since its basis would cost more than it gains.
_LONGEST = 200


class Stepper:
    """Moves one layer in place."""

    def __init__(self, layer: Array) -> None:
        self._layer, self._count = layer, 0
        self._mean, self._squares = np.zeros_like(layer), np.zeros_like(layer)
        self._sides = [side for side, size in enumerate(layer.shape) if 1 < size <= _LONGEST]
        self._scatter = {side: np.zeros((layer.shape[side],) * 2) for side in self._sides}
        self._bases = {side: np.eye(layer.shape[side], dtype=np.float32) for side in self._sides}

    def step(self, gradient: Array, rate: float, decay: float) -> None:
        if self._count % 5 == 0:
            for side, scatter in self._scatter.items():
                scatter *= _MEMORY**5
                scatter += gradient.T @ gradient if side else gradient @ gradient.T
        if self._count % _REFRESH == 0:
            self._refresh()
        self._count += 1
        self._layer[:-1] *= 1 - rate * decay
        turned = self._turned(gradient)
        self._mean += (1 - _MOMENTUM) * (turned - self._mean)
        self._squares += (1 - _MEMORY) * (turned * turned - self._squares)
        rate *= (1 - _MEMORY**self._count) ** 0.5 / (1 - _MOMENTUM**self._count)
        self._layer -= self._turned(rate * self._mean / (np.sqrt(self._squares) + 1e-12), back=True)

    def _turned(self, matrix: Array, *, back: bool = False) -> Array:
        for side, basis in self._bases.items():
            basis = basis.T if back else basis
            matrix = matrix @ basis if side else basis.T @ matrix
        return matrix

    def _refresh(self) -> None:
        for side, scatter in self._scatter.items():
            basis = np.linalg.eigh(scatter)[1].astype(np.float32)
            change = basis.T @ self._bases[side]
            self._bases[side] = basis
            self._mean = self._mean @ change.T if side else change @ self._mean
            change *= change
            self._squares = self._squares @ change.T if side else change @ self._squares
