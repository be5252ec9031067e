"""Setting an envelope's height so that a chosen share of the integral lies above it."""

import attrs
import numpy as np

from mintframe.engine.integrate.tails import KEPT, NO_VARIANCE
from mintframe.protocols.arrays import Floats

# The measured excess plus this many standard errors must meet the limit.
MARGIN = 2.5
# The height may rise by this factor, to leave no more than this share of events overweight.
_SPARE, _MANY_OVERWEIGHT = 1.01, 0.02
# No height is sought beyond this many times the highest ratio, which is as far above it as chance
# alone may put that of another sample.
_HIGHEST = 3
# The shares of overweight points that balancing tries.
_OVERWEIGHT_SHARES = np.geomspace(1e-7, 0.9, 140)


def excess_of(sizes: Floats, heights: Floats) -> float:
    """The share of the sum of ``sizes`` that lies above ``heights``."""
    return float(np.maximum(sizes - heights, 0).sum() / sizes.sum()) if sizes.any() else 0.0


def calibrated_height(
    sizes: Floats, shape: Floats, max_excess: float, margin: float = MARGIN
) -> float:
    """The least c for which ``c * shape`` leaves, with confidence, no more than that excess."""
    ratios = sizes / shape
    top = float(ratios.max(initial=0.0))
    if top == 0:
        return 0.0
    sizes, ratios = sizes / top, ratios / top
    allowed = max_excess * sizes.sum()
    low, high = (1 - max_excess) * sizes.sum() / shape.sum(), 1.0
    while high > low * 1.0005:
        trial = np.sqrt(low * high)
        above = np.flatnonzero(ratios > trial)
        over = sizes[above] - trial * shape[above]
        if over.sum() + margin * np.sqrt(np.square(over).sum()) <= allowed:
            high = trial
        else:
            low, sizes, shape, ratios = trial, sizes[above], shape[above], ratios[above]
    return float(top * high)


@attrs.frozen
class Tail:
    """One further point, which is expected to lie so far ``beyond`` the ``highest`` ratio."""

    highest: float
    power: float
    beyond: float

    def above(self, height: float) -> float:
        return float(self.beyond * min(self.highest / height, 1) ** (1 / self.power - 1))


def unseen_tail(sizes: Floats, shape: Floats, caps: Floats) -> Tail:
    """From the power law of the highest ratios."""
    ratios = sizes / shape
    top = np.argsort(-ratios)[: min(KEPT, int(np.count_nonzero(ratios)))]
    highest = float(ratios[top[0]])
    power = float(np.clip(np.log(ratios[top] / ratios[top[-1]]).mean(), 1e-3, NO_VARIANCE))
    beyond = highest * float(np.minimum(shape, caps / highest)[top].mean()) * power / (1 - power)
    return Tail(highest, power, beyond)


def capped_height(sizes: Floats, shape: Floats, caps: Floats, max_excess: float) -> float:
    """The least c for which min(c * shape, caps) leaves that excess, if the ``caps`` allow it.

    A costly integrand has few points, and their spread says nothing of a tail that none has
    reached. So the error also has the one further point of `unseen_tail`.
    """
    scale = sizes.max()
    sizes, caps = sizes / scale, caps / scale
    tail = unseen_tail(sizes, shape, caps)
    low, high = 0.0, _HIGHEST * tail.highest
    while high > low * 1.0005:
        trial = (low + high) / 2
        over = np.maximum(sizes - np.minimum(trial * shape, caps), 0)
        unseen = tail.above(trial)
        bound = over.sum() + MARGIN * np.sqrt(over @ over + unseen**2)
        low, high = (low, trial) if bound <= max_excess * sizes.sum() else (trial, high)
    return float(scale * high)


def generous_height(sizes: Floats, shape: Floats, max_excess: float) -> float:
    """`calibrated_height`, or a little more where the weights are nearly flat.

    That height then cuts through the bulk of them. A little more leaves most events with exactly
    one unit, and perhaps all.
    """
    height = calibrated_height(sizes, shape, max_excess)
    ratios, affordable = sizes / shape, height * _SPARE
    if ratios.max() < affordable:
        return float(ratios.max()) * (1 + 1e-9)
    if np.count_nonzero(ratios > height) > _MANY_OVERWEIGHT * np.count_nonzero(ratios):
        return min(float(np.quantile(ratios[ratios > 0], 1 - _MANY_OVERWEIGHT)), affordable)
    return height


def balanced_heights(sizes: list[Floats], shapes: list[Floats], max_excess: float) -> Floats:
    """A height for each term, such that all together leave ``max_excess`` in the least volume.

    Raising any of them then buys as much as raising another, which it does where the same share
    of each term's tried points is overweight.
    """
    heights, excess = [], np.zeros(len(_OVERWEIGHT_SHARES))
    for size, shape in zip(sizes, shapes, strict=True):
        order = np.argsort(-size / shape)
        tried, mass = (np.cumsum(part[order]) / len(size) for part in (shape, size))
        last = tried.searchsorted(_OVERWEIGHT_SHARES).clip(0, len(size) - 1)
        heights.append((size / shape)[order[last]])
        excess += mass[last] - heights[-1] * tried[last]
    allowed = max_excess * sum(size.mean() for size in sizes)
    chosen = max(int(np.count_nonzero(excess <= allowed)) - 1, 0)
    return np.array([own[chosen] for own in heights])


def pooled(parts: list[Floats]) -> Floats:
    """The points of several terms as one sample, whose mean is the sum of their means."""
    total = sum(map(len, parts))
    return np.concatenate([part * (total / len(part)) for part in parts])
