"""Step 3 of the default method: fit the envelope to some points and calibrate it on others."""

import math

import numpy as np

from mintframe.engine.blocks import power_of_two_within
from mintframe.engine.calibration import calibrated_height
from mintframe.engine.envelope import Envelope
from mintframe.engine.grid import step_of
from mintframe.engine.sample import Sample
from mintframe.engine.step_fit import fitted_steps
from mintframe.protocols.arrays import Floats

_MOST_STEPS = 4096
_FIT_SHARE = 0.75
# A smaller excess than the share of this many points cannot tell two fits apart.
_RESOLVING_POINTS = 10


def step_count(points: int) -> int:
    return min(power_of_two_within(points / 16), _MOST_STEPS)


def best_shape(sample: Sample, base: Floats, width: int, max_excess: float) -> Envelope:
    """Of the fits to most of the points, the one that bounds the rest most cheaply.

    The bound is the envelope times ``base``, which has one value for each point.
    """
    fit, judge = sample.split(_FIT_SHARE)
    resolved = _RESOLVING_POINTS / max(np.count_nonzero(judge.sizes), 1)
    excess = min(max(max_excess, resolved), 0.5)
    fits = []
    for steps in fitted_steps(fit.cells, fit.sizes, base[: len(fit)], width):
        shape = Envelope(steps, 1.0).shape_at(judge.cells) * base[len(fit) :]
        volume = calibrated_height(judge.sizes, shape, excess)
        fits.append((volume * shape.mean(), Envelope(steps, volume)))
    return min(fits, key=lambda pair: pair[0])[1]


def calibrated(envelope: Envelope, held_out: Sample, max_excess: float) -> Envelope:
    """The same steps, at the height that leaves ``max_excess`` on points they have not seen."""
    shape = envelope.shape_at(held_out.cells)
    volume = calibrated_height(held_out.sizes, shape, max_excess)
    return Envelope(envelope.steps, volume or envelope.volume)


def trial_efficiency(z: Floats, sizes: Floats) -> float:
    """A quick, rough figure for the efficiency that a grid would reach."""
    width = step_count(len(sizes))
    sample = Sample(step_of(z, width), sizes, np.empty(0))
    volume = best_shape(sample, np.ones(len(sizes)), width, 1e-3).volume
    return float(sizes.mean()) / (volume or math.inf)
