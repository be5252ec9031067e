"""Steps 1 to 3 in order: adapt, fold and integrate, find the envelope."""

from collections.abc import Sequence

import attrs

from mintframe.engine.adapt.rounds import adapt
from mintframe.engine.adapt.state import Adaptation
from mintframe.engine.integrate.fold_choice import FoldChoice, choose_folds
from mintframe.engine.integrate.measuring import Request
from mintframe.engine.integrate.stage import integrate
from mintframe.engine.model import Model, Term
from mintframe.engine.settings import Settings
from mintframe.engine.verdict import estimate_of, with_event_warnings
from mintframe.engine.work.runner import Runner
from mintframe.protocols.estimate import Estimate


def estimate_integral(settings: Settings, runner: Runner) -> Estimate:
    adapted = adapt(settings, runner)
    choices = choose_folds(settings, runner, adapted)
    done = integrate(settings, runner, _requests(settings, adapted, choices), adapted.columns)
    return estimate_of(settings, adapted, choices, done)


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
    estimate = estimate_of(settings, adapted, choices, done)
    return model, with_event_warnings(estimate, settings, model, choices, done, fits)


def _requests(
    settings: Settings, adapted: Adaptation, choices: Sequence[FoldChoice]
) -> list[Request]:
    pairs = enumerate(zip(choices, adapted.counts(settings.points), strict=True))
    return [Request(adapted.folded(settings, i, choice.folds), n) for i, (choice, n) in pairs]
