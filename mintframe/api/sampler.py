"""A trained sampler: generating, saving and loading."""

import copy
import functools
import os
from collections.abc import Collection, Iterator
from typing import Any

import attrs
import numpy as np

from mintframe.api.driving import trained
from mintframe.api.excess import raised_rows, with_max_excess
from mintframe.api.options import checked_seed
from mintframe.api.origin import inputs_of
from mintframe.api.running import open_runner, warn
from mintframe.api.setup import Setup
from mintframe.engine.generate.hit_or_miss import numbers_needed
from mintframe.engine.generate.records import joined_events
from mintframe.engine.generate.unweighting import Unweighting, far_above_promise
from mintframe.engine.generate.weighted import Weighting
from mintframe.engine.model import Model, Sum
from mintframe.engine.space.integrand import Inspected
from mintframe.engine.verdict import with_height_warnings
from mintframe.engine.work.blocks import Points
from mintframe.engine.work.runner import Progress, Runner
from mintframe.engine.work.streams import BitGeneratorSource
from mintframe.errors import ArgumentError
from mintframe.forms.form import Form
from mintframe.forms.naming import weight_names
from mintframe.forms.sums import as_given_with, viewed_whole
from mintframe.forms.view import viewed
from mintframe.prelude.learned import Learned
from mintframe.protocols.advice import ADVICE
from mintframe.protocols.contracts import Source
from mintframe.protocols.cross_check import WARNING, Expected
from mintframe.protocols.display import Displayed, Rows
from mintframe.protocols.estimate import Estimate
from mintframe.protocols.events import Events, EventStats
from mintframe.protocols.inputs import Inputs
from mintframe.protocols.training import Training
from mintframe.storage.fingerprint import Fingerprint
from mintframe.storage.sampler_file import (
    SavedSampler,
    sampler_id,
    source_name,
    write_sampler,
)
from mintframe.support.checks import choice, count, flag
from mintframe.support.limits import MAX_POINTS

OVERWEIGHTS = ("weight", "repeat", "error")
MAX_JOB = 2**31


def checked_overweights(overweights: object, weighted: object) -> str:
    chosen = choice("overweights", overweights, OVERWEIGHTS)
    if flag("weighted", weighted) and chosen != "weight":
        raise ArgumentError(f"weighted events have no overweights, so none can be {chosen!r}")
    return chosen


@attrs.frozen
class _Request:
    """The engine's ``work``, whose events get the ``names`` of their axes."""

    work: Unweighting
    names: tuple[str, ...]

    def batches(self, runner: Runner) -> Iterator[Events]:
        for batch in self.work.batches(runner):
            yield attrs.evolve(batch, names=self.names)


class Sampler(Displayed):
    """Draws unweighted events. `train` and `load` make one."""

    def __init__(
        self,
        integrand: Inspected,
        model: Model | Sum,
        estimate: Estimate,
        form: Form,
        source: Source,
        inputs: Inputs,
        saved: SavedSampler | None = None,
    ) -> None:
        """``estimate`` has real columns, and ``integrand`` is as it was given.

        ``inputs`` are the integrand's now, and ``saved`` is the file that this came from.
        """
        self._model, self._form, self._columns = model, form, estimate
        self._inputs, self._saved = inputs, saved
        self._views = list(map(viewed, list(integrand.parts.values()) or [integrand], form.each))
        self._integrand = viewed_whole(self._views, integrand)
        self._source = source if source.independent else BitGeneratorSource()
        self._weight_names = weight_names(integrand, form, np.size(estimate.value))
        self._learned = list(map(Learned.of_model, model.parts, form.each))
        self._estimate = self._as_given(estimate)

    @property
    def estimate(self) -> Estimate:
        """The integral, as found in training."""
        return self._estimate

    @property
    def axes(self) -> tuple[int, ...]:
        """The kept axes."""
        return self._model.keep

    @property
    def _labels(self) -> tuple[str, ...]:
        """Of all axes. The parts of a sum have no names, so the widest speaks for them."""
        return max((part.domain.labels for part in self._model.parts), key=len)

    @property
    def folds(self) -> tuple[int, ...]:
        """The fold count of each axis; with channels or parts, in the largest.

        Their product is the size of a group, which a lattice has on one of its axes. The
        tuple also knows the whole rule, so that as ``folds=`` it repeats the choice.
        """
        return self._model.folds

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
        weighted: bool = False,
        max_excess: float | str | None = None,
        workers: int | None = None,
        executor: Any = None,
        progress: bool | Progress = False,
    ) -> Events:
        """Exactly ``n`` events.

        Each ``job`` number gives streams of its own under one ``seed``. A point that lies r times
        above the envelope gives, for ``overweights="weight"``, an event of r units; for
        ``"repeat"``, floor(r) or ceil(r) ordinary events; and for ``"error"``, an error. With
        ``weighted``, every point that is not zero is an event, with its own weight.
        ``max_excess`` takes the place of training's for these events, at no calls. The other
        arguments are those of `integrate`.
        """
        sampler = self._with_max_excess(max_excess)
        request = sampler._request(n, seed, job, overweights, weighted)
        batches = sampler._batches(request, workers, executor, progress, self._estimate.warnings)
        return joined_events(batches, request.work.count)

    def stream(
        self,
        n: float,
        *,
        seed: int | None = None,
        job: int | None = None,
        overweights: str = "weight",
        weighted: bool = False,
        max_excess: float | str | None = None,
        workers: int | None = None,
        executor: Any = None,
        progress: bool | Progress = False,
    ) -> Iterator[Events]:
        """The events of `generate`, in batches, so that memory stays flat."""
        sampler = self._with_max_excess(max_excess)
        request = sampler._request(n, seed, job, overweights, weighted)
        return sampler._batches(request, workers, executor, progress, self._estimate.warnings)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the sampler, whole or not at all. It costs a few calls, which `load` repeats."""
        try:
            each = tuple(map(Fingerprint.of, self._views, self._model.parts))
        finally:
            self._integrand.end_run()
        fingerprint = each if isinstance(self._model, Sum) else each[0]
        source, inputs = (
            source_name(self._source),
            self._saved.inputs if self._saved else self._inputs,
        )
        saved = SavedSampler(
            self._model, self._columns, source, fingerprint, self._id, self._form, inputs
        )
        write_sampler(path, saved)

    @functools.cached_property
    def _id(self) -> str:
        """The same for a sampler and its saved copies, whichever release saved them."""
        return self._saved.id if self._saved else sampler_id(self._model, self._columns)

    def _as_given(self, columns: Estimate) -> Estimate:
        """Further columns are shown under the integrand's names for them, if it has any."""
        estimate, count = as_given_with(columns, self._form, self._learned), np.size(columns.value)
        if estimate._names or self._integrand.column_names is None:
            return estimate
        return attrs.evolve(estimate, names=("integral", *self._weight_names)[:count])

    def _with_max_excess(self, given: object) -> "Sampler":
        """The same sampler, with other heights."""
        if (model := with_max_excess(self._model, given)) is self._model:
            return self
        changed = copy.copy(self)
        changed._id, changed._model = self._id, model
        changed._columns = with_height_warnings(self._columns, model)
        changed._estimate = self._as_given(changed._columns)
        return changed

    @property
    def _expected(self) -> Expected | None:
        """None if the weights are unequal, and a release trained it that did not note how."""
        form, outlook = self._form, self._model.outlook
        unequal = form.biased or form.scales is not None
        if unequal and not outlook.further:
            return None
        size = max(form.typical * outlook.mass, outlook.further if unequal else 0.0)
        return Expected(form.factor * size, outlook.excess)

    def _request(
        self, n: float, seed: int | None, job: int | None, overweights: str, weighted: bool = False
    ) -> _Request:
        overweights = checked_overweights(overweights, weighted)
        work = (Weighting if weighted else Unweighting)(
            model=self._model,
            sequence=Points(self._source, checked_seed(seed), numbers_needed(self._model)),
            count=count("the number of events", n, 1, MAX_POINTS),
            job=None if job is None else count("job", job, 0, MAX_JOB),
            overweights=overweights,
            weight_names=self._weight_names,
            factor=self._form.factor,
            typical=self._form.typical if self._form.guided else None,
        )
        return _Request(work, tuple(self._labels[k] for k in self.axes))

    def _batches(
        self,
        request: _Request,
        workers: int | None,
        executor: Any,
        progress: bool | Progress,
        given: Collection[str],
    ) -> Iterator[Events]:
        """``given`` are the warnings that the user has had."""
        with open_runner(self._integrand, workers, executor, progress) as runner:
            for batch in request.batches(runner):
                yield batch
        new = {name: text for name, text in self._estimate.advice.items() if name not in given}
        warn(new | self._advice_after(batch.stats))

    def _advice_after(self, stats: EventStats) -> dict[str, str]:
        """The warnings that events call for, and that training has not given."""
        advice, promised = {}, self._model.outlook.excess
        if stats.nonfinite and "nonfinite_values" not in self._estimate.warnings:
            advice["nonfinite_values"] = ADVICE["nonfinite_values"]
        if lost := sum(stats.lost.values()):
            share, reason = (
                lost / (lost + stats.accepted),
                max(stats.lost, key=stats.lost.__getitem__),
            )
            advice["lost_events"] = (
                f"{lost:,} of the accepted points ({share:.2g} of all) gave no event, most often "
                f"because {reason}. {ADVICE['lost_events']}"
            )
        if far_above_promise(stats, promised):
            found = f"The excess is {stats.excess:.2g}, against {promised:.2g}."
            advice["high_excess"] = f"{found} {ADVICE['high_excess']}"
        value, error = (float(np.ravel(v)[0]) for v in (self._columns.value, self._columns.error))
        if (expected := self._expected) and (both := expected.disagreement(stats, value, error)):
            advice[WARNING] = f"{both} {ADVICE[WARNING]}"
        return advice

    def _rows(self) -> Rows:
        training, names = self.training, self._model.parts[0].domain.names
        rows = [
            ("kept axes", ", ".join(names[k] for k in self.axes) if names else str(self.axes)),
            ("folds", training.fold_rule),
            ("channels", str(len(training.channels)))
            if training.channels
            else ("parts", str(len(training.parts)))
            if training.parts
            else ("grid", "correlated" if any(training.parents) else "product"),
            ("efficiency", f"{training.efficiency:.3g}"),
            ("excess", f"{training.excess:.2g}"),
            *raised_rows(training.max_excess if training.max_excess_raised else None),
            ("negative fraction", f"{training.negative_fraction:.3g}"),
        ]
        if training.uses_surrogate:
            rows.append(("surrogate", "used"))
        for trial in training.fold_trials:
            text = f"negative fraction {trial.negative_fraction:.3g}, cost {trial.cost:.3g}"
            more = "" if trial.rule == str(trial.folds) else f": {trial.rule}"
            rows.append((f"tried {trial.folds}", text + more))
        first = self._estimate._integral_rows()
        return [*first, *rows, *self._estimate._rows()[len(first) :]]


def trained_sampler(setup: Setup, runner: Runner) -> Sampler:
    source = setup.parts[0].settings.sequence.source
    inputs = inputs_of(runner.integrand)  # before the work, during which a file may be edited
    return Sampler(runner.integrand, *trained(setup, runner), source, inputs)
