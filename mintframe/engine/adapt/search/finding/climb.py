"""Climbing log |f| from many starts. A tail points to its peak long before it carries weight.

Each step is Newton's along every axis at once, so from anywhere in a round Gaussian's tail the
first one lands on the maximum. Steps are local, which keeps a walker in the basin where it began.
"""

from collections.abc import Callable

import numpy as np

from mintframe.engine.adapt.search.draws import Draws
from mintframe.engine.adapt.search.probe import Probe
from mintframe.engine.space.domain import Domain
from mintframe.protocols.arrays import Floats, Ints

# All pairs of walkers are compared, which for more would take longer than a cheap integrand does.
_MOST_WALKERS = 1024
# Their distances are taken for so many at a time, which stay in the cache.
_TOGETHER = 128
# After each step so many of the walkers go on, but at least _FINALISTS.
_SURVIVING = (0.25, 0.5, 0.5, 1.0, 1.0)
_FINALISTS = 32
# With fewer, the maxima along a ridge would pass for separate peaks.
_FEWEST_FINALISTS = 8
# As shares of an axis: the first distance for a slope or a width, which is inside most peaks; the
# longest step or width, beyond which points would leave the domain; and the gap to a bound.
FIRST_REACH, FARTHEST, _MARGIN = 3e-3, 0.5, 1e-9
# A change of log |f| below this is of no account: a climb has arrived, and a parabola fits.
LEVEL = 0.1
# Of Newton's step. It overshoots a cusp, and falls short in a corner or on a tail like 1/r.
_TRIED_LENGTHS = np.array([0.15, 0.5, 1.0, 1.7])


def walkers_for(calls: int, ndim: int) -> int:
    """How many can climb for so many calls."""
    steps_each = 1 + float(np.cumprod(_SURVIVING).sum())
    return int(np.clip(calls / (2 * ndim + 1 + len(_TRIED_LENGTHS)) / steps_each, 2, _MOST_WALKERS))


def climb(probe: Probe, walkers: Draws, wanted: Callable[[Draws], Ints] | None = None) -> Draws:
    """Where the walkers end, those that stand most alone first.

    Those nearest to a higher one drop out on the way. If ``wanted`` picks some after each step,
    all of those go on unless there are many, and no others.
    """
    count = len(walkers)
    finalists = min(
        _FINALISTS, count if wanted else max(count // 10, min(count, _FEWEST_FINALISTS))
    )
    reach = np.full(walkers.x.shape, FIRST_REACH)
    for share in (*_SURVIVING, 1.0):
        if not len(walkers):
            break
        before, (walkers, reach) = walkers.logs, _stepped(probe, walkers, reach)
        left = wanted(walkers) if wanted else np.arange(len(walkers))
        order = left[most_alone(probe.domain, walkers.take(left))]
        chosen = order[: max(int(share * len(walkers)), finalists)]
        walkers, reach = walkers.take(chosen), reach[:, chosen]
        if (walkers.logs - before[chosen]).max(initial=0) < LEVEL:
            break
    return walkers


def _stepped(probe: Probe, walkers: Draws, reach: Floats) -> tuple[Draws, Floats]:
    """The walkers after a step, and the distances for their next slopes, as shares of the axes."""
    x, lengths = walkers.x, probe.domain.locate(walkers.x)[1]
    low, high = probe.domain.ends
    step = reach * lengths
    centre = x.clip(low + 2 * step, high - 2 * step)
    shifts = np.eye(len(x))[:, :, None] * step
    stencil = centre[:, None] + np.hstack([shifts, -shifts, shifts[:, :1] * 0])
    around = probe.logs(stencil)
    ahead, behind, here = around[: len(x)], around[len(x) : -1], around[-1]
    with np.errstate(all="ignore"):
        slope, bend = (ahead - behind) / 2, np.abs(ahead + behind - 2 * here)
        newton = np.nan_to_num(slope / bend, nan=0.0).clip(-1e100, 1e100) * reach
    newton = newton.clip(-FARTHEST, FARTHEST) * lengths
    tried = centre[:, None] + _TRIED_LENGTHS[:, None] * newton[:, None]
    margin = (_MARGIN * lengths)[:, None]
    tried = tried.clip(low[:, None] + margin, high[:, None] - margin)
    points = np.hstack([x[:, None], tried, stencil])
    logs = np.vstack([walkers.logs, probe.logs(tried), around])
    best, each = logs.argmax(axis=0), np.arange(len(here))
    # Slopes are next taken over no more than the width that the bend shows.
    narrowing = np.sqrt(np.nan_to_num(bend, nan=16.0, posinf=16.0).clip(1, 1e12))
    return Draws(points[:, best, each], logs[best, each]), np.maximum(reach / narrowing, _MARGIN)


def most_alone(domain: Domain, walkers: Draws) -> Ints:
    """The walkers in order of the distance to the nearest that is higher, largest first.

    Those that have met a higher one are left out.
    """
    order = np.argsort(-walkers.logs, kind="stable")
    # On whole numbers this small the products are exact, however BLAS adds them up.
    levels = 2 ** (11 - (domain.ndim.bit_length() + 1) // 2)
    unit = np.round(levels * domain.locate(walkers.x[:, order])[0]).astype(np.float32)
    squares = np.square(unit).sum(axis=0)
    nearest = squares.copy()
    for start in range(0, len(order), _TOGETHER):
        own = slice(start, start + _TOGETHER)
        distances = squares[: own.stop] - 2 * (unit[:, own].T @ unit[:, : own.stop])
        distances[:, own][~np.tri(len(distances), k=-1, dtype=bool)] = np.inf  # not higher
        nearest[own] += distances.min(axis=1)
    return order[np.argsort(-nearest, kind="stable")[: np.count_nonzero(nearest)]]
