"""Steps 1 to 3 in order: adapt, fold and integrate, find the envelope.

The parts of a sum adapt and choose their folds one by one. Their terms then share the points of
the integral and the budget for the excess. Any other integrand is a single part.
"""

import itertools
from collections.abc import Sequence
from functools import partial
from typing import TypeVar

import attrs
import numpy as np

from mintframe.engine.adapt.rounds import adapt
from mintframe.engine.adapt.setup import stepper_of
from mintframe.engine.adapt.state import Adaptation, shared_out
from mintframe.engine.emulate import learning
from mintframe.engine.emulate.emulated import Emulated
from mintframe.engine.emulate.uses import fit_points, for_events, left_points, with_controls
from mintframe.engine.envelope.bounding import Bounding
from mintframe.engine.envelope.curve import RELAXED, Calibration
from mintframe.engine.envelope.fitted import Fitted
from mintframe.engine.envelope.recalibration import calls_of_event, cheaper, recalibrated
from mintframe.engine.folds.choice import Wanted, choose_folds
from mintframe.engine.folds.pilot import FoldChoice
from mintframe.engine.generate.records import common_form
from mintframe.engine.generate.rehearsal import record_form, with_maxima
from mintframe.engine.integrate.ends import watched_stretches
from mintframe.engine.integrate.measuring import Request
from mintframe.engine.integrate.stage import Goal, Integration, integrate
from mintframe.engine.model import Model, RecordForm, Sum, Term
from mintframe.engine.settings import Settings
from mintframe.engine.space.grid import Grid
from mintframe.engine.surrogate.blindness import blind_axes
from mintframe.engine.surrogate.borrowing import Borrower
from mintframe.engine.verdict import Opened, estimate_of, resolved_excess, with_event_warnings
from mintframe.engine.work.runner import Runner
from mintframe.protocols.estimate import Estimate

Item = TypeVar("Item")

_SURROGATE = "surrogate"


@attrs.frozen
class Part:
    """Its name, which is None unless it is in a sum, and a runner with its integrand."""

    name: str | None
    settings: Settings
    runner: Runner


def estimate_integral(parts: Sequence[Part], runner: Runner, seed: int) -> Estimate:
    (opened, requests), goal = _ready(parts), goal_of(parts[0].settings)
    done = integrate(goal, runner, with_controls(requests), opened[0].adapted.columns)
    return estimate_of(opened, done, goal, seed)


def train_model(parts: Sequence[Part], runner: Runner, seed: int) -> tuple[Model | Sum, Estimate]:
    (opened, requests), settings = _ready(parts), parts[0].settings
    bounding, goal = Bounding(settings.method, settings.max_excess), goal_of(settings)
    masses = [term.mass for part in opened for term in part.adapted.terms]
    blinds = [blind for part in opened for blind in part.blind]
    keepings = [
        bounding.keeping(runner.integrand.part(r.part), r.folded, r.points, mass, blind)
        for r, mass, blind in zip(requests, masses, blinds, strict=True)
    ]
    requests = [attrs.evolve(r, keeping=k) for r, k in zip(requests, keepings, strict=True)]
    done = integrate(goal, runner, with_controls(requests), opened[0].adapted.columns)
    estimate = estimate_of(opened, done, goal, seed)

    def model_for(max_excess: float | None) -> Model | Sum:
        fits = Bounding(settings.method, max_excess).envelopes(keepings, done.real, masses)
        return _model(parts, opened, fits, done, max_excess, estimate)

    model = model_for(settings.max_excess)
    if settings.auto_excess and model.calibration:
        # Where one part has heavy tails, the shapes that were fitted for less may be the better.
        relaxed = model_for(RELAXED), recalibrated(model, RELAXED)
        model = cheaper(model, min(relaxed, key=calls_of_event))
    model, calls = _rehearsed(parts, model)
    estimate = attrs.evolve(estimate, calls=estimate.calls + calls)
    chosen_folds = any(not (part.settings.folds or part.settings.members) for part in parts)
    max_negative = settings.max_negative if chosen_folds else None
    choices = [choice for part in opened for choice in part.choices]
    return model, with_event_warnings(estimate, model, choices, done, max_negative)


def goal_of(settings: Settings) -> Goal:
    return Goal(settings.tolerances, settings.max_points)


def _ready(parts: Sequence[Part]) -> tuple[list[Opened], list[Request]]:
    """The parts after step 1, with their emulators and folds; and each term's share of step 2."""
    adapted = [_with_surrogate(p.settings, p.runner, adapt(p.settings, p.runner)) for p in parts]
    counts = iter(_shared_points(parts, [state for state, _ in adapted]))
    opened, requests = [], []
    for index, (part, (state, blind)) in enumerate(zip(parts, adapted, strict=True)):
        settings, points = part.settings, list(itertools.islice(counts, len(state.terms)))
        opened.append(_opened(part, state, blind, points))
        requests += [
            Request(
                folded,
                settings.sequence,
                settings.block_calls,
                left_points(folded, count),
                part=None if part.name is None else index,
                ends=watched_stretches(folded, part.runner.integrand),
            )
            for folded, count in zip(opened[-1].folded, points, strict=True)
        ]
    return opened, requests


def _opened(
    part: Part, adapted: Adaptation, blind: list[tuple[int, ...]], points: Sequence[int]
) -> Opened:
    settings, runner, masses = part.settings, part.runner, [term.mass for term in adapted.terms]
    terms = list(stepper_of(settings).terms(adapted))
    choices = [FoldChoice(folds=settings.folds) for _ in terms]
    if (chosen := settings.chosen) is not None:
        rules = chosen.terms if len(chosen.terms) == len(terms) else [chosen.rule] * len(terms)
        choices = [FoldChoice(folds=rule) for rule in rules]
    learnt = []
    for i, (term, choice) in enumerate(zip(terms, choices, strict=True)):
        if settings.emulator is not None and masses[i] and (count := fit_points(points[i])):
            unfolded = attrs.evolve(term.with_rule(choice.folds or term.folds), folds=term.folds)
            learnt.append(
                learning.learned(runner, unfolded, _lessons(settings, count, masses[i], blind[i]))
            )
            terms[i] = Emulated.of(unfolded, learnt[-1].emulation) if learnt[-1].emulation else term
    if chosen is None and settings.folds is None:
        choices = choose_folds(_wanted(settings), runner, terms, masses)
    pairs = zip(terms, choices, strict=True)
    folded = [term.with_rule(choice.folds or term.folds) for term, choice in pairs]
    return Opened(part.name, adapted, choices, folded, blind, learnt)


def _lessons(
    settings: Settings, points: int, mass: float, blind: tuple[int, ...]
) -> learning.Wanted:
    return learning.Wanted(
        points=points,
        mass=mass,
        blind=blind,
        events=settings.keep is not None,
        free=settings.free,
        max_negative=1.0 if settings.folds or settings.members else settings.max_negative,
        seed=settings.sequence.seed,
        block_calls=settings.block_calls,
    )


def _with_surrogate(
    settings: Settings, runner: Runner, adapted: Adaptation
) -> tuple[Adaptation, list[tuple[int, ...]]]:
    """With what a surrogate adds to the grid, and for each term the axes that it does not see."""
    entries = runner.journal.entries
    # An older checkpoint may have gone on without this step, and its points must stay valid.
    gone_on = any(name.startswith(("folds", "integrate")) for name in entries)
    usable = runner.integrand.surrogate and settings.method.learns and not gone_on
    if usable and _SURROGATE not in entries:
        stepper, seed = stepper_of(settings), settings.sequence.seed
        blind = [blind_axes(runner, term, seed) for term in stepper.terms(adapted)]
        folded = settings.folds is None or max(settings.folds) > 1
        borrower = Borrower(stepper, settings.adapt_points, folded, runner, _SURROGATE)
        entries["adapt"] = borrower.improved(adapted, blind[0], partial(_one_grid, settings))
        runner.note(_SURROGATE, blind)
    return runner.recall("adapt", adapted), runner.recall(_SURROGATE, [() for _ in adapted.terms])


def _one_grid(settings: Settings, runner: Runner, points: int) -> Grid:
    """For a surrogate, whose values need not be finite."""
    cheap = attrs.evolve(settings, adapt_points=points, seek_channels=False, zero_nonfinite=True)
    return adapt(cheap, runner).terms[0].grid


def _wanted(settings: Settings) -> Wanted:
    return Wanted(
        members=settings.members,
        max_negative=settings.max_negative,
        free=settings.free,
        points=settings.points,
        sequence=settings.sequence,
        block_calls=settings.block_calls,
    )


def _shared_points(parts: Sequence[Part], states: Sequence[Adaptation]) -> list[int]:
    needs = [np.array([term.need for term in state.terms]) for state in states]
    if len(parts) > 1:
        # A small part had few points to adapt with, and so has not shown all of its spread.
        needs = [own / np.sqrt(own.sum() or 1.0) for own in needs]
    return list(shared_out(parts[0].settings.points, np.concatenate(needs)))


def _by_part(opened: Sequence[Opened], items: Sequence[Item]) -> list[tuple[Item, ...]]:
    left = iter(items)
    return [tuple(itertools.islice(left, len(part.folded))) for part in opened]


def _model(
    parts: Sequence[Part],
    opened: Sequence[Opened],
    fits: Sequence[Fitted],
    done: Integration,
    max_excess: float | None,
    estimate: Estimate,
) -> Model | Sum:
    """Without what `_rehearsed` adds."""
    outlooks, curves = zip(
        *map(Fitted.promise, fits, done.tallies, done.totals.masses), strict=True
    )
    each = (pair for part in opened for pair in zip(part.folded, part.choices, strict=True))
    terms = [
        Term(
            grid=folded.grid,
            folds=folded.folds,
            envelope=fit.envelope,
            screen=fit.screen,
            outlook=outlook,
            fold_trials=tuple(choice.trials),
            emulation=for_events(folded, screened=fit.screen is not None),
        )
        for (folded, choice), fit, outlook in zip(each, fits, outlooks, strict=True)
    ]
    models = tuple(map(_of_part, parts, opened, _by_part(opened, terms)))
    model: Model | Sum = models[0]
    if parts[0].name is not None:
        model = Sum(names=tuple(str(p.name) for p in parts), parts=models, record=RecordForm())
    if max_excess is None:
        return model
    resolved = resolved_excess(estimate, model.outlook.mass, fits)
    calibration = Calibration(max_excess=max_excess, resolved=resolved, curves=curves)
    return attrs.evolve(model, calibration=calibration)


def _of_part(part: Part, opened: Opened, terms: tuple[Term, ...]) -> Model:
    settings = part.settings
    return Model(
        method=settings.method.name,
        domain=settings.domain,
        split=opened.adapted.split,
        terms=terms,
        keep=settings.keep or (),
        zero_nonfinite=settings.zero_nonfinite,
        block_calls=settings.block_calls,
        emulator=settings.emulator if any(term.emulation for term in terms) else None,
    )


def _rehearsed(parts: Sequence[Part], whole: Model | Sum) -> tuple[Model | Sum, int]:
    """With what its records need; and the calls that it took to see those of a sum."""
    models = [
        with_maxima(model, part.runner, part.settings.sequence.seed)
        for part, model in zip(parts, whole.parts, strict=True)
    ]
    if isinstance(whole, Model):
        return models[0], 0
    forms: dict[str, RecordForm] = {}
    calls = 0
    for name, part, model in zip(whole.names, parts, models, strict=True):
        form, spent = record_form(model, part.runner, part.settings.sequence.seed)
        forms, calls = forms | ({name: form} if form else {}), calls + spent
    return attrs.evolve(whole, parts=tuple(models), record=common_form(forms)), calls
