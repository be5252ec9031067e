"""Names for the array types."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

Floats = NDArray[np.floating[Any]]
Ints = NDArray[np.integer[Any]]
Mask = NDArray[np.bool_]
OfMomenta = Callable[[Floats], ArrayLike]
Scale = float | Floats  # a fixed scale stays a number, which the densities evaluate faster
