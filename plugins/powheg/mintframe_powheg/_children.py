"""The copies of a program that this process has running: one for each thread that is at work.

Workers get copies of an integrand, so the children belong to its token and not to an object.
"""

import collections
import contextlib
import os
import threading
from collections.abc import Iterator

from mintframe_powheg._child import Child, Launch

# Nothing tells a worker of a borrowed pool that the run is over. So a child ends when it has been
# idle for so many seconds, or for so many times what it would take to start it again.
_IDLE_SECONDS, _IDLE_START_UPS = 10.0, 10

_idle: dict[str, dict[Child, threading.Timer]] = collections.defaultdict(dict)
_lock = threading.Lock()


@contextlib.contextmanager
def borrowed(token: str, launch: Launch) -> Iterator[Child]:
    """A child that is in the middle of a request when something goes wrong is not used again."""
    with _lock:
        child, timer = _idle[token].popitem() if _idle[token] else (None, None)
    if timer:
        timer.cancel()
    child = child or Child(launch)
    try:
        yield child
    except BaseException:
        child.close()
        raise
    timer = threading.Timer(
        max(_IDLE_SECONDS, _IDLE_START_UPS * child.start_up), _end, (token, child)
    )
    timer.daemon = True
    with _lock:
        _idle[token][child] = timer
        timer.start()


def end_all(token: str) -> None:
    for child in list(_idle.get(token, ())):
        _end(token, child)


def _end(token: str, child: Child) -> None:
    timer = _idle[token].pop(child, None)
    if timer:
        timer.cancel()
        child.close()


def _forget() -> None:
    """A forked process must not speak to its parent's children."""
    global _lock
    _idle.clear()
    _lock = threading.Lock()


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_forget)
