"""Steps 1 to 3 in order: adapt, fold and integrate, bound."""

import math

import attrs

from mintframe.engine.adaptation import adapt
from mintframe.engine.bounds import find_bounds
from mintframe.engine.diagnosis import doubts, lost_region
from mintframe.engine.envelope_fit import step_count
from mintframe.engine.fold_choice import FoldChoice, choose_folds
from mintframe.engine.integration import Integration, Keeping, integrate, shortfall
from mintframe.engine.iteration import Adapted
from mintframe.engine.model import Model
from mintframe.engine.moments import effective_count
from mintframe.engine.ratchet import starting_steps
from mintframe.engine.runner import Runner
from mintframe.engine.settings import Settings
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
    if settings.paper:
        keeping = Keeping(tuple(settings.bins // fold for fold in folded.folds))
    else:
        widths = (step_count(settings.points, adapted.grid),) * settings.ndim
        keeping = Keeping(widths, hasattr(runner.integrand, "surrogate"))
    ratcheting = settings.paper and settings.max_excess is None and adapted.mass > 0
    steps = starting_steps(adapted.mass, list(keeping.widths)) if ratcheting else None
    integration = integrate(settings, runner, folded, keeping, steps)
    spread = integration.tally.spread
    bounds = find_bounds(settings, keeping, integration, adapted.mass)
    model = Model(
        method="mint" if settings.paper else "default",
        folded=folded,
        keep=settings.keep or (),
        envelope=bounds.envelope,
        screen=bounds.screen,
        outlook=bounds.outlook(spread),
        fold_trials=tuple(choice.trials),
        block_calls=settings.block_calls,
    )
    limit, held_out = settings.max_excess, effective_count(bounds.judged.sizes)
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
    if adapted.witnesses:
        weights, members = adapted.witnesses.under(adapted.grid)[1], math.prod(choice.folds or ())
        # An ordinary unfolded weight is no sign of loss, however well a group's members cancel.
        witnessed = (weights.max() - (members > 1) * _ORDINARY * adapted.mass) / members
        if lost_region(tally.spread, error[0], witnessed):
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
