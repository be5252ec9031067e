"""Telling from a few calls whether the integrand is a product of one factor for each axis.

A product grid then needs nothing more, however poor its weights still are, and the searches for
correlations and channels can be spared.
"""

import attrs
import numpy as np

from mintframe.engine.adapt.search.probe import Probe
from mintframe.engine.adapt.state import Adaptation
from mintframe.engine.adapt.survey import Survey, Surveyor
from mintframe.protocols.arrays import Floats

# Two peaks pass for a product unless a pair has a point in each, and swaps only some of the axes
# on which they differ. So many pairs make sure of that.
_PAIRS = 12
# A point's partner is the farthest of so many, which is the likeliest to lie in another peak.
_CANDIDATES = 4
# A factor that ties axes together by less than this in log |f| is not worth following.
_TOLERANCE = 0.02


def tested(probe: Probe, state: Adaptation, surveyor: Surveyor, survey: Survey) -> Adaptation:
    """For a product, f(a) f(b) stays the same when a and b swap some of their coordinates."""
    heavy, (term,) = survey.heavy.leading, state.terms
    if len(heavy.sizes) < 2 * _PAIRS or probe.left < 4 * _PAIRS:
        return state
    rng, domain = probe.rng, probe.domain
    # The heaviest points are where the grid and the integrand differ most.
    heaviest = heavy.x[:, np.argsort(-heavy.masses, kind="stable")[:_PAIRS]]
    a, b = (domain.place(x)[0] for x in (heaviest, _partners(heaviest, surveyor, survey, rng)))
    swapped = rng.random((domain.ndim, _PAIRS)).argsort(axis=0) < domain.ndim / 2
    logs = probe.logs(np.stack([a, b, np.where(swapped, a, b), np.where(swapped, b, a)], axis=1))
    with np.errstate(invalid="ignore"):
        separable = bool((np.abs(logs[0] + logs[1] - logs[2] - logs[3]) < _TOLERANCE).all())
    state = state.with_term(0, attrs.evolve(term, separable=separable))
    return state.charged(probe.calls, probe.calls)


def _partners(x: Floats, surveyor: Surveyor, survey: Survey, rng: np.random.Generator) -> Floats:
    """For points (ndim, n) of the unit cube, as many of the survey's, which are drawn by mass.

    Heavy points would not do: all of them can lie in the one peak that the grid serves worst.
    """
    count, masses = x.shape[1], np.cumsum(survey.sizes / survey.spread.largest)
    drawn = masses.searchsorted(masses[-1] * rng.random(count * _CANDIDATES))
    unit = surveyor.points(0).take(drawn, axis=1)
    surveyor.terms[0].grid.map(unit, unit)
    unit = unit.reshape(len(x), count, _CANDIDATES)
    farthest = np.square(unit - x[:, :, None]).sum(axis=0).argmax(axis=1)
    partners: Floats = unit[:, np.arange(count), farthest]
    return partners
