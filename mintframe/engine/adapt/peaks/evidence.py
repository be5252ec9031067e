"""What one grid has seen of the integrand, in the terms of the search for peaks."""

import functools

import attrs
import numpy as np

from mintframe.engine.adapt.peaks.climb import Summits
from mintframe.engine.adapt.peaks.measure import Measured
from mintframe.engine.adapt.peaks.peak_fit import Cloud
from mintframe.engine.adapt.peaks.refine import negligible
from mintframe.engine.adapt.state import Adapted
from mintframe.engine.adapt.survey import Survey, Surveyor
from mintframe.engine.adapt.witnesses import Witnesses
from mintframe.engine.settings import Settings
from mintframe.engine.space.domain import Domain
from mintframe.protocols.arrays import Floats

# A point is starved if its weight is this many times the largest of an iteration.
_STARVED = 10


@attrs.frozen(eq=False)
class Evidence:
    """A grid's ``term``, with the ``survey`` that ``surveyor`` has just taken of it."""

    term: Adapted
    surveyor: Surveyor
    survey: Survey

    @property
    def settings(self) -> Settings:
        return self.surveyor.settings

    @property
    def mass(self) -> float:
        return self.survey.spread.mass

    @property
    def variance(self) -> float:
        return self.term.variances[-1]

    @functools.cached_property
    def witnesses(self) -> Witnesses:
        earlier = self.term.witnesses or Witnesses.none(self.settings.ndim)
        return Witnesses.joined([earlier, self.survey.witnesses])

    def worst_served(self) -> Floats:
        """The witnesses as points of the domain, those with the largest weights first."""
        witnesses = self.witnesses.leading
        order = np.argsort(-witnesses.under(self.term.grid)[1], kind="stable")
        return self.settings.domain.place(witnesses.x[:, order])[0]

    def starved(self, witnesses: Witnesses) -> np.typing.NDArray[np.bool_]:
        return witnesses.under(self.term.grid)[1] > _STARVED * self.survey.spread.largest

    @property
    def starves_a_witness(self) -> bool:
        """One of column 0. Those of the survey itself cannot outweigh it."""
        witnesses, _, weights = self.term.witnessed
        return bool((weights[witnesses.columns == 0] > _STARVED * self.survey.spread.largest).any())

    def matters(self, peak: Measured) -> bool:
        return not peak.pole and peak.mass > negligible(self.settings.points) * self.mass

    def has_lost(self, peak: Measured) -> bool:
        return self.matters(peak) and bool(self.starved(tops(self.settings.domain, [peak]))[0])

    def beside(self, peaks: list[Measured]) -> Cloud:
        """The survey's points that none of these peaks explains."""
        domain, count = self.settings.domain, len(self.survey.sizes)
        seen = Cloud(self.surveyor.points(0), self.survey.sizes / count).weighted(np.ones(1))
        sizes = count * seen.weights / self.term.grid.map(seen.x, seen.x)
        points, left = as_summits(domain, Witnesses(seen.x, sizes)), np.ones(len(sizes), dtype=bool)
        for peak in peaks:
            left &= ~peak.explains(points)
        return Cloud(points.x, seen.weights).take(left)


def as_witnesses(domain: Domain, summits: Summits) -> Witnesses:
    unit, slopes = domain.locate(summits.x)
    return Witnesses(unit, np.exp(summits.logs + np.log(slopes).sum(axis=0)))


def as_summits(domain: Domain, witnesses: Witnesses) -> Summits:
    x, jacobian = domain.place(witnesses.x)
    with np.errstate(divide="ignore"):
        return Summits(x, np.log(witnesses.sizes / jacobian))


def tops(domain: Domain, peaks: list[Measured]) -> Witnesses:
    """A witness on each peak, which speaks for all of its mass."""
    x = np.reshape([peak.peak.middle for peak in peaks], (-1, domain.ndim)).T
    witnesses = as_witnesses(domain, Summits(x, np.array([peak.log_height for peak in peaks])))
    return attrs.evolve(witnesses, masses=np.array([peak.mass for peak in peaks]))
