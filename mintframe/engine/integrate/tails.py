"""The largest weights, and what they say of still larger ones that were not drawn."""

import numpy as np

from mintframe.protocols.arrays import Floats

# Enough to tell a tail's power to a fifth, and few enough to lie in the tail.
KEPT = 32


def heaviest(sizes: Floats) -> Floats:
    """The largest of each row's |weights|, in rising order: at most KEPT."""
    if sizes.shape[1] > KEPT:
        sizes = np.partition(sizes, -KEPT)[:, -KEPT:]
    return np.sort(sizes)
