"""The envelope u(z), a product of step functions, and drawing points from it."""

import functools

import attrs
import numpy as np

from mintframe.protocols.arrays import Floats, Ints


@attrs.frozen(eq=False, slots=False)
class Envelope:
    """u = ``volume`` times one factor for each axis: equally wide ``steps`` with mean 1."""

    steps: tuple[Floats, ...]
    volume: float

    def shape_at(self, cells: Ints) -> Floats:
        """u / volume, given the step that each point is on, shape (ndim, n)."""
        shape = np.ones(cells.shape[1])
        for steps, cell in zip(self.steps, cells, strict=True):
            shape *= steps.take(cell)
        return shape

    def draw(self, uniform: Floats) -> Floats:
        """Turn uniform points (ndim, n), in place, into points of density u. Returns u there."""
        height = np.full(uniform.shape[1], self.volume)
        for table, z in zip(self._tables, uniform, strict=True):
            if table:
                height *= table.draw(z)
        return height

    @functools.cached_property
    def _tables(self) -> "list[_AliasTable | None]":
        return [_AliasTable(steps) if np.ptp(steps) else None for steps in self.steps]

    def __reduce__(self) -> tuple[object, ...]:
        return Envelope, (self.steps, self.volume)


class _AliasTable:
    """Walker's method. Slot i has two pieces, each mapped linearly onto one step.

    So one uniform number gives both the step and the place within it.
    """

    def __init__(self, steps: Floats) -> None:
        self._slots = len(steps)
        self._threshold, alias = _pair_up(steps)
        step = np.stack([np.arange(self._slots), alias], axis=1).ravel()
        start = np.stack([np.zeros(self._slots), self._threshold], axis=1).ravel()
        length = np.stack([self._threshold, 1 - self._threshold], axis=1).ravel()
        self._slope = 1 / (self._slots * np.maximum(length, 1e-300))
        self._offset = step / self._slots - start * self._slope
        self._height = steps[step]

    def draw(self, z: Floats) -> Floats:
        z *= self._slots * (1 - 2.0**-52)
        whole = np.floor(z)
        z -= whole
        piece = whole.astype(np.intp)
        upper = z >= self._threshold.take(piece, mode="clip")
        piece += piece
        piece += upper
        z *= self._slope.take(piece, mode="clip")
        z += self._offset.take(piece, mode="clip")
        np.minimum(z, 1.0, out=z)
        return self._height.take(piece, mode="clip")


def _pair_up(steps: Floats) -> tuple[Floats, Ints]:
    """Each slot's share for its own step, and the step that takes the rest."""
    left: list[float] = steps.tolist()
    threshold, alias = np.ones(len(left)), np.arange(len(left))
    low = [i for i, share in enumerate(left) if share < 1]
    high = [i for i, share in enumerate(left) if share >= 1]
    while low and high:
        short, tall = low.pop(), high[-1]
        threshold[short], alias[short] = left[short], tall
        left[tall] -= 1 - left[short]
        if left[tall] < 1:
            low.append(high.pop())
    return threshold, alias
