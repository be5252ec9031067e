"""The one rule that chooses among candidates: a grid, a grid with correlations, or a mixture.

Each is scored by the relative variance of its weights on points that it was not fitted to, since
the calls that the integral and the events will need both grow with that.
"""

import math

import numpy as np

from mintframe.engine.adapt.heavy_points import HeavyPoints
from mintframe.engine.adapt.state import Adaptation
from mintframe.engine.space.domain import Domain
from mintframe.protocols.arrays import Floats

# The richer candidate costs more time for each point, and is less smooth for quasi-random ones.
_OVERHEAD = 1.5
# Weights up to this many times the usual one are ordinary.
_ORDINARY = 30


def wins(richer: float, simpler: float) -> bool:
    """For the scores of two candidates."""
    return _OVERHEAD * richer < simpler


def score(state: Adaptation, points: int) -> float:
    """The variance that fresh points showed, and the worst of what they cannot show."""
    if not state.latest_mass:
        return math.inf
    on_grid = enumerate(term.heavy_on_grid for term in state.terms)
    unseen = (_harms(state, i, own, weights, points) for i, (own, _, weights) in on_grid)
    return state.variance + float(max(harms.max(initial=0.0) for harms in unseen))


def harms(state: Adaptation, heavy: HeavyPoints, domain: Domain, points: int) -> Floats:
    """What each of some heavy points of the whole domain would add to the score."""
    found = np.zeros(len(heavy.sizes))
    for i, (which, own) in enumerate(heavy.dealt(state.split, domain)):
        found[which] += _harms(state, i, own, own.under(state.terms[i].grid)[1], points)
    return found


def _harms(state: Adaptation, index: int, own: HeavyPoints, weights: Floats, points: int) -> Floats:
    """A candidate that has lost a region looks better than it is, and only heavy points show that.

    One of mass m and weight w adds m w to the mean square of the weights, which fresh points miss
    if they expect less than one hit. It is harmless if one of the integral's ``points`` adds more.
    """
    mass, drawn = state.latest_mass, sum(term.points for term in state.terms)
    with np.errstate(all="ignore"):
        shares, weights = own.masses / mass, weights / mass * (drawn / state.terms[index].points)
        missed = (own.columns == 0) & (shares * drawn < weights)
        return np.where(missed, np.minimum(shares * weights, np.square(shares * points)), 0.0)


def undersampled(
    state: Adaptation, points: HeavyPoints, domain: Domain
) -> np.typing.NDArray[np.bool_]:
    """Which would weigh so much that it matters how much mass they stand for."""
    found, drawn = np.zeros(len(points.sizes), dtype=bool), sum(t.points for t in state.terms)
    usual = state.latest_mass and state.latest_mass * (1 + state.variance)
    for term, (own, heavy) in zip(state.terms, points.dealt(state.split, domain), strict=True):
        found[own] |= heavy.under(term.grid)[1] > _ORDINARY * usual * term.points / drawn
    return found
