"""Executors for one machine: this thread, several threads, several processes."""

import concurrent.futures
import numbers
from collections.abc import Callable
from typing import Any

import attrs

import mintframe as mf

__all__: list[str] = []


def _count(workers: object) -> int:
    """By default, one worker for each core that this process may use, within any CPU quota."""
    if workers is None:
        import loky

        return int(loky.cpu_count())
    if isinstance(workers, bool) or not isinstance(workers, numbers.Real) or workers % 1:
        raise mf.ArgumentError(f"workers must be a whole number, not {workers!r}")
    if not 1 <= float(workers) <= 10_000:
        raise mf.ArgumentError(f"workers must be from 1 to 10,000, not {workers!r}")
    return int(float(workers))


class _AtOnce(concurrent.futures.Executor):
    def submit(
        self, fn: Callable[..., Any], /, *args: Any, **kwargs: Any
    ) -> concurrent.futures.Future[Any]:
        future: concurrent.futures.Future[Any] = concurrent.futures.Future()
        try:
            future.set_result(fn(*args, **kwargs))
        except Exception as error:
            future.set_exception(error)
        return future


@attrs.frozen
class Serial:
    """One block after another, in the calling thread."""

    workers: int = attrs.field(default=1, validator=attrs.validators.in_([1]))

    def start(self) -> concurrent.futures.Executor:
        return _AtOnce()


@attrs.frozen
class Threads:
    """Threads, for a thread-safe integrand that releases the GIL; by default one for each core."""

    workers: int = attrs.field(default=None, converter=_count)

    def start(self) -> concurrent.futures.Executor:
        return concurrent.futures.ThreadPoolExecutor(self.workers, "mintframe")


@attrs.frozen
class Processes:
    """Worker processes on this machine; by default one for each core."""

    workers: int = attrs.field(default=None, converter=_count)

    def start(self) -> concurrent.futures.Executor:
        from mintframe_executors._processes import ProcessPool

        return ProcessPool(self.workers)


@mf.hookimpl
def mintframe_executors() -> dict[str, Callable[..., mf.Executor]]:
    return {"serial": Serial, "threads": Threads, "processes": Processes}
