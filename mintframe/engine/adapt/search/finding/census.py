"""How often each mode was found, which tells how much was not.

A mode that k walkers reached might as well have been missed, with a chance of about 2^-k. So the
modes that were missed hold about as much as those that were found, each taken by that chance. This
is Good and Turing's estimate, weighted by mass.
"""

import math
from collections.abc import Sequence

import attrs
import numpy as np

from mintframe.engine.adapt.search.draws import Draws
from mintframe.engine.adapt.search.finding.modes import MOST_MODES, Mode
from mintframe.engine.adapt.search.finding.newton import Flags

# The search goes on while it may have missed this share of the mass. If the budget ends first, it
# is unfinished above the second. One mode must thus be found seven times, or at least five.
SOUGHT, TOLERATED = 0.01, 0.05
# Walkers stop anywhere on a crest, at heights of log |f| that differ by up to this.
CREST = 1.0
# Maxima within so many widths of each other, on every axis, have no valley between them.
_OVERLAP = 3.0


@attrs.define(eq=False)
class Census:
    """The ``modes``, with their ``finds``. Those that are ``given`` were reached from a start.

    One is of no account if it has under a ``negligible`` share of the mass. On a ``crest``, the
    walkers found no single top. ``plateaus`` have none, and no slope that a walker could follow.
    """

    negligible: float
    modes: list[Mode] = attrs.Factory(list)
    finds: dict[Mode, float] = attrs.Factory(dict)
    given: set[Mode] = attrs.Factory(set)
    crests: set[Mode] = attrs.Factory(set)
    plateaus: set[Mode] = attrs.Factory(set)
    _ridges: dict[Mode, set[Mode]] = attrs.Factory(dict)

    @property
    def least(self) -> float:
        """The logarithm of the least mass that counts, beside what the search found by itself."""
        own = (mode.log_mass for mode in self.modes if mode not in self.given and not mode.pole)
        return max(own, default=-math.inf) + math.log(self.negligible)

    @property
    def weighty(self) -> list[Mode]:
        least = self.least
        return [mode for mode in self.modes if mode.log_mass > least]

    @property
    def is_full(self) -> bool:
        return len(self.weighty) >= MOST_MODES

    def add(self, modes: Sequence[Mode], finds: float = 1) -> None:
        for mode in modes:
            self._join_ridges(mode)
            self.modes.append(mode)
            self.finds[mode] = finds

    def home(self, points: Draws) -> list[Mode | None]:
        """For each point, the mode in whose core it lies."""
        if not (modes := self.weighty):
            return [None] * len(points)
        domain, heights = modes[0].domain, np.array([[mode.log_height] for mode in modes])
        offsets = points.x[:, None] - np.transpose([mode.middle for mode in modes])[:, :, None]
        offsets = domain.about(np.zeros(domain.ndim)).wrapped(offsets)
        u = np.einsum("mij,jmn->min", [mode.whitening for mode in modes], offsets)
        squared = np.square(u).sum(axis=1)
        # A point that is too high for its place may be on another mode.
        squared[points.logs > heights + 1 - squared / 4] = np.inf
        near = squared.min(axis=0) < 2 * domain.ndim + 8
        return [
            modes[i] if ok else None for i, ok in zip(squared.argmin(axis=0), near, strict=True)
        ]

    def is_known(self, points: Draws) -> Flags:
        return np.array([mode is not None for mode in self.home(points)], dtype=bool)

    def missed(self, modes: Sequence[Mode], seen_anyway: Sequence[float]) -> float:
        """The share of the mass in modes like these that were not found.

        Uniform points of an iteration fall on each so often ``anyway``. The user vouches for a
        start, so it is enough that the search would have been complete without.
        """
        chances = {
            mode: 0.5 ** (sum(self.finds[m] for m in self._ridges[mode]) + anyway)
            for mode, anyway in zip(modes, seen_anyway, strict=True)
            if not (mode.pole or mode in self.plateaus)
        }
        own = {mode: chance for mode, chance in chances.items() if mode not in self.given}
        return min(_mean_by_mass(chances), _mean_by_mass(own))

    def _join_ridges(self, mode: Mode) -> None:
        """The maxima along a ridge or a shell are found together."""
        joined = {mode}
        for other in () if mode.exact else self.modes:
            level = abs(other.log_height - mode.log_height) < CREST and {mode, other} & self.crests
            if not other.exact and (level or _overlap(mode, other)):
                joined |= self._ridges[other]
        self._ridges.update(dict.fromkeys(joined, joined))


def _overlap(one: Mode, other: Mode) -> bool:
    reach = _OVERLAP * np.maximum(one.peak.scale, other.peak.scale)
    return bool((np.abs(one.middle - other.middle) < reach).all())


def _mean_by_mass(values: dict[Mode, float]) -> float:
    if not values:
        return 0.0
    logs = np.array([mode.log_mass + mode.log_share_inside for mode in values])
    return float(np.average(list(values.values()), weights=np.exp(logs - logs.max())))
