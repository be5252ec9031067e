"""Step 3 as the paper has it: an envelope that rises wherever a point lies above it."""

import math
from collections.abc import Sequence

import numpy as np

from mintframe.engine.envelope.steps import Envelope, Sample
from mintframe.protocols.arrays import Floats


def starting_steps(mass: float, widths: Sequence[int]) -> list[Floats]:
    return [np.full(width, mass ** (1 / len(widths))) for width in widths]


def ratchet(steps: list[Floats], sample: Sample) -> None:
    """Raise ``steps`` in place, point by point in order."""
    growth = 1 + 1 / (10 * len(steps))  # the paper's factor
    heights = Envelope(tuple(steps), 1.0).shape_at(sample.cells)
    # Steps only rise, so a point that is covered now stays covered.
    above = np.flatnonzero(sample.sizes > heights)
    for size, cells in zip(sample.sizes[above], sample.cells[:, above].T.tolist(), strict=True):
        hit = list(zip(steps, cells, strict=True))
        if size > math.prod(axis[cell] for axis, cell in hit):
            for axis, cell in hit:
                axis[cell] *= growth


def as_envelope(steps: list[Floats]) -> Envelope:
    means = [float(axis.mean()) for axis in steps]
    return Envelope(tuple(a / m for a, m in zip(steps, means, strict=True)), math.prod(means))
