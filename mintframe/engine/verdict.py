"""From what the steps found to an `Estimate`, with its warnings."""

import collections
from collections.abc import Sequence

import attrs
import numpy as np

from mintframe.engine.adapt.state import Adaptation
from mintframe.engine.envelope.calibration import pooled
from mintframe.engine.envelope.fitting import Fitted
from mintframe.engine.integrate.diagnosis import doubt, lost_columns
from mintframe.engine.integrate.fold_choice import FoldChoice
from mintframe.engine.integrate.stage import Integration, shortfalls
from mintframe.engine.integrate.tally import Tally
from mintframe.engine.integrate.total import Total
from mintframe.engine.model import Model
from mintframe.engine.settings import Settings
from mintframe.engine.sums.moments import effective_count
from mintframe.protocols.advice import columns_named
from mintframe.protocols.estimate import Estimate

# Below this, a thousand events cost as many calls as the default training.
_LOW_EFFICIENCY = 1e-3
_UNSEEN_TAILS = ("few_points", "heavy_tails", "lost_region")


def estimate_of(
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
    columns = _doubted_columns(settings, adapted, choices, tallies, total)
    if unmet := np.flatnonzero(missing > 1).tolist():
        columns["tolerance_not_reached"] = tuple(unmet)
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


def _doubted_columns(
    settings: Settings,
    adapted: Adaptation,
    choices: Sequence[FoldChoice],
    tallies: Sequence[Tally],
    total: Total,
) -> dict[str, tuple[int, ...]]:
    """For each warning about the error, the columns that it concerns."""
    warned: dict[str, list[int]] = collections.defaultdict(list)
    for column in range(len(total.value)):
        if name := doubt(tallies, total, column):
            warned[name].append(column)
    for i, (term, choice, tally) in enumerate(zip(adapted.terms, choices, tallies, strict=True)):
        if term.witnesses:
            folded = adapted.folded(settings, i, choice.folds)
            warned["lost_region"] += lost_columns(term.witnesses, folded, tally, total)
    return {name: tuple(sorted(set(found))) for name, found in warned.items() if found}


def with_event_warnings(
    estimate: Estimate,
    settings: Settings,
    model: Model,
    choices: Sequence[FoldChoice],
    done: Integration,
    fits: Sequence[Fitted],
) -> Estimate:
    if not model.outlook.mass:
        return estimate
    missed = settings.folds is None and model.outlook.negative_fraction > settings.max_negative
    hopeless = any(choice.negative_marginal for choice in choices)
    applying = {
        "uncertain_excess": _excess_is_uncertain(estimate, model, fits, settings.max_excess),
        "low_efficiency": model.efficiency < _LOW_EFFICIENCY,
        "uncovered_column": any(tally.uncovered for tally in done.tallies),
        "negative_marginal" if hopeless else "negative_target_missed": missed,
    }
    more, details = [name for name in applying if applying[name]], dict(estimate._details)
    if "low_efficiency" in more:
        cost = model.members / model.efficiency
        details["low_efficiency"] = f"An event will cost about {cost:,.0f} calls."
    return attrs.evolve(estimate, warnings=(*estimate.warnings, *more), details=details)


def _excess_is_uncertain(
    estimate: Estimate, model: Model, fits: Sequence[Fitted], limit: float | None
) -> bool:
    if limit is None:
        return False
    held_out = effective_count(pooled([fit.judged.sizes for fit in fits]))
    # Weights that were not drawn are missing from the calibration as they are from the error.
    tail_unseen = any(0 in estimate.warned_columns.get(name, ()) for name in _UNSEEN_TAILS)
    tail_matters = np.ravel(estimate.error)[0] > limit * model.outlook.mass
    return held_out * limit < 1 or (tail_unseen and bool(tail_matters))
