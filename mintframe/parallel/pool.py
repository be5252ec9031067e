"""A pool of workers: the user's own, which is only borrowed, or one that an executor starts."""

import concurrent.futures
import os
from collections.abc import Callable, Iterable
from concurrent.futures import Future
from typing import Any

from mintframe.errors import MintError


class Pool:
    """``workers`` is how many tasks are thought to run at once."""

    def __init__(self, executor: Any, workers: int | None) -> None:
        self._starter = None if isinstance(executor, concurrent.futures.Executor) else executor
        self._pool: concurrent.futures.Executor = executor.start() if self._starter else executor
        self._abandoned: list[Future[Any]] = []
        self.workers: int = (
            getattr(self._starter, "workers", None)
            or workers
            or getattr(self._pool, "_max_workers", None)  # most pools follow the standard library
            or os.cpu_count()
            or 1
        )

    def submit(self, task: Callable[[], Any]) -> Future[Any]:
        """A pool that refuses a task gives a failed future, so that failure has one way to show."""
        try:
            return self._pool.submit(task)
        except Exception as error:
            failed: Future[Any] = Future()
            failed.set_exception(error)
            return failed

    def abandon(self, futures: Iterable[Future[Any]]) -> None:
        """Give up tasks. Those in a pool that was started here end with the pool."""
        if self._starter:
            self._abandoned = [f for f in (*self._abandoned, *futures) if not f.done()]
        else:
            for future in futures:
                future.cancel()

    def restart(self, cause: BaseException) -> None:
        if not self._starter:
            raise MintError(
                f"the pool given as executor broke ({cause}). It is not mintframe's to replace; "
                "with workers=N, a worker that dies is replaced."
            )
        self._pool.shutdown(wait=True, cancel_futures=True)
        self._pool = self._starter.start()

    def close(self, *, interrupted: bool = False) -> None:
        """An interrupt can come while a task is handed over, which then runs on untracked."""
        if self._starter:
            busy = interrupted or not all(future.done() for future in self._abandoned)
            self._pool.shutdown(wait=True, cancel_futures=busy)
