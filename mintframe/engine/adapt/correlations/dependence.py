"""A quick test of whether any two axes depend on each other, before a costly search."""

import numpy as np

from mintframe.protocols.arrays import Floats, Ints

# Enough cosines on an axis to tell three peaks apart.
_ORDERS = 6
# The test must cost far less than the search that it spares.
_MOST_COORDINATES = 2**16


def seem_dependent(cells: list[Ints], weights: Floats, bins: int) -> bool:
    """Do cosines of two axes of a product grid covary, under the weights, beyond chance?"""
    ndim = len(cells[0])
    seen = np.flatnonzero(weights > 1e-4 * weights.mean())
    seen = seen[: _MOST_COORDINATES // ndim]
    shares = (weights[seen] / weights[seen].sum()).astype(np.float32)
    angles = np.pi * (np.arange(bins) + 0.5) / bins
    waves = np.cos(np.outer(angles, np.arange(1, _ORDERS + 1))).astype(np.float32)
    features = waves.take(np.hstack(cells).take(seen, axis=1).T, axis=0).reshape(len(seen), -1)
    features -= shares @ features
    features *= np.sqrt(shares)[:, None]
    squares = features * features
    axis = np.arange(ndim).repeat(_ORDERS)
    # One standard error above the largest that so many pairs should reach by chance.
    threshold = 1 + np.sqrt(2 * np.log(len(axis) ** 2 / 2))
    significant = (features.T @ features) ** 2 > threshold**2 * (squares.T @ squares)
    return bool(significant[axis[:, None] != axis].any())
