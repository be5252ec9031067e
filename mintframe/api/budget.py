"""``points="auto"``: weighing the calls of training against those of the events."""

import attrs
import numpy as np

from mintframe.engine.model import Terms
from mintframe.engine.settings import Settings
from mintframe.protocols.estimate import Estimate

# The least for each axis, with which adaptation can afford to search for peaks.
_PER_AXIS = 5000
# A first try has so many points for each event, between that least and the default.
_PER_EVENT, _MOST_AT_FIRST = 0.5, 1_000_000
# The envelope is fitted to no more points than this, so more would not make events cheaper.
_MOST = 2_000_000
# The calls that events waste fall as the budget to this power, until two tries have measured it.
_POWER = 0.5
_GROWTHS = np.array([2, 3, 4, 6, 8, 12, 16])
# With these the error or the excess is in doubt, and more points are due whatever they cost.
_DOUBTS = {
    "nothing_seen",
    "few_points",
    "heavy_tails",
    "lost_region",
    "unfinished_search",
    "uncertain_excess",
}
_GROWTH_IN_DOUBT = 4


@attrs.frozen
class Budget:
    """``points`` for each of the two stages. Earlier tries made ``spent`` calls.

    The last of them had ``points_before``, and its events would have wasted ``waste_before``.
    """

    points: int
    spent: int = 0
    points_before: int = 0
    waste_before: float = 0.0

    def applied(self, settings: Settings, *, any_bins: bool) -> Settings:
        bins = settings.method.bins(self.points, settings.ndim) if any_bins else settings.bins
        return attrs.evolve(settings, adapt_points=self.points, points=self.points, bins=bins)

    def following(
        self, settings: Settings, events: int, model: Terms, estimate: Estimate
    ) -> "Budget | None":
        """The next try, if one is worth its calls."""
        waste = events * model.members * (1 / (model.efficiency or 1.0) - 1)
        growths = np.minimum(_GROWTHS, min(_MOST, settings.max_points) / self.points)
        gains = waste * (1 - growths ** -self._power(waste)) - growths * estimate.calls
        growth = growths[gains.argmax()] if gains.max() > 0 else 1.0
        if _DOUBTS & set(estimate.warnings) and self.points < settings.points:
            growth = max(growth, min(_GROWTH_IN_DOUBT, settings.points / self.points))
        if growth < _GROWTHS[0]:
            return None
        return Budget(int(growth * self.points), self.spent + estimate.calls, self.points, waste)

    def charged(self, estimate: Estimate) -> Estimate:
        """With the calls of the earlier tries."""
        history = (attrs.evolve(step, calls=step.calls + self.spent) for step in estimate.history)
        return attrs.evolve(estimate, calls=estimate.calls + self.spent, history=tuple(history))

    def _power(self, waste: float) -> float:
        if not (waste and self.waste_before):
            return _POWER
        measured = np.log(self.waste_before / waste) / np.log(self.points / self.points_before)
        return float(np.clip(measured, 0, _POWER))


def first_budget(settings: Settings, events: int) -> Budget:
    points = min(max(int(_PER_EVENT * events), _PER_AXIS * max(settings.ndim, 2)), _MOST_AT_FIRST)
    return Budget(min(points, settings.max_points))
