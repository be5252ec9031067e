"""Taking walkers all the way to their tops, and entering in the census where they end."""

import math
from collections.abc import Sequence

import attrs
import numpy as np

from mintframe.engine.adapt.levels import MINOR
from mintframe.engine.adapt.search.draws import Draws
from mintframe.engine.adapt.search.finding import sampling
from mintframe.engine.adapt.search.finding.ascent import ascended
from mintframe.engine.adapt.search.finding.census import CREST, Census
from mintframe.engine.adapt.search.finding.climb import LEVEL, most_alone
from mintframe.engine.adapt.search.finding.modes import Mode, laplace
from mintframe.engine.adapt.search.finding.newton import Ending, Summit, step_calls, summits
from mintframe.engine.adapt.search.probe import Probe
from mintframe.engine.space.peak import Peak
from mintframe.protocols.arrays import Floats

# So many walkers that agree complete a census, and fewer would not keep a pool of workers busy.
PARTY = 8
# A walker takes about so many steps to a smooth top, until that has been measured.
_USUAL_STEPS = 10
# At most so many walkers set out for each that goes all the way.
_MOST_THINNING = 64
# A walker starts on the best of up to so many points, which spares it more calls than they cost.
_MOST_CANDIDATES = 16
# Only so many of the highest are compared pair by pair.
_MOST_COMPARED = 2048
# A mode within so many of its widths of a bound may go on beyond the opposite one.
_NEAR_BOUND = 4.0
# A smaller correlation is found as well from a start along the axes.
_TILTED = 0.1


@attrs.define(eq=False)
class Walks:
    """They end once the probe has made ``stop`` calls, but for one if the census is still empty.

    ``thinning`` walkers set out for each that goes all the way. That grows if most are in vain.
    """

    probe: Probe
    census: Census
    stop: int
    thinning: float = 1.0
    _steps: float = _USUAL_STEPS

    def from_maxima(self, maxima: Draws, *, given: bool = False) -> None:
        """Those that a known mode explains are not followed, and after a vain party none is."""
        while len(maxima):
            before = len(self.census.modes)
            party, maxima = maxima.take(slice(PARTY)), maxima.take(slice(PARTY, None))
            self._walk(party, PARTY, given=given)
            for mode in self.census.modes[before:]:
                maxima = maxima.take(~mode.explains(maxima))
            if not set(self.census.modes[before:]) & set(self.census.weighty):
                break

    def from_anywhere(self, calls: int) -> None:
        """Fresh walkers, for about so many calls."""
        probe, step = self.probe, step_calls(self.probe.domain.ndim)
        before, dropping = probe.calls, 2 * (self.thinning - 1)  # steps, for each finalist
        finalists = max(int(calls / step / (self._steps + dropping)), PARTY)
        count = int(finalists * self.thinning)
        points = sampling.uniform(probe, count * min(step // 2, _MOST_CANDIDATES))
        if len(points) < count:  # f is mostly zero
            more = sampling.uniform(probe, calls // 4)
            rare = sampling.towards_faces(probe, calls // 4, points.x[:, :0])
            points = Draws.joined(points, more, rare).take(slice(count))
        points = points.take(np.argsort(-points.logs, kind="stable")[: max(count, _MOST_COMPARED)])
        if len(points) > count:  # the best of each basin, and not only those of the widest
            points = points.take(most_alone(probe.domain, points)[:count])
        found = self._walk(Draws(points.x, points.logs), finalists)
        self._steps = max((probe.calls - before) / step / finalists - dropping, 2)
        heavy = self.census.least + math.log(MINOR / self.census.negligible)
        share = (sum(mode.log_mass > heavy for mode in found) + 1) / (finalists + 1)
        self.thinning = float(np.clip(self.thinning / (2 * share), 1, _MOST_THINNING))

    def _walk(self, starts: Draws, finalists: int, *, given: bool = False) -> list[Mode]:
        """The mode of each walker that found one of any account."""
        census, before = self.census, len(self.census.modes)
        found = self._modes_above(starts, finalists)
        for mode in found:
            census.finds[mode] += not given
        # An angle that was not declared periodic cuts a mode in two.
        if len(beyond := _beyond_seams(self.probe, census.modes[before:])):
            self._modes_above(beyond, len(beyond))
        census.given.update(census.modes[before:] if given else ())
        return found

    def _modes_above(self, starts: Draws, finalists: int) -> list[Mode]:
        probe, census = self.probe, self.census
        ends = summits(probe, starts, finalists, self.stop, census.is_known, lone=not census.modes)
        ends.sort(key=lambda end: (end.ending is Ending.CLIMBING, -end.log_mass))
        stuck = [end for end in ends if end.ending in (Ending.STUCK, Ending.CLIMBING)]
        found = self._entered([end for end in ends if end not in stuck])
        # The best goes first, so that the others can end as soon as they meet it.
        for party in (stuck[:1], stuck[1:PARTY]):
            hopeful = [end for end in party if self._may_rise(end)]
            freed = ascended(probe, hopeful, self.stop, census.is_known, lone=not census.modes)
            found += self._entered([*freed, *(end for end in party if end not in hopeful)])
        return found

    def _may_rise(self, end: Summit) -> bool:
        """Is it worth the dearer ascent? Not if it is level with a top, as on a crest."""
        census, height = self.census, end.point.logs[0]
        level = any(abs(mode.log_height - height) < CREST for mode in census.crests)
        return not level and end.log_mass + 2 * end.promise > census.least

    def _entered(self, ends: Sequence[Summit]) -> list[Mode]:
        if not ends:
            return []
        census, points = self.census, Draws.joined(*(end.point for end in ends))
        homes, least = census.home(points), census.least
        for i, end in enumerate(ends):
            late = census.modes and self.probe.calls >= self.stop + self.probe.left / 4
            if homes[i] or end.log_mass < least or late or census.is_full:
                continue
            mode = self._measured(end)
            same = (m for m in census.modes if mode.is_among([m]) or mode.shares_a_crest(m))
            if (known := next(same, None)) is None:
                if end.ending is Ending.LEVEL:
                    census.plateaus.add(mode)
                elif end.ending in (Ending.STUCK, Ending.NECK) and not mode.gaussian:
                    census.crests.add(mode)
                census.add([mode], 0)
                homes[i:], least = census.home(points.take(slice(i, None))), census.least
            homes[i] = known or mode
        return [mode for mode in homes if mode]

    def _measured(self, end: Summit) -> Mode:
        domain = self.probe.domain
        if end.noise < LEVEL:
            return laplace(self.probe, end.point, end.root if _is_tilted(end.root) else None)
        # Only the walker's long differences can show a width through such noise.
        peak = Peak.gaussian(tuple(range(domain.ndim)), end.point.x[:, 0], end.root)
        return Mode(peak, float(end.point.logs[0]) + end.noise, domain)


def _is_tilted(root: Floats) -> bool:
    """A needless tilt would make a peak that a bound cuts waste its points beyond that."""
    rows = root / np.hypot.reduce(root, axis=1, keepdims=True)
    return bool(np.abs(np.tril(np.einsum("ik,jk->ij", rows, rows), -1)).max() > _TILTED)


def _beyond_seams(probe: Probe, modes: Sequence[Mode]) -> Draws:
    """For each bound that cuts a mode, the place on the opposite one, if f is as large there."""
    (low, high), pairs = probe.domain.walls[:, :, 0], []
    for mode in modes:
        middle, root = mode.middle, mode.root
        for k in np.flatnonzero(high - low < math.inf):
            width, inset = math.hypot(*root[k]), 1e-9 * (high[k] - low[k])
            near, far = sorted((low[k] + inset, high[k] - inset), key=lambda e: abs(e - middle[k]))
            if abs(near - middle[k]) < _NEAR_BOUND * width < abs(far - middle[k]):
                x = middle + np.einsum("ij,j->i", root, root[k]) * (near - middle[k]) / width**2
                pairs.append([x, np.where(np.arange(len(x)) == k, far, x)])
    if not pairs:
        return Draws.none(len(low))
    x = np.transpose(pairs)
    here, there = probe.logs(x)
    return Draws(x[:, 1], there).take((there > here - 1) & (here > -np.inf))
