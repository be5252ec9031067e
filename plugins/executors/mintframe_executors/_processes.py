"""A pool of loky's processes, which start afresh and never run the main script again."""

import concurrent.futures
import os
import signal
import threading
import time
from collections.abc import Callable
from typing import Any

import loky

_WATCH_SECONDS = 0.25


class ProcessPool(concurrent.futures.Executor):
    """Cancelling at shutdown also ends the tasks that are running, however slow they are."""

    def __init__(self, workers: int) -> None:
        self._pool = loky.ProcessPoolExecutor(workers, initializer=_settle, initargs=(os.getpid(),))

    def submit(
        self, fn: Callable[..., Any], /, *args: Any, **kwargs: Any
    ) -> concurrent.futures.Future[Any]:
        future: concurrent.futures.Future[Any] = self._pool.submit(fn, *args, **kwargs)
        return future

    def shutdown(self, wait: bool = True, *, cancel_futures: bool = False) -> None:
        self._pool.shutdown(wait=wait, kill_workers=cancel_futures)


def _settle(parent: int) -> None:
    # Ctrl-C reaches the whole process group, and the parent decides what it means.
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=_follow, args=(parent,), daemon=True).start()


def _follow(parent: int) -> None:
    """End with the parent, which can tell nobody when it is killed outright."""
    while os.getppid() == parent:
        time.sleep(_WATCH_SECONDS)
    os._exit(1)
