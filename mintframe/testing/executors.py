"""The executor contract."""

import concurrent.futures
import numbers
from typing import Any

from mintframe.api.functions import integrate
from mintframe.protocols.contracts import Executor
from mintframe.registry.build import build
from mintframe.testing.verdict import engine_objections, expect


def check_executor(executor: Any, *, timeout: float = 120.0) -> None:
    """Start two pools, one after the other: the first for plain tasks, the second for a run.

    ``timeout`` is the longest wait for a plain task, in seconds.
    """
    executor = build("executor", executor)
    workers = getattr(executor, "workers", None)
    expect(
        workers is None or (isinstance(workers, numbers.Integral) and int(workers) > 0),
        f"workers must be a positive whole number or None, not {workers!r}",
    )
    with engine_objections():
        first = _started(executor)
        try:
            _check_tasks(first, timeout)
        finally:
            first.shutdown(wait=False)
        second = _started(executor)
        try:
            expect(second is not first, "start must return a new pool each time")
            _check_run(second)
        finally:
            second.shutdown()


def _started(executor: Executor) -> concurrent.futures.Executor:
    pool = executor.start()
    expect(
        isinstance(pool, concurrent.futures.Executor),
        f"start must return a concurrent.futures.Executor, not {pool!r}",
    )
    return pool


def _check_tasks(pool: concurrent.futures.Executor, timeout: float) -> None:
    splits = [pool.submit(str.split, "a b c", maxsplit=most) for most in range(3)]
    failing = pool.submit(divmod, 1, 0)
    futures: list[Any] = [*splits, failing]
    expect(
        all(isinstance(future, concurrent.futures.Future) for future in futures),
        "submit must return a concurrent.futures.Future",
    )
    unfinished = concurrent.futures.wait(futures, timeout).not_done
    expect(not unfinished, f"{len(unfinished)} small tasks did not finish in {timeout:g} s")
    expect(
        [future.result() for future in splits] == [["a b c"], ["a", "b c"], ["a", "b", "c"]],
        "each future must hold the result of its own task",
    )
    expect(
        isinstance(failing.exception(), ZeroDivisionError),
        "the future of a task that raises must hold that exception",
    )


def _check_run(pool: concurrent.futures.Executor) -> None:
    serial, spread = (
        integrate(lambda x: 1 + x[:, 0], 2, points=1000, method="mint", seed=1, executor=where)
        for where in (None, pool)
    )
    expect(
        (spread.value, spread.error) == (serial.value, serial.error),
        f"a run gives {spread.value!r} in the pool and {serial.value!r} without it",
    )
