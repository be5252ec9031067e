"""The integrand as searches see it: |f| of column 0, at points of its own choosing."""

import attrs
import numpy as np

from mintframe.engine.settings import Settings
from mintframe.engine.space.calling import call
from mintframe.engine.space.domain import Domain
from mintframe.engine.space.integrand import Inspected
from mintframe.engine.work.blocks import block_size
from mintframe.engine.work.runner import Runner
from mintframe.protocols.arrays import Floats

# The search makes many small requests, and cutting them finer costs more than workers gain.
SMALLEST_BLOCK = 256


@attrs.define(eq=False)
class Probe:
    """Counts its calls against a ``budget``, which its users must heed.

    The journal keeps every answer under ``name``. A resumed search starts again and is given the
    same answers for as long as it asks the same questions, so none of its own state need be stored.
    """

    settings: Settings
    runner: Runner
    name: str
    rng: np.random.Generator
    budget: int
    calls: int = 0
    _blocks: int = 0

    @property
    def domain(self) -> Domain:
        return self.settings.domain

    @property
    def left(self) -> int:
        return self.budget - self.calls

    def sizes(self, x: Floats) -> Floats:
        """|f| at points (ndim, ...). It is zero outside the domain, and where it is not finite."""
        return self._asked(x, outside=0.0)

    def logs(self, x: Floats) -> Floats:
        with np.errstate(divide="ignore"):
            return np.log(self.sizes(x))

    def _asked(self, x: Floats, outside: float) -> Floats:
        flat = x.reshape(len(x), -1)
        inside, found = np.flatnonzero(self.domain.contains(flat)), np.full(flat.shape[1], outside)
        if len(inside):
            most = self.settings.block_calls
            size = max(block_size(len(inside), 1, most), min(SMALLEST_BLOCK, most))
            parts = (inside[start : start + size] for start in range(0, len(inside), size))
            found[inside] = np.concatenate(self._answers([flat.take(p, axis=1) for p in parts]))
            self.calls += len(inside)
        return found.reshape(x.shape[1:])

    def _answers(self, blocks: list[Floats]) -> list[Floats]:
        runner, first = self.runner, self._blocks
        known: list[tuple[float, Floats]] = runner.recall(self.name, [])
        marks = [float(block.sum()) for block in blocks]
        for i, (mark, _) in enumerate(known[first : first + len(blocks)]):
            if mark != marks[i]:  # another release has left these
                del known[first + i :]
                break
        with runner.results(_sizes, blocks[len(known) - first :]) as results:
            for sizes in results:
                known.append((marks[len(known) - first], sizes))
                runner.note(self.name, known)
                runner.advance(len(sizes))
        self._blocks += len(blocks)
        return [sizes for _, sizes in known[first : self._blocks]]


def _sizes(integrand: Inspected, x: Floats) -> Floats:
    """Climbing seeks out singular points, which are no fault of the integrand's."""
    with np.errstate(all="ignore"):
        sizes = np.abs(call(integrand.function, x.copy())[0])
    return np.where(np.isfinite(sizes), sizes, 0.0)
