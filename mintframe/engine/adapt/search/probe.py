"""The integrand as the search sees it: log |f| of one column, at points of its own choosing."""

import contextlib
from collections.abc import Iterator

import attrs
import numpy as np

from mintframe.engine.space.calling import call
from mintframe.engine.space.domain import Domain
from mintframe.engine.space.integrand import Inspected
from mintframe.engine.space.probits import from_probits, probit_space
from mintframe.engine.work.blocks import block_size
from mintframe.engine.work.runner import Runner
from mintframe.protocols.arrays import Floats

# The search makes many small requests. Cutting them finer costs more than workers gain, unless the
# integrand is a logarithm, which is mostly a slow likelihood.
SMALLEST_BLOCK, _SMALLEST_OF_LOGS = 256, 16
# Beyond this a logarithm can only mark a forbidden region, and a walker on an endless axis has
# run away. Their squares would soon overflow.
_HUGE = 1e100


@attrs.frozen
class Logs:
    """The job of a probe. The search seeks out singular points, which are no fault of f's."""

    column: int = 0
    given_as_logs: bool = False

    def __call__(self, integrand: Inspected, x: Floats) -> Floats:
        with np.errstate(all="ignore"):
            values = call(integrand.function, x.copy())[self.column]
            logs = values if self.given_as_logs else np.log(np.abs(values))
            return np.where(np.abs(logs) < _HUGE, logs, -np.inf)


@attrs.define(eq=False)
class Probe:
    """Counts its calls against a ``budget``, which its users must heed.

    The journal keeps every answer under ``name``. A resumed search starts again and is given the
    same answers for as long as it asks the same questions, so none of its own state need be stored.
    """

    runner: Runner
    name: str
    domain: Domain
    block_calls: int
    rng: np.random.Generator
    budget: int
    job: Logs = attrs.field(factory=Logs)
    calls: int = 0
    _blocks: int = 0
    _plain: Domain | None = None

    @property
    def left(self) -> int:
        return self.budget - self.calls

    @contextlib.contextmanager
    def in_probits(self) -> Iterator[None]:
        """Meanwhile its domain is that of the normal probits, and f includes their Jacobian."""
        plain = self._plain = self.domain
        self.domain = probit_space(plain)
        try:
            yield
        finally:
            self.domain, self._plain = plain, None

    def logs(self, x: Floats) -> Floats:
        """At points (ndim, ...). It is -inf outside the domain, and where f is not finite."""
        flat = x.reshape(len(x), -1)
        if self._plain is None:
            return self._logs(self.domain.wrapped(flat), self.domain).reshape(x.shape[1:])
        flat, log_jacobian = from_probits(flat, self._plain, normal=True)
        logs: Floats = self._logs(flat, self._plain) + log_jacobian
        return logs.reshape(x.shape[1:])

    def _logs(self, flat: Floats, domain: Domain) -> Floats:
        near = ((np.abs(flat) < _HUGE) | np.isfinite(domain.ends).all(axis=0)).all(axis=0)
        inside, found = (
            np.flatnonzero(domain.contains(flat) & near),
            np.full(flat.shape[1], -np.inf),
        )
        if len(inside):
            most = self.block_calls
            least = _SMALLEST_OF_LOGS if self.job.given_as_logs else SMALLEST_BLOCK
            least = max(least, min(self.runner.integrand.least_batch, SMALLEST_BLOCK))
            size = max(block_size(len(inside), 1, most), min(least, most))
            parts = (inside[start : start + size] for start in range(0, len(inside), size))
            found[inside] = np.concatenate(self._answers([flat.take(p, axis=1) for p in parts]))
            self.calls += len(inside)
        return found

    def _answers(self, blocks: list[Floats]) -> list[Floats]:
        runner, first = self.runner, self._blocks
        known: list[tuple[float, Floats]] = runner.recall(self.name, [])
        marks = [float(block.sum()) for block in blocks]
        for i, (mark, _) in enumerate(known[first : first + len(blocks)]):
            if mark != marks[i]:  # another release has left these
                del known[first + i :]
                break
        with runner.results(self.job, blocks[len(known) - first :]) as results:
            for logs in results:
                known.append((marks[len(known) - first], logs))
                runner.note(self.name, known)
                runner.advance(len(logs))
        self._blocks += len(blocks)
        return [logs for _, logs in known[first : self._blocks]]
