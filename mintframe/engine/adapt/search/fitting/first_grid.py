"""The grid that a peak starts with, so that even a term with few points is well served."""

import math

import numpy as np

from mintframe.engine.adapt.levels import EVIDENCE
from mintframe.engine.adapt.moving.edges import equal_shares, graded, resolvable
from mintframe.engine.adapt.search.fitting.peak_fit import Cloud
from mintframe.engine.space.domain import Domain
from mintframe.engine.space.grid import Axis, Grid, step_of
from mintframe.engine.space.peak import Peak
from mintframe.engine.sums.moments import effective_count
from mintframe.protocols.arrays import Floats

# The density is tabulated in so many cells: with fewer, their coarseness would hide a good fit.
CELLS = 512
# Points correct it in stretches of this many cells, which a stage's points can fill.
_STRETCH = 16


def first_grid(
    peak: Peak, cloud: Cloud | None, domain: Domain, bins: int, order: tuple[int, ...]
) -> Grid:
    """A product grid for the peak's own density, corrected where its points say otherwise."""
    masses = peak.marginals((np.arange(CELLS) + 0.5) / CELLS, domain)
    masses = (masses / masses.sum(axis=1, keepdims=True))[np.argsort(peak.order)]
    if cloud is not None and len(cloud.weights):
        masses *= _corrections(masses, peak.locate(cloud.x, domain)[0], cloud.weights)
    edges = resolvable(graded(equal_shares(np.linspace(0, 1, CELLS + 1), masses, bins), ends=True))
    return Grid(tuple(Axis(row[None]) for row in edges), order)


def _corrections(masses: Floats, y: Floats, weights: Floats) -> Floats:
    count, stretches = effective_count(weights), CELLS // _STRETCH
    expected = count * masses.reshape(len(y), stretches, _STRETCH).sum(axis=2)
    seen = np.array([np.bincount(step_of(row, stretches), weights, stretches) for row in y])
    surplus = count * seen / weights.sum() - expected
    noise = np.maximum(expected, expected + surplus) + 1
    # Many small departures on one axis are evidence together.
    overall = np.maximum(
        1
        - (stretches + EVIDENCE * math.sqrt(2 * stretches))
        / (np.sum(surplus**2 / noise, axis=1, keepdims=True) + 1e-9),
        0,
    )
    kept = np.maximum(1 - EVIDENCE**2 * noise / (surplus**2 + 1e-9), overall)
    # Where no point fell there may still be something, so the noise is added to both counts.
    ratios = np.log1p(kept * surplus / (expected + np.sqrt(expected + 1)))
    middles = (np.arange(stretches) + 0.5) * _STRETCH - 0.5
    return np.exp([np.interp(np.arange(CELLS), middles, row) for row in ratios])
