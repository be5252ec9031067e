"""Where blocks run: from ``workers`` and ``executor`` to a `BlockMap`."""

import concurrent.futures
import contextlib
from collections.abc import Iterator, Mapping

from mintframe.engine.work.runner import BlockMap, serial_map
from mintframe.parallel.pool import Pool
from mintframe.parallel.pool_map import PoolMap
from mintframe.registry.build import build
from mintframe.support.checks import count

MAX_WORKERS = 10_000


@contextlib.contextmanager
def open_workers(workers: int | None, executor: object) -> Iterator[BlockMap]:
    """``workers`` is an option of a named executor, and the size of one given as an object."""
    workers = None if workers is None else count("workers", workers, 1, MAX_WORKERS)
    if executor is None and workers in (None, 1):
        yield serial_map
        return
    pool, interrupted = Pool(_executor(workers, executor), workers), False
    try:
        yield PoolMap(pool)
    except BaseException as error:
        interrupted = not isinstance(error, Exception | GeneratorExit)
        raise
    finally:
        pool.close(interrupted=interrupted)


def _executor(workers: int | None, given: object) -> object:
    if isinstance(given, concurrent.futures.Executor):
        return given
    if hasattr(given, "get_executor") and hasattr(given, "scheduler_info"):  # a Dask Client
        given = {"name": "dask", "client": given}
    if given is None or isinstance(given, str):
        given = {"name": "processes" if given is None else given}
    if isinstance(given, Mapping) and workers is not None:
        given = {**given, "workers": workers}
    return build("executor", given)
