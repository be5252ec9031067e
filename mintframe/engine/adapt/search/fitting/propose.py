"""From modes and weighted points to a mixture, and to its terms."""

from collections.abc import Sequence

import attrs
import numpy as np

from mintframe.engine.adapt.levels import MINOR
from mintframe.engine.adapt.search.draws import Draws
from mintframe.engine.adapt.search.effort import Effort
from mintframe.engine.adapt.search.finding.charts import to_chart
from mintframe.engine.adapt.search.finding.explore import KEPT
from mintframe.engine.adapt.search.finding.modes import Mode, tops
from mintframe.engine.adapt.search.fitting.mixture import Mixture, peak_of
from mintframe.engine.adapt.search.fitting.peak_fit import Cloud
from mintframe.engine.adapt.search.fitting.refine import Judged, best_stage, grids, most_peaks
from mintframe.engine.adapt.search.frame import Frame
from mintframe.engine.adapt.search.probe import Probe
from mintframe.engine.adapt.state import Adaptation
from mintframe.engine.space.domain import Domain
from mintframe.engine.space.probits import finite_axes, log_slopes, to_probits

# Mass is a rare event if it lies so many standard deviations out in the probits.
_RARE = 3
# The rough mass of a plateau's mode is never too high by e to this power.
_OUTWEIGHED = 10
# A peak must be so many floats wide, in every direction.
_FLOATS = 100


def frame_for(frame: Frame, modes: Sequence[Mode], seen: Draws) -> Frame:
    """In probits if the mass that was ``seen`` is near the faces, and no Gaussian and no pole."""
    if any(mode.probit for mode in modes):
        return attrs.evolve(frame, probit=True, normal=True)
    if not len(seen) or any(mode.exact for mode in modes):
        return frame
    # Points that have missed the modes say nothing of where the mass is.
    log_seen = np.logaddexp.reduce(seen.log_masses)
    if any(not mode.pole and mode.log_mass > log_seen + _OUTWEIGHED for mode in modes):
        return frame
    weights = np.exp(seen.log_masses - seen.log_masses.max())
    # In probits, nothing would show the part of a pole that is lost in the last float.
    usual = np.average(seen.logs, weights=weights)
    if any(mode.pole and mode.log_height > usual + 1 for mode in modes):
        return frame
    surplus = np.square(to_probits(seen.x, frame.domain)[0][finite_axes(frame.domain)]) - 1
    rare = np.average(surplus.sum(axis=0), weights=weights) > _RARE**2
    return attrs.evolve(frame, probit=bool(rare))


def proposed(
    probe: Probe,
    frame: Frame,
    effort: Effort,
    modes: Sequence[Mode],
    seen: Draws,
    *,
    on_trial: bool = False,
) -> Judged | None:
    """A peak for each mode and one for what else was ``seen``, refined as `best_stage` does."""
    heaviest = max(np.exp(seen.log_masses).sum(), *(mode.mass for mode in modes), 0)
    modes = [] if frame.rare else [m for m in effort.weighty(modes, heaviest) if _is_resolved(m)]
    modes = sorted(modes, key=lambda mode: -mode.log_mass)[: most_peaks(effort) - 1]
    masses = np.array([0.0, *(mode.mass for mode in modes)])
    rest = attrs.evolve(seen, x=frame.own(seen.x))
    if frame.normal:
        modes = [to_chart(mode, frame.domain) for mode in modes]
        rest = attrs.evolve(rest, logs=rest.logs + log_slopes(rest.x, frame.domain).sum(axis=0))
    mixture = Mixture(frame, tuple(mode.peak.reordered(frame.order) for mode in modes), masses)
    for mode in modes:
        rest = rest.take(~mode.explains(rest))
    cloud = Cloud(rest.x, np.exp(rest.log_masses)).weighted(np.ones(1))
    mass = float(cloud.weights.sum())
    whole = max(np.exp(seen.log_masses).sum(), masses.sum())
    if mass > MINOR * whole and len(cloud.weights) > 1:
        mixture = mixture.added([peak_of(cloud, frame)], [mass])
    best = best_stage(probe, mixture, seen, effort, on_trial=on_trial) if mixture.peaks else None
    return None if best and frame.probit and _is_rounded(best.draws, frame.domain, effort) else best


def _is_resolved(mode: Mode) -> bool:
    """Floats stand for the reals around them only while f hardly changes from one to the next.

    In the neck of a funnel, one float would carry a height that has next to no volume.
    """
    peak = mode.peak
    return bool((peak.widths * peak.scale > _FLOATS * np.abs(np.spacing(peak.centre))).all())


def _is_rounded(draws: Draws, domain: Domain, effort: Effort) -> bool:
    """Is there mass in the last floats of an axis? One grid warns of that, and probits hide it."""
    last = (np.abs(draws.x - domain.ends) <= 2 * np.abs(np.spacing(draws.x))).any(axis=(0, 1))
    masses = np.exp(draws.log_masses)
    return bool(masses[last].sum() > effort.negligible * masses.sum())


def with_proposal(
    state: Adaptation, domain: Domain, modes: Sequence[Mode], best: Judged | None
) -> Adaptation:
    """One grid with the mixture as its rival. Both must serve the modes and the heavy draws."""
    draws = [tops(modes, domain.ndim), *([best.draws.heaviest(KEPT)] if best else [])]
    state = state.remembering(Draws.joined(*draws).as_heavy(domain), domain)
    if best is None:
        return state
    (term,) = state.terms
    first = grids(best.mixture, best.cloud, term.product.axes[0].bins)
    own = zip(best.state.terms, first, strict=True)
    terms = tuple(attrs.evolve(judged, grid=grid, product=grid) for judged, grid in own)
    rival = Adaptation(terms, best.mixture.split).remembering(term.heavy_on_grid[0], domain)
    return attrs.evolve(state, rival=rival)
