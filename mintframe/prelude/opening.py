"""The state that adaptation starts from, when peaks are known."""

import attrs
import numpy as np

from mintframe.engine.adapt.edges import graded, resolvable
from mintframe.engine.adapt.peaks.measure import Measured
from mintframe.engine.adapt.peaks.mixture import Mixture
from mintframe.engine.adapt.peaks.peak_fit import Cloud
from mintframe.engine.adapt.peaks.refine import Judged, grids, most_peaks, negligible, stages
from mintframe.engine.adapt.rounds import ROUNDS
from mintframe.engine.adapt.state import Adaptation, Adapted
from mintframe.engine.settings import Settings
from mintframe.engine.space.grid import Axis, Grid
from mintframe.errors import ArgumentError
from mintframe.prelude.climbing import Prober, log_volume
from mintframe.prelude.scout import Scout

# Adaptation finds a peak by itself if its first iteration puts so many points there.
_IN_SIGHT = 30
# The share of the budget for fitting the peaks to the integrand, and the least for each axis.
_FITTING, _LEAST_FITTING = 0.25, 500
# The round at which fitted channels join: their grids are already where two rounds would get them.
_FITTED_ROUND = 2


def opening(scout: Scout, peaks: list[Measured]) -> Adaptation:
    """Channels for the peaks, or one grid that is drawn to them. Broad ones need neither."""
    settings, cold = scout.settings, Adaptation.start(scout.settings)
    least = negligible(settings.points) * max((peak.mass for peak in peaks), default=0.0)
    peaks = sorted((peak for peak in peaks if peak.mass > least), key=lambda peak: -peak.mass)
    peaks = peaks[: most_peaks(settings.adapt_points) - 1]
    if all(_in_sight(settings, peak) for peak in peaks):
        return cold
    if not settings.method.learns:
        if scout.form.log:
            raise ArgumentError(
                "this integrand fills too little of its domain for method='mint', whose grid would "
                "lose the flanks of the peak. Use the default method, or narrower bounds."
            )
        return cold
    masses = np.array([0.0, *(peak.mass for peak in peaks)])
    mixture = Mixture(settings, tuple(peak.peak for peak in peaks), masses)
    probe = Prober.of(scout, scout.share(_FITTING, _LEAST_FITTING * settings.ndim))
    # A stage is sized by the budget, and must be large enough to fit to.
    ample = attrs.evolve(settings, adapt_points=max(settings.adapt_points, 4 * probe.budget))
    best = _best(list(stages(probe, attrs.evolve(mixture, settings=ample), peaks)))
    if best is None:
        return cold
    if not settings.seek_channels:
        grid = _drawn_to(best.cloud, settings)
        return cold.with_term(0, Adapted(grid, grid))
    terms = (
        Adapted(grid, grid, masses=(float(mass),), variances=(float(variance),))
        for grid, mass, variance in zip(
            grids(best.mixture, best.cloud, settings.bins), best.masses, best.variances, strict=True
        )
    )
    joining = min(_FITTED_ROUND, settings.adapt_points // 1000)
    return Adaptation(tuple(terms), best.mixture.split, rounds=joining)


def _in_sight(settings: Settings, peak: Measured) -> bool:
    room = settings.domain.log_jacobian(peak.peak.middle[:, None], settings.order)[0]
    return bool(log_volume(peak) - room > np.log(_IN_SIGHT * ROUNDS / settings.adapt_points))


def _best(judged: list[Judged]) -> Judged | None:
    """A mixture that has yet to reach a part of the mass looks better than it is."""
    masses = [stage.masses.sum() for stage in judged]
    if not any(masses):
        return None
    enough = 0.9 * np.median(masses[-3:])
    whole = (stage for stage, mass in zip(judged, masses, strict=True) if mass >= enough)
    return min(whole, key=lambda stage: stage.variance)


def _drawn_to(cloud: Cloud, settings: Settings) -> Grid:
    """A product grid with the marginals of the points, but for a share that stays uniform."""
    uniform, rows = min(0.2, 0.5 / settings.ndim), []
    for unit in settings.domain.locate(cloud.x)[0]:
        order = np.argsort(unit, kind="stable")
        weights = cloud.weights[order] / cloud.weights.sum()
        levels = (1 - uniform) * (np.cumsum(weights) - weights / 2) + uniform * unit[order]
        wanted = np.linspace(0, 1, settings.bins + 1)
        rows.append(np.interp(wanted, [0, *levels, 1], [0, *unit[order], 1]))
    edges = resolvable(graded(resolvable(np.array(rows))))
    return Grid(tuple(Axis(row[None]) for row in edges), settings.order)
