"""Refining a mixture stage by stage: draw from its terms, judge it, and fit it to the points."""

import math

import attrs
import numpy as np

from mintframe.engine.adapt.choice import POOR, harms
from mintframe.engine.adapt.probe import Probe
from mintframe.engine.adapt.search.draws import Draws
from mintframe.engine.adapt.search.effort import Effort
from mintframe.engine.adapt.search.explore import KEPT
from mintframe.engine.adapt.search.first_grid import first_grid
from mintframe.engine.adapt.search.mixture import Mixture, halves, peak_of, reordered
from mintframe.engine.adapt.search.modes import MOST_MODES
from mintframe.engine.adapt.search.peak_fit import Cloud
from mintframe.engine.adapt.state import Adaptation, Adapted, shared_out
from mintframe.engine.space.grid import Grid
from mintframe.engine.sums.moments import effective_count
from mintframe.protocols.arrays import Floats

# A peak must be able to count on so many calls of adaptation.
_CALLS_PER_PEAK = 500
# A stage has so many points for each axis of each peak, and one to five times this share of all.
_STAGE_SHARE, _POINTS_PER_AXIS = 0.01, 40
# With fewer bins their own coarseness would hide how good a mixture is.
_BINS = 512
# Below this relative variance the grids do the rest. A term is split only above the second.
_GOOD, _WORTH_SPLITTING = 0.04, 0.15
# Refining stops after so many stages in a row that left this share of the best variance, or more.
_PATIENCE, _PROGRESS = 3, 0.8
# Above this a variance is so noisy that it takes twice as many stages to see progress.
_ERRATIC = 2.0
# The points of one stage bear no more steps of fitting than this.
_FIT_STEPS = 2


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


def best_stage(
    probe: Probe, mixture: Mixture, seen: Draws, effort: Effort, *, on_trial: bool
) -> Judged | None:
    """Refine until the mixture is good, stops gaining, or the budget is spent.

    Each stage is scored on fresh points and on the heaviest that any other has ``seen``. None if
    no stage saw anything, or if a mixture ``on_trial`` is not soon on its way.
    """
    domain, stages = mixture.frame.domain, list[tuple[float, Judged]]()
    last, stalled = None, 0
    while (points := min(_size(mixture, last, effort), probe.left)) > 8 * len(mixture.masses):
        before, last = last, _judged(probe, mixture, points, last)
        if not last.masses.any():
            break
        seen = seen.heaviest(KEPT)
        unseen = harms(last.state, seen.as_heavy(domain), domain, effort.points)
        missed, seen = (
            seen.take(unseen > max(last.state.variance, POOR)),
            Draws.joined(seen, last.draws),
        )
        stages.append((last.state.variance + unseen.max(initial=0), last))
        scores = [score for score, _ in stages]
        stalled = 0 if scores[-1] < _PROGRESS * min(scores[:-1], default=math.inf) else stalled + 1
        patience = _PATIENCE if min(scores) < _ERRATIC else 2 * _PATIENCE
        if on_trial and len(scores) == _PATIENCE and min(scores) > _ERRATIC:
            return None
        if scores[-1] < _GOOD or stalled >= patience or probe.left < points:
            break
        # Peaks that are still spreading out from their tops would be split into pieces of those.
        spreading = _PROGRESS * last.masses.sum() > (before or mixture).masses.sum()
        mixture = _grown(_refitted(last), last, effort, split=not spreading)
        if len(missed) and 0 < len(mixture.peaks) < most_peaks(effort) and not spreading:
            mixture = mixture.reaching(
                Cloud(mixture.frame.own(missed.x), np.exp(missed.log_masses))
            )
    heavy = seen.heaviest(KEPT).as_heavy(domain)

    def final(stage: tuple[float, Judged]) -> float:
        unseen = harms(stage[1].state, heavy, domain, effort.points).max(initial=0)
        return max(stage[0], stage[1].state.variance + float(unseen))

    return min(stages, key=final)[1] if stages else None


def grids(mixture: Mixture, cloud: Cloud | None, bins: int) -> list[Grid]:
    """For each term, the grid that it starts with."""
    frame = mixture.frame
    clouds = mixture.clouds(cloud)[1:] if cloud else [None] * len(mixture.peaks)
    pairs = zip(mixture.peaks, clouds, strict=True)
    own = (first_grid(*pair, frame.space, bins, frame.order) for pair in pairs)
    return [Grid.uniform(bins, frame.order), *own]


def most_peaks(effort: Effort) -> int:
    return int(np.clip(effort.calls // _CALLS_PER_PEAK, 2, MOST_MODES))


def _size(mixture: Mixture, last: Judged | None, effort: Effort) -> int:
    """The points of a stage."""
    wanted = _POINTS_PER_AXIS * (len(mixture.frame.order) + 2) * len(mixture.peaks)
    if last:  # so that about as many count
        wanted *= int(np.clip(last.state.variance, 1, 10))
    return int(np.clip(wanted, effort.share(_STAGE_SHARE), effort.share(5 * _STAGE_SHARE)))


def _judged(probe: Probe, mixture: Mixture, points: int, before: Judged | None) -> Judged:
    split, frame = mixture.split, mixture.frame
    counts, parts = shared_out(points, np.maximum(split.shares, 1e-3), 0.5), []
    first = grids(mixture, before.cloud if before else None, _BINS)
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


def _refitted(judged: Judged) -> Mixture:
    """Peaks that are good stay as they are."""
    mixture, moving = judged.mixture, (judged.variances[1:] > _GOOD).tolist()
    for _ in range(_FIT_STEPS):
        mixture = mixture.improved(judged.cloud, moving)
    return mixture


def _grown(mixture: Mixture, judged: Judged, effort: Effort, *, split: bool) -> Mixture:
    """With the terms that add most to the error split in two, and without those that are empty."""
    frame, clouds, spreads = (
        mixture.frame,
        mixture.clouds(judged.cloud),
        judged.masses * np.sqrt(judged.variances),
    )
    poor = (judged.variances > _WORTH_SPLITTING) & (spreads > 0.5 * spreads.mean())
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
        elif split and (pair := halves(peak, clouds[term], frame)):
            mixture = mixture.added(list(pair.peaks), list(mass * pair.masses[1:]))
        else:
            continue
        dropped.append(term)
    return mixture.without(dropped)
