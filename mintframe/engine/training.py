"""Steps 1 to 3 in order: adapt, fold and integrate, bound."""

import math

import attrs
import numpy as np

from mintframe.engine.adaptation import adapt
from mintframe.engine.bounding import best_shape, calibrated, step_count
from mintframe.engine.calibration import excess_of
from mintframe.engine.diagnosis import doubts, lost_region
from mintframe.engine.envelope import Envelope
from mintframe.engine.fold_choice import FoldChoice, choose_folds
from mintframe.engine.integration import Integration, Keeping, integrate, shortfall
from mintframe.engine.iteration import Adapted
from mintframe.engine.model import Model, Outlook
from mintframe.engine.moments import effective_count
from mintframe.engine.ratchet import as_envelope, ratchet, starting_steps
from mintframe.engine.runner import Runner
from mintframe.engine.sample import Sample
from mintframe.engine.screen import Screen, fitted_screen
from mintframe.engine.settings import Settings
from mintframe.engine.spread import Spread
from mintframe.protocols.arrays import Floats
from mintframe.protocols.estimate import Estimate

_FIT_SHARE = 0.55
_ORDINARY = 30
# A surrogate is used only if it leaves at most this share of the integrand's calls.
_WORTH_SCREENING = 0.9
_RATIO_EDGES = np.concatenate([[0], 2.0 ** (np.arange(-80, 61) / 10), [np.inf]])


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
    spread, sample = integration.tally.spread, Sample.joined(integration.kept)
    envelope, screen, judged = _bound(settings, keeping, integration, sample, adapted.mass)
    model = Model(
        method="mint" if settings.paper else "default",
        folded=folded,
        keep=settings.keep or (),
        envelope=envelope,
        screen=screen,
        outlook=_outlook(spread, judged.sizes, _heights(envelope, screen, judged)),
        fold_trials=tuple(choice.trials),
        block_calls=settings.block_calls,
    )
    unresolved = settings.max_excess and effective_count(judged.sizes) * settings.max_excess < 1
    found = {"uncertain_excess": unresolved, "uncovered_column": integration.tally.uncovered}
    estimate = _estimate(settings, adapted, choice, integration)
    more = [name for name, applies in found.items() if applies and spread.largest]
    return model, attrs.evolve(estimate, warnings=(*estimate.warnings, *more))


def _bound(
    settings: Settings, keeping: Keeping, integration: Integration, sample: Sample, mass: float
) -> tuple[Envelope, Screen | None, Sample]:
    """The envelope, the surrogate's bound if it pays, and the points to judge them on."""
    if integration.steps is not None:
        return as_envelope(integration.steps), None, sample
    fit, held_out = sample.split(_FIT_SHARE)
    if not (fit.sizes.any() and held_out.sizes.any()) or settings.max_excess is None:
        flat = tuple(np.ones(width) for width in keeping.widths)
        return Envelope(flat, integration.tally.spread.largest), None, sample
    if settings.paper:
        steps = starting_steps(mass or float(fit.sizes.mean()), list(keeping.widths))
        ratchet(steps, fit)
        return calibrated(as_envelope(steps), held_out, settings.max_excess), None, held_out
    shape = best_shape(fit, np.ones(len(fit)), keeping.widths[0], settings.max_excess)
    plain = calibrated(shape, held_out, settings.max_excess)
    if keeping.surrogate:
        # Each of the two bounds may leave half of the excess.
        envelope = calibrated(shape, held_out, settings.max_excess / 2)
        screen = fitted_screen(envelope, fit, held_out, settings.max_excess / 2)
        if _heights(envelope, screen, held_out).mean() < _WORTH_SCREENING * plain.volume:
            return envelope, screen, held_out
    return plain, None, held_out


def _heights(envelope: Envelope, screen: Screen | None, sample: Sample) -> Floats:
    shape = envelope.shape_at(sample.cells)
    heights = envelope.volume * shape
    if screen:
        return np.minimum(heights, screen.bound(sample.cells, sample.surrogate, shape))
    return heights


def _outlook(spread: Spread, sizes: Floats, heights: Floats) -> Outlook:
    shares = np.zeros(len(_RATIO_EDGES) - 1)
    if sizes.any():
        with np.errstate(divide="ignore"):
            place = np.floor(10 * np.log2(sizes / heights) + 81).clip(0, len(shares) - 1)
        shares = np.bincount(place.astype(np.intp), sizes / sizes.sum(), len(shares)).astype(float)
    excess = excess_of(sizes, heights)
    return Outlook(spread.mass, excess, spread.negative_fraction, _RATIO_EDGES, shares)


def _estimate(
    settings: Settings, adapted: Adapted, choice: FoldChoice, integration: Integration
) -> Estimate:
    tally, before = integration.tally, adapted.calls + choice.calls
    value, error, correlation = tally.result()
    nonfinite = adapted.nonfinite + choice.nonfinite + tally.nonfinite
    warnings = doubts(tally.spread)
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
        warnings=(*warnings, *choice.warnings),
        nonfinite=nonfinite,
        history=(*adapted.history, *history),
    )
