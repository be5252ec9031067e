"""When to look for channels, and whether to take them in place of one grid."""

import contextlib

import attrs
import numpy as np

from mintframe.engine.adapt.peaks.adoption import adopted
from mintframe.engine.adapt.peaks.climb import Summits, climb
from mintframe.engine.adapt.peaks.evidence import Evidence, as_summits, as_witnesses, tops
from mintframe.engine.adapt.peaks.measure import Measured, measure, unexplained
from mintframe.engine.adapt.peaks.mixture import Mixture, peak_of
from mintframe.engine.adapt.peaks.refine import Judged, most_peaks, stages
from mintframe.engine.adapt.probe import Probe
from mintframe.engine.adapt.state import Adaptation, Adapted
from mintframe.engine.adapt.witnesses import Witnesses
from mintframe.engine.work.runner import Runner
from mintframe.engine.work.streams import Stage, stream

# Shares of the adaptation budget: for one climb, for all of a search, and left after it.
_CLIMB_SHARE, _SEARCH_SHARE, _RESERVE = 0.04, 0.45, 0.1
# A search holds its points in memory, and more would find no more.
_MOST_CALLS = 2**20
# With fewer calls for each axis, a climb has too few starts to be worth making unprompted.
_LEAST_CLIMB = 200
# Relative variances that leave channels enough to gain: before correlations, and after them.
_POOR, _VERY_POOR = 0.7, 1.0
# An iteration's own noise adds about this over its points to the relative variance.
_NOISE = 300
# A grid that leaves less than this share of the variance in an iteration is gaining fast.
_FAST = 0.4
# Correlations have had their chance after so many searches, or so many iterations.
_SEARCHES, _ITERATIONS = 2, 7
# With a relative variance above this they have too few points to learn from, and get two fewer.
_HOPELESS = 10
# Before that, channels are tried only if exact bells among so many peaks have this share of mass.
_FIRST_LOOK, _EXPLAINED = 4, 0.02
# Or if so few peaks explain every summit, and log |f| between them is not level within this much.
_LEVEL = 0.5
# Without such bells, a mixture must then get below this relative variance.
_GOOD = 0.25
# Channels cost time for every point, so they must cut the variance by this factor.
_GAIN = 1.5
# The more bells are known, the likelier is another. So it takes a look for each to say no, up to:
EMPTY_LOOKS = 12
# What the measured peaks leave of the grid's mass gets a peak of its own above this share.
_LEFT_OVER = 0.05
# In a contest, missing a tenth of the mass is as bad as a relative variance of 1.
_MISSING_COSTS = 10
# Each reason for a search counts once, and a weaker one that came to nothing bars no stronger one.
_TRIED_FOR_BELLS, _TRIED_WHEN_STARVING, _TRIED_WHEN_STUCK = 1, 2, 3


def reconsidered(
    state: Adaptation, runner: Runner, evidence: Evidence, *, searching: bool
) -> Adaptation:
    """The one grid as it is; or channels, if they are called for and win.

    ``searching`` says that this iteration looks for correlations.
    """
    settings = evidence.settings
    budget = min(settings.adapt_points, _MOST_CALLS / _SEARCH_SHARE)
    left = settings.adapt_points * (1 - _RESERVE) - state.spent
    calls = int(_CLIMB_SHARE * budget)
    if left < 2 * calls or not evidence.mass:
        return state
    rng = np.random.default_rng(stream(settings.sequence.seed, Stage.SEARCH, state.rounds))
    probe = Probe(settings, runner, "adapt/probes", rng, int(min(left, _SEARCH_SHARE * budget)))
    search, ample = _Search(probe, evidence, calls), calls >= _LEAST_CLIMB * settings.ndim
    with contextlib.suppress(np.linalg.LinAlgError):  # then no peak fits, and the one grid stays
        state = _decided(state, search, ample=ample, searching=searching)
    return state.charged(probe.calls, probe.calls)


def _decided(state: Adaptation, search: "_Search", *, ample: bool, searching: bool) -> Adaptation:
    evidence, term = search.evidence, search.evidence.term
    if state.summits is None and ample:
        state = attrs.evolve(state, summits=search.climbed())
    if evidence.variance > _POOR and not _had_its_chance(term):
        if state.fits < _TRIED_FOR_BELLS and searching and not term.separable:
            state = attrs.evolve(search.if_gaussian(state), fits=_TRIED_FOR_BELLS)
    elif ample and _stuck(term) and state.fits < _TRIED_WHEN_STUCK:
        state = attrs.evolve(search.if_needed(state, stuck=True), fits=_TRIED_WHEN_STUCK)
    elif state.fits < _TRIED_WHEN_STARVING and _starving(evidence, state.summits):
        state = attrs.evolve(search.if_needed(state, stuck=False), fits=_TRIED_WHEN_STARVING)
    return state


def _had_its_chance(term: Adapted) -> bool:
    hopeless = term.variances[-1] > _HOPELESS and not term.separable
    return term.searches >= _SEARCHES or len(term.variances) >= _ITERATIONS - 2 * hopeless


def _starving(evidence: Evidence, summits: Witnesses | None) -> bool:
    return evidence.starves_a_witness or bool(summits and evidence.starved(summits).any())


def _stuck(term: Adapted) -> bool:
    """Is the grid very poor, and no longer gaining fast?"""
    product = term.separable or term.grid.ndim == 1
    return not product and very_poor(term) and term.variances[-1] > _FAST * term.variances[-2]


def very_poor(term: Adapted) -> bool:
    """Does the grid leave channels enough to gain, even once larger iterations have moved it?"""
    return term.variances[-1] > _VERY_POOR + _NOISE / term.points


@attrs.frozen(eq=False)
class _Search:
    probe: Probe
    evidence: Evidence
    climb_calls: int

    def climbed(self) -> Witnesses:
        """Summits, from random starts and from the witnesses that the grid serves worst."""
        summits = climb(self.probe, self.evidence.worst_served(), self.climb_calls)
        return as_witnesses(self.probe.domain, summits)

    def if_gaussian(self, state: Adaptation) -> Adaptation:
        """Channels ahead of correlations, if the summits show true bells or separate peaks."""
        summits = as_summits(self.probe.domain, self._summits(state))
        known = measure(self.probe, summits, [], self._measuring_calls, _FIRST_LOOK)
        bells = sum(peak.mass for peak in known if peak.exact) > _EXPLAINED * self.evidence.mass
        # Only an ample climb, the kind that the state keeps, has walkers enough to count peaks.
        if not (bells or (state.summits and self._separate(summits, known))):
            return state
        known = self._all_peaks(summits, known)
        chosen = list(filter(self.evidence.matters, known))
        # A young grid is easy to beat, and may yet suit other shapes far better than bells do.
        to_beat = self.evidence.variance / _GAIN
        return self._contested(state, known, chosen, to_beat if bells else min(to_beat, _GOOD))

    def if_needed(self, state: Adaptation, *, stuck: bool) -> Adaptation:
        """Channels, if the grid has lost a peak or is ``stuck``."""
        evidence, witnessed = self.evidence, self._summits(state)
        summits, known = as_summits(self.probe.domain, witnessed), list[Measured]()
        if not stuck:
            starved = summits.take(np.flatnonzero(evidence.starved(witnessed)))
            known = measure(self.probe, starved, [], self._measuring_calls, _FIRST_LOOK)
            if not any(map(evidence.has_lost, known)):
                return state
        known = self._all_peaks(summits, known)
        lost = list(filter(evidence.has_lost, known))
        # On a ridge or a shell every summit passes for a peak, so the others must be bells.
        chosen = [p for p in known if p in lost or (p.gaussian and evidence.matters(p))]
        # A grid that has lost a peak looks better than it is.
        to_beat = max(evidence.variance, _VERY_POOR) * _GAIN if lost else evidence.variance / _GAIN
        return self._contested(state, known, chosen, to_beat)

    def _separate(self, summits: Summits, known: list[Measured]) -> bool:
        """A few peaks of any shape. A ridge has summits all along it, and a plateau all over it."""
        peaks = list(filter(self.evidence.matters, known))
        if not peaks or not np.any([peak.explains(summits) for peak in known], axis=0).all():
            return False
        first, *others = peaks
        if not others:
            return True
        halfway = np.transpose([(first.peak.middle + other.peak.middle) / 2 for other in others])
        return bool((np.abs(self.probe.logs(halfway) - first.log_height) > _LEVEL).any())

    def _contested(
        self, state: Adaptation, known: list[Measured], chosen: list[Measured], to_beat: float
    ) -> Adaptation:
        """The best mixture that grows from ``chosen``, if its variance on fresh points is lower.

        The winner gets every peak as a witness: it must serve them, or the result says so.
        """
        evidence = self.evidence
        judged = list(stages(self.probe, self._first_mixture(chosen)))
        peaks = tops(self.probe.domain, list(filter(evidence.matters, known)))
        if judged:
            # A mixture that has yet to find a peak looks better than it is.
            late_mass = float(np.median([stage.masses.sum() for stage in judged[-3:]]))
            best = min(judged, key=lambda stage: _cost(stage, late_mass))
            if _cost(best, evidence.mass) < to_beat:
                return adopted(state, best, Witnesses.joined([evidence.witnesses, peaks]))
        witnesses = Witnesses.joined([evidence.term.witnesses or peaks, peaks])
        return state.with_term(0, attrs.evolve(evidence.term, witnesses=witnesses))

    @property
    def _measuring_calls(self) -> int:
        return min(3 * self.climb_calls, self.probe.left // 3)

    def _summits(self, state: Adaptation) -> Witnesses:
        """Those known, and new ones if there are none or a witness may lead to one."""
        found = [state.summits] if state.summits else []
        if not found or self.evidence.starves_a_witness:
            found.append(self.climbed())
        return Witnesses.joined(found)

    def _all_peaks(self, summits: Summits, known: list[Measured]) -> list[Measured]:
        """Measure the summits, and look between bells for as long as that finds more of them."""
        known = known + measure(self.probe, summits, known, self._measuring_calls)
        patience = min(sum(peak.exact for peak in known), EMPTY_LOOKS)
        while patience and self.probe.left > self.probe.budget / 4 + 2 * self.climb_calls:
            found = unexplained(self.probe, known, self.climb_calls)
            known = known + found
            if not any(peak.gaussian and self.evidence.matters(peak) for peak in found):
                patience -= 1
        return known

    def _first_mixture(self, chosen: list[Measured]) -> Mixture:
        """The heaviest of these peaks, and one for whatever else the grid has seen."""
        settings = self.probe.settings
        room = most_peaks(settings.adapt_points) - 1
        chosen = sorted(chosen, key=lambda peak: -peak.mass)[:room]
        masses = np.array([0.0, *(peak.mass for peak in chosen)])
        mixture = Mixture(settings, tuple(peak.peak for peak in chosen), masses)
        rest = self.evidence.beside(chosen)
        mass = float(rest.weights.sum())
        if mass > _LEFT_OVER * self.evidence.mass and len(rest.weights) > 1:
            return mixture.added([peak_of(rest, settings)], [mass])
        return mixture


def _cost(stage: Judged, mass: float) -> float:
    """The variance, and more if its points missed some of ``mass``, beyond their noise."""
    noise = 4 * np.sqrt(stage.variance / max(len(stage.sizes), 1)) + 0.01
    missing = max(1 - float(stage.masses.sum()) / (mass or 1.0) - noise, 0.0)
    return stage.variance + _MISSING_COSTS * float(missing)
