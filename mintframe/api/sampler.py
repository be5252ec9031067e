"""A trained sampler: generating, saving and loading."""

import functools
import os
from collections.abc import Iterator
from typing import Any

import numpy as np

from mintframe.api.channels import declared_channels, with_channels
from mintframe.api.options import checked_seed
from mintframe.api.problem import as_integrand, weight_names
from mintframe.api.running import open_runner, warn
from mintframe.engine.generate.hit_or_miss import numbers_needed
from mintframe.engine.generate.records import joined_events
from mintframe.engine.generate.unweighting import Unweighting, far_above_promise
from mintframe.engine.model import Model
from mintframe.engine.settings import Settings
from mintframe.engine.space.integrand import Inspected
from mintframe.engine.training import train_model
from mintframe.engine.work.blocks import Points
from mintframe.engine.work.runner import Progress, Runner
from mintframe.engine.work.streams import BitGeneratorSource
from mintframe.errors import ArgumentError
from mintframe.protocols.advice import ADVICE
from mintframe.protocols.contracts import Source
from mintframe.protocols.display import Displayed, Rows
from mintframe.protocols.estimate import Estimate
from mintframe.protocols.events import Events, EventStats
from mintframe.protocols.training import Training
from mintframe.registry.build import build
from mintframe.storage.fingerprint import Fingerprint
from mintframe.storage.sampler_file import (
    SavedSampler,
    read_sampler,
    sampler_id,
    source_name,
    write_sampler,
)
from mintframe.support.checks import choice, count
from mintframe.support.limits import MAX_POINTS

OVERWEIGHTS = ("weight", "repeat", "error")
MAX_JOB = 2**31


class Sampler(Displayed):
    """Draws unweighted events. `train` and `load` make one."""

    def __init__(
        self,
        integrand: Inspected,
        model: Model,
        estimate: Estimate,
        source: Source,
        saved_id: str | None = None,
    ) -> None:
        self._saved_id = saved_id
        self._integrand, self._model, self._estimate = integrand, model, estimate
        self._source = source if source.independent else BitGeneratorSource()
        self._weight_names = weight_names(integrand, np.size(estimate.value))

    @property
    def estimate(self) -> Estimate:
        """The integral, as found in training."""
        return self._estimate

    @property
    def axes(self) -> tuple[int, ...]:
        """The kept axes."""
        return self._model.keep

    @property
    def folds(self) -> tuple[int, ...]:
        """The fold count of each axis; with channels, in the largest."""
        return self._model.leading.folds

    @property
    def training(self) -> Training:
        """The grid, the envelope, and what generation should find."""
        return self._model.described()

    def generate(
        self,
        n: float,
        *,
        seed: int | None = None,
        job: int | None = None,
        overweights: str = "weight",
        workers: int | None = None,
        executor: Any = None,
        progress: bool | Progress = False,
    ) -> Events:
        """Exactly ``n`` events.

        Each ``job`` number gives streams of its own under one ``seed``. A point that lies r times
        above the envelope gives, for ``overweights="weight"``, an event of r units; for
        ``"repeat"``, floor(r) or ceil(r) ordinary events; and for ``"error"``, an error. The other
        arguments are those of `integrate`.
        """
        request = self._request(n, seed, job, overweights)
        return joined_events(self._batches(request, workers, executor, progress), request.count)

    def stream(
        self,
        n: float,
        *,
        seed: int | None = None,
        job: int | None = None,
        overweights: str = "weight",
        workers: int | None = None,
        executor: Any = None,
        progress: bool | Progress = False,
    ) -> Iterator[Events]:
        """The events of `generate`, in batches, so that memory stays flat."""
        return self._batches(self._request(n, seed, job, overweights), workers, executor, progress)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the sampler, whole or not at all. It costs a few calls, which `load` repeats."""
        fingerprint = Fingerprint.of(self._integrand, self._model)
        saved = SavedSampler(
            self._model, self._estimate, source_name(self._source), fingerprint, self._id
        )
        write_sampler(path, saved)

    @functools.cached_property
    def _id(self) -> str:
        """The same for a sampler and its saved copies, whichever release saved them."""
        return self._saved_id or sampler_id(self._model, self._estimate)

    def _request(
        self, n: float, seed: int | None, job: int | None, overweights: str
    ) -> Unweighting:
        return Unweighting(
            model=self._model,
            sequence=Points(self._source, checked_seed(seed), numbers_needed(self._model)),
            count=count("the number of events", n, 1, MAX_POINTS),
            job=None if job is None else count("job", job, 0, MAX_JOB),
            overweights=choice("overweights", overweights, OVERWEIGHTS),
            weight_names=self._weight_names,
        )

    def _batches(
        self, request: Unweighting, workers: int | None, executor: Any, progress: bool | Progress
    ) -> Iterator[Events]:
        with open_runner(self._integrand, workers, executor, progress) as runner:
            for batch in request.batches(runner):
                yield batch
        warn(self._advice_after(batch.stats))

    def _advice_after(self, stats: EventStats) -> dict[str, str]:
        """The warnings that events call for, and that training has not given."""
        advice, promised = {}, self._model.outlook.excess
        if stats.nonfinite and "nonfinite_values" not in self._estimate.warnings:
            advice["nonfinite_values"] = ADVICE["nonfinite_values"]
        if far_above_promise(stats, promised):
            found = f"The excess is {stats.excess:.2g}, against {promised:.2g}."
            advice["high_excess"] = f"{found} {ADVICE['high_excess']}"
        return advice

    def _rows(self) -> Rows:
        training = self.training
        rows = [
            ("kept axes", str(self.axes)),
            ("folds", str(self.folds)),
            ("channels", str(len(training.channels)))
            if training.channels
            else ("grid", "correlated" if any(training.parents) else "product"),
            ("efficiency", f"{training.efficiency:.3g}"),
            ("excess", f"{training.excess:.2g}"),
            ("negative fraction", f"{training.negative_fraction:.3g}"),
        ]
        if training.uses_surrogate:
            rows.append(("surrogate", "used"))
        for trial in training.fold_trials:
            text = f"negative fraction {trial.negative_fraction:.3g}, cost {trial.cost:.3g}"
            rows.append((f"tried {trial.folds}", text))
        first, *rest = self._estimate._rows()
        return [first, *rows, *rest]


def trained_sampler(settings: Settings, runner: Runner) -> Sampler:
    return Sampler(runner.integrand, *train_model(settings, runner), settings.sequence.source)


def load(
    path: str | os.PathLike[str], integrand: Any, *, source: Any = None, channels: Any = "auto"
) -> Sampler:
    """Open a saved sampler, and check that ``integrand`` is the one it was trained on.

    The file holds numbers and text only, so loading runs none of it. ``source`` is needed only if
    events came from a source other than NumPy's own generators, and ``channels`` if `train` was
    given a list of them.
    """
    return loaded(path, with_channels(as_integrand(integrand), channels), source)


def loaded(path: str | os.PathLike[str], integrand: Inspected, source: Any) -> Sampler:
    saved = read_sampler(path)
    if saved.model.declared and saved.model.declared != len(declared_channels(integrand)):
        raise ArgumentError(
            f"{path} was trained with {saved.model.declared} declared channels, and here are "
            f"{len(integrand.channels)}. Pass the same ones as channels=, or train again."
        )
    if difference := saved.fingerprint.difference(integrand, saved.model):
        raise ArgumentError(f"{path} was trained on another integrand: {difference}. Train again.")
    if source is None:
        if saved.source is None:
            raise ArgumentError(f"{path} was trained with a source of your own; pass it as source=")
        source = getattr(np.random, saved.source)
    return Sampler(integrand, saved.model, saved.estimate, build("source", source), saved.id)
