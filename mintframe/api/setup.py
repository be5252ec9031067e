"""From an integrand and the keywords to a checked run: one part, or one for each part of a sum."""

from typing import Any

import attrs
import numpy as np

from mintframe.api.channels import is_auto
from mintframe.api.options import Options, checked_seed, run_defaults
from mintframe.api.problem import DomainLike, as_problem, has_axes, parts_of
from mintframe.api.running import check_members
from mintframe.api.sums.parts import given_parts, naming, options_of_parts, started_parts, summed
from mintframe.engine.adapt.setup import first_state
from mintframe.engine.envelope.steps import Envelope
from mintframe.engine.model import Model, Outlook, Term
from mintframe.engine.settings import Settings
from mintframe.engine.space.grid import Grid
from mintframe.engine.space.integrand import Inspected
from mintframe.errors import ArgumentError
from mintframe.prelude.prepare import PreludeOptions
from mintframe.protocols.inputs import Keys


@attrs.frozen
class Planned:
    """A part, whose name is None unless it is in a sum."""

    name: str | None
    integrand: Inspected
    settings: Settings
    prelude: PreludeOptions

    def changed(self, **settings: Any) -> "Planned":
        return attrs.evolve(self, settings=attrs.evolve(self.settings, **settings))

    def sized(self, adapt_points: int) -> "Planned":
        bins = self.settings.method.bins(adapt_points, self.settings.ndim)
        return self.changed(
            adapt_points=adapt_points, bins=bins if self.prelude.any_bins else self.settings.bins
        )

    def untrained(self) -> Model:
        """A flat model, so that the integrand can be probed before anything is known about it."""
        settings, nothing = self.settings, np.empty(0)
        term = Term(
            grid=Grid.uniform(1, settings.order),
            folds=(1,) * settings.ndim,
            envelope=Envelope((np.ones(1),) * settings.ndim, 1.0),
            screen=None,
            outlook=Outlook(0.0, 0.0, 0.0, nothing, nothing),
            fold_trials=(),
        )
        split = first_state(settings).split
        return Model(
            method="default",
            domain=settings.domain,
            split=split,
            terms=(term,) * (len(split.channels) if split else 1),
            keep=(),
            zero_nonfinite=settings.zero_nonfinite,
            block_calls=settings.block_calls,
        )


@attrs.frozen
class Setup:
    integrand: Inspected
    parts: tuple[Planned, ...]
    seed: int

    def seeded(self, seed: int) -> "Setup":
        """Each part of a sum has streams of its own."""
        parts = []
        for index, part in enumerate(self.parts):
            own = seed if part.name is None else _seed_of_part(seed, index)
            parts.append(part.changed(sequence=attrs.evolve(part.settings.sequence, seed=own)))
        return Setup(self.integrand, tuple(parts), seed)


def set_up(
    function: Any,
    domain: DomainLike,
    options: Options,
    seed: object,
    *,
    events: bool,
    planned: object = None,
    whole: bool = False,
    table_keys: Keys | None = None,
) -> Setup:
    """Check everything, before any work. ``events`` is True for `train`.

    ``planned`` are the events that points="auto" is for. ``whole`` passes over the parts of an
    integrand that can do without them.
    """
    defaults = run_defaults(function)
    seed = checked_seed(defaults.get("seed") if seed is None else seed)
    options = options.with_defaults(defaults, events=events)
    planned = defaults.get("events") if planned is None and options.is_automatic else planned
    if parts_of(function) is None or (
        has_axes(function) and (whole or _for_whole(options, domain))
    ):
        if started_parts(options.start):
            raise ArgumentError("start is of a sum, and this integrand is none; give one part's")
        problem = as_problem(function, domain, table_keys)
        check_members(problem.integrand, events=events)
        integrand, settings = options.checked(problem, seed, events=events)
        part = Planned(None, integrand, settings, options.prelude(integrand, settings, planned))
        return Setup(integrand, (part,), seed)
    if domain is not None:
        raise ArgumentError("a sum takes no domain: each part has its own ndim or bounds")
    given, parts = given_parts(function), []
    check_members(
        summed(function, {n: p.problem.integrand for n, p in given.items()}), events=events
    )
    for name, own in options_of_parts(options, given).items():
        with naming(name):
            own = own if events else own.for_integral()
            integrand, settings = own.checked(given[name].problem, seed, events=events)
            parts.append(
                Planned(name, integrand, settings, own.prelude(integrand, settings, planned))
            )
    integrand = summed(function, {str(part.name): part.integrand for part in parts}, table_keys)
    return Setup(integrand, tuple(parts), seed).seeded(seed)


def _for_whole(options: Options, domain: DomainLike) -> bool:
    """Do the keywords speak of the axes of an integrand that has parts too?"""
    return (
        any(given is not None for given in (domain, options.folds, options.keep))
        or (options.start is not None and not started_parts(options.start))
        or not (is_auto(options.channels) or options.channels is False)
        or options.log is True
    )


def _seed_of_part(seed: int, index: int) -> int:
    return int(np.random.SeedSequence([seed, index]).generate_state(1, np.uint64)[0])
