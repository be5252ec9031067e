"""`Pipeline`: a run described key for key as a card describes it."""

import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import attrs

from mintframe.api.running import warn
from mintframe.engine.work.runner import Progress
from mintframe.errors import ArgumentError
from mintframe.pipeline.card.file import read_card
from mintframe.pipeline.card.keys import Card, normalised
from mintframe.pipeline.plan import make_plan
from mintframe.pipeline.result import Result
from mintframe.pipeline.scan import running
from mintframe.pipeline.scan.points import is_scan, refuse_scanned
from mintframe.pipeline.scan.table import ScanResult
from mintframe.pipeline.stages import run_events
from mintframe.pipeline.task import Task


@attrs.define(eq=False)
class Pipeline:
    """Trains a sampler and sends its events to sinks.

    A component is an instance, a registered name, or a mapping with ``name`` and options.

    Args:
        integrand: A component, or a mapping with ``function`` (a callable, or "file.py:name") and
            ``ndim`` or ``bounds``.
        title: A line of text for the outputs.
        seed: Fixes the result. By default one is picked and reported.
        events: How many events to write.
        train: Keywords of `train`.
        source, rebinner, emulator, executor, workers: As for `train`.
        sinks: Components that take the events.
        overweights, weighted: As for `Sampler.generate`.
        checkpoint: True, or a mapping with ``path`` (a folder) and ``interval`` (in seconds).
        scan: A mapping from dotted keys to lists of their values, for `run_scan`.
    """

    integrand: Any
    title: str = attrs.field(default="", kw_only=True)
    seed: int | None = attrs.field(default=None, kw_only=True)
    events: float | None = attrs.field(default=None, kw_only=True)
    train: Mapping[str, Any] = attrs.field(factory=dict, kw_only=True)
    source: Any = attrs.field(default=None, kw_only=True)
    rebinner: Any = attrs.field(default=None, kw_only=True)
    emulator: Any = attrs.field(default=None, kw_only=True)
    executor: Any = attrs.field(default=None, kw_only=True)
    workers: int | None = attrs.field(default=None, kw_only=True)
    sinks: Sequence[Any] = attrs.field(default=(), kw_only=True)
    overweights: str = attrs.field(default="weight", kw_only=True)
    weighted: bool = attrs.field(default=False, kw_only=True)
    checkpoint: Mapping[str, Any] | bool | None = attrs.field(default=None, kw_only=True)
    scan: Mapping[str, Any] | None = attrs.field(default=None, kw_only=True)
    _card_path: Path | None = attrs.field(default=None, init=False, repr=False)

    @classmethod
    def from_card(cls, path: str | os.PathLike[str]) -> "Pipeline":
        """Read a TOML card. Its input paths are relative to it. Running it may run its code."""
        pipeline = cls(**normalised(read_card(path)))
        pipeline._card_path = Path(path).absolute()
        return pipeline

    def run(
        self,
        events: float | None = None,
        *,
        seed: int | None = None,
        workers: int | None = None,
        executor: Any = None,
        resume: bool = False,
        progress: bool | Progress = False,
    ) -> Result:
        """Check everything, then train, generate and write.

        ``events``, ``seed``, ``workers`` and ``executor`` go before the pipeline's own. With
        ``resume``, the run goes on from its checkpoint if there is one.
        """
        card = self._card(events=events, seed=seed, workers=workers, executor=executor)
        task = Task("run", card_path=self._card_path, resume=resume, progress=progress)
        result = run_events(make_plan(card, task))
        warn(result._advice)
        return result

    def run_scan(
        self,
        events: float | None = None,
        *,
        integrate: bool = False,
        seed: int | None = None,
        workers: int | None = None,
        executor: Any = None,
        resume: bool = False,
        progress: bool | Progress = False,
    ) -> ScanResult:
        """`run` at each point of the scan, or with ``integrate`` find only the integrals.

        A point that fails gives a warning and a row without a value. If all fail, the first error
        is raised.
        """
        card = self._card(events=events, seed=seed, workers=workers, executor=executor)
        command = "integrate" if integrate else "run"
        task = Task(command, card_path=self._card_path, resume=resume, progress=progress)
        if not is_scan(card, task.folder):
            raise ArgumentError("there is nothing to scan: give scan, or use run")
        refuse_scanned(card, [] if events is None else ["events"])
        result = running.run_scan(card, task)
        for row in result._failed:
            warn({"failed_point": f"Point {row['point']} has no result: {row['failure']}"})
        warn(result._advice)
        return result

    def _card(self, **given: Any) -> Card:
        own = attrs.asdict(self, recurse=False, filter=lambda field, _: field.init)
        return normalised(own) | {key: value for key, value in given.items() if value is not None}
