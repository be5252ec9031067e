"""Running blocks in order, and remembering how far a run has come."""

import contextlib
from collections.abc import Callable, Generator, Iterable, Iterator
from typing import Any, Protocol, TypeVar

import attrs

from mintframe.engine.space.integrand import Inspected

Block = TypeVar("Block")
Result = TypeVar("Result")
State = TypeVar("State")

Progress = Callable[[str, int, int], None]


class BlockMap(Protocol):
    """Yields ``job(integrand, block)`` for each block, in order, wherever it is computed.

    The integrand is the same object for a whole run and the job for a whole call. Closing the
    generator abandons the remaining blocks.
    """

    def __call__(
        self, job: Callable[[Any, Block], Result], integrand: Any, blocks: Iterable[Block]
    ) -> Generator[Result, None, None]: ...


def serial_map(
    job: Callable[[Any, Block], Result], integrand: Any, blocks: Iterable[Block]
) -> Generator[Result, None, None]:
    for block in blocks:
        yield job(integrand, block)


@attrs.define
class Journal:
    """The state of an unfinished run, by name.

    ``changed`` is called after every block, at a moment when ``entries`` is consistent. A run
    that starts from a copy of those entries ends exactly as the first would have.
    """

    entries: dict[str, Any] = attrs.field(factory=dict)
    changed: Callable[[], None] = lambda: None


@attrs.define
class Runner:
    """Evaluates the blocks of one run."""

    integrand: Inspected
    map: BlockMap = serial_map
    journal: Journal = attrs.field(factory=Journal)
    progress: Progress = lambda stage, done, total: None
    _stage: tuple[str, int, int] = attrs.field(default=("", 0, 0), init=False)

    def of_part(self, index: int) -> "Runner":
        """For one part of a sum, whose states have an entry of their own in the journal."""
        journal = Journal(
            self.journal.entries.setdefault(f"part {index}", {}), self.journal.changed
        )
        return attrs.evolve(self, integrand=self.integrand.part(index), journal=journal)

    def begin(self, stage: str, done: int, total: int) -> None:
        """Say which stage is running, and how many of its calls or events are done."""
        self._stage = (stage, done, max(done, total))
        self.progress(*self._stage)

    def advance(self, amount: int) -> None:
        stage, done, total = self._stage
        self.begin(stage, done + amount, total)

    def results(
        self, job: Callable[[Any, Block], Result], blocks: Iterable[Block]
    ) -> contextlib.AbstractContextManager[Iterator[Result]]:
        return contextlib.closing(self.map(job, self.integrand, blocks))

    def recall(self, name: str, initial: State) -> State:
        """The state that was last noted under ``name``, else ``initial``."""
        state: State = self.journal.entries.get(name, initial)
        return state

    def note(self, name: str, state: State) -> State:
        """Record a state, and drop the entries ``name/...`` that led to it."""
        entries, prefix = self.journal.entries, f"{name}/"
        for key in [key for key in entries if key.startswith(prefix)]:
            del entries[key]
        entries[name] = state
        self.journal.changed()
        return state
