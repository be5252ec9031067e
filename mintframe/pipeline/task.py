"""What is to be done with a card, and where its checkpoints go."""

import os
from collections.abc import Callable
from pathlib import Path

import attrs

from mintframe.api.setup import Setup
from mintframe.engine.work.runner import Progress
from mintframe.errors import ArgumentError
from mintframe.pipeline.card.keys import table
from mintframe.pipeline.outputs import job_path
from mintframe.protocols.estimate import Estimate
from mintframe.support.checks import between

_INTERVAL = 60.0


@attrs.frozen
class Saving:
    """A checkpoint's folder, and the seconds between saves."""

    path: Path
    interval: float


@attrs.frozen
class InScan:
    """``start`` gives the last point's grids, if they suit a run that is set up so."""

    start: Callable[[Setup], Estimate | None] | None


@attrs.frozen
class Task:
    """``command`` is "run", "integrate", "train", "generate" or "report".

    ``sampler`` is the file that "train" writes, or that takes the place of training.
    """

    command: str
    card_path: Path | None = None
    sampler: str | None = None
    job: int | None = None
    resume: bool = False
    progress: bool | Progress = False
    in_scan: InScan | None = None

    @property
    def folder(self) -> Path:
        """Inputs are relative to it."""
        return self.card_path.parent if self.card_path else Path()

    @property
    def name(self) -> str:
        """What the names of its own files start with."""
        stem = self.card_path.stem if self.card_path else "mintframe"
        return stem if self.command == "run" else f"{stem}.{self.command}"

    @property
    def makes_events(self) -> bool:
        return self.command not in ("integrate", "train")

    @property
    def loads_sampler(self) -> bool:
        return self.makes_events and self.sampler is not None

    def saving(self, given: object) -> Saving | None:
        """What the card's ``checkpoint`` asks for."""
        if given is False:
            if self.resume:
                raise ArgumentError("there is nothing to resume from: checkpoint is false")
            return None
        options = table("checkpoint", {} if given is True else given, ("path", "interval"))
        path = options.get("path", f"{self.name}.checkpoint")
        interval = options.get("interval", _INTERVAL)
        if not isinstance(path, str | os.PathLike) or not str(path).strip("\0"):
            raise ArgumentError(f"checkpoint.path must name a folder, not {path!r}")
        if interval != 0 or interval is False:
            interval = between("checkpoint.interval", interval, 0)
        # Training shares its card with the jobs, so a place for their number is no mistake.
        path = str(path).replace("{job}", self.command) if self.job is None else str(path)
        return Saving(Path(job_path(path, self.job)).expanduser().absolute(), interval)
