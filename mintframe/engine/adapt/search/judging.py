"""From numbers to the words that the plan is written in."""

from collections.abc import Sequence

import attrs
import numpy as np

from mintframe.engine.adapt.choice import wins
from mintframe.engine.adapt.levels import POOR
from mintframe.engine.adapt.search.draws import Draws
from mintframe.engine.adapt.search.effort import Effort
from mintframe.engine.adapt.search.finding.census import Census
from mintframe.engine.adapt.search.finding.modes import Mode
from mintframe.engine.adapt.search.plan import Shape, Standing
from mintframe.engine.method import ROUNDS

# An early grid is easy to beat, so it is credited with gaining this factor in later iterations.
_STILL_TO_GAIN = 8
# With fewer iterations a grid has hardly begun, and only a mixture that is not poor may beat it.
_FIRST_ITERATIONS = 3


@attrs.frozen(kw_only=True)
class GridReport:
    """One grid after so many ``iterations``, the last of which gave its weights this ``variance``.

    That is relative, and infinite if it saw nothing. It is ``poor`` by the word of the schedule.
    One grid can follow a ``product``, however uneven the weights still are.
    """

    variance: float
    iterations: int
    poor: bool
    product: bool
    converged: bool

    def standing(self, score: float) -> Standing:
        """Its ``score`` is the variance, and more if it neglects a remembered point."""
        if self.variance == np.inf:
            return Standing.LOST
        # A grid that is still closing in on what it has seen undersamples even that.
        closing_in = self.variance > POOR and (self.product or not self.converged)
        if not closing_in and score > 2 * self.variance + POOR:
            return Standing.LOST
        if self.poor and not self.product:
            return Standing.POOR
        return Standing.CLOSING_IN if closing_in and not self.converged else Standing.ADEQUATE

    def is_beaten(self, score: float, rival: float) -> bool:
        """With this ``score``, by a mixture that scores ``rival``?"""
        if rival > POOR and self.iterations < _FIRST_ITERATIONS:
            return False
        if self.variance < np.inf and not self.converged:
            score -= self.variance * (1 - 1 / _STILL_TO_GAIN)
        return wins(rival, score)


def missed_share(census: Census, effort: Effort, *, beside_grid: bool) -> float:
    """Of the mass. Beside a grid only separate peaks count, since it has the rest in view."""
    modes = census.weighty
    if beside_grid:
        modes = modes if modes and max(modes, key=lambda mode: mode.log_mass).exact else []
    return census.missed(modes, [mode.share_of_domain * effort.calls / ROUNDS for mode in modes])


def shape_of(
    modes: Sequence[Mode], weighty: Sequence[Mode], maxima: Draws, *, ample: bool
) -> Shape:
    """Of the first few ``modes`` at these maxima, which say little unless they were ``ample``."""
    if any(mode.exact for mode in weighty):
        return Shape.GAUSSIAN
    level = len(maxima) > 1 and not np.ptp(maxima.logs)
    explained = np.any([mode.explains(maxima) for mode in modes if not mode.pole], axis=0)
    return Shape.SEPARATE if ample and not level and explained.all() else Shape.UNCLEAR
