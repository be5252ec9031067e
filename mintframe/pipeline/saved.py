"""A saved sampler in place of training."""

from collections.abc import Iterator
from typing import Any

from mintframe.api.channels import is_auto
from mintframe.api.sampler import Sampler, loaded
from mintframe.engine.space.integrand import Inspected
from mintframe.engine.work.streams import BitGeneratorSource
from mintframe.errors import ArgumentError
from mintframe.pipeline.description import describe
from mintframe.pipeline.outputs import check_outputs, opened
from mintframe.pipeline.plan import Plan
from mintframe.protocols.events import EventStats
from mintframe.registry.build import build
from mintframe.storage.sampler_file import read_sampler


def load_for(plan: Plan) -> Sampler:
    """The task's sampler, if it fits the card. Outputs quote the card, so it must be true."""
    path, source = plan.task.sampler or "", plan.settings.sequence.source
    sampler = loaded(
        path, read_sampler(path), plan.integrand, source if "source" in plan.card else None
    )
    for name, trained, asked in _settings(sampler, plan):
        if trained != asked:
            raise ArgumentError(
                f"{path} was trained with {name} {trained!r}, and the card has {asked!r}. "
                "Train again, or change the card."
            )
    return sampler


def _settings(sampler: Sampler, plan: Plan) -> Iterator[tuple[str, Any, Any]]:
    model, settings, given = sampler._model, plan.settings, plan.card["train"]
    yield "bounds", model.domain.bounds, settings.domain.bounds
    yield "log", sampler._form.log, plan.wishes.form.log
    if "method" in given:
        yield "method", model.method, given["method"].lower()
    if "folds" in given and settings.folds:
        yield "folds", model.leading.folds, settings.folds
    if "keep" in given:
        yield "keep", model.keep, settings.keep
    if not is_auto(given.get("channels")):
        yield "this many channels:", len(model.terms) - 1, len(settings.declared)
    if "nonfinite" in given:
        trained = "zero" if model.zero_nonfinite else "error"
        yield "nonfinite", trained, given["nonfinite"].lower()


def report_on(path: str, output: str) -> Sampler:
    """Write the report of a saved sampler alone, which has no events."""
    sink, saved = build("sink", {"name": "report", "path": output}), read_sampler(path)
    check_outputs([output], [path])
    sampler = Sampler(
        Inspected(None), saved.model, saved.estimate, saved.form, BitGeneratorSource(), saved.id
    )
    with opened([sink], describe(sampler, {}, seed=saved.estimate.seed)):
        sink.commit(EventStats())
    return sampler
