"""A small run whose result must not depend on where its blocks run."""

import numpy as np
from pipeline.tools import Collector

import mintframe as mf


def outcome(**where):
    sink = Collector()
    result = mf.Pipeline(
        {"function": lambda x: np.exp(-30 * (x[:, 0] - x[:, 1]) ** 2) * (x[:, 2] - 0.2), "ndim": 3},
        train={"adapt_points": 400, "points": 2000, "folds": [1, 1, 2], "correlated": True},
        source="pcg64",
        sinks=[sink],
        **where,
    ).run(500, seed=1)
    return result.estimate.history, result.stats, sink.table()
