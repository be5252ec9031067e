"""When to look for channels, and whether to take them in place of one grid."""

import attrs
import numpy as np

from mintframe.engine.adapt.iteration import seems_correlated
from mintframe.engine.adapt.peaks.climb import Summits, climb
from mintframe.engine.adapt.peaks.measure import Measured, measure
from mintframe.engine.adapt.peaks.mixture import Mixture, peak_of
from mintframe.engine.adapt.peaks.peak_fit import Cloud
from mintframe.engine.adapt.peaks.probe import Probe
from mintframe.engine.adapt.peaks.refine import Judged, grids, most_peaks, negligible, stages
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
_POOR = 0.7
# A summit is starved if its weight is this many times the largest of an iteration.
_STARVED = 10
# Correlations have had their chance after so many searches, or so many iterations.
_SEARCHES, _ITERATIONS = 2, 7
# Before that, channels are tried only if Gaussian peaks have this share of the mass.
_EXPLAINED = 0.3
# Channels cost time for every point, so they must cut the variance by this factor.
_GAIN = 1.5
_MOST_CLIMBS = 4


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
    probe = Probe(settings, runner, rng, int(min(left, _SEARCH_SHARE * budget)))
    search = _Search(probe, surveyor, survey, term, calls)
    if state.summits is None and calls >= _LEAST_CLIMB * settings.ndim:
        state = attrs.evolve(state, summits=search.climbed())
    late = term.searches >= _SEARCHES or len(term.variances) >= _ITERATIONS
    poor = term.variances[-1] > _POOR
    if poor and late and state.fits < 2:
        state = attrs.evolve(search.attempt(state, at_any_rate=True), fits=2)
    elif state.fits == 0 and (
        (searching and search.correlated()) if poor else search.starves(state)
    ):
        state = attrs.evolve(search.attempt(state, at_any_rate=False), fits=1)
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
            [self.witnesses, state.summits or Witnesses.none(self.settings.ndim)]
        )
        return bool(self._starved(known).any())

    def climbed(self, *, from_witnesses: bool = True) -> Witnesses:
        """Summits, from random starts and from the witnesses that the grid serves worst."""
        witnesses = self.witnesses
        worst = np.argsort(-witnesses.under(self.term.grid)[1], kind="stable")
        hints = self.settings.domain.place(witnesses.x[:, worst if from_witnesses else worst[:0]])[
            0
        ]
        summits = climb(self.probe, hints, self.climb_calls)
        return self._as_witnesses(summits.x, np.exp(summits.logs))

    def attempt(self, state: Adaptation, *, at_any_rate: bool) -> Adaptation:
        """Channels, if there is reason to try them and they win. Else ``state``."""
        known = self._peaks(state.summits)
        mass = self.survey.spread.mass
        least = negligible(self.settings.points) * mass
        lost = [peak for peak in known if peak.mass > least and self._lost(peak)]
        chosen = [peak for peak in known if peak.mass > least and (peak.gaussian or peak in lost)]
        explained = sum(peak.mass for peak in chosen if peak.gaussian) > _EXPLAINED * mass
        if not (lost or at_any_rate or (explained and self.term.variances[-1] > _POOR)):
            return state
        judged = list(stages(self.probe, self._first_mixture(chosen), known))
        if not judged:
            return state
        # A mixture that has yet to find a peak looks better than it is.
        most = float(np.median([stage.masses.sum() for stage in judged[-3:]]))
        best = min(judged, key=lambda stage: stage.variance + 10 * _missing(stage, most))
        wins = (best.variance + _missing(best, mass)) * _GAIN < self.term.variances[-1]
        return self._adopted(state, best) if lost or wins else state

    def _peaks(self, summits: Witnesses | None) -> list[Measured]:
        """Measure the summits, and climb again for as long as that finds several new peaks."""
        known: list[Measured] = []
        if summits is not None and self._starved(self.witnesses).any():
            summits = Witnesses.joined([summits, self.climbed()])
        for _ in range(_MOST_CLIMBS):
            summits = summits or self.climbed(from_witnesses=not known)
            x, jacobian = self.settings.domain.place(summits.x)
            with np.errstate(divide="ignore"):
                tops = Summits(x, np.log(summits.sizes / jacobian))
            calls = min(3 * self.climb_calls, self.probe.left // 3)
            found, summits = measure(self.probe, tops, known, calls), None
            plenty = sum(peak.gaussian for peak in found) > (0 if known else 1)
            known += found
            if not plenty or self.probe.left < self.probe.budget / 2:
                break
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
                Adapted(grid, grid, Witnesses(y, sizes), masses=masses, variances=variances)
            )
        return attrs.evolve(state, split=split, terms=tuple(terms), summits=None)

    def _lost(self, peak: Measured) -> bool:
        top = self._as_witnesses(peak.peak.middle[:, None], np.exp([peak.log_height]))
        return bool(self._starved(top)[0])

    def _starved(self, witnesses: Witnesses) -> np.typing.NDArray[np.bool_]:
        return witnesses.under(self.term.grid)[1] > _STARVED * self.survey.spread.largest

    def _as_witnesses(self, x: Floats, sizes: Floats) -> Witnesses:
        unit, slopes = self.settings.domain.locate(x)
        return Witnesses(unit, sizes * slopes.prod(axis=0))


def _missing(stage: Judged, mass: float) -> float:
    """The share of ``mass`` that a mixture's points did not see, beyond their noise."""
    noise = 4 * np.sqrt(stage.variance / max(len(stage.sizes), 1)) + 0.01
    return max(1 - float(stage.masses.sum()) / (mass or 1.0) - noise, 0.0)
