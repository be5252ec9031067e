"""Whether the integral from the tried points disagrees with that of training."""

import math

import attrs

from mintframe.protocols.display import with_error
from mintframe.protocols.events import EventStats

WARNING = "cross_check_disagrees"
# Standard errors that noise reaches in fewer than one run in a million. Training's error needs
# more of them, since it may rest on only a few scrambles.
_OF_EVENTS, _OF_TRAINING = 6, 8
# Overweight points that have not come yet may hold so many times the excess that was promised.
_UNSEEN = 2


@attrs.frozen
class Expected:
    """What training knows of the weights that events will have, in their units.

    ``size`` is their mean square over the mean size that they would have without a bias, and
    ``excess`` the share of it that lies in overweight points.
    """

    size: float
    excess: float

    def disagreement(self, stats: EventStats, value: float, error: float) -> str | None:
        """The two integrals in words, if chance cannot explain their difference.

        Events that lack their rare large weights are too low, and claim too small an error. So
        their error is taken to be no smaller than training foresees. A few that are all large
        claim too small an error too, so their spread is taken about training's value.
        """
        if not (stats.tried and stats._volume > 0):
            return None
        mean, tried = value / stats._volume, stats.tried
        foreseen = self.size / stats._volume - mean**2
        seen = (stats._sum_squares - 2 * mean * stats._sum_signed) / tried + mean**2
        noise = max(stats.error, stats._volume * math.sqrt(max(foreseen, seen, 0) / tried))
        unseen = max(_UNSEEN * self.excess - stats.excess, 0) * self.size
        if (
            abs(stats.value - value)
            <= math.hypot(_OF_EVENTS * noise, _OF_TRAINING * error) + unseen
        ):
            return None
        found, trained = with_error(stats.value, stats.error), with_error(value, error)
        return f"The tried points give {found}, and training gave {trained}."
