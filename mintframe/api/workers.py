"""Where blocks run."""

import contextlib
from collections.abc import Iterator

from mintframe.engine.runner import BlockMap, serial_map


@contextlib.contextmanager
def open_workers(workers: int | None, executor: object) -> Iterator[BlockMap]:
    yield serial_map
