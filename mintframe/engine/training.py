"""Steps 1 to 3 in order: adapt, fold and integrate, find the envelope."""

import collections
from collections.abc import Sequence

import attrs
import numpy as np

from mintframe.engine.adapt.rounds import adapt
from mintframe.engine.adapt.state import Adaptation
from mintframe.engine.envelope.calibration import pooled
from mintframe.engine.integrate.diagnosis import doubt, lost_columns
from mintframe.engine.integrate.fold_choice import FoldChoice, choose_folds
from mintframe.engine.integrate.measuring import Request
from mintframe.engine.integrate.stage import Integration, integrate, shortfalls
from mintframe.engine.integrate.total import Total
from mintframe.engine.model import Model, Term
from mintframe.engine.settings import Settings
from mintframe.engine.sums.moments import effective_count
from mintframe.engine.work.runner import Runner
from mintframe.protocols.advice import columns_named
from mintframe.protocols.estimate import Estimate

# Below this, a thousand events cost as many calls as the default training.
_LOW_EFFICIENCY = 1e-3
_UNSEEN_TAILS = ("few_points", "heavy_tails", "lost_region")


def estimate_integral(settings: Settings, runner: Runner) -> Estimate:
    adapted = adapt(settings, runner)
    choices = choose_folds(settings, runner, adapted)
    done = integrate(settings, runner, _requests(settings, adapted, choices), adapted.columns)
    return _estimate(settings, adapted, choices, done)


def train_model(settings: Settings, runner: Runner) -> tuple[Model, Estimate]:
    method, adapted = settings.method, adapt(settings, runner)
    choices = choose_folds(settings, runner, adapted)
    requests, mass = _requests(settings, adapted, choices), sum(t.mass for t in adapted.terms)
    keepings = [
        method.keeping(settings, runner.integrand, r.folded, r.points, mass) for r in requests
    ]
    requests = [attrs.evolve(r, keeping=k) for r, k in zip(requests, keepings, strict=True)]
    done = integrate(settings, runner, requests, adapted.columns)
    fits = method.envelopes(settings, keepings, done.terms, mass)
    terms = (
        Term(
            grid=request.folded.grid,
            folds=request.folded.folds,
            envelope=fit.envelope,
            screen=fit.screen,
            outlook=fit.outlook(tally.spread),
            fold_trials=tuple(choice.trials),
        )
        for request, fit, tally, choice in zip(requests, fits, done.tallies, choices, strict=True)
    )
    model = Model(
        method=method.name,
        domain=settings.domain,
        split=adapted.split,
        terms=tuple(terms),
        keep=settings.keep or (),
        zero_nonfinite=settings.zero_nonfinite,
        block_calls=settings.block_calls,
    )
    limit, held_out = settings.max_excess, effective_count(pooled([f.judged.sizes for f in fits]))
    missed = settings.folds is None and model.outlook.negative_fraction > settings.max_negative
    hopeless = any(choice.negative_marginal for choice in choices)
    estimate = _estimate(settings, adapted, choices, done)
    # Weights that were not drawn are missing from the calibration as they are from the error.
    tail_unseen = any(0 in estimate.warned_columns.get(name, ()) for name in _UNSEEN_TAILS)
    tail_unseen = (
        tail_unseen
        and limit is not None
        and np.ravel(estimate.error)[0] > limit * model.outlook.mass
    )
    found = {
        "uncertain_excess": limit is not None and (held_out * limit < 1 or tail_unseen),
        "low_efficiency": model.efficiency < _LOW_EFFICIENCY,
        "uncovered_column": any(tally.uncovered for tally in done.tallies),
        "negative_marginal" if hopeless else "negative_target_missed": missed,
    }
    more = [name for name, applies in found.items() if applies and model.outlook.mass]
    details = dict(estimate._details)
    if "low_efficiency" in more:
        details["low_efficiency"] = (
            f"An event will cost about {model.members / model.efficiency:,.0f} calls."
        )
    return model, attrs.evolve(estimate, warnings=(*estimate.warnings, *more), details=details)


def _requests(
    settings: Settings, adapted: Adaptation, choices: Sequence[FoldChoice]
) -> list[Request]:
    pairs = enumerate(zip(choices, adapted.counts(settings.points), strict=True))
    return [Request(adapted.folded(settings, i, choice.folds), n) for i, (choice, n) in pairs]


def _estimate(
    settings: Settings,
    adapted: Adaptation,
    choices: Sequence[FoldChoice],
    done: Integration,
) -> Estimate:
    tallies, before = done.tallies, adapted.calls + sum(choice.calls for choice in choices)
    total = Total.of(tallies)
    nonfinite = (
        adapted.nonfinite + sum(c.nonfinite for c in choices) + sum(t.nonfinite for t in tallies)
    )
    missing = shortfalls(settings, tallies, total)
    warned: dict[str, list[int]] = collections.defaultdict(list)
    for column in range(len(total.value)):
        if name := doubt(tallies, total, column):
            warned[name].append(column)
    for i, (term, choice, tally) in enumerate(zip(adapted.terms, choices, tallies, strict=True)):
        if term.witnesses:
            folded = adapted.folded(settings, i, choice.folds)
            warned["lost_region"] += lost_columns(term.witnesses, folded, tally, total)
    warned["tolerance_not_reached"] = np.flatnonzero(missing > 1).tolist()
    columns = {name: tuple(sorted(set(found))) for name, found in warned.items() if found}
    history = [attrs.evolve(step, calls=before + step.calls) for step in done.history]
    several, met = len(total.value) > 1, [None if np.isnan(r) else bool(r <= 1) for r in missing]
    return Estimate(
        value=total.value if several else float(total.value[0]),
        error=total.error if several else float(total.error[0]),
        correlation=total.correlation,
        calls=history[-1].calls,
        points=done.points,
        seed=settings.sequence.seed,
        warnings=(*columns, *(["nonfinite_values"] if nonfinite else [])),
        nonfinite=nonfinite,
        history=(*adapted.history, *history),
        warned_columns=columns,
        tolerance_met=() if np.isnan(missing).all() else tuple(met),
        details={name: columns_named(found) for name, found in columns.items() if several},
    )
