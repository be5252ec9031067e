"""A Dask client as a pool that closes what it opened, and nothing else."""

import asyncio
import concurrent.futures
import contextlib
import functools
import logging
from collections.abc import Callable
from typing import Any

import mintframe as mf
from mintframe_dask._library import load_distributed
from mintframe_dask._tasks import Tasks

distributed = load_distributed()


class DaskPool(concurrent.futures.Executor):
    def __init__(
        self, client: Any, address: str | None, workers: int | None, timeout: float
    ) -> None:
        with contextlib.ExitStack() as stack:
            if client is None:
                where = stack.enter_context(_local_cluster(workers)) if address is None else address
                client = _connected(where, timeout)
                stack.callback(_close, client)
            # Where the standard library's pools keep their size, and callers look for it.
            self._max_workers = _size(client, workers)
            self._tasks = Tasks(client)
            stack.callback(self._tasks.close)
            self._opened = stack.pop_all()

    def submit(
        self, fn: Callable[..., Any], /, *args: Any, **kwargs: Any
    ) -> concurrent.futures.Future[Any]:
        return self._tasks.submit(functools.partial(fn, *args, **kwargs) if args or kwargs else fn)

    def shutdown(self, wait: bool = True, *, cancel_futures: bool = False) -> None:
        if wait and not cancel_futures:
            self._tasks.wait()
        self._opened.close()


def _size(client: Any, workers: int | None) -> int | None:
    if client.status != "running":
        raise mf.MintError(
            f"the Dask client is {client.status}, not running: it or its scheduler was closed"
        )
    return workers or sum(client.nthreads().values()) or None


def _close(client: Any) -> None:
    """One that is closed while it reconnects logs a long traceback, which would bury the cause."""

    def about_something_else(record: logging.LogRecord) -> bool:
        return not (record.exc_info and record.exc_info[0] is asyncio.CancelledError)

    logger = logging.getLogger("distributed.client")
    logger.addFilter(about_something_else)
    try:
        client.close()
    finally:
        logger.removeFilter(about_something_else)


def _local_cluster(workers: int | None) -> Any:
    return distributed.LocalCluster(
        n_workers=workers,
        threads_per_worker=1,  # an integrand need not be thread-safe
        memory_limit=0,
        host="127.0.0.1",
        # The scheduler always serves HTTP; without an address of its own it listens everywhere.
        dashboard_address="127.0.0.1:0",
        scheduler_kwargs={"dashboard": False},
        silence_logs=logging.CRITICAL,
    )


def _connected(where: Any, timeout: float) -> Any:
    try:
        return distributed.Client(where, timeout=timeout, set_as_default=False)
    except OSError as error:
        raise mf.MintError(f"no Dask scheduler answers at {where}: {error}") from None
