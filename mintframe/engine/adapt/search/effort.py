"""What the search may cost."""

from collections.abc import Iterable

import attrs

from mintframe.engine.adapt.search.finding.modes import Mode
from mintframe.engine.work.blocks import MOST_HELD

# Shares of the budget for adaptation: for one batch of points or one climb, and what a search must
# leave to the grids. A batch is small enough to be spent on every integrand, just in case.
_BATCH, _RESERVE = 0.04, 0.1
# Of a search's calls. A mode that is missed costs more than one that is roughly fitted.
_EXPLORING = 0.8
# With fewer calls for each axis, a climb has too few walkers to say much.
LEAST_BATCH = 200


@attrs.frozen
class Effort:
    """The ``calls`` of adaptation that the search is sized by, and the integral's ``points``."""

    calls: int
    points: int

    @property
    def batch(self) -> int:
        return int(_BATCH * min(self.calls, MOST_HELD))

    def budget(self, spent: int) -> int:
        """For a search once adaptation has spent so many calls; 0 if too few are left."""
        calls = min(int((1 - _RESERVE) * self.calls) - spent, MOST_HELD)
        return calls if calls > 2 * self.batch > 0 else 0

    def is_ample(self, ndim: int) -> bool:
        return self.batch >= LEAST_BATCH * ndim

    def ample(self, ndim: int) -> "Effort":
        """At least as much as a search needs that has no grid to help it.

        But a whole run is to stay within twice its budget.
        """
        needed = min(round(LEAST_BATCH * ndim / _BATCH), self.calls + self.points)
        return Effort(max(self.calls, needed), self.points)

    @property
    def negligible(self) -> float:
        """A share of the mass that is far below any error that the integral can reach."""
        return 1e-2 / self.points

    def weighty(self, modes: Iterable[Mode], whole: float) -> list[Mode]:
        """Those that are not negligible beside this mass."""
        return [mode for mode in modes if mode.mass > self.negligible * whole]


def exploring(budget: int, ndim: int) -> int:
    """The calls of a search after which no more modes are sought.

    One that is begun must still fit: a climb, and parabolas whose terms grow as the square.
    """
    return min(int(_EXPLORING * budget), budget - 3 * (ndim + 7) ** 2)
