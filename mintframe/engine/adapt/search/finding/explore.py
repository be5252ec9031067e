"""Drawing points, climbing, and measuring the modes, while more turn up."""

import functools
from collections.abc import Sequence

import numpy as np

from mintframe.engine.adapt.choice import undersampled
from mintframe.engine.adapt.search.draws import Draws
from mintframe.engine.adapt.search.finding import sampling
from mintframe.engine.adapt.search.finding.climb import climb, walkers_for
from mintframe.engine.adapt.search.finding.modes import (
    FIT_ERROR,
    MOST_MODES,
    Mode,
    laplace,
    modes_at,
)
from mintframe.engine.adapt.search.probe import SMALLEST_BLOCK, Probe
from mintframe.engine.adapt.state import Adaptation
from mintframe.protocols.arrays import Floats, Ints

# So many weighted points are kept, which is enough to fit to and cheap to store.
KEPT = 256
# So many modes tell a few peaks from a ridge or a plateau, which has no end of them.
FIRST_MODES = 4
# A batch may miss a mode by chance, so it takes so many in a row to say that there is none.
_FRUITLESS_BATCHES = 6


def first_pass(probe: Probe, calls: int, hints: Floats, starts: Floats) -> Draws:
    """For about 1.5 times ``calls``: maxima, and weighted points towards the faces.

    Walkers set out from uniform points and from the ``hints``, (ndim, n), best first. The user's
    ``starts`` have a climb of their own, and are among the maxima whatever becomes of that.
    """
    count = walkers_for(calls, probe.domain.ndim)
    faces = sampling.towards_faces(probe, calls // 2, starts)
    given, hinted = sampling.at(probe, starts), sampling.at(probe, hints[:, : count // 4])
    walkers = Draws.joined(hinted, sampling.uniform(probe, count - len(hinted)))
    size = SMALLEST_BLOCK
    while not (len(walkers) or len(faces) or len(given)) and size < probe.left - calls:
        walkers, size = sampling.uniform(probe, size), 2 * size  # the support may be small
    walkers = Draws.joined(walkers, faces.heaviest(count - len(walkers)))
    from_starts = climb(probe, given, wanted=lambda every: np.arange(len(every)))
    return Draws.joined(from_starts, given, climb(probe, walkers), faces.heaviest(KEPT))


def neglected_modes(probe: Probe, state: Adaptation, maxima: Draws, stop: int) -> list[Mode]:
    """The first few at those maxima that the grids undersample."""
    neglected = maxima.take(undersampled(state, maxima.as_heavy(probe.domain), probe.domain))
    return modes_at(probe, neglected, [], stop, FIRST_MODES)


def all_modes(
    probe: Probe,
    known: list[Mode],
    maxima: Draws,
    seen: Draws,
    calls: int,
    stop: int,
    *,
    ascend: bool = False,
) -> list[Mode]:
    """Those at the ``maxima``, and those that rule over too little space for the first climb.

    A point that is above the tails of all known modes is in the tail of another. That takes one
    call to see, where a climb takes dozens. It can be told only from tails that are Gaussian.
    The points that were ``seen`` before cost no call at all.

    Points come in batches of so many ``calls``, until the probe has made ``stop``.
    """
    known = known + modes_at(probe, maxima, known, stop, ascend=ascend)
    seen, fruitless, walkers = Draws.joined(maxima, seen), 0, walkers_for(calls // 3, len(seen.x))
    while fruitless < _FRUITLESS_BATCHES and probe.calls + calls < stop and len(known) < MOST_MODES:
        if not (peaks := [mode.peak for mode in known if mode.exact]):
            break
        # Each way finds modes that the others miss. One mode alone has no box to look in.
        part, several = calls // 3, len(peaks) > 1
        points = Draws.joined(
            seen,
            sampling.around(probe, part if several else 2 * part, peaks),
            sampling.towards_middle(probe, part),
            sampling.among(probe, part if several else 0, peaks),
        )
        unexplained = functools.partial(_unexplained, known)
        odd = points.take(unexplained(points))
        maxima = climb(probe, odd.take(slice(walkers)), unexplained)
        found = modes_at(probe, maxima, known, stop, ascend=ascend)
        if len(odd) and not found:
            # A broad mode under a spike has no maximum of its own, but its flank shows its shape.
            flank = laplace(probe, odd.take(slice(1)))
            found = [flank] if flank.exact and not flank.is_among(known) else []
        known, seen = known + found, odd.take(slice(len(odd) if found else 0))
        fruitless = 0 if any(mode.exact for mode in found) else fruitless + 1
    return known


def _unexplained(known: Sequence[Mode], points: Draws) -> Ints:
    """Those above the sum of the modes, ordered by the share of its fall that they lack."""
    expected = np.full(len(points), -np.inf)
    for mode in known:
        np.maximum(expected, mode.log_at(points.x), out=expected)
    fall = np.maximum(max(mode.log_height for mode in known) - expected, 1)
    surplus = (points.logs - expected - 1) / fall
    above = np.flatnonzero(surplus > FIT_ERROR)
    return above[np.argsort(-surplus[above], kind="stable")]
