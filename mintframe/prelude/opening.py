"""The state that adaptation starts from, when peaks are known."""

import attrs
import numpy as np

from mintframe.engine.adapt.edges import graded, resolvable
from mintframe.engine.adapt.peaks.adoption import adopted, with_heaviest
from mintframe.engine.adapt.peaks.climb import Summits
from mintframe.engine.adapt.peaks.evidence import as_witnesses
from mintframe.engine.adapt.peaks.measure import Measured
from mintframe.engine.adapt.peaks.mixture import Mixture
from mintframe.engine.adapt.peaks.peak_fit import Cloud, fitted_peak
from mintframe.engine.adapt.peaks.refine import Judged, most_peaks, negligible, stages
from mintframe.engine.adapt.rounds import iterate
from mintframe.engine.adapt.state import Adaptation, Adapted
from mintframe.engine.method import ROUNDS
from mintframe.engine.settings import Settings
from mintframe.engine.space.grid import Axis, Grid
from mintframe.engine.space.peak import Peak
from mintframe.engine.sums.moments import effective_count
from mintframe.errors import ArgumentError
from mintframe.prelude.climbing import Prober
from mintframe.prelude.scout import FINISHED, Scout
from mintframe.protocols.arrays import Floats

# Adaptation finds a peak by itself if its first iteration puts so many points there.
_IN_SIGHT = 30
# The share of the budget for fitting the peaks to the integrand, and the least for each axis.
_FITTING, _LEAST_FITTING = 0.35, 500
# Of that, the most for peaks to spread out. They have, when the relative variance is below the
# second and two stages agree on the mass. The points of a stage bear so many steps of fitting.
_SPREADING, _SPREAD, _FIT_STEPS = 0.6, 1.0, 2
# A peak that has not spread out in so many stages has a shape that one bell cannot take.
_MOST_STAGES = 10
# A peak's axes are reversed if so many points count, and gain this much log density by it.
_TURNING_POINTS, _TURNING_GAIN = 30, 0.1
# The share of the budget for uniform points, and their least number. So many of them become
# witnesses.
_UNIFORM, _LEAST_UNIFORM, _WITNESSES = 0.04, 256, 256
# A mixture with a relative variance above the first must cut that of one grid by the second. The
# grid has so many iterations for that, each with this share of the budget.
_GOOD, _GAIN, _TRIALS, _TRIAL = 0.1, 1.5, 3, 0.03
# A mixture that is worse than this is left for one grid, beside which the engine seeks channels.
_HOPELESS = 4.0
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
    return _fitted(scout, peaks) or cold


def _fitted(scout: Scout, peaks: list[Measured]) -> Adaptation | None:
    """None if the mixture of these peaks sees nothing."""
    settings = scout.settings
    probe = Prober.of(scout, scout.share(_FITTING, _LEAST_FITTING * settings.ndim))
    seen, logs = _uniformly_seen(probe, scout.share(_UNIFORM, _LEAST_UNIFORM))
    tops = Summits(seen.x, logs)
    rest = seen.weights[~np.any([peak.explains(tops) for peak in peaks], axis=0)].sum()
    masses = np.array([rest, *(peak.mass for peak in peaks)])
    # A stage is sized by the budget, and must be large enough to fit to.
    ample = attrs.evolve(settings, adapt_points=max(settings.adapt_points, 4 * probe.budget))
    mixture = _spread_out(probe, Mixture(ample, tuple(peak.peak for peak in peaks), masses), peaks)
    if (best := _best(list(stages(probe, mixture)))) is None:
        return None
    witnesses = attrs.evolve(as_witnesses(settings.domain, tops), masses=seen.weights)
    grid, cold = _drawn_to(best.cloud, settings), Adaptation.start(settings)
    kept = None if settings.declared else with_heaviest(witnesses, best)
    one_grid = cold.with_term(0, Adapted(grid, grid, kept))
    if not settings.seek_channels or best.variance > _HOPELESS:
        return one_grid
    if best.variance > _GOOD and (winner := _against(scout, one_grid, best)):
        return winner
    joining = min(_FITTED_ROUND, settings.adapt_points // 1000)
    return attrs.evolve(adopted(cold, best, witnesses), rounds=joining)


def _against(scout: Scout, one_grid: Adaptation, best: Judged) -> Adaptation | None:
    """One grid after a few moves, if it then does as well as the mixture and sees as much."""
    state, count = attrs.evolve(one_grid, rounds=FINISHED), scout.share(_TRIAL, _LEAST_UNIFORM)
    for _ in range(_TRIALS):
        state = iterate(scout.settings, scout.runner(), state, {0: count})
    scout.calls += state.calls
    (term,) = state.terms
    if term.variances[-1] > _GAIN * best.variance or term.mass < 0.9 * best.masses.sum():
        return None
    return Adaptation((term,))


def _uniformly_seen(probe: Prober, count: int) -> tuple[Cloud, Floats]:
    """What a cold start would see first, which the peaks must not hide: points with log |f|."""
    domain = probe.domain
    x, jacobian = domain.place(probe.rng.random((domain.ndim, count)))
    logs = probe.logs(x)
    weights = np.exp(logs) * jacobian / count
    kept = np.argsort(-weights, kind="stable")[: min(np.count_nonzero(weights), _WITNESSES)]
    return Cloud(x[:, kept], weights[kept]), logs[kept]


def _in_sight(settings: Settings, peak: Measured) -> bool:
    room = settings.domain.log_jacobian(peak.peak.middle[:, None], settings.order)[0]
    return bool(peak.log_volume - room > np.log(_IN_SIGHT * ROUNDS / settings.adapt_points))


def _spread_out(probe: Prober, mixture: Mixture, peaks: list[Measured]) -> Mixture:
    """Peaks that are no Gaussians, refitted until they reach all their mass.

    What was measured of them is their top. If they were split at once, the pieces would be of that.
    """
    moving, masses = [not peak.exact for peak in peaks], [0.0]
    while any(moving) and probe.left > probe.budget * (1 - _SPREADING):
        if not (judged := next(stages(probe, mixture), None)) or not judged.masses.any():
            break
        masses.append(judged.masses.sum())
        steady = judged.variance < _SPREAD and abs(masses[-1] - masses[-2]) < 0.05 * masses[-1]
        if steady or len(masses) > _MOST_STAGES:
            break
        for _ in range(_FIT_STEPS):
            mixture = mixture.improved(judged.cloud, moving)
        own = zip(mixture.peaks, mixture.clouds(judged.cloud)[1:], moving, strict=True)
        turned = (
            _best_way_round(p, part, mixture.settings) if moves else p for p, part, moves in own
        )
        mixture = attrs.evolve(mixture, peaks=tuple(turned))
    return mixture


def _best_way_round(peak: Peak, cloud: Cloud, settings: Settings) -> Peak:
    """An axis can bend with earlier ones only, so the reverse order may fit far better."""
    if (
        settings.folds is None
        or max(settings.folds) > 1
        or effective_count(cloud.weights) < _TURNING_POINTS
    ):
        return peak
    other = fitted_peak(cloud, fitted_peak(cloud, peak, peak.order[::-1]))
    return other if cloud.score(other) > cloud.score(peak) + _TURNING_GAIN else peak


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
