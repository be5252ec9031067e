"""From a card to built components, with every check that can be made before the work."""

from pathlib import Path
from typing import Any

import attrs

from mintframe.api.options import Options, checked_seed
from mintframe.api.sampler import MAX_JOB, OVERWEIGHTS
from mintframe.engine.settings import Settings
from mintframe.engine.space.integrand import Inspected
from mintframe.errors import ArgumentError
from mintframe.pipeline.card.integrand import card_problem
from mintframe.pipeline.card.keys import Card
from mintframe.pipeline.card.text import plain_card
from mintframe.pipeline.outputs import check_outputs, for_job, real_path, sink_paths
from mintframe.pipeline.task import Saving, Task
from mintframe.protocols.contracts import Sink
from mintframe.registry.build import build
from mintframe.support.checks import choice, count
from mintframe.support.inputs import inputs_relative_to
from mintframe.support.limits import MAX_POINTS


@attrs.frozen(kw_only=True)
class Plan:
    """``card`` is as given and ``plain`` as outputs quote it. ``inputs`` are the files it names."""

    task: Task
    card: Card
    plain: Card
    integrand: Inspected
    settings: Settings
    sinks: tuple[Sink, ...]
    events: int
    overweights: str
    inputs: tuple[Path, ...]
    saving: Saving | None

    def seeded(self, seed: int) -> "Plan":
        sequence = attrs.evolve(self.settings.sequence, seed=seed)
        return attrs.evolve(self, settings=attrs.evolve(self.settings, sequence=sequence))

    @property
    def seed(self) -> int:
        return self.settings.sequence.seed


def make_plan(card: Card, task: Task) -> Plan:
    """``card`` is normalised."""
    if not isinstance(card.get("title", ""), str):
        raise ArgumentError(f"title must be text, not {card['title']!r}")
    if task.makes_events and "events" not in card:
        raise ArgumentError("the number of events is missing: give events, or --events")
    events = count("events", card.get("events", 1), 1, MAX_POINTS)
    overweights = choice("overweights", card.get("overweights", "weight"), OVERWEIGHTS)
    job = None if task.job is None else count("job", task.job, 0, MAX_JOB)
    options = Options(**card["train"], source=card.get("source"), rebinner=card.get("rebinner"))
    if task.command == "integrate" and str(options.folds).lower() == "auto":
        options = attrs.evolve(options, folds=None)  # folds serve events; the integral is the same
    with inputs_relative_to(task.card_path.parent if task.card_path else Path()) as inputs:
        problem = card_problem(card["integrand"])
        seed = checked_seed(card.get("seed"))
        integrand, settings = options.checked(problem, seed, events=task.command != "integrate")
        wanted = card["sinks"] if task.makes_events else []
        sinks = tuple(build("sink", for_job(sink, job)) for sink in wanted)
    saving = task.saving(card.get("checkpoint", task.resume))
    _check_sinks(sinks, problem.integrand.function)
    _check_paths(task, sinks, inputs, saving)
    used = {
        "events": events if task.makes_events else None,
        "overweights": None if overweights == "weight" else overweights,
        "sinks": wanted,
    }
    return Plan(
        task=task,
        card=card,
        plain=plain_card(card | used),
        integrand=integrand,
        settings=settings,
        sinks=sinks,
        events=events,
        overweights=overweights,
        inputs=tuple(inputs),
        saving=saving,
    )


def _check_sinks(sinks: tuple[Sink, ...], integrand: Any) -> None:
    if len(set(map(id, sinks))) < len(sinks):
        raise ArgumentError("sinks has the same sink twice")
    for sink in sinks:
        if hasattr(sink, "check"):
            sink.check(integrand)


def _check_paths(
    task: Task, sinks: tuple[Sink, ...], inputs: list[Path], saving: Saving | None
) -> None:
    outputs, read = sink_paths(sinks), [str(path) for path in (*inputs, task.card_path) if path]
    if task.sampler is not None:
        (read if task.loads_sampler else outputs).append(task.sampler)
    check_outputs(outputs, read)
    for path in outputs:
        if saving and real_path(path).is_relative_to(real_path(saving.path)):
            raise ArgumentError(f"cannot write {path}: the checkpoint goes there")
