"""Blocks on a pool: in order, a bounded number in flight, and tried again if a worker dies."""

import collections
import itertools
import queue
from collections.abc import Callable, Generator, Iterable
from concurrent.futures import BrokenExecutor, CancelledError, Future
from typing import Any

import attrs

from mintframe.errors import MintError
from mintframe.parallel.failures import Failure
from mintframe.parallel.parcels import Missing, Parcel, Task
from mintframe.parallel.pool import Pool

RETRIES = 3
# Enough that a slow block at the head of the line does not leave the other workers idle.
_BLOCKS_PER_WORKER = 4


class PoolMap:
    """The `BlockMap` of one run."""

    def __init__(self, pool: Pool) -> None:
        self._pool = pool
        self._integrand: Parcel | None = None

    def __call__(
        self, job: Callable[[Any, Any], Any], integrand: Any, blocks: Iterable[Any]
    ) -> Generator[Any, None, None]:
        if self._integrand is None or self._integrand.content is not integrand:
            self._integrand = Parcel(integrand, "the integrand")
        line = _Line(self._pool, (Parcel(job, "the source"), self._integrand))
        workers, waiting = self._pool.workers, iter(blocks)
        window = 1 if workers == 1 else _BLOCKS_PER_WORKER * workers
        try:
            while True:
                for block in itertools.islice(waiting, window - len(line.slots)):
                    line.add(block)
                if not line.slots:
                    return
                yield line.take()
        finally:
            self._pool.abandon(slot.future for slot in line.slots if slot.future)


@attrs.define(eq=False)
class _Slot:
    """A block in flight. ``needs`` are the keys of parcels that some worker lacked for it."""

    block: Any
    future: Future[Any] | None = None
    needs: frozenset[str] = frozenset()
    losses: int = 0
    finished: bool = False
    outcome: Any = None


class _Line:
    """The blocks of one job that are in flight, oldest first."""

    def __init__(self, pool: Pool, parcels: tuple[Parcel, Parcel]) -> None:
        self.slots: collections.deque[_Slot] = collections.deque()
        self._pool, self._parcels = pool, parcels
        self._done: queue.SimpleQueue[tuple[_Slot, Future[Any]]] = queue.SimpleQueue()

    def add(self, block: Any) -> None:
        self.slots.append(_Slot(block))
        self._send(self.slots[-1])

    def take(self) -> Any:
        """The oldest block's result. A failure waits its turn, as it would without workers."""
        while not self.slots[0].finished:
            slot, future = self._done.get()
            if future is slot.future:
                self._receive(slot, future)
        outcome = self.slots.popleft().outcome
        if isinstance(outcome, Failure):
            raise outcome.error
        return outcome

    def _send(self, slot: _Slot) -> None:
        # The first tasks should reach every worker. One that is passed over asks.
        sent = [p for p in self._parcels if p.key in slot.needs or p.sent < self._pool.workers]
        for parcel in sent:
            parcel.sent += 1
        keys = tuple(parcel.key for parcel in self._parcels)
        slot.future = self._pool.submit(Task(keys, tuple(sent), slot.block))
        done = self._done
        slot.future.add_done_callback(lambda future: done.put((slot, future)))

    def _receive(self, slot: _Slot, future: Future[Any]) -> None:
        slot.future = None  # its callback holds the slot, and a cycle would keep results alive
        try:
            slot.outcome = future.result()
        except BrokenExecutor as error:
            self._retry(error)
        except CancelledError:
            raise MintError(
                "the executor cancelled a block: it was shut down, or its scheduler was closed "
                "or restarted during the run"
            ) from None
        except MintError:
            raise  # an executor's own account of what happened
        except Exception as error:
            refusal = next((parcel.refusal for parcel in self._parcels if parcel.refusal), None)
            reason = f"the executor could not run a block: {type(error).__name__}: {error}"
            raise refusal or MintError(reason) from error
        else:
            slot.finished = not isinstance(slot.outcome, Missing)
            if not slot.finished:
                self._supply(slot, slot.outcome.keys)

    def _supply(self, slot: _Slot, keys: frozenset[str]) -> None:
        """Workers may take turns, so a whole round carries the parcels, not this task alone."""
        slot.needs |= keys
        for parcel in self._parcels:
            if parcel.key in keys:
                parcel.sent = -1
        self._send(slot)

    def _retry(self, cause: BrokenExecutor) -> None:
        lost = [slot for slot in self.slots if not slot.finished]
        if lost[0].losses == RETRIES:
            raise MintError(
                f"a worker died {RETRIES + 1} times on the same work. The integrand may crash or "
                f"run out of memory; try it with one worker. The pool said: {cause}"
            )
        lost[0].losses += 1
        self._pool.restart(cause)
        for parcel in self._parcels:
            parcel.sent = 0
        for slot in lost:
            self._send(slot)
