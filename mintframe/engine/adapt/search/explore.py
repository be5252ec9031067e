"""The search's first step: scout, climb, and measure the modes, for as long as more turn up."""

from collections.abc import Sequence

import numpy as np

from mintframe.engine.adapt.probe import SMALLEST_BLOCK, Probe
from mintframe.engine.adapt.search import sampling
from mintframe.engine.adapt.search.climb import MOST_WALKERS, climb, most_alone, walkers_for
from mintframe.engine.adapt.search.draws import Draws
from mintframe.engine.adapt.search.modes import FIT_ERROR, MOST_MODES, Mode, laplace, modes_at
from mintframe.engine.space.domain import Domain
from mintframe.protocols.arrays import Floats

# So many points of a scout are kept, which is enough to fit to and cheap to store.
KEPT = 256
# Scouting ends after so many batches in a row without a new Gaussian.
_FRUITLESS = 6
# Or at once, if this share of a batch is left unexplained.
_ROUGH = 0.05


def first_pass(probe: Probe, calls: int, hints: Floats, starts: Floats) -> Draws:
    """A first look, for about 1.5 times ``calls``: maxima, and weighted points towards the faces.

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
    maxima = climb(probe, given, every=True), given, climb(probe, walkers)
    return Draws.joined(*maxima, faces.heaviest(KEPT))


def with_hidden_modes(
    probe: Probe, known: Sequence[Mode], seen: Draws, calls: int, stop: int, *, ascend: bool = False
) -> list[Mode]:
    """With the modes that rule over too little space for the first climb, until ``stop`` calls.

    A point that is above the tails of all known modes is in the tail of another. That takes one
    call to see, where a climb takes dozens. It can be told only from tails that are Gaussian.
    The points that were ``seen`` before cost no call at all.
    """
    known, fruitless, walkers = list(known), 0, walkers_for(calls // 3, probe.domain.ndim)
    while (
        fruitless < _FRUITLESS + sum(mode.exact for mode in known) // 2
        and probe.calls + calls < stop
        and len(known) < MOST_MODES
    ):
        if not (peaks := [mode.peak for mode in known if mode.exact]):
            break
        # Each scout finds modes that the others miss. One mode alone has no box to look in.
        part, several = calls // 3, len(peaks) > 1
        points = Draws.joined(
            seen,
            sampling.around(probe, part if several else 2 * part, peaks),
            sampling.towards_middle(probe, part),
            sampling.among(probe, part if several else 0, peaks),
        )
        odd = _unexplained(points, known)
        maxima = climb(probe, _spread(odd, walkers, probe.domain), every=True)
        found = modes_at(probe, maxima, known, stop, ascend=ascend)
        if len(odd) and not found:
            # A broad mode under a spike has no maximum of its own, but its flank shows its shape.
            flank = laplace(probe, odd.take(slice(1)))
            found = [flank] if flank.exact and not flank.is_among(known) else []
        known, seen = known + found, odd.take(slice(len(odd) if found else 0))
        fruitless = 0 if any(mode.exact for mode in found) else fruitless + 1
        if fruitless and len(odd) > _ROUGH * calls and not all(mode.exact for mode in known):
            break  # much is unexplained, and is no Gaussian: further looks would show the same
    return known


def _spread(points: Draws, count: int, domain: Domain) -> Draws:
    """The first few, and then those that stand most alone, lest one region take all walkers."""
    first, rest = np.split(np.arange(len(points)), [count // 3])
    rest = rest[:: 1 + len(rest) // (4 * MOST_WALKERS)]
    return points.take(np.append(first, rest[most_alone(domain, points.take(rest))])[:count])


def _unexplained(points: Draws, known: Sequence[Mode]) -> Draws:
    """Those above the sum of the modes, ordered by the share of its fall that they lack."""
    expected = np.full(len(points), -np.inf)
    for mode in known:
        np.maximum(expected, mode.log_at(points.x), out=expected)
    fall = np.maximum(max(mode.log_height for mode in known) - expected, 1)
    surplus = (points.logs - expected - 1) / fall
    return points.take(np.argsort(-surplus, kind="stable")[: np.count_nonzero(surplus > FIT_ERROR)])
