"""The envelope u(z), a product of step functions."""

import attrs
import numpy as np

from mintframe.protocols.arrays import Floats, Ints


@attrs.frozen(eq=False)
class Envelope:
    """u = ``volume`` times one factor for each axis: equally wide ``steps`` with mean 1."""

    steps: tuple[Floats, ...]
    volume: float

    def shape_at(self, cells: Ints) -> Floats:
        """u / volume, given the step that each point is on, shape (ndim, n)."""
        shape = np.ones(cells.shape[1])
        for steps, cell in zip(self.steps, cells, strict=True):
            shape *= steps.take(cell, mode="clip")
        return shape
