"""From a card to built components, with every check that can be made before the work."""

from pathlib import Path

import attrs

from mintframe.api.options import Options, checked_seed
from mintframe.api.sampler import MAX_JOB, checked_overweights
from mintframe.engine.settings import Settings
from mintframe.engine.space.integrand import Inspected
from mintframe.errors import ArgumentError
from mintframe.pipeline.card.integrand import card_problem
from mintframe.pipeline.card.keys import Card
from mintframe.pipeline.card.text import plain_card
from mintframe.pipeline.outputs import check_outputs, for_job, real_path, sink_paths
from mintframe.pipeline.sink_checks import check_sinks
from mintframe.pipeline.task import Saving, Task
from mintframe.prelude.prepare import Wishes
from mintframe.protocols.contracts import Sink
from mintframe.registry.build import build
from mintframe.support.checks import count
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
    wishes: Wishes
    sinks: tuple[Sink, ...]
    events: int
    overweights: str
    weighted: bool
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
    weighted = card.get("weighted", False)
    overweights = checked_overweights(card.get("overweights", "weight"), weighted)
    job = None if task.job is None else count("job", task.job, 0, MAX_JOB)
    options = _options(card, task)
    with inputs_relative_to(task.card_path.parent if task.card_path else Path()) as inputs:
        problem = card_problem(card["integrand"])
        seed = checked_seed(card.get("seed"))
        integrand, settings = options.checked(problem, seed, events=task.command != "integrate")
        planned = card.get("events") if options.is_automatic else None
        wishes = options.wishes(integrand, settings, planned)
        wanted = card["sinks"] if task.makes_events else []
        sinks = tuple(build("sink", for_job(sink, job)) for sink in wanted)
    saving = task.saving(card.get("checkpoint", task.resume))
    check_sinks(sinks, problem)
    _check_paths(task, sinks, inputs, saving)
    used = {
        "events": events if task.makes_events or planned else None,
        "overweights": None if overweights == "weight" else overweights,
        "weighted": weighted or None,
        "sinks": wanted,
    }
    return Plan(
        task=task,
        card=card,
        plain=plain_card(card | used),
        integrand=integrand,
        settings=settings,
        wishes=wishes,
        sinks=sinks,
        events=events,
        overweights=overweights,
        weighted=weighted,
        inputs=tuple(inputs),
        saving=saving,
    )


def _options(card: Card, task: Task) -> Options:
    options = Options(**card["train"], source=card.get("source"), rebinner=card.get("rebinner"))
    if task.loads_sampler and options.start is not None:  # its file may be gone, and is not needed
        options = attrs.evolve(options, start=None, adapt_points=None)
    if task.command != "integrate":
        return options
    # These serve events, and the integral is the same without them.
    folds = None if str(options.folds).lower() == "auto" else options.folds
    points = None if options.is_automatic else options.points
    return attrs.evolve(options, folds=folds, points=points, bias=None)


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
