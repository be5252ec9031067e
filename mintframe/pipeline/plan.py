"""From a card to built components, with every check that can be made before the work."""

import functools
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import attrs

from mintframe.api.options import Options, run_defaults
from mintframe.api.origin import traced
from mintframe.api.problem import TABLE_KEYS, DomainLike, function_and_domain, means_function
from mintframe.api.sampler import MAX_JOB, checked_overweights
from mintframe.api.setup import Setup, set_up
from mintframe.errors import ArgumentError
from mintframe.pipeline.arguments import with_arguments
from mintframe.pipeline.card.keys import Card, table
from mintframe.pipeline.card.text import plain_card
from mintframe.pipeline.outputs import check_outputs, for_job, real_path, sink_paths
from mintframe.pipeline.scan.points import is_scan
from mintframe.pipeline.sink_checks import check_sinks
from mintframe.pipeline.task import Saving, Task
from mintframe.protocols.contracts import Sink
from mintframe.registry.build import build
from mintframe.support.checks import count
from mintframe.support.inputs import inputs_relative_to
from mintframe.support.limits import MAX_POINTS


@attrs.frozen(kw_only=True)
class Plan:
    """``card`` is as given and ``plain`` as outputs quote it. ``inputs`` are the files it names.

    A point of a scan has a ``comment`` above its card, and ``is_warm`` if it starts from another.
    """

    task: Task
    card: Card
    plain: Card
    setup: Setup
    sinks: tuple[Sink, ...]
    events: int
    overweights: str
    weighted: bool
    inputs: tuple[Path, ...]
    saving: Saving | None
    is_warm: bool = False
    comment: str = ""

    def seeded(self, seed: int) -> "Plan":
        return attrs.evolve(self, setup=self.setup.seeded(seed))

    def like(self, *, stored_sum: bool) -> "Plan":
        """An integrand that has gained parts goes on without them where they were not stored."""
        if stored_sum or not self.setup.integrand.parts:
            return self
        return make_plan(self.card, self.task, whole=True).seeded(self.seed)

    @property
    def seed(self) -> int:
        return self.setup.seed


def make_plan(card: Card, task: Task, *, whole: bool = False) -> Plan:
    """``card`` is normalised."""
    if task.in_scan is None and is_scan(card, task.folder):
        raise ArgumentError(
            "this is a scan, which only the commands run and integrate take, and in Python "
            "run_scan. For anything else, give a card with the values of one point."
        )
    if not isinstance(card.get("title", ""), str):
        raise ArgumentError(f"title must be text, not {card['title']!r}")
    weighted = card.get("weighted", False)
    overweights = checked_overweights(card.get("overweights", "weight"), weighted)
    job = None if task.job is None else count("job", task.job, 0, MAX_JOB)
    options = _options(card, task)
    with inputs_relative_to(task.folder) as inputs:
        function, domain, keys = traced(_function_and_domain, card["integrand"])
        defaults = run_defaults(function)
        card = {key: defaults[key] for key in ("events", "seed") if key in defaults} | card
        if task.makes_events and "events" not in card:
            raise ArgumentError("the number of events is missing: give events, or --events")
        events = count("events", card.get("events", 1), 1, MAX_POINTS)
        trains = task.command != "integrate"
        automatic = options.with_defaults(defaults, events=trains).is_automatic
        planned = card.get("events") if automatic else None
        set_up_with = functools.partial(
            set_up,
            function,
            domain,
            seed=card.get("seed"),
            events=trains,
            planned=planned,
            whole=whole,
            table_keys=keys,
        )
        setup = set_up_with(options)
        start = task.in_scan.start(setup) if task.in_scan and task.in_scan.start else None
        if start is not None:
            setup = set_up_with(attrs.evolve(options, start=start))
        wanted = card["sinks"] if task.makes_events else []
        sinks = tuple(build("sink", for_job(sink, job)) for sink in wanted)
    saving = task.saving(card.get("checkpoint", task.resume))
    check_sinks(sinks, setup)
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
        setup=setup,
        sinks=sinks,
        events=events,
        overweights=overweights,
        weighted=weighted,
        inputs=tuple(inputs),
        saving=saving,
        is_warm=start is not None,
    )


def _options(card: Card, task: Task) -> Options:
    components: Card = {key: card.get(key) for key in ("source", "rebinner", "emulator")}
    options = Options(**card["train"], **components)
    if task.loads_sampler and options.start is not None:  # its file may be gone, and is not needed
        options = attrs.evolve(options, start=None, adapt_points=None)
    return options.for_integral() if task.command == "integrate" else options


def _function_and_domain(given: object) -> tuple[Any, DomainLike]:
    given = with_arguments(given)
    if isinstance(given, Mapping) and "name" not in given and means_function(given):
        given = table("integrand", given, (*TABLE_KEYS, "arguments"))
    return function_and_domain(given)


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
