"""The calls that come before adaptation: counted, and kept so that a resumed run has them."""

import contextlib
from collections.abc import Callable, Generator, Iterable, Iterator
from typing import Any

import attrs
import numpy as np

from mintframe.engine.adapt.iteration import Stepper
from mintframe.engine.adapt.search.effort import LEAST_BATCH, Effort
from mintframe.engine.adapt.search.frame import Frame
from mintframe.engine.adapt.search.probe import Logs, Probe
from mintframe.engine.adapt.setup import effort_of, first_state, frame_of, stepper_of
from mintframe.engine.adapt.state import Adaptation
from mintframe.engine.settings import Settings
from mintframe.engine.space.integrand import Inspected
from mintframe.engine.work.blocks import BLOCK_CALLS
from mintframe.engine.work.runner import Runner
from mintframe.engine.work.streams import Stage, stream
from mintframe.forms.form import Form
from mintframe.forms.view import viewed

# The first state of adaptation replaces it.
ANSWERS = "adapt/prelude"
# A round beyond any schedule. In it grids just move, and adaptation takes them as finished.
FINISHED = 2**30


@attrs.define(eq=False)
class Preflight:
    """``run`` has the integrand as it was given, and ``form`` is what is known of it so far.

    A resumed prelude starts again, and gets its old answers for as long as it asks the old
    questions. So none of its own state is stored.
    """

    settings: Settings
    run: Runner
    form: Form
    calls: int = 0
    rng: np.random.Generator = attrs.field(init=False)
    _answered: int = 0
    _seen: tuple[Form, Inspected] | None = None

    @rng.default
    def _seeded(self) -> np.random.Generator:
        return np.random.default_rng(stream(self.settings.sequence.seed, Stage.SEARCH))

    @property
    def asked(self) -> Effort:
        return effort_of(self.settings)

    @property
    def effort(self) -> Effort:
        """For a search, which may take more than a small budget has."""
        return self.asked.ample(self.settings.ndim)

    @property
    def frame(self) -> Frame:
        return frame_of(self.settings)

    @property
    def stepper(self) -> Stepper:
        return stepper_of(self.settings)

    @property
    def cold(self) -> Adaptation:
        """The state that knows nothing."""
        return first_state(self.settings)

    @property
    def sample(self) -> int:
        """The calls for a rough measure of the integrand."""
        return min(max(self.asked.batch // 2, LEAST_BATCH), BLOCK_CALLS)

    @contextlib.contextmanager
    def probing(self, budget: int, column: int = 0) -> Iterator[Probe]:
        """Until the form has its shift, a probe sees logarithms far beyond a float's exponent."""
        job, settings = Logs(column, self.form.log and self.form.shift is None), self.settings
        probe = Probe(
            self.runner(), "", settings.domain, settings.block_calls, self.rng, budget, job
        )
        yield probe
        self.calls += probe.calls

    def runner(self, *, as_given: bool = False) -> Runner:
        """A fresh one for each piece of work, which must add its calls to ``calls``."""
        if self._seen is None or self._seen[0] is not self.form:
            self._seen = self.form, viewed(self.run.integrand, self.form)
        integrand = self.run.integrand if as_given else self._seen[1]
        runner = Runner(integrand, self._replayed, progress=self._progress)
        runner.begin("adapt", self.calls, self.settings.adapt_points)
        return runner

    def _progress(self, stage: str, done: int, total: int) -> None:
        if self._answered >= len(self.run.recall(ANSWERS, ())):  # else it is old news
            self.run.progress(stage, done, total)

    def _replayed(
        self, job: Callable[[Any, Any], Any], integrand: Any, blocks: Iterable[Any]
    ) -> Generator[Any, None, None]:
        known: list[tuple[str, Any]] = self.run.recall(ANSWERS, [])
        waiting = list(blocks)
        while waiting and self._answered < len(known):
            if known[self._answered][0] != _mark(job, waiting[0]):  # another release left these
                del known[self._answered :]
                break
            waiting.pop(0)
            self._answered += 1
            yield known[self._answered - 1][1]
        with attrs.evolve(self.run, integrand=integrand).results(job, waiting) as results:
            for answer, block in zip(results, waiting, strict=True):
                known.append((_mark(job, block), answer))
                self._answered += 1
                self.run.note(ANSWERS, known)
                yield answer


def _mark(job: object, block: object) -> str:
    question = (block.shape, float(block.sum())) if isinstance(block, np.ndarray) else block
    return f"{type(job).__name__} {question}"
