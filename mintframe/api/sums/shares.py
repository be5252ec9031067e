"""Dealing the calls of adaptation among the parts, by a first look at their sizes."""

from collections.abc import Sequence

import attrs
import numpy as np

from mintframe.api.setup import Planned
from mintframe.engine.space.folding import Folded
from mintframe.engine.space.integrand import Inspected
from mintframe.engine.work.blocks import Block, Points
from mintframe.engine.work.runner import Runner
from mintframe.engine.work.streams import BitGeneratorSource, Purpose, Stage
from mintframe.forms.view import always_viewed
from mintframe.protocols.arrays import Floats

# The look takes this share of the budget, and no more than a block for each part.
_LOOK = 0.03
# This share is dealt evenly, since a small part's grid has as many edges to place as a large one's.
_EVEN = 0.25
# A size that rests on one point may be too low by this factor, and by less with more points.
_DOUBT = 100


def with_shares(parts: Sequence[Planned], runner: Runner) -> tuple[list[Planned], int]:
    """The parts with their own ``adapt_points``, and the calls that it took to decide."""
    if len(parts) == 1:
        return list(parts), 0
    budget = parts[0].settings.adapt_points
    looks: list[tuple[float, int]] = runner.recall("sizes", [])
    for index, part in list(enumerate(parts))[len(looks) :]:
        settings = part.settings
        points = min(int(_LOOK * budget / len(parts)), settings.block_calls)
        sequence = Points(BitGeneratorSource(), settings.sequence.seed, settings.ndim)
        job = _Look(part.untrained().folded, sequence)
        viewed = always_viewed(runner.integrand.part(index), part.prelude.form)
        with attrs.evolve(runner, integrand=viewed).results(job, [points]) as results:
            looks = runner.note("sizes", [*looks, *results])
    sizes, calls = np.array([size for size, _ in looks]), sum(calls for _, calls in looks)
    roots = np.sqrt(np.where(sizes > 0, sizes, sizes.max() or 1.0))
    shares = _EVEN / len(parts) + (1 - _EVEN) * roots / roots.sum()
    sized = [
        part.sized(adapt_points=max(int(share * (budget - calls)), 2))
        for part, share in zip(parts, shares, strict=True)
    ]
    return sized, calls


@attrs.frozen
class _Look:
    terms: tuple[Folded, ...]
    sequence: Points

    def __call__(self, integrand: Inspected, points: int) -> tuple[float, int]:
        """A generous guess at the integral of |f|, 0 if nothing was seen; and the calls."""
        each, calls = points // len(self.terms), 0
        found: list[Floats] = [np.zeros(1)]
        for index, term in enumerate(self.terms if each else ()):
            z = self.sequence.draw(Block((Stage.PILOT, Purpose.SIZES_OF_PARTS, index), 0, each))
            weighed = term.weigh(integrand, term.groups(z))
            found.append(np.abs(weighed.values[0]) / each)
            calls += weighed.calls
        sizes = np.concatenate(found)
        if not (total := float(sizes.sum())):
            return 0.0, calls
        return total * (1 + _DOUBT * float(np.square(sizes / total).sum()) ** 2), calls
