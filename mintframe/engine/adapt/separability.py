"""Telling from a few calls whether the integrand is a product of one factor for each axis.

A product grid then needs nothing more, however poor its weights still are, and the searches for
correlations and channels can be spared.
"""

import attrs
import numpy as np

from mintframe.engine.adapt.heavy_points import HeavyPoints
from mintframe.engine.adapt.probe import Probe
from mintframe.engine.adapt.state import Adaptation

# Two peaks pass for a product unless a pair has a point in each, which so many pairs make sure of.
_PAIRS = 12
# A factor that ties axes together by less than this in log |f| is not worth following.
_TOLERANCE = 0.02


def tested(probe: Probe, state: Adaptation, fresh: HeavyPoints) -> Adaptation:
    """For a product, f(a) f(b) stays the same when a and b swap some of their coordinates."""
    heavy, (term,) = fresh.leading, state.terms
    if len(heavy.sizes) < 2 * _PAIRS or probe.left < 4 * _PAIRS:
        return state
    rng, domain = probe.rng, probe.domain
    # The heaviest points are where the grid and the integrand differ most.
    heaviest = np.argsort(-heavy.masses, kind="stable")
    chosen = np.append(heaviest[:_PAIRS], rng.choice(heaviest[_PAIRS:], _PAIRS, replace=False))
    a, b = np.hsplit(domain.place(heavy.x[:, chosen])[0], 2)
    swapped = rng.random((domain.ndim, _PAIRS)).argsort(axis=0) < domain.ndim / 2
    logs = probe.logs(np.stack([a, b, np.where(swapped, a, b), np.where(swapped, b, a)], axis=1))
    with np.errstate(invalid="ignore"):
        separable = bool((np.abs(logs[0] + logs[1] - logs[2] - logs[3]) < _TOLERANCE).all())
    state = state.with_term(0, attrs.evolve(term, separable=separable))
    return state.charged(probe.calls, probe.calls)
