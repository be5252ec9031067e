"""Refining a mixture stage by stage: draw from its terms, judge it, and fit it to the points."""

import math

import attrs
import numpy as np

from mintframe.engine.adapt.choice import harms
from mintframe.engine.adapt.levels import FAIR, GOOD, POOR, PROGRESS
from mintframe.engine.adapt.moving.rebinning import COUNT_PER_AXIS
from mintframe.engine.adapt.search.draws import Draws
from mintframe.engine.adapt.search.effort import LEAST_BATCH, Effort
from mintframe.engine.adapt.search.finding.explore import KEPT
from mintframe.engine.adapt.search.finding.modes import MOST_MODES
from mintframe.engine.adapt.search.fitting.first_grid import CELLS, first_grid
from mintframe.engine.adapt.search.fitting.mixture import (
    FIT_STEPS,
    MOST_POINTS,
    Mixture,
    halves,
    peak_of,
    reordered,
)
from mintframe.engine.adapt.search.fitting.peak_fit import Cloud
from mintframe.engine.adapt.search.probe import Probe
from mintframe.engine.adapt.state import SHARING_POWER, Adaptation, Adapted, shared_out
from mintframe.engine.space.grid import Grid
from mintframe.engine.sums.moments import effective_count
from mintframe.protocols.arrays import Floats

# Refining ends after so many stages in a row without progress.
_STALLED_STAGES = 3
# After so many stages, a mixture on trial that is still erratic must make progress in each.
_TRIAL_STAGES = 3
# Above this a variance is so noisy that it takes twice as many stages to see progress.
_ERRATIC = 2.0


@attrs.frozen(eq=False)
class Judged:
    """A mixture, and in ``state`` its terms with what fresh points made of them.

    ``draws`` are those points. ``cloud`` has them and those of the stage before, in its frame.
    """

    mixture: Mixture
    state: Adaptation
    draws: Draws
    cloud: Cloud

    @property
    def masses(self) -> Floats:
        return np.array([term.masses[-1] for term in self.state.terms])

    @property
    def variances(self) -> Floats:
        return np.array([term.variances[-1] for term in self.state.terms])

    def harms(self, seen: Draws, effort: Effort) -> Floats:
        """What each of some heavy points adds to the score."""
        domain = self.mixture.frame.domain
        return harms(self.state, seen.as_heavy(domain), domain, effort.points)

    def score(self, seen: Draws, effort: Effort) -> float:
        return self.state.variance + float(self.harms(seen, effort).max(initial=0))


def best_stage(
    probe: Probe, mixture: Mixture, seen: Draws, effort: Effort, *, on_trial: bool
) -> Judged | None:
    """Refine until the mixture is good, stops gaining, or the budget is spent.

    Each stage is scored on fresh points and on the heaviest that any other has ``seen``. None if
    no stage saw anything, or if a mixture ``on_trial`` stalls while it is erratic.
    """
    seen, stalled = seen.heaviest(KEPT), 0
    best, last, least, stages = None, None, math.inf, 0
    while size := _size(mixture, last, stalled, min(effort.batch, probe.left)):
        last = _judged(probe, mixture, size, last)
        if not last.masses.any():
            break
        harm = last.harms(seen, effort)
        now = last.state.variance + harm.max(initial=0)
        missed = seen.take(harm > max(last.state.variance, POOR))
        seen = Draws.joined(seen, last.draws).heaviest(KEPT)
        if best and now >= PROGRESS * least:  # it may have seen what the best one neglects
            least = max(least, best.score(seen, effort))
        stalled = 0 if now < PROGRESS * least else stalled + 1
        if now < least or best is None:
            best, least = last, now
        stages += 1
        if on_trial and stages >= _TRIAL_STAGES and stalled and least > _ERRATIC:
            return None
        if now < GOOD or stalled >= _STALLED_STAGES * (1 + (least > _ERRATIC)) or probe.left < size:
            break
        mixture = _grown(_refitted(last, (last.variances[1:] > GOOD).tolist()), last, effort)
        if len(missed) and 0 < len(mixture.peaks) < most_peaks(effort):
            cloud = Cloud(mixture.frame.own(missed.x), np.exp(missed.log_masses))
            mixture = mixture.reaching(cloud)
    return best and _with_sure_bends(probe, best, seen, effort)


def _with_sure_bends(probe: Probe, best: Judged, seen: Draws, effort: Effort) -> Judged:
    """With its bent peaks fitted once more, to as many points as can be afforded.

    The error of a bend grows as the square of the distance. One that is too small to show in the
    variance can thus lose the far end of a ridge.
    """
    bent = [bool(peak.bends.any()) for peak in best.mixture.peaks]
    size = min(2 * effort.batch, MOST_POINTS, probe.left // 2)
    if not any(bent) or size < len(best.draws):
        return best
    large = _judged(probe, best.mixture, size, best)
    if not large.masses.any():
        return best
    mixture = _refitted(large, bent)
    sure = _judged(probe, mixture, _size(mixture, large, 0, size) or size, large)
    seen = Draws.joined(seen, large.draws, sure.draws).heaviest(KEPT)
    # What it gains is far out, where neither stage has points. So it need only be no worse.
    worse = large.score(seen, effort) < PROGRESS * sure.score(seen, effort)
    return large if worse or not sure.masses.any() else sure


def grids(mixture: Mixture, cloud: Cloud | None, bins: int) -> list[Grid]:
    """For each term, the grid that it starts with."""
    frame = mixture.frame
    clouds = mixture.clouds(cloud)[1:] if cloud else [None] * len(mixture.peaks)
    pairs = zip(mixture.peaks, clouds, strict=True)
    own = (first_grid(*pair, frame.space, bins, frame.order) for pair in pairs)
    return [Grid.uniform(bins, frame.order), *own]


def most_peaks(effort: Effort) -> int:
    """Each must be able to count on a batch of calls."""
    return int(np.clip(effort.calls // LEAST_BATCH, 2, MOST_MODES))


def _size(mixture: Mixture, last: Judged | None, stalled: int, most: int) -> int:
    """The points of a stage; 0 if even the ``most`` could not judge every term.

    A fit that has ``stalled`` may be lost in noise, and gets more.
    """
    counting = COUNT_PER_AXIS * (len(mixture.frame.order) + 1) * len(mixture.peaks)
    size = int(min(counting * 2**stalled * max(last.state.variance if last else 1, 1), most))
    return size if size > 8 * len(mixture.masses) else 0


def _judged(probe: Probe, mixture: Mixture, points: int, before: Judged | None) -> Judged:
    split, frame = mixture.split, mixture.frame
    counts, parts = shared_out(points, np.maximum(split.shares, 1e-3), SHARING_POWER), []
    first = grids(mixture, before.cloud if before else None, CELLS)
    for index, grid in enumerate(first):
        y = probe.rng.random((grid.ndim, counts[index]))
        jacobian = grid.map(y, y)
        x, factor = split.place(index, y, frame.domain, probe.runner.integrand)
        parts.append((x, jacobian * factor / counts[index]))
    x, factors = (np.hstack(arrays) for arrays in zip(*parts, strict=True))
    logs = probe.logs(x)
    with np.errstate(divide="ignore"):
        draws = Draws(x, logs, (logs + np.log(factors)).clip(None, 700))
    shares = np.exp(draws.log_masses)
    weights = np.split(shares, np.cumsum(counts)[:-1])
    terms = tuple(
        Adapted(
            grid,
            grid,
            points=len(w),
            masses=(float(w.sum()),),
            variances=(max(len(w) / (effective_count(w) or len(w)) - 1, 0.0),),
        )
        for grid, w in zip(first, weights, strict=True)
    )
    draws = draws.take(shares > 0)
    both = Draws.pooled(draws, before.draws) if before else draws
    cloud = Cloud(frame.own(np.ascontiguousarray(both.x)), np.exp(both.log_masses))
    return Judged(mixture, Adaptation(terms, split), draws, cloud)


def _refitted(judged: Judged, moving: list[bool]) -> Mixture:
    mixture = judged.mixture
    for _ in range(FIT_STEPS):
        mixture = mixture.improved(judged.cloud, moving)
    return mixture


def _grown(mixture: Mixture, judged: Judged, effort: Effort) -> Mixture:
    """With the terms that add most to the error split in two, and without those that are empty."""
    frame, clouds, spreads = (
        mixture.frame,
        mixture.clouds(judged.cloud),
        judged.masses * np.sqrt(judged.variances),
    )
    poor = (judged.variances > FAIR) & (spreads > 0.5 * spreads.mean())
    least = effort.negligible * mixture.masses.sum()
    dropped = [term for term in range(1, len(spreads)) if mixture.masses[term] < least]
    peaks = list(mixture.peaks)
    for term in np.argsort(-spreads, kind="stable").tolist():
        full = len(mixture.peaks) - len(dropped) >= most_peaks(effort)
        if full or not poor[term] or term in dropped or len(clouds[term].weights) < 4:
            continue
        mass = mixture.masses[term]
        if term == 0:
            mixture = mixture.added([peak_of(clouds[0], frame)], [mass])
            continue
        peak = reordered(peaks[term - 1], clouds[term], frame)
        if peak is not peaks[term - 1]:
            mixture = mixture.added([peak], [mass])
        elif pair := halves(peak, clouds[term], frame):
            mixture = mixture.added(list(pair.peaks), list(mass * pair.masses[1:]))
        else:
            continue
        dropped.append(term)
    return mixture.without(dropped)
