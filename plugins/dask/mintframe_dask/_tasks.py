"""A Dask client's tasks as standard futures, which fail with the cause if the scheduler goes.

The client's own executor would cancel them without a reason.
"""

import contextlib
import threading
from collections.abc import Callable
from concurrent.futures import CancelledError, Future, InvalidStateError, wait
from typing import Any

import mintframe as mf

_WATCH_SECONDS = 0.25


class Tasks:
    def __init__(self, client: Any) -> None:
        self._client = client
        self._address = client.scheduler.address  # a closed client forgets it
        self._open: dict[Future[Any], Any] = {}
        self._ended = threading.Event()
        threading.Thread(target=self._watch, name="mintframe-dask", daemon=True).start()

    def submit(self, function: Callable[[], Any]) -> Future[Any]:
        future: Future[Any] = Future()
        try:
            # Equal blocks of two runs must not be taken for one task.
            self._open[future] = task = self._client.submit(function, pure=False)
            future.add_done_callback(self._open.pop)  # Dask drops a task that nobody holds
            self._client.loop.add_callback(self._relay, task, future)
        except Exception as error:
            self._fail(future, error)
        return future

    def wait(self) -> None:
        wait(list(self._open))

    def close(self) -> None:
        """Withdraw the tasks that are left, and no others of the client's."""
        self._ended.set()
        left = dict(self._open)
        for future in left:
            future.cancel()
        if left and self._client.status == "running":
            with contextlib.suppress(OSError):
                self._client.cancel(list(left.values()))

    async def _relay(self, task: Any, future: Future[Any]) -> None:
        try:
            result = await task
        except Exception as error:
            self._fail(future, error)
        else:
            with contextlib.suppress(InvalidStateError):
                future.set_result(result)

    def _watch(self) -> None:
        """A client that closes stops its event loop, and so may never relay an outcome."""
        while not self._ended.wait(_WATCH_SECONDS):
            if self._client.status != "running":
                for future in list(self._open):
                    self._fail(future, CancelledError())

    def _fail(self, future: Future[Any], error: Exception) -> None:
        cause = self._cause(error)
        with contextlib.suppress(InvalidStateError):
            future.set_exception(mf.MintError(cause) if cause else error)

    def _cause(self, error: Exception) -> str | None:
        scheduler, status = f"the Dask scheduler at {self._address}", self._client.status
        reason = getattr(error, "reason", None)
        if reason == "scheduler-restart":
            return f"{scheduler} was restarted during the run"
        if status in ("closing", "closed"):
            return f"{scheduler}, or the client connected to it, was closed during the run"
        if (
            status != "running"
            or reason == "scheduler-connection-lost"
            or isinstance(error, OSError)
        ):
            return f"{scheduler} was closed during the run, or the connection to it was lost"
        if isinstance(error, CancelledError):
            return f"{scheduler} cancelled a block, as it does when it is restarted or told to"
        return None
