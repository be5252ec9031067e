"""Refining a mixture stage by stage: draw from its terms, judge it, and fit it to the points."""

import math
from collections.abc import Iterator

import attrs
import numpy as np

from mintframe.engine.adapt.peaks.first_grid import first_grid
from mintframe.engine.adapt.peaks.measure import MOST_PEAKS
from mintframe.engine.adapt.peaks.mixture import Mixture, halves, peak_of, reordered
from mintframe.engine.adapt.peaks.peak_fit import Cloud
from mintframe.engine.adapt.probe import Probe
from mintframe.engine.adapt.state import shared_out
from mintframe.engine.space.grid import Grid
from mintframe.engine.sums.moments import effective_count
from mintframe.protocols.arrays import Floats

# A peak must be able to count on so many calls of adaptation.
_CALLS_PER_PEAK = 1000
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
    """A mixture, with the mass and the relative variance that fresh points gave each term.

    ``cloud`` has those points and the best of the ones before, ``sizes`` the fresh ones' |f|.
    """

    mixture: Mixture
    masses: Floats
    variances: Floats
    fresh: Cloud
    sizes: Floats
    cloud: Cloud

    @property
    def spreads(self) -> Floats:
        """Each term's, relative to the whole mass."""
        spreads: Floats = self.masses / (self.masses.sum() or 1.0) * np.sqrt(self.variances)
        return spreads

    @property
    def variance(self) -> float:
        """Relative, of the sum, when points are shared out well."""
        return float(self.spreads.sum() ** 2) if self.masses.any() else math.inf


def stages(probe: Probe, mixture: Mixture) -> Iterator[Judged]:
    """Ever better mixtures, until they are good, stop gaining, or the budget is spent."""
    judged, best, stalled = None, math.inf, 0
    while (points := min(_stage_points(mixture, judged), probe.left)) > 8 * len(mixture.masses):
        yield (judged := _judged(probe, mixture, points, judged))
        stalled = 0 if judged.variance < _PROGRESS * best else stalled + 1
        best = min(best, judged.variance)
        patience = _PATIENCE if best < _ERRATIC else 2 * _PATIENCE
        if judged.variance < _GOOD or stalled >= patience or not judged.masses.any():
            return
        if probe.left < points:
            return
        mixture = _grown(_refitted(judged), judged)


def grids(mixture: Mixture, cloud: Cloud | None, bins: int) -> list[Grid]:
    """For each term, the grid that it starts with."""
    settings = mixture.settings
    clouds = mixture.clouds(cloud)[1:] if cloud else [None] * len(mixture.peaks)
    pairs = zip(mixture.peaks, clouds, strict=True)
    own = (first_grid(*pair, settings.domain, bins, settings.order) for pair in pairs)
    return [Grid.uniform(bins, settings.order), *own]


def most_peaks(adapt_points: int) -> int:
    return int(np.clip(adapt_points // _CALLS_PER_PEAK, 2, MOST_PEAKS))


def _stage_points(mixture: Mixture, last: Judged | None = None) -> int:
    settings = mixture.settings
    wanted = _POINTS_PER_AXIS * (settings.ndim + 2) * len(mixture.peaks)
    if last:  # so that about as many count
        wanted *= int(np.clip(last.variance, 1, 10))
    budget = min(settings.adapt_points, 2**21)
    return int(np.clip(wanted, _STAGE_SHARE * budget, 5 * _STAGE_SHARE * budget))


def _judged(probe: Probe, mixture: Mixture, points: int, before: Judged | None) -> Judged:
    split, domain = mixture.split, probe.domain
    counts, parts = shared_out(points, np.maximum(split.shares, 1e-3), 0.5), []
    for index, grid in enumerate(grids(mixture, before.cloud if before else None, _BINS)):
        y = probe.rng.random((domain.ndim, counts[index]))
        jacobian = grid.map(y, y)
        x, factor = split.place(index, y, domain, probe.runner.integrand)
        parts.append((x, jacobian * factor))
    x, factors = (np.hstack(arrays) for arrays in zip(*parts, strict=True))
    sizes = probe.sizes(x)
    weights = np.split(sizes * factors, np.cumsum(counts)[:-1])
    masses = np.array([w.mean() for w in weights])
    variances = np.array([len(w) / (effective_count(w) or len(w)) - 1 for w in weights]).clip(0)
    shares = np.concatenate([w / len(w) for w in weights])
    seen = np.flatnonzero(shares)
    fresh = Cloud(x[:, seen], shares[seen])
    cloud = _pooled(fresh, before.fresh) if before else fresh
    return Judged(mixture, masses, variances, fresh, sizes[seen], cloud)


def _pooled(first: Cloud, second: Cloud) -> Cloud:
    """Two estimates of one distribution, each counting for its effective points."""
    counts = np.array([effective_count(cloud.weights) for cloud in (first, second)])
    shares = counts / (counts.sum() or 1.0)
    weights = np.append(shares[0] * first.weights, shares[1] * second.weights)
    return Cloud(np.hstack([first.x, second.x]), weights)


def _refitted(judged: Judged) -> Mixture:
    """Peaks that are good stay as they are."""
    mixture, moving = judged.mixture, (judged.variances[1:] > _GOOD).tolist()
    for _ in range(_FIT_STEPS):
        mixture = mixture.improved(judged.cloud, moving)
    return mixture


def _grown(mixture: Mixture, judged: Judged) -> Mixture:
    """With the terms that add most to the error split in two, and without those that are empty."""
    settings, clouds, spreads = mixture.settings, mixture.clouds(judged.cloud), judged.spreads
    poor = (judged.variances > _WORTH_SPLITTING) & (spreads > 0.5 * spreads.mean())
    least = negligible(settings.points) * mixture.masses.sum()
    dropped = [term for term in range(1, len(spreads)) if mixture.masses[term] < least]
    peaks = list(mixture.peaks)
    for term in np.argsort(-spreads, kind="stable").tolist():
        full = len(mixture.peaks) - len(dropped) >= most_peaks(settings.adapt_points)
        if full or not poor[term] or term in dropped or len(clouds[term].weights) < 4:
            continue
        mass = mixture.masses[term]
        if term == 0:
            mixture = mixture.added([peak_of(clouds[0], settings)], [mass])
            continue
        peak = reordered(peaks[term - 1], clouds[term], settings)
        if peak is not peaks[term - 1]:
            mixture = mixture.added([peak], [mass])
        elif pair := halves(peak, clouds[term], settings):
            mixture = mixture.added(list(pair.peaks), list(mass * pair.masses[1:]))
        else:
            continue
        dropped.append(term)
    return mixture.without(dropped)


def negligible(points: int) -> float:
    """A share of the mass that is far below any error that so many points can reach."""
    return 1e-2 / points
