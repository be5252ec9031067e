"""Integrands with known answers, and emulators that are wrong on purpose."""

import numpy as np

import mintframe as mf
from mintframe_network import Network

QUICK = {"name": "network", "width": 24, "depth": 2, "steps": 300}
SMALL = {"points": 6000, "adapt_points": 3000, "channels": False, "seed": 1}


def wave(x):
    """Its integral is 1, and each marginal is flat, so no grid helps."""
    return 1 + 0.95 * np.cos(2 * np.pi * (x[:, 0] - x[:, 1]))


def signed(x):
    """Over the last axis it integrates to 2a, and a third of it is negative."""
    a, r = x.T
    return 2 * a * (1 + 4 * np.cos(2 * np.pi * (r - a)))


class Flavours:
    """Pieces of 2a and -1/2 over the last axis, and an extra weight that is 1 + a times that."""

    ndim, shared_axes, record_axes, column_names = 2, (0,), (0,), ("weight", "varied")

    def __call__(self, x):
        return self.signed_pieces(x[:, None], np.ones((len(x), 1))).sum(axis=1)

    def signed_pieces(self, x, weights):
        ripple = np.cos(2 * np.pi * (x[..., 1:] - x[..., :1]))
        values = self.surrogate_pieces(x[:, 0])[:, None] * (1 + ripple * [4, 2])
        return (values * weights[..., None]).sum(axis=1)

    def surrogate_pieces(self, x):
        return np.column_stack([2 * x[:, 0], np.full(len(x), -0.5)])

    def surrogate(self, x):
        return np.abs(self.surrogate_pieces(x)).sum(axis=1)

    def varied_pieces(self, draw):
        own = self.signed_pieces(draw.members, draw.weights)[np.arange(len(draw.piece)), draw.piece]
        return (own * (1 + draw.members[:, 0, 0]))[:, None]

    def record(self, x, rng, draw):
        return mf.Record(columns={"piece": draw.piece})


class Wrong:
    """The network, with a ``fault`` in all that it gives."""

    def __init__(self, fault):
        self.fault, self.network = fault, Network(width=8, depth=1, steps=40)

    def fit(self, lesson, rng):
        return self.network.fit(lesson, rng)

    def evaluate(self, parameters, inputs):
        return self.fault(self.network.evaluate(parameters, inputs), inputs)


FAULTS = {
    "zero": lambda outputs, inputs: 0 * outputs,
    "huge": lambda outputs, inputs: outputs + 1e6,
    "of the wrong sign": lambda outputs, inputs: -outputs,
    "blind to a region": lambda outputs, inputs: np.where(inputs[:, :1] > 1, -3, outputs),
    "NaN": lambda outputs, inputs: np.where(inputs[:, 1:2] > 0, np.nan, outputs),
}


def assert_mean(values, exact):
    assert abs(values.mean() - exact) < 4.5 * values.std() / np.sqrt(len(values))
