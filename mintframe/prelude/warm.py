"""Going on from another run's grids, as far as they still fit."""

import attrs
import numpy as np

from mintframe.engine.adapt.peaks.measure import measure
from mintframe.engine.adapt.rounds import iterate
from mintframe.engine.adapt.state import Adaptation
from mintframe.engine.adapt.survey import Surveyor
from mintframe.engine.adapt.witnesses import Witnesses
from mintframe.engine.space.channels import Declared, Whole, log_shares
from mintframe.engine.space.grid import Grid
from mintframe.engine.work.streams import Stage
from mintframe.prelude.climbing import Prober, summits_from
from mintframe.prelude.learned import Learned, relative_variance
from mintframe.prelude.scout import FINISHED, Scout
from mintframe.protocols.arrays import Floats

# Shares of the budget: for an iteration, for uniform points, and for a climb as a cold start makes.
_ITERATION, _UNIFORM, _CLIMB = 0.05, 0.02, 0.04
_FEWEST = 200
# A relative variance v has become a * v + b. Up to the first (a, b) the grids stay as they are.
# Up to the second, so many more iterations may mend them, and must get to the third.
_FITS, _MENDABLE, _MENDED, _MENDINGS = (1.5, 0.01), (10, 10), (3, 0.5), 2
# What is asked of a sampler that does not say what its own run reached.
_USUAL_VARIANCE = 0.1
# A term has lost its peak if its share of the mass was above the first and fell by the second.
_MATTERS, _FALL = 1e-3, 10
# A place is starved if its weight is this many times the mean, times 1 + v. That does harm if it
# holds more than a share of one point's weight, and so few points will fall there.
_STARVED, _SHARE_OF_A_POINT, _FEW = 10, 0.3, 20


def warmed(
    scout: Scout, start: Learned, state: Adaptation, hints: Floats, *, mend: bool
) -> Adaptation | None:
    """``state``, finished, and mended if need be. None if adaptation must start afresh."""
    reached = _USUAL_VARIANCE if start.form.variance is None else start.form.variance

    def within(limit: tuple[float, float]) -> bool:
        return relative_variance(moved) <= limit[0] * reached + limit[1]

    moved = _iterated(scout, attrs.evolve(state, rounds=FINISHED))
    if not within(_MENDABLE) or _lost_a_term(start, moved):
        return None
    if within(_FITS) or not mend:
        pairs = zip(moved.terms, state.terms, strict=True)
        moved = attrs.evolve(moved, terms=tuple(attrs.evolve(a, grid=b.grid) for a, b in pairs))
    else:
        for _ in range(_MENDINGS):
            moved = _iterated(scout, moved)
            if within(_FITS):
                break
        if not within(_MENDED):
            return None
    return None if _Coverage(scout, moved).has_gap(hints) else attrs.evolve(moved, history=())


def _iterated(scout: Scout, state: Adaptation) -> Adaptation:
    """The masses and variances are those of this iteration alone."""
    count = scout.share(_ITERATION, _FEWEST * len(state.terms))
    counts = dict(enumerate(state.counts(count, 0.5)))
    fresh = (attrs.evolve(term, masses=(), variances=()) for term in state.terms)
    state = iterate(scout.settings, scout.runner(), attrs.evolve(state, terms=tuple(fresh)), counts)
    scout.calls += state.calls
    return attrs.evolve(state, calls=0, spent=0)


def _lost_a_term(start: Learned, state: Adaptation) -> bool:
    before, now = np.array(start.masses), np.array([term.mass for term in state.terms])
    before, now = before / before.sum(), now / now.sum()
    return bool(((before > _MATTERS) & (now < before / _FALL))[1:].any())


@attrs.frozen(eq=False)
class _Coverage:
    """Looks for what the grids starve, in the two ways in which a cold start would find it."""

    scout: Scout
    state: Adaptation

    def has_gap(self, hints: Floats) -> bool:
        settings, scout = self.scout.settings, self.scout
        count, seen = self._uniformly_seen()
        ratios = [self._ratios(index, witnesses) for index, witnesses in enumerate(seen)]
        if any(self._harmful(r, w.sizes / count).any() for r, w in zip(ratios, seen, strict=True)):
            return True
        if settings.declared:
            return False
        calls = scout.share(_CLIMB, _FEWEST)
        probe, worst = Prober.of(scout, 2 * calls), np.argsort(-ratios[0], kind="stable")[:4]
        hints = np.hstack([hints, settings.domain.place(seen[0].x[:, worst])[0]])
        summits = summits_from(probe, hints, calls)
        summits = summits.take(np.flatnonzero(self._ratios_at(summits.x, summits.logs) > _STARVED))
        peaks = measure(probe, summits, [], calls + 10 * settings.ndim)
        if not peaks:
            return False
        tops = np.transpose([peak.peak.middle for peak in peaks])
        heights, masses = np.transpose([(peak.log_height, peak.mass) for peak in peaks])
        return bool(self._harmful(self._ratios_at(tops, heights), masses).any())

    def _uniformly_seen(self) -> tuple[int, list[Witnesses]]:
        """So many points on each term with a uniform grid, and the heaviest of them."""
        settings, split = self.scout.settings, self.state.split
        indices = range(len(self.state.terms))
        grid = Grid.uniform(1, settings.order)
        count = max(self.scout.share(_UNIFORM) // len(indices), _FEWEST // 2)
        terms = tuple(settings.folded(grid, None, split, index) for index in indices)
        surveyor = Surveyor(settings, terms, (Stage.ADAPT, FINISHED - 1), (count,) * len(terms))
        surveys = surveyor.run(self.scout.runner(), "points")
        self.scout.calls += sum(survey.calls() for survey in surveys)
        return count, [survey.witnesses.leading for survey in surveys]

    def _ratios(self, index: int, witnesses: Witnesses) -> Floats:
        """Their weights over the mean, as the points are shared out, and over 1 + v."""
        points = self.scout.settings.points
        share, mass = self.state.counts(points)[index] / points, self._mass
        weights = witnesses.under(self.state.terms[index].grid)[1]
        return weights / (share * mass * (1 + relative_variance(self.state)))

    def _ratios_at(self, x: Floats, logs: Floats) -> Floats:
        """For points of the domain with these log |f|, in the term that serves each worst."""
        domain, split = self.scout.settings.domain, self.state.split
        shares = np.zeros((1, len(logs)))
        if split is not None:
            shares = log_shares(split.log_claims(x, domain, self.scout.run.integrand))
        ratios = np.zeros(len(logs))
        for index, channel in enumerate(split.channels if split else [Whole()]):
            assert not isinstance(channel, Declared)
            y, log_jacobian = channel.locate(x, domain)
            sizes = np.exp((logs + shares[index] + log_jacobian).clip(None, 600))
            # What a term has next to none of can do no harm there.
            sizes[shares[index] < np.log(0.01)] = 0
            ratios = np.maximum(ratios, self._ratios(index, Witnesses(y, sizes)))
        return ratios

    def _harmful(self, ratios: Floats, masses: Floats) -> np.typing.NDArray[np.bool_]:
        worth = masses / self._mass * self.scout.settings.points
        return (ratios > _STARVED) & (worth > _SHARE_OF_A_POINT) & (worth < _FEW * ratios)

    @property
    def _mass(self) -> float:
        return sum(term.mass for term in self.state.terms)
