"""SciPy's continuous distributions as integrands, each with several shapes."""

import warnings

import numpy as np
from scipy import stats
from scipy.stats._distr_params import distcont

import mintframe as mf

# SciPy computes these by a quadrature or a slow series for each point.
SLOW = {"levy_stable", "studentized_range", "kstwo", "ksone", "irwinhall"}
# A density on the circle, which has no finite integral over the line that SciPy gives it.
PERIODIC = {"vonmises"}
# On the shapes of SciPy's own examples. Small ones give singular ends and heavy tails.
FACTORS = (1, 0.1, 0.4, 3)


def _cases():
    for name, shapes in dict(distcont).items():
        for factor in FACTORS if len(shapes) else (1,):
            scaled = [factor * shape for shape in shapes]
            if name not in SLOW | PERIODIC and not np.isnan(
                getattr(stats, name).support(*scaled)[0]
            ):
                yield name, tuple(scaled)


with warnings.catch_warnings(action="ignore"):
    CASES = list(_cases())


def trial(name, shapes, seed, *, mirrored=False, points=30_000):
    """The estimate of the density's integral, and the p-value of its events. None with a warning.

    Far out in a tail, some of SciPy's formulas overflow into NaN, which counts as zero here.
    """
    sign = -1 if mirrored else 1
    with warnings.catch_warnings(action="ignore"):
        law = getattr(stats, name)(*shapes)

        def density(x):
            return np.nan_to_num(law.pdf(sign * x[:, 0]), posinf=0)

        bounds = sorted(sign * end for end in law.support())
        sampler = mf.train(density, [bounds], points=points, seed=seed)
        if sampler.estimate.warned_columns:
            return sampler.estimate, None
        events = sampler.generate(4000, seed=seed)
        x = sign * events.x[:, 0]
        order = np.argsort(x)
        # The function can be a quadrature, so it is read only at 19 cuts between the events.
        cuts = x[order][200:-1:200]
        return sampler.estimate, _p_value(x, events.weights, cuts, law.cdf(cuts))


def _p_value(x, weights, cuts, levels):
    cell, weights = cuts.searchsorted(x), weights / weights.sum()
    found, variance = (np.bincount(cell, w, len(cuts) + 1) for w in (weights, weights**2))
    misses, seen = found - np.diff([0, *levels, 1]), variance > 0
    return stats.chi2.sf(np.sum(misses[seen] ** 2 / variance[seen]), seen.sum() - 1)


def is_right(estimate, p_value):
    """Some of SciPy's densities are good to 1e-8 only. It fails by chance once in 10,000 trials."""
    return abs(estimate.value - 1) < 5.5 * estimate.error + 1e-8 and p_value > 3e-5
