"""From what the steps found to an `Estimate`, with its warnings."""

import collections
import itertools
from collections.abc import Sequence

import attrs
import numpy as np

from mintframe.engine.adapt.state import Adaptation
from mintframe.engine.envelope.calibration import pooled
from mintframe.engine.envelope.fitted import Fitted
from mintframe.engine.folds.pilot import FoldChoice
from mintframe.engine.integrate.diagnosis import doubt, lost_columns
from mintframe.engine.integrate.stage import Goal, Integration, shortfalls
from mintframe.engine.integrate.tally import Tally
from mintframe.engine.integrate.total import Total
from mintframe.engine.model import Model, Sum
from mintframe.engine.space.folding import Folded
from mintframe.engine.sums.moments import effective_count
from mintframe.protocols.advice import columns_named
from mintframe.protocols.estimate import Estimate, Iteration

# Below this, a thousand events cost as many calls as the default training.
_LOW_EFFICIENCY = 1e-3
_UNSEEN_TAILS = ("few_points", "heavy_tails", "lost_region")


@attrs.frozen
class Opened:
    """A part that is ready for step 2: each of its terms has a choice of folds, and is folded.

    ``blind`` has, for each term, the axes that the surrogate does not see.
    """

    name: str | None
    adapted: Adaptation
    choices: Sequence[FoldChoice]
    folded: Sequence[Folded]
    blind: Sequence[tuple[int, ...]]

    @property
    def calls(self) -> int:
        return self.adapted.calls + sum(choice.calls for choice in self.choices)

    @property
    def nonfinite(self) -> int:
        return self.adapted.nonfinite + sum(choice.nonfinite for choice in self.choices)


def estimate_of(opened: Sequence[Opened], done: Integration, goal: Goal, seed: int) -> Estimate:
    whole, before = _estimate(opened, done.tallies, goal, seed), sum(p.calls for p in opened)
    history = [attrs.evolve(step, calls=before + step.calls) for step in done.history]
    if opened[0].name is None:
        return attrs.evolve(whole, history=(*opened[0].adapted.history, *history))
    tallies, parts = iter(done.tallies), {}
    for part in opened:
        own = _estimate([part], list(itertools.islice(tallies, len(part.folded))), None, seed)
        last = Iteration("integrate", own.calls, *(np.ravel(v)[0] for v in (own.value, own.error)))
        parts[str(part.name)] = attrs.evolve(own, history=(*part.adapted.history, last))
    return attrs.evolve(whole, history=tuple(history), parts=parts)


def _estimate(
    opened: Sequence[Opened], tallies: Sequence[Tally], goal: Goal | None, seed: int
) -> Estimate:
    total, folded = Total.of(tallies), [term for part in opened for term in part.folded]
    nonfinite = sum(part.nonfinite for part in opened) + sum(t.nonfinite for t in tallies)
    calls = sum(t.spread.count * f.members - t.spared for t, f in zip(tallies, folded, strict=True))
    missing = shortfalls(goal, tallies, total) if goal else np.array([np.nan])
    columns = _doubted_columns(opened, tallies, total)
    if unmet := np.flatnonzero(missing > 1).tolist():
        columns["tolerance_not_reached"] = tuple(unmet)
    several, met = len(total.value) > 1, [None if np.isnan(r) else bool(r <= 1) for r in missing]
    return Estimate(
        value=total.value if several else float(total.value[0]),
        error=total.error if several else float(total.error[0]),
        correlation=total.correlation,
        calls=sum(part.calls for part in opened) + calls,
        points=sum(tally.spread.count for tally in tallies),
        seed=seed,
        warnings=(*columns, *(["nonfinite_values"] if nonfinite else [])),
        nonfinite=nonfinite,
        warned_columns=columns,
        tolerance_met=() if np.isnan(missing).all() else tuple(met),
        details={name: columns_named(found) for name, found in columns.items() if several},
    )


def _doubted_columns(
    opened: Sequence[Opened], tallies: Sequence[Tally], total: Total
) -> dict[str, tuple[int, ...]]:
    """For each warning about the error, the columns that it concerns."""
    warned: dict[str, list[int]] = collections.defaultdict(list)
    for column in range(len(total.value)):
        if name := doubt(tallies, total, column):
            warned[name].append(column)
    terms = [pair for part in opened for pair in zip(part.adapted.terms, part.folded, strict=True)]
    for (term, folded), tally in zip(terms, tallies, strict=True):
        if term.heavy:
            warned["lost_region"] += lost_columns(term.heavy, folded, tally, total)
    return {name: tuple(sorted(set(found))) for name, found in warned.items() if found}


def with_event_warnings(
    estimate: Estimate,
    model: Model | Sum,
    choices: Sequence[FoldChoice],
    done: Integration,
    fits: Sequence[Fitted],
    max_excess: float | None,
    max_negative: float | None,
) -> Estimate:
    """``max_negative`` is None unless the folds were chosen to meet it."""
    if not model.outlook.mass:
        return estimate
    missed = max_negative is not None and model.outlook.negative_fraction > max_negative
    hopeless = any(choice.negative_marginal for choice in choices)
    applying = {
        "uncertain_excess": _excess_is_uncertain(estimate, model, fits, max_excess),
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
    estimate: Estimate, model: Model | Sum, fits: Sequence[Fitted], limit: float | None
) -> bool:
    if limit is None:
        return False
    held_out = effective_count(pooled([fit.judged.sizes for fit in fits]))
    # Weights that were not drawn are missing from the calibration as they are from the error.
    tail_unseen = any(0 in estimate.warned_columns.get(name, ()) for name in _UNSEEN_TAILS)
    tail_matters = np.ravel(estimate.error)[0] > limit * model.outlook.mass
    return held_out * limit < 1 or (tail_unseen and bool(tail_matters))
