"""``method="mint"`` against the paper's steps, written out with a loop over points."""

import itertools
import math

import numpy as np
import pytest

import mintframe as mf

BINS, FOLDS, ITERATIONS, POINTS = 50, (1, 5), 5, 2000


def f(x):
    return np.exp(-8 * (x[..., 0] - 0.3) ** 2) * (1 + 1.5 * np.cos(2 * np.pi * x[..., 1]))


class Recorded:
    """Pseudo-random points that are kept, in the order in which they were asked for."""

    independent = True

    def __init__(self):
        self.points = []

    def fill(self, out, seed, start):
        out[:] = np.random.default_rng(seed).random(out.shape)
        self.points.extend(out.copy())


def weight(edges, y):
    bins = [int(t * BINS) for t in y]
    widths = [e[i + 1] - e[i] for e, i in zip(edges, bins, strict=True)]
    x = [e[i] + w * (t * BINS - i) for e, i, w, t in zip(edges, bins, widths, y, strict=True)]
    return f(np.array(x)) * math.prod(BINS * w for w in widths), bins


def adapt(points):
    edges, masses = [np.linspace(0, 1, BINS + 1)] * 2, []
    for _ in range(ITERATIONS):
        sums, hits = np.zeros((2, BINS)), np.zeros((2, BINS))
        for y in itertools.islice(points, POINTS):
            w, bins = weight(edges, y)
            sums[[0, 1], bins] += abs(w)
            hits[[0, 1], bins] += 1
        masses.append(sums[0].sum() / POINTS)
        totals = [np.append(0, np.cumsum(row)) for row in sums / hits]
        edges = [
            np.interp(np.linspace(0, t[-1], BINS + 1), t, e)
            for t, e in zip(totals, edges, strict=True)
        ]
    return edges, np.mean(masses[ITERATIONS // 2 :])


def test_grid_integral_and_envelope_are_the_papers():
    source = Recorded()
    budget = {"adapt_points": ITERATIONS * POINTS, "points": POINTS}
    sampler = mf.train(f, 2, method="mint", folds=FOLDS, source=source, seed=1, **budget)
    points = iter(source.points)
    edges, mass = adapt(points)
    steps, values = [np.full(BINS // p, math.sqrt(mass)) for p in FOLDS], []
    for z in points:
        values.append(np.mean([weight(edges, (z[0], (i + z[1]) / 5))[0] for i in range(5)]))
        i, j = int(z[0] * 50), int(z[1] * 10)
        if abs(values[-1]) > steps[0][i] * steps[1][j]:
            steps[0][i] *= 1 + 1 / 20
            steps[1][j] *= 1 + 1 / 20
    assert sampler.estimate.value == pytest.approx(np.mean(values), rel=1e-9)
    assert sampler.estimate.error == pytest.approx(np.std(values) / math.sqrt(POINTS), rel=2e-3)
    for k in range(2):
        np.testing.assert_allclose(sampler.training.edges[k][0], edges[k], atol=1e-9)
        np.testing.assert_allclose(sampler.training.steps[k], steps[k] / steps[k].mean())
    covered = np.mean(np.abs(values)) * (1 - sampler.training.excess)
    assert sampler.training.efficiency == pytest.approx(covered / steps[0].mean() / steps[1].mean())
