"""Keeping each channel off the resonances that it does not map.

The engine shares a point among the channels by their densities before their grids adapt. A broad
channel would so get part of another's resonance, as a ridge that its own grid cannot follow. The
other way round there is no harm: what leaks into a resonance's channel lies along its mass axis.
"""

from collections.abc import Iterable, Sequence

import numpy as np

from mintframe_physics._arrays import Floats, Mask
from mintframe_physics._phase_space.channels.reaction import Legs
from mintframe_physics._phase_space.channels.variables.event import Event
from mintframe_physics._phase_space.mappings import BreitWigner

Resonances = frozenset[tuple[Legs, BreitWigner]]

# A channel gives up the events that another's resonances raise this many times more than its own
# do. For a Z that is from 82 to 102 GeV. With 3, four leptons lost their forward peak to the wrong
# channel; with no limit, e e → ν ν H took seven times the calls.
_MARGIN = 20.0


class Rivals:
    """The sets of resonances of all the channels, with their legs in all ``arrangements``."""

    def __init__(self, sets: Iterable[Resonances], arrangements: Sequence[Sequence[int]]) -> None:
        self._sets = {
            frozenset((tuple(sorted(order[leg] for leg in legs)), shape) for legs, shape in own)
            for own in set(sets)
            for order in arrangements
        }

    def highest(self, event: Event) -> Floats:
        return np.asarray(np.max([_height(own, event) for own in self._sets], axis=0))

    def allow(self, own: Resonances, event: Event, highest: Floats) -> Mask:
        """The events that are left to a channel with these resonances. Each is left to some."""
        return _MARGIN * _height(own, event) >= highest


def _height(resonances: Resonances, event: Event) -> Floats:
    """How far the resonances raise each event: each by (mass / width)² on its peak.

    Far above its peak one makes no difference, and far below it yields to a massless pole.
    """
    height = np.ones(len(event))
    for legs, shape in resonances:
        ratio = (event[legs].mass / shape.mass) ** 2
        line = ratio / ((ratio - 1) ** 2 + (shape.width / shape.mass) ** 2)
        height *= np.maximum(line, ratio > 1)
    return height
