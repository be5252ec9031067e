"""`Pipeline`: a run described key for key as a card describes it."""

import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import attrs

from mintframe.api.running import warn
from mintframe.engine.work.runner import Progress
from mintframe.pipeline.card.file import read_card
from mintframe.pipeline.card.keys import normalised
from mintframe.pipeline.plan import make_plan
from mintframe.pipeline.result import Result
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
        given = {"events": events, "seed": seed, "workers": workers, "executor": executor}
        own = attrs.asdict(self, recurse=False, filter=lambda field, _: field.init)
        card = normalised(own) | {key: value for key, value in given.items() if value is not None}
        task = Task("run", card_path=self._card_path, resume=resume, progress=progress)
        result = run_events(make_plan(card, task))
        warn(result._advice)
        return result
