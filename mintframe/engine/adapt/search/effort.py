"""What the search may cost."""

import attrs

# Shares of the budget for adaptation: for one batch of scouts or one climb, for finding modes, for
# all of a search, and what it must leave to the grids.
_BATCH, _EXPLORING, _SEARCH, _RESERVE = 0.04, 0.52, 0.7, 0.1
# With fewer calls for each axis, a climb has too few walkers to say much.
LEAST_BATCH = 200
# A search holds its points in memory, and more would find no more.
_MOST_CALLS = 2**21


@attrs.frozen
class Effort:
    """The ``calls`` of adaptation that the search is sized by, and the integral's ``points``."""

    calls: int
    points: int

    def share(self, share: float) -> int:
        return int(share * min(self.calls, _MOST_CALLS))

    @property
    def batch(self) -> int:
        return self.share(_BATCH)

    @property
    def exploring(self) -> int:
        return self.share(_EXPLORING)

    @property
    def fitting(self) -> int:
        """What is sure to be left for the mixture, though the search began with nothing known."""
        return self.share(_SEARCH - _EXPLORING + _RESERVE)

    def budget(self, left: int) -> int:
        """For a search when adaptation has so many calls left; 0 if that is too few."""
        calls = min(left - self.share(_RESERVE), self.share(_SEARCH))
        return calls if calls > 2 * self.batch > 0 else 0

    def is_ample(self, ndim: int) -> bool:
        return self.batch >= LEAST_BATCH * ndim

    def ample(self, ndim: int) -> "Effort":
        """At least as much as a search needs that has no grid to help it."""
        return Effort(max(self.calls, round(LEAST_BATCH * ndim / _BATCH)), self.points)

    @property
    def negligible(self) -> float:
        """A share of the mass that is far below any error that the integral can reach."""
        return 1e-2 / self.points


def calls_for_a_mode(ndim: int) -> int:
    """At most, for the smallest climb and then the parabolas, whose terms grow as the square."""
    return 3 * (ndim + 7) ** 2
