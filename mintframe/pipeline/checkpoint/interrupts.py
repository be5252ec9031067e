"""Ctrl-C and SIGTERM, held back until the state of the run is fit to be saved."""

import contextlib
import signal
import threading
import time
from collections.abc import Callable, Generator, Iterable, Iterator
from typing import Any

from mintframe.engine.work.runner import BlockMap

# Wrappers such as `timeout` deliver one signal twice, which must not cut the saving short.
_ECHO_SECONDS = 1.0


class Terminated(SystemExit):
    """What SIGTERM raises, as Ctrl-C raises `KeyboardInterrupt`."""

    def __init__(self) -> None:
        super().__init__(128 + signal.SIGTERM)


@contextlib.contextmanager
def handling(handler: Callable[[int, Any], None], *numbers: int) -> Iterator[None]:
    """Handle signals for a while, except any that are ignored or that C code handles."""
    with contextlib.ExitStack() as restore:
        if threading.current_thread() is threading.main_thread():
            for number in numbers:
                if signal.getsignal(number) not in (signal.SIG_IGN, None):
                    restore.callback(signal.signal, number, signal.signal(number, handler))
        yield


def stop(number: int, frame: object = None) -> None:
    raise KeyboardInterrupt if number == signal.SIGINT else Terminated


class Interrupts:
    """A signal acts at once while the run waits for a block, and otherwise at the next `poll`.

    Waiting is where a slow run spends its time, and it changes no state. A later, second signal
    acts at once; ``sound`` is False if that may have left the state half changed.
    """

    def __init__(self) -> None:
        self.sound = False
        self._pending: int | None = None
        self._since = 0.0

    def listening(self) -> contextlib.AbstractContextManager[None]:
        return handling(self._handle, signal.SIGINT, signal.SIGTERM)

    def poll(self) -> None:
        """Call it when the state is consistent."""
        if self._pending is not None:
            self.sound = True
            stop(self._pending)

    def guarded(self, block_map: BlockMap) -> BlockMap:
        def guarded_map(
            job: Callable[[Any, Any], Any], integrand: Any, blocks: Iterable[Any]
        ) -> Generator[Any, None, None]:
            with contextlib.closing(block_map(job, integrand, blocks)) as results:
                self.sound = True
                self.poll()
                for result in results:
                    self.sound = False
                    yield result
                    self.sound = True
                    self.poll()
                self.sound = False

        return guarded_map

    def _handle(self, number: int, frame: object) -> None:
        if self._pending is None:
            self._pending, self._since = number, time.monotonic()
            if self.sound:
                stop(number)
        elif time.monotonic() - self._since > _ECHO_SECONDS:
            stop(number)
