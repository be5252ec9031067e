"""Steps 1 to 3 in order: adapt, fold and integrate, find the envelope."""

import math
from collections.abc import Sequence

import attrs

from mintframe.engine.adapt.rounds import adapt
from mintframe.engine.adapt.state import Adaptation, Adapted
from mintframe.engine.envelope.calibration import pooled
from mintframe.engine.integrate.diagnosis import doubts, lost_region
from mintframe.engine.integrate.fold_choice import FoldChoice, choose_folds
from mintframe.engine.integrate.measuring import Request
from mintframe.engine.integrate.stage import Integration, integrate, shortfalls
from mintframe.engine.integrate.tally import Total
from mintframe.engine.model import Model, Term
from mintframe.engine.settings import Settings
from mintframe.engine.sums.moments import effective_count
from mintframe.engine.work.runner import Runner
from mintframe.protocols.estimate import Estimate

# Unfolded weights up to this many times their mean are ordinary.
_ORDINARY = 30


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
    found = {
        "uncertain_excess": limit is not None and held_out * limit < 1,
        "uncovered_column": any(tally.uncovered for tally in done.tallies),
        "negative_marginal" if hopeless else "negative_target_missed": missed,
    }
    estimate = _estimate(settings, adapted, choices, done)
    more = [name for name, applies in found.items() if applies and model.outlook.mass]
    return model, attrs.evolve(estimate, warnings=(*estimate.warnings, *more))


def _requests(
    settings: Settings, adapted: Adaptation, choices: Sequence[FoldChoice]
) -> list[Request]:
    pairs = enumerate(zip(choices, adapted.counts(settings.points), strict=True))
    return [Request(adapted.folded(settings, i, choice.folds), n) for i, (choice, n) in pairs]


def _estimate(
    settings: Settings, adapted: Adaptation, choices: Sequence[FoldChoice], done: Integration
) -> Estimate:
    tallies, before = done.tallies, adapted.calls + sum(choice.calls for choice in choices)
    total = Total.of(tallies)
    nonfinite = (
        adapted.nonfinite + sum(c.nonfinite for c in choices) + sum(t.nonfinite for t in tallies)
    )
    warnings = doubts(tallies, total)
    if any(
        lost_region(tally.spread, total.error[0], _witnessed(term, math.prod(choice.folds or ())))
        for term, choice, tally in zip(adapted.terms, choices, tallies, strict=True)
    ):
        warnings.append("lost_region")
    if (shortfalls(settings, tallies, total) > 1).any():
        warnings.append("tolerance_not_reached")
    if nonfinite:
        warnings.append("nonfinite_values")
    history = [attrs.evolve(step, calls=before + step.calls) for step in done.history]
    several = len(total.value) > 1
    return Estimate(
        value=total.value if several else float(total.value[0]),
        error=total.error if several else float(total.error[0]),
        correlation=total.correlation,
        calls=history[-1].calls,
        points=done.points,
        seed=settings.sequence.seed,
        warnings=tuple(warnings),
        nonfinite=nonfinite,
        history=(*adapted.history, *history),
    )


def _witnessed(adapted: Adapted, members: int) -> float:
    """The largest folded weight that is known to occur."""
    if not adapted.witnesses:
        return 0.0
    largest = float(adapted.witnesses.under(adapted.grid)[1].max(initial=0.0))
    # An ordinary unfolded weight is no sign of loss, since the rest of its group may cancel it.
    cancelled = _ORDINARY * adapted.mass if members > 1 else 0.0
    return (largest - cancelled) / members
