"""A saved sampler in place of training."""

from collections.abc import Iterator
from typing import Any

from mintframe.api.channels import is_auto
from mintframe.api.loading import loaded
from mintframe.api.options import checked_excess
from mintframe.api.running import warn
from mintframe.api.sampler import Sampler
from mintframe.api.setup import Planned
from mintframe.api.sums.parts import naming
from mintframe.engine.model import Model, Sum
from mintframe.engine.space.fold_rule import FoldRule
from mintframe.engine.space.integrand import Inspected, Summed
from mintframe.engine.work.streams import BitGeneratorSource
from mintframe.errors import ArgumentError
from mintframe.forms.form import Form
from mintframe.pipeline.card.keys import Card
from mintframe.pipeline.description import describe
from mintframe.pipeline.outputs import check_outputs, opened
from mintframe.pipeline.plan import Plan
from mintframe.protocols.events import EventStats
from mintframe.registry.build import build
from mintframe.storage.sampler_file import read_sampler


def load_for(plan: Plan) -> tuple[Plan, Sampler]:
    """The task's sampler, if it fits the card. Outputs quote the card, so it must be true."""
    saved = read_sampler(path := plan.task.sampler or "")
    plan = plan.like(stored_sum=isinstance(saved.model, Sum))
    source = plan.setup.parts[0].settings.sequence.source if "source" in plan.card else None
    sampler = loaded(path, saved, plan.setup.integrand, source)
    for part, model, form in zip(plan.setup.parts, saved.model.parts, saved.form.each, strict=True):
        for name, trained, asked in _settings(model, form, part, plan.card["train"]):
            if trained != asked:
                with naming(part.name):
                    raise ArgumentError(
                        f"{path} was trained with {name} {trained!r}, and the card has {asked!r}. "
                        "Train again, or change the card."
                    )
    return plan, _with_max_excess(sampler, plan.card["train"].get("max_excess"))


def _with_max_excess(sampler: Sampler, given: object) -> Sampler:
    """An older sampler does not say what it was trained with, which may be the card's value."""
    model, asked = sampler._model, checked_excess(given)
    if model.calibration is None and isinstance(asked, float) and model.outlook.excess <= asked:
        text = (
            f"This sampler keeps its excess of {model.outlook.excess:.2g}, and cannot tell whether "
            f"it was trained with max_excess = {asked:g}. If it was not, train again."
        )
        warn({"max_excess_unchanged": text})
        return sampler
    return sampler._with_max_excess(given)


def _settings(
    model: Model, form: Form, part: Planned, given: Card
) -> Iterator[tuple[str, Any, Any]]:
    settings = part.settings
    yield "bounds", model.domain.bounds, settings.domain.bounds
    yield "names", model.domain.labels, settings.domain.labels
    yield "periodic", model.domain.periodic, settings.domain.periodic
    yield "derived", form.derived[1:], part.prelude.form.derived[1:]
    yield "derived", bool(form.derived), bool(part.prelude.form.derived)
    yield "log", form.log, part.prelude.form.log
    if "method" in given:
        yield "method", model.method, given["method"].lower()
    if ("folds" in given or max(settings.folds or (1,)) > 1) and settings.folds:
        rule = model.leading.folds
        plain = rule == FoldRule(rule.counts)
        yield "folds", rule.counts if plain else str(rule), settings.folds
    if settings.chosen:
        yield "folds", str(model.leading.folds), str(settings.chosen.rule)
    elif settings.members:
        yield "folds", model.leading.folds.members, settings.members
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
    parts = dict.fromkeys(saved.estimate.parts, Inspected(None))
    integrand = Summed.over(None, parts) if parts else Inspected(None)
    sampler = Sampler(
        integrand,
        saved.model,
        saved.estimate,
        saved.form,
        BitGeneratorSource(),
        saved.inputs,
        saved,
    )
    with opened([sink], describe(sampler, {}, seed=saved.estimate.seed)):
        sink.commit(EventStats())
    return sampler
