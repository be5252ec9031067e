"""Setting up a run's workers and progress, and passing on its warnings."""

import contextlib
import inspect
import sys
import warnings
from collections.abc import Iterator, Mapping
from typing import Any

from mintframe.engine.space.integrand import Inspected
from mintframe.engine.work.runner import Progress, Runner
from mintframe.errors import ArgumentError, MintWarning
from mintframe.parallel.workers import open_workers
from mintframe.support.atomic import naming_scratch


@contextlib.contextmanager
def open_runner(
    integrand: Inspected, workers: int | None, executor: object, progress: bool | Progress | None
) -> Iterator[Runner]:
    try:
        with (
            naming_scratch(),
            _open_progress(progress) as report,
            open_workers(workers, executor) as block_map,
        ):
            yield Runner(integrand, block_map, progress=report)
    finally:
        integrand.end_run()


def warn(advice: Mapping[str, str]) -> None:
    """Issue warnings in the name of whoever called mintframe."""
    frame, level = inspect.currentframe(), 1
    while frame and frame.f_globals.get("__name__", "").startswith("mintframe."):
        frame, level = frame.f_back, level + 1
    for name, text in advice.items():
        warnings.warn(f"{name}: {text}", MintWarning, stacklevel=level)


def check_members(integrand: Inspected, *, events: bool) -> None:
    """Of the whole and of each part. A name that is nearly a member's gets a warning."""
    misspelt: dict[str, str] = {}
    for own in (integrand, *integrand.parts.values()):
        own.members.check(events=events)
        misspelt |= own.members.misspelt()
    for name, member in misspelt.items():
        text = (
            f"The integrand has {name!r}, which mintframe does not read. Did you mean {member!r}?"
        )
        warn({"misspelt_member": f"{text} If not, set {member} = None."})


@contextlib.contextmanager
def _open_progress(progress: bool | Progress | None) -> Iterator[Progress]:
    """A function as it is; for True, bars if there is a terminal or a notebook to show them."""
    if callable(progress):
        yield progress
    elif progress not in (None, True, False):
        raise ArgumentError(f"progress must be True, False or a function, not {progress!r}")
    elif progress and (sys.stderr.isatty() or "ipykernel" in sys.modules):
        with contextlib.closing(_Bars()) as bars:
            yield bars
    else:
        yield lambda stage, done, total: None


class _Bars:
    """One bar for each stage."""

    def __init__(self) -> None:
        self._stage = ""
        self._bar: Any = None

    def __call__(self, stage: str, done: int, total: int) -> None:
        if stage != self._stage:
            from tqdm import tqdm

            self.close()
            unit = " events" if stage == "generate" else " calls"
            self._bar = tqdm(
                desc=f"{stage:<12}", total=total, initial=done, unit=unit, unit_scale=True
            )
            self._stage = stage
        self._bar.total = total
        self._bar.update(done - self._bar.n)

    def close(self) -> None:
        if self._bar is not None:
            self._bar.close()
