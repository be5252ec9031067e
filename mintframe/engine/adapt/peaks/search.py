"""When to look for channels, and whether to take them in place of one grid."""

import attrs
import numpy as np

from mintframe.engine.adapt.iteration import seems_correlated
from mintframe.engine.adapt.peaks.climb import Summits, climb
from mintframe.engine.adapt.peaks.measure import Measured, measure, unexplained
from mintframe.engine.adapt.peaks.mixture import Mixture, peak_of
from mintframe.engine.adapt.peaks.peak_fit import Cloud
from mintframe.engine.adapt.peaks.refine import Judged, grids, most_peaks, negligible, stages
from mintframe.engine.adapt.probe import Probe
from mintframe.engine.adapt.rebinning import tempered
from mintframe.engine.adapt.state import Adaptation, Adapted
from mintframe.engine.adapt.survey import Survey, Surveyor
from mintframe.engine.adapt.witnesses import Witnesses
from mintframe.engine.settings import Settings
from mintframe.engine.space.channels import Declared
from mintframe.engine.work.runner import Runner
from mintframe.engine.work.streams import Stage, stream
from mintframe.protocols.arrays import Floats

# Shares of the adaptation budget: for one climb, for all of a search, and left after it.
_CLIMB_SHARE, _SEARCH_SHARE, _RESERVE = 0.04, 0.45, 0.1
# A search holds its points in memory, and more would find no more.
_MOST_CALLS = 2**20
# With fewer calls for each axis, a climb has too few starts to be worth making unprompted.
_LEAST_CLIMB = 200
# Weights with a larger relative variance leave channels enough to gain.
_POOR, _VERY_POOR = 0.7, 1.0
# A grid that leaves less than this share of the variance in an iteration is gaining fast.
_FAST = 0.4
# A summit is starved if its weight is this many times the largest of an iteration.
_STARVED = 10
# Correlations have had their chance after so many searches, or so many iterations.
_SEARCHES, _ITERATIONS = 2, 7
# With a relative variance above this they have too few points to learn from, and get two fewer.
_HOPELESS = 10
# Before that, channels are tried only if exact bells among so many peaks have this share of mass.
_FIRST_LOOK, _EXPLAINED = 4, 0.02
# Channels cost time for every point, so they must cut the variance by this factor.
_GAIN = 1.5
_EMPTY_LOOKS = 2


def reconsidered(
    state: Adaptation, runner: Runner, surveyor: Surveyor, survey: Survey, *, searching: bool
) -> Adaptation:
    """One grid, after the ``survey`` of it; or channels, if they are called for and win."""
    settings, term = surveyor.settings, state.terms[0]
    budget = min(settings.adapt_points, _MOST_CALLS / _SEARCH_SHARE)
    left = settings.adapt_points * (1 - _RESERVE) - state.spent
    calls = int(_CLIMB_SHARE * budget)
    if left < 2 * calls or not survey.spread.largest:
        return state
    rng = np.random.default_rng(stream(settings.sequence.seed, Stage.SEARCH, state.rounds))
    probe = Probe(settings, runner, "adapt/probes", rng, int(min(left, _SEARCH_SHARE * budget)))
    search = _Search(probe, surveyor, survey, term, calls)
    ample = calls >= _LEAST_CLIMB * settings.ndim
    if state.summits is None and ample:
        state = attrs.evolve(state, summits=search.climbed())
    variance = term.variances[-1]
    patience = _ITERATIONS if variance < _HOPELESS or term.separable else _ITERATIONS - 2
    late = term.searches >= _SEARCHES or len(term.variances) >= patience
    if variance > _POOR and not late:
        if state.fits == 0 and searching and not term.separable and search.correlated():
            state = attrs.evolve(search.if_gaussian(state), fits=1)
    elif state.fits < 2 and ((stuck := ample and _stuck(term)) or search.starves(state)):
        state = attrs.evolve(search.if_needed(state, stuck=stuck), fits=2)
    return state.charged(probe.calls, probe.calls)


@attrs.frozen(eq=False)
class _Search:
    probe: Probe
    surveyor: Surveyor
    survey: Survey
    term: Adapted
    climb_calls: int

    @property
    def settings(self) -> Settings:
        return self.probe.settings

    @property
    def witnesses(self) -> Witnesses:
        earlier = self.term.witnesses or Witnesses.none(self.settings.ndim)
        return Witnesses.joined([earlier, self.survey.witnesses])

    def correlated(self) -> bool:
        weights = tempered(self.survey.sizes / self.survey.spread.largest, self.settings.ndim)
        return seems_correlated(self.term, self.survey.cells, weights, self.settings.bins)

    def starves(self, state: Adaptation) -> bool:
        """Does the grid starve a summit or a witness?"""
        known = Witnesses.joined(
            [self.witnesses.leading, state.summits or Witnesses.none(self.settings.ndim)]
        )
        return bool(self._starved(known).any())

    def climbed(self) -> Witnesses:
        """Summits, from random starts and from the witnesses that the grid serves worst."""
        witnesses = self.witnesses.leading
        worst = np.argsort(-witnesses.under(self.term.grid)[1], kind="stable")
        hints = self.settings.domain.place(witnesses.x[:, worst])[0]
        summits = climb(self.probe, hints, self.climb_calls)
        return self._as_witnesses(summits.x, np.exp(summits.logs))

    def if_gaussian(self, state: Adaptation) -> Adaptation:
        """Channels ahead of correlations, if the highest summits show that there are true bells."""
        summits = self._summits(state)
        known = measure(self.probe, summits, [], self._measuring_calls, _FIRST_LOOK)
        if sum(peak.mass for peak in known if peak.exact) < _EXPLAINED * self.survey.spread.mass:
            return state
        return self._contested(state, self._all_peaks(summits, known), [])

    def if_needed(self, state: Adaptation, *, stuck: bool) -> Adaptation:
        """Channels, if the grid has lost a peak or is ``stuck``."""
        summits = self._summits(state)
        if not stuck:
            starved = self._starved(self._as_witnesses(summits.x, np.exp(summits.logs)))
            known = measure(
                self.probe,
                summits.take(np.flatnonzero(starved)),
                [],
                self._measuring_calls,
                _FIRST_LOOK,
            )
            if not any(map(self._lost, known)):
                return state
        known = self._all_peaks(summits, [] if stuck else known)
        lost = list(filter(self._lost, known))
        state = self._contested(state, known, lost)
        if state.split is None and lost:
            # The grid is to win them back, or the result will say that it has not.
            witnesses = Witnesses.joined([self.witnesses, *map(self._top, lost)])
            state = state.with_term(0, attrs.evolve(self.term, witnesses=witnesses))
        return state

    def _contested(
        self, state: Adaptation, known: list[Measured], lost: list[Measured]
    ) -> Adaptation:
        """The best mixture if it beats the grid on fresh points, else ``state``."""
        mass, variance = self.survey.spread.mass, self.term.variances[-1]
        least = negligible(self.settings.points) * mass
        chosen = [peak for peak in known if peak in lost or (peak.gaussian and peak.mass > least)]
        judged = list(stages(self.probe, self._first_mixture(chosen), known))
        if not judged:
            return state
        # A mixture that has yet to find a peak looks better than it is, and so does such a grid.
        most = float(np.median([stage.masses.sum() for stage in judged[-3:]]))
        best = min(judged, key=lambda stage: stage.variance + 10 * _missing(stage, most))
        to_beat = max(variance, _VERY_POOR) * _GAIN if lost else variance / _GAIN
        return (
            self._adopted(state, best)
            if best.variance + 10 * _missing(best, mass) < to_beat
            else state
        )

    @property
    def _measuring_calls(self) -> int:
        return min(3 * self.climb_calls, self.probe.left // 3)

    def _summits(self, state: Adaptation) -> Summits:
        """Those known, and new ones if there are none or a witness may lead to one."""
        found = [state.summits] if state.summits else []
        if not found or self._starved(self.witnesses.leading).any():
            found.append(self.climbed())
        return self._as_summits(Witnesses.joined(found))

    def _all_peaks(self, summits: Summits, known: list[Measured]) -> list[Measured]:
        """Measure the summits, and look between bells for as long as that finds more of them."""
        known = known + measure(self.probe, summits, known, self._measuring_calls)
        # Where there are several bells there are likely more, so one empty look is not enough.
        patience = min(sum(peak.exact for peak in known), _EMPTY_LOOKS)
        while patience and self.probe.left > self.probe.budget / 4 + 2 * self.climb_calls:
            found = unexplained(self.probe, known, self.climb_calls)
            least = negligible(self.settings.points) * sum(peak.mass for peak in known)
            known = known + found
            patience -= not any(peak.gaussian and peak.mass > least for peak in found)
        return known

    def _first_mixture(self, chosen: list[Measured]) -> Mixture:
        """The measured peaks, and one for whatever else the grid has seen."""
        settings, mass = self.settings, self.survey.spread.mass
        chosen = sorted(chosen, key=lambda peak: -peak.mass)[
            : most_peaks(settings.adapt_points) - 1
        ]
        masses = np.array([0.0, *(peak.mass for peak in chosen)])
        mixture = Mixture(settings, tuple(peak.peak for peak in chosen), masses)
        x = settings.domain.place(self.surveyor.mapped_points(0))[0]
        cloud = Cloud(x, self.survey.sizes / len(self.survey.sizes)).weighted(np.ones(1))
        if chosen:
            jacobian = self.term.grid.locate(settings.domain.locate(cloud.x)[0])[1]
            log_sizes = np.log(cloud.weights * len(self.survey.sizes) / jacobian)
            tops = Summits(
                cloud.x, log_sizes - settings.domain.log_jacobian(cloud.x, settings.order)
            )
            cloud = cloud.take(~np.any([peak.explains(tops) for peak in chosen], axis=0))
        rest = float(cloud.weights.sum())
        if rest > 0.05 * mass and len(cloud.weights) > 1:
            return mixture.added([peak_of(cloud, settings)], [rest])
        return mixture

    def _adopted(self, state: Adaptation, best: Judged) -> Adaptation:
        settings = self.settings
        mixture = attrs.evolve(best.mixture, masses=np.maximum(best.masses, 0))
        split = best.mixture.split
        heaviest = np.argsort(-best.fresh.weights, kind="stable")[:256]
        own = self._as_witnesses(best.fresh.x[:, heaviest], best.sizes[heaviest])
        own = attrs.evolve(own, masses=best.fresh.weights[heaviest])
        witnesses = Witnesses.joined([self.witnesses, own])
        x, jacobian = settings.domain.place(witnesses.x)
        shares, terms = best.mixture.shares_at(x), []
        for index, grid in enumerate(grids(best.mixture, best.cloud, settings.bins)):
            channel, mine = split.channels[index], shares[index] > 0.01
            assert not isinstance(channel, Declared)
            y, log_jacobian = channel.locate(x[:, mine], settings.domain)
            sizes = (witnesses.sizes / jacobian * shares[index])[mine] * np.exp(log_jacobian)
            masses, variances = (float(mixture.masses[index]),), (float(best.variances[index]),)
            terms.append(
                Adapted(
                    grid,
                    grid,
                    attrs.evolve(witnesses.take(mine), x=y, sizes=sizes),
                    masses=masses,
                    variances=variances,
                )
            )
        return attrs.evolve(state, split=split, terms=tuple(terms), summits=None)

    def _lost(self, peak: Measured) -> bool:
        matters = peak.mass > negligible(self.settings.points) * self.survey.spread.mass
        return matters and not peak.pole and bool(self._starved(self._top(peak))[0])

    def _top(self, peak: Measured) -> Witnesses:
        top = self._as_witnesses(peak.peak.middle[:, None], np.exp([peak.log_height]))
        return attrs.evolve(top, masses=np.array([peak.mass]))

    def _as_summits(self, witnesses: Witnesses) -> Summits:
        x, jacobian = self.settings.domain.place(witnesses.x)
        with np.errstate(divide="ignore"):
            return Summits(x, np.log(witnesses.sizes / jacobian))

    def _starved(self, witnesses: Witnesses) -> np.typing.NDArray[np.bool_]:
        return witnesses.under(self.term.grid)[1] > _STARVED * self.survey.spread.largest

    def _as_witnesses(self, x: Floats, sizes: Floats) -> Witnesses:
        unit, slopes = self.settings.domain.locate(x)
        return Witnesses(unit, sizes * slopes.prod(axis=0))


def _stuck(term: Adapted) -> bool:
    """Is the grid very poor, and no longer gaining fast?"""
    product = term.separable or term.grid.ndim == 1
    return not product and term.variances[-1] > max(_VERY_POOR, _FAST * term.variances[-2])


def _missing(stage: Judged, mass: float) -> float:
    """The share of ``mass`` that a mixture's points did not see, beyond their noise."""
    noise = 4 * np.sqrt(stage.variance / max(len(stage.sizes), 1)) + 0.01
    return max(1 - float(stage.masses.sum()) / (mass or 1.0) - noise, 0.0)
