"""Setting up a run's workers and progress, and passing on its warnings."""

import contextlib
import warnings
from collections.abc import Iterable, Iterator
from typing import Any

from mintframe.api.progress import open_progress
from mintframe.api.workers import open_workers
from mintframe.engine.runner import Progress, Runner
from mintframe.errors import MintWarning
from mintframe.protocols.advice import ADVICE


@contextlib.contextmanager
def open_runner(
    integrand: Any, workers: int | None, executor: object, progress: bool | Progress | None
) -> Iterator[Runner]:
    with open_progress(progress) as report, open_workers(workers, executor) as block_map:
        yield Runner(integrand, block_map, progress=report)


def warn(names: Iterable[str]) -> None:
    """Issue warnings in the name of whoever called the caller."""
    for name in names:
        warnings.warn(f"{name}: {ADVICE[name]}", MintWarning, stacklevel=3)
