"""Drawing points, climbing, and measuring the modes, while more turn up."""

import functools
from collections.abc import Sequence

import attrs
import numpy as np

from mintframe.engine.adapt.choice import undersampled
from mintframe.engine.adapt.search.draws import Draws
from mintframe.engine.adapt.search.finding import sampling
from mintframe.engine.adapt.search.finding.census import Census
from mintframe.engine.adapt.search.finding.climb import climb, walkers_for
from mintframe.engine.adapt.search.finding.modes import (
    FIT_ERROR,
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
# Tails are Gaussian if this share of the points far out lies on them. By chance far fewer do.
_ON_TAILS = 0.1


def first_pass(probe: Probe, calls: int, hints: Floats, starts: Floats) -> tuple[Draws, Draws]:
    """For about 1.5 times ``calls``: maxima, and weighted points towards the faces.

    Walkers set out from uniform points and from the ``hints``, (ndim, n), best first. The user's
    ``starts`` have a climb of their own, whose ends come second, with the starts themselves.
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
    return Draws.joined(climb(probe, walkers), faces.heaviest(KEPT)), Draws.joined(
        from_starts, given
    )


def neglected_modes(probe: Probe, state: Adaptation, maxima: Draws, stop: int) -> list[Mode]:
    """The first few at those maxima that the grids undersample."""
    neglected = maxima.take(undersampled(state, maxima.as_heavy(probe.domain), probe.domain))
    return modes_at(probe, neglected, [], stop, FIRST_MODES)


@attrs.define(eq=False)
class Looks:
    """For modes that rule over too little space for a climb from anywhere.

    A point that is above the tails of all known modes is in the tail of another. That takes one
    call to see, where a climb takes dozens. It can be told only from ``gaussian_tails``. The points
    that were ``seen`` before cost no call at all.
    """

    probe: Probe
    census: Census
    stop: int
    seen: Draws
    fruitless: int = 0
    gaussian_tails: bool = True

    @property
    def may_show_more(self) -> bool:
        exact = any(mode.exact for mode in self.census.weighty)
        patience = _FRUITLESS_BATCHES if self.gaussian_tails else 1
        return exact and self.fruitless < patience and not self.census.is_full

    def look(self, calls: int) -> None:
        """With a batch of so many ``calls``. Its points find the known modes again."""
        probe, census, known = self.probe, self.census, list(self.census.modes)
        peaks = [mode.peak for mode in census.weighty if mode.exact]
        # Each way finds modes that the others miss. One mode alone has no box to look in.
        part, several, walkers = (
            calls // 3,
            len(peaks) > 1,
            walkers_for(calls // 3, probe.domain.ndim),
        )
        around = sampling.around(probe, part if several else 2 * part, peaks)
        anywhere = sampling.towards_middle(probe, part)
        among = sampling.among(probe, part if several else 0, peaks)
        points = Draws.joined(self.seen, around, anywhere, among)
        unexplained = functools.partial(_unexplained, known)
        odd = points.take(unexplained(points))
        maxima = climb(probe, odd.take(slice(walkers)), unexplained)
        found = modes_at(probe, maxima, known, self.stop)
        if len(odd) and not found:
            # A broad mode under a spike has no maximum of its own, but its flank shows its shape.
            flank = laplace(probe, odd.take(slice(1)))
            found = [flank] if flank.exact and not flank.is_among(known) else []
        census.add(found)
        new = [mode for mode in found if mode.log_mass > census.least]
        self.seen = odd.take(slice(len(odd) if found else 0))
        self.fruitless = 0 if any(mode.exact for mode in new) else self.fruitless + 1
        on_tails = np.count_nonzero(np.abs(_surplus(known, anywhere, 0)) < FIT_ERROR)
        self.gaussian_tails = bool(on_tails >= _ON_TAILS * len(anywhere))
        # Had its mode been unknown, a point would have led to it, if it had got a walker.
        followed, fair = min(walkers / max(len(odd), 1), 1), Draws.joined(anywhere, among)
        if followed == 1 and not new:
            for mode in (weighty := census.weighty):
                census.finds[mode] += len(fair) / len(weighty)
        elif self.gaussian_tails:
            fair = fair.take(np.abs(_surplus(known, fair, 0)) < FIT_ERROR)
            owners = np.argmax([mode.log_at(fair.x) for mode in known], axis=0)
            for mode, count in zip(known, np.bincount(owners, None, len(known)), strict=True):
                census.finds[mode] += followed * count


def _surplus(known: Sequence[Mode], points: Draws, allowed: float) -> Floats:
    """How far they lie above the highest of the modes, as a share of its fall."""
    expected = np.full(len(points), -np.inf)
    for mode in known:
        np.maximum(expected, mode.log_at(points.x), out=expected)
    fall = np.maximum(max(mode.log_height for mode in known) - expected, 1)
    surplus: Floats = (points.logs - expected - allowed) / fall
    return surplus


def _unexplained(known: Sequence[Mode], points: Draws) -> Ints:
    """Those above the sum of the modes, ordered by the share of its fall that they lack."""
    surplus = _surplus(known, points, 1)
    above = np.flatnonzero(surplus > FIT_ERROR)
    return above[np.argsort(-surplus[above], kind="stable")]
