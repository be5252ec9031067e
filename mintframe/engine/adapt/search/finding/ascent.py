"""The way up a curved or narrow ridge, by covariance matrix adaptation (arXiv:1604.00772).

It uses the ranks of its points alone, so cuts and cusps do not trouble it, and it takes them in
batches. The covariance that it learns on the way is the shape of the peak. It is far dearer than
`climb`, so it serves only ahead of adaptation, for maxima that are no Gaussians.
"""

import math
from collections.abc import Callable

import attrs
import numpy as np

from mintframe.engine.adapt.search.draws import Draws
from mintframe.engine.adapt.search.probe import Probe
from mintframe.engine.space.peak import rounded
from mintframe.protocols.arrays import Floats

# It has arrived when log f has gained so little in so many generations, and hardly varies in one.
# On a narrow ridge, the slope along it shows only once the steps across it gain far less than 1.
_GAIN, _GENERATIONS = 1e-5, 8
# It is given up after so many calls, times (ndim + 4)², and begun again if it still gains.
_MOST_CALLS = 100


def ascended(
    probe: Probe, best: Draws, root: Floats, is_known: Callable[[Draws], bool]
) -> tuple[Draws, Floats]:
    """The top, and the peak's shape as a root of a covariance, from a point and a guess at that.

    It heeds no budget, since a point on the way up would pass for a peak of its own.
    """
    ndim, search, heights = len(root), _Search(best.x[:, 0], root), [float(best.logs[0])]
    allowed = _MOST_CALLS * (ndim + 4) ** 2
    for _ in range(allowed // _size(ndim)):
        z = probe.rng.standard_normal((ndim, _size(ndim)))
        x = search.mean[:, None] + np.einsum("ij,jn->in", search.root, z)
        logs = probe.logs(x)
        ranks = np.argsort(-logs, kind="stable")
        if logs[ranks[0]] > heights[-1]:
            best = Draws(x[:, ranks[:1]], logs[ranks[:1]])
        heights.append(float(best.logs[0]))
        search.learn(z[:, ranks], int(np.isfinite(logs).sum()))
        level = heights[-1] - logs[ranks[len(ranks) // 4]] < 2 * _GAIN
        patience = _GENERATIONS if level else _GENERATIONS * (ndim + 4)  # noise is never level
        arrived = len(heights) > patience and heights[-1] < heights[-patience] + _GAIN
        if arrived or search.collapsed or is_known(best):
            break
    return best, root if search.collapsed else search.root


def _size(ndim: int) -> int:
    """Points in a generation: more than is usual, since batches are cheaper than generations."""
    return 12 + 4 * math.isqrt(4 * ndim)


@attrs.define(eq=False)
class _Search:
    """A Gaussian with covariance ``root @ root.T``. ``path`` is where it has lately been going."""

    mean: Floats
    root: Floats
    path: Floats = attrs.field(init=False)

    @path.default
    def _at_rest(self) -> Floats:
        return np.zeros(len(self.mean))

    @property
    def collapsed(self) -> bool:
        """Has it run into a singular point, and shrunk to the spacing of floats?"""
        return bool((np.abs(self.root).max(axis=1) < 1e-13 * np.abs(self.mean) + 1e-100).any())

    def learn(self, z: Floats, finite: int) -> None:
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
