"""Steps 1 to 3 in order: adapt, fold and integrate, find the envelope."""

import math

import attrs

from mintframe.engine.adapt.iteration import Adapted
from mintframe.engine.adapt.rounds import adapt
from mintframe.engine.integrate.diagnosis import doubts, lost_region
from mintframe.engine.integrate.fold_choice import FoldChoice, choose_folds
from mintframe.engine.integrate.stage import Integration, integrate, shortfall
from mintframe.engine.model import Model
from mintframe.engine.settings import Settings
from mintframe.engine.sums.moments import effective_count
from mintframe.engine.work.runner import Runner
from mintframe.protocols.estimate import Estimate

# Unfolded weights up to this many times their mean are ordinary.
_ORDINARY = 30


def estimate_integral(settings: Settings, runner: Runner) -> Estimate:
    adapted = adapt(settings, runner)
    integration = integrate(settings, runner, settings.folded(adapted.grid, settings.folds))
    return _estimate(settings, adapted, FoldChoice(folds=settings.folds), integration)


def train_model(settings: Settings, runner: Runner) -> tuple[Model, Estimate]:
    adapted = adapt(settings, runner)
    choice = FoldChoice(folds=settings.folds)
    if settings.folds is None:
        choice = choose_folds(settings, runner, adapted.grid)
    folded = settings.folded(adapted.grid, choice.folds)
    keeping = settings.method.keeping(settings, runner.integrand, folded, adapted.mass)
    integration = integrate(settings, runner, folded, keeping)
    spread = integration.tally.spread
    fitted = settings.method.envelope(settings, keeping, integration, adapted.mass)
    model = Model(
        method=settings.method.name,
        folded=folded,
        keep=settings.keep or (),
        envelope=fitted.envelope,
        screen=fitted.screen,
        outlook=fitted.outlook(spread),
        fold_trials=tuple(choice.trials),
        block_calls=settings.block_calls,
    )
    limit, held_out = settings.max_excess, effective_count(fitted.judged.sizes)
    missed = settings.folds is None and spread.negative_fraction > settings.max_negative
    found = {
        "uncertain_excess": limit is not None and held_out * limit < 1,
        "uncovered_column": integration.tally.uncovered,
        "negative_marginal" if choice.negative_marginal else "negative_target_missed": missed,
    }
    estimate = _estimate(settings, adapted, choice, integration)
    more = [name for name, applies in found.items() if applies and spread.largest]
    return model, attrs.evolve(estimate, warnings=(*estimate.warnings, *more))


def _estimate(
    settings: Settings, adapted: Adapted, choice: FoldChoice, integration: Integration
) -> Estimate:
    tally, before = integration.tally, adapted.calls + choice.calls
    value, error, correlation = tally.result()
    nonfinite = adapted.nonfinite + choice.nonfinite + tally.nonfinite
    warnings = doubts(tally)
    if lost_region(tally.spread, error[0], _witnessed(adapted, math.prod(choice.folds or ()))):
        warnings.append("lost_region")
    if shortfall(settings, tally) > 1:
        warnings.append("tolerance_not_reached")
    if nonfinite:
        warnings.append("nonfinite_values")
    history = [attrs.evolve(step, calls=before + step.calls) for step in integration.history]
    return Estimate(
        value=value if len(value) > 1 else float(value[0]),
        error=error if len(value) > 1 else float(error[0]),
        correlation=correlation,
        calls=history[-1].calls,
        points=tally.spread.count,
        seed=settings.sequence.seed,
        warnings=tuple(warnings),
        nonfinite=nonfinite,
        history=(*adapted.history, *history),
    )


def _witnessed(adapted: Adapted, members: int) -> float:
    """The largest folded weight that is known to occur."""
    if not adapted.witnesses:
        return 0.0
    largest = float(adapted.witnesses.under(adapted.grid)[1].max())
    # An ordinary unfolded weight is no sign of loss, since the rest of its group may cancel it.
    cancelled = _ORDINARY * adapted.mass if members > 1 else 0.0
    return (largest - cancelled) / members
