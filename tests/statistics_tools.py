"""One harness for the statistical tests. Each check fails by chance about once in 10,000 seeds."""

import numpy as np
from scipy import stats

ALARM = 1e-4


def marginal_p_value(x, weights, cdf, bins=20):
    """How well signed, weighted events follow ``cdf``, by chi-squared in equal shares of it."""
    cell = np.clip((cdf(x) * bins).astype(int), 0, bins - 1)
    weights = weights / weights.sum()
    found, variance = np.bincount(cell, weights, bins), np.bincount(cell, weights**2, bins)
    return stats.chi2.sf(np.sum((found - 1 / bins) ** 2 / np.maximum(variance, 1e-300)), bins - 1)


def assert_follows(x, weights, cdf):
    """The events follow ``cdf``, and the same test rejects a distribution 4% away from it."""
    assert marginal_p_value(x, weights, cdf) > ALARM
    assert marginal_p_value(x, weights, lambda t: np.clip(cdf(t), 0, 1) ** 1.1) < ALARM


def assert_honest(pulls):
    """Pulls of mean 0 and width 1, to four standard errors, which Student's tails make wider."""
    pulls, n = np.asarray(pulls), len(pulls)
    assert abs(pulls.mean()) < 4 / np.sqrt(n)
    assert abs(np.log(pulls.std())) < 4.4 / np.sqrt(2 * n)


def assert_agrees(estimate, exact):
    """Within 5.5 errors, which allows for an error that comes from only 16 scrambles."""
    assert np.all(np.abs(estimate.value - np.asarray(exact)) < 5.5 * estimate.error)


def assert_fraction(found, expected, n):
    assert abs(found - expected) < 4 * np.sqrt(expected * (1 - expected) / n)
