"""Drawing from a step density with Walker's alias method."""

import numpy as np

from mintframe.engine.grid import whole_part
from mintframe.protocols.arrays import Floats, Ints


class AliasTable:
    """Draws interval i of ``edges`` with odds ``steps[i]``, which have mean 1.

    The unit interval is cut into equal slots of two pieces each. The pieces that belong to an
    interval are laid end to end across it, so one uniform number gives the whole point.
    """

    def __init__(self, steps: Floats, edges: Floats) -> None:
        slots = np.arange(len(steps))
        threshold, alias, place = _pair_up(steps)
        interval = np.stack([slots, alias], axis=1).ravel()
        start = np.stack([slots, slots + threshold], axis=1).ravel()
        before = np.stack([np.zeros(len(steps)), place], axis=1).ravel()
        slope = (np.diff(edges) / steps)[interval]
        offset = edges[interval] + slope * (before - start)
        self._scale = len(steps) * (1 - 2.0**-52)
        self._shift = slots + np.minimum(1 - threshold, 1 - 1e-11)
        self._pieces = slope * len(steps) + 1j * offset  # two numbers for one gather

    def draw(self, numbers: Floats, jacobian: Floats) -> None:
        """In place, turn uniform ``numbers`` into points and divide ``jacobian`` by the density."""
        scaled = numbers * self._scale
        scaled += self._shift.take(whole_part(scaled), mode="clip")
        found = self._pieces.take(whole_part(scaled), mode="clip")
        numbers *= found.real
        numbers += found.imag
        jacobian *= found.real


def _pair_up(steps: Floats) -> tuple[Floats, Ints, Floats]:
    """Each slot's share for its own step, the step that takes the rest, and where in that step."""
    left: list[float] = steps.tolist()
    threshold, alias, place = np.ones(len(left)), np.arange(len(left)), np.ones(len(left))
    low = [i for i, share in enumerate(left) if share < 1]
    high = [i for i, share in enumerate(left) if share >= 1]
    while low and high:
        short, tall = low.pop(), high[-1]
        left[tall] -= 1 - left[short]
        threshold[short], alias[short], place[short] = left[short], tall, left[tall]
        if left[tall] < 1:
            low.append(high.pop())
    return threshold, alias, place
