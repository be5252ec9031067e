"""A Dask client as a pool that closes what it opened, and nothing else."""

import concurrent.futures
import contextlib
import logging
from collections.abc import Callable
from typing import Any

import mintframe as mf

distributed = mf.require("distributed", needed_by="the dask executor")


class DaskPool(concurrent.futures.Executor):
    def __init__(self, address: str | None, workers: int | None, timeout: float) -> None:
        with contextlib.ExitStack() as stack:
            where = stack.enter_context(_local_cluster(workers)) if address is None else address
            client = _connected(where, timeout)
            stack.callback(client.close)
            # Equal blocks of two runs must not be taken for one task.
            self._tasks = client.get_executor(pure=False)
            # Where the standard library's pools keep their size, and callers look for it.
            self._max_workers = workers or sum(client.nthreads().values()) or None
            self._opened = stack.pop_all()

    def submit(
        self, fn: Callable[..., Any], /, *args: Any, **kwargs: Any
    ) -> concurrent.futures.Future[Any]:
        future: concurrent.futures.Future[Any] = self._tasks.submit(fn, *args, **kwargs)
        return future

    def shutdown(self, wait: bool = True, *, cancel_futures: bool = False) -> None:
        if wait and not cancel_futures:
            self._tasks.shutdown(wait=True)
        self._opened.close()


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
