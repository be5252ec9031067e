"""The heights of several terms' envelopes."""

import numpy as np

from mintframe.engine.envelope.fitted import Fitted
from mintframe.engine.envelope.heights import calibrated_together
from mintframe.engine.envelope.steps import Envelope, Sample


def term(sizes, volume):
    sample = Sample(np.zeros((1, len(sizes)), np.uint16), sizes, np.empty(0))
    return Fitted(Envelope((np.ones(1),), volume), None, sample)


def test_a_heavy_point_in_a_small_term_raises_that_term_alone():
    rng = np.random.default_rng(0)
    large, small = rng.random(20_000), 0.01 * rng.random(100)
    small[0] = 0.8
    found = calibrated_together([term(large, 1.0), term(small, 0.01)], 1e-3)
    assert 1 < found[0].envelope.volume < 6  # one factor for both would be over 70
    above = sum(np.maximum(own.judged.sizes - own.heights(), 0).mean() for own in found)
    assert above <= 1e-3 * (large.mean() + small.mean())
