"""The way up a curved or narrow ridge, by covariance matrix adaptation (arXiv:1604.00772).

It uses the ranks of its points alone, so cuts and cusps do not trouble it, and it takes them in
batches. The covariance that it learns on the way is the shape of the peak. It is far dearer than
Newton's method, so it serves only the walkers that got stuck with that.
"""

import math
from collections.abc import Callable, Sequence

import attrs
import numpy as np

from mintframe.engine.adapt.search.draws import Draws
from mintframe.engine.adapt.search.finding.newton import Flags, Summit
from mintframe.engine.adapt.search.probe import Probe
from mintframe.engine.space.peak import rounded
from mintframe.protocols.arrays import Floats

# It has arrived when log f has gained so little in so many generations, and hardly varies in one.
# On a narrow ridge, the slope along it shows only once the steps across it gain far less than 1.
_GAIN, _GENERATIONS = 1e-5, 8
# It is given up after so many calls, times (ndim + 4)².
_MOST_CALLS = 300


def ascended(
    probe: Probe,
    stuck: Sequence[Summit],
    stop: int,
    is_known: Callable[[Draws], Flags],
    *,
    lone: bool,
) -> list[Summit]:
    """Where they end, once the probe has made ``stop`` calls at the latest, unless ``lone``."""
    ndim, size = probe.domain.ndim, _size(probe.domain.ndim)
    going = searches = [_Search(end.point, end.point.x[:, 0], end.root) for end in stuck]
    for _ in range(_MOST_CALLS * (ndim + 4) ** 2 // size):
        if not going or (probe.calls >= stop and not lone):
            break
        z = probe.rng.standard_normal((len(going), ndim, size))
        x = np.einsum("wij,wjn->iwn", [search.root for search in going], z)
        x = probe.domain.wrapped(x + np.transpose([search.mean for search in going])[:, :, None])
        for i, (search, logs) in enumerate(zip(going, probe.logs(x), strict=True)):
            search.advance(z[i], Draws(x[:, i], logs))
        known = is_known(Draws.joined(*(search.best for search in going)))
        going = [s for s, met in zip(going, known, strict=True) if not (met or s.finished)]
    return [_ended(end, search) for end, search in zip(stuck, searches, strict=True)]


def _ended(end: Summit, search: "_Search") -> Summit:
    """Only the shape of its root says anything, so it gets the volume that it began with."""
    root = end.root if search.collapsed else search.root
    volumes = np.linalg.slogdet([end.root, root])[1]
    root = root * math.exp((volumes[0] - volumes[1]) / len(root))
    return Summit(search.best, root, end.ending, 0.0, 0.0)


def _size(ndim: int) -> int:
    """Points in a generation: more than is usual, since batches are cheaper than generations."""
    return 12 + 4 * math.isqrt(4 * ndim)


@attrs.define(eq=False)
class _Search:
    """A Gaussian with covariance ``root @ root.T``. ``path`` is where it has lately been going."""

    best: Draws
    mean: Floats
    root: Floats
    path: Floats = attrs.field(init=False)
    heights: list[float] = attrs.Factory(list)
    finished: bool = False

    @path.default
    def _at_rest(self) -> Floats:
        return np.zeros(len(self.mean))

    @property
    def collapsed(self) -> bool:
        """Has it run into a singular point, and shrunk to the spacing of floats?"""
        return bool((np.abs(self.root).max(axis=1) < 1e-13 * np.abs(self.mean) + 1e-100).any())

    def advance(self, z: Floats, points: Draws) -> None:
        """By a generation, which is ``z`` in the Gaussian's own units."""
        ranks, heights = np.argsort(-points.logs, kind="stable"), self.heights
        if points.logs[ranks[0]] > self.best.logs[0]:
            self.best = points.take(ranks[:1])
        heights.append(float(self.best.logs[0]))
        self._learn(z[:, ranks], int(np.isfinite(points.logs).sum()))
        level = heights[-1] - points.logs[ranks[len(ranks) // 4]] < 2 * _GAIN
        patience = _GENERATIONS if level else _GENERATIONS * (len(z) + 4)  # noise is never level
        arrived = len(heights) > patience and heights[-1] < heights[-patience] + _GAIN
        self.finished = arrived or self.collapsed

    def _learn(self, z: Floats, finite: int) -> None:
        """From a generation in the Gaussian's own units, best first; so many were not zero."""
        ndim, parents = len(z), min(z.shape[1] // 2, finite)
        if not parents:
            self.root = self.root / 2
            return
        weights = np.log((parents + 0.5) / np.arange(1, parents + 1))
        weights /= weights.sum()
        count, z = 1 / np.square(weights).sum(), z[:, :parents]
        step = np.einsum("in,n->i", z, weights)
        self.mean = self.mean + np.einsum("ij,j->i", self.root, step)
        fading = (count + 2) / (ndim + count + 5)
        self.path = (1 - fading) * self.path + math.sqrt(fading * (2 - fading) * count) * step
        of_path = 2 / ((ndim + 1.3) ** 2 + count)
        of_parents = min(2 * (count - 1.75 + 1 / count) / ((ndim + 2) ** 2 + count), 0.7 - of_path)
        change = (
            (1 - of_path - of_parents) * np.eye(ndim)
            + of_path * np.outer(self.path, self.path)
            + of_parents * np.einsum("in,jn->ij", z * weights, z)
        )
        # A path that is longer than a random walk's calls for longer steps.
        length = math.sqrt(np.square(self.path).sum() / (ndim - 0.5))
        growth = math.exp(min(fading / (1 + fading) * (length - 1), 1))
        self.root = growth * np.einsum("ij,jk->ik", self.root, rounded(np.linalg.cholesky(change)))
