"""From what the steps found to an `Estimate`, with its warnings."""

import collections
from collections.abc import Sequence

import attrs
import numpy as np

from mintframe.engine.adapt.state import Adaptation
from mintframe.engine.emulate.learning import Learning
from mintframe.engine.envelope.calibration import pooled
from mintframe.engine.envelope.curve import RELAXED, SAVING
from mintframe.engine.envelope.fitted import Fitted
from mintframe.engine.envelope.recalibration import calls_of_event, recalibrated
from mintframe.engine.folds.pilot import FoldChoice
from mintframe.engine.integrate.control import Totals
from mintframe.engine.integrate.diagnosis import doubt, lost_columns
from mintframe.engine.integrate.stage import Goal, Integration, shortfalls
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

    ``blind`` has, for each term, the axes that the surrogate does not see. ``learning`` is what an
    emulator has made of each term that it was tried on.
    """

    name: str | None
    adapted: Adaptation
    choices: Sequence[FoldChoice]
    folded: Sequence[Folded]
    blind: Sequence[tuple[int, ...]]
    learning: Sequence[Learning] = ()

    @property
    def calls(self) -> int:
        return self.adapted.calls + sum(step.calls for step in self._steps)

    @property
    def nonfinite(self) -> int:
        return self.adapted.nonfinite + sum(step.nonfinite for step in self._steps)

    @property
    def _steps(self) -> tuple[FoldChoice | Learning, ...]:
        return *self.choices, *self.learning


def estimate_of(opened: Sequence[Opened], done: Integration, goal: Goal, seed: int) -> Estimate:
    totals, before = done.totals, sum(part.calls for part in opened)
    whole = attrs.evolve(_estimate(opened, totals, goal, seed), emulator=_bought(opened, totals))
    history = [attrs.evolve(step, calls=before + step.calls) for step in done.history]
    if opened[0].name is None:
        return attrs.evolve(whole, history=(*opened[0].adapted.history, *history))
    start, parts = 0, {}
    for part in opened:
        own = _estimate(
            [part], totals.of_terms(slice(start, start := start + len(part.folded))), None, seed
        )
        last = Iteration("integrate", own.calls, *(np.ravel(v)[0] for v in (own.value, own.error)))
        parts[str(part.name)] = attrs.evolve(own, history=(*part.adapted.history, last))
    return attrs.evolve(whole, history=tuple(history), parts=parts)


def _bought(opened: Sequence[Opened], totals: Totals) -> dict[str, float]:
    """What the emulator cost, and what each of its uses bought in the term with the most mass."""
    if not any(part.learning for part in opened):
        return {}
    learnt = [own for part in opened for own in part.learning]
    facts = {"fit_calls": float(sum(own.calls for own in learnt))}
    if totals.best is not totals.plain:
        facts["points"] = sum(control.spread.count for control in totals.controls if control)
        facts["error_gain"] = float(totals.plain.error[-1] / totals.best.error[-1])
    leading = max(learnt, key=lambda own: own.emulation.frame.unit if own.emulation else 0.0)
    if (emulation := leading.emulation) and emulation.bounds:
        facts["call_gain"] = leading.call_gain
    if emulation and emulation.rule:
        facts |= {"members": emulation.rule.members, "negative_unfolded": leading.negative}
    return facts


def _estimate(opened: Sequence[Opened], totals: Totals, goal: Goal | None, seed: int) -> Estimate:
    total, tallies = totals.best, totals.tallies
    folded = [term for part in opened for term in part.folded]
    nonfinite = sum(part.nonfinite for part in opened) + sum(t.nonfinite for t in tallies)
    calls = sum(t.spread.count * f.members - t.spared for t, f in zip(tallies, folded, strict=True))
    missing = shortfalls(goal, totals) if goal else np.array([np.nan])
    columns = _doubted_columns(opened, totals)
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


def _doubted_columns(opened: Sequence[Opened], totals: Totals) -> dict[str, tuple[int, ...]]:
    """For each warning about the error, the columns that it concerns."""
    warned: dict[str, list[int]] = collections.defaultdict(list)
    tallies, total = totals.tallies, totals.best
    for column in range(len(total.value)):
        if name := doubt(tallies, totals.plain, column):
            warned[name].append(column)
    terms = [pair for part in opened for pair in zip(part.adapted.terms, part.folded, strict=True)]
    for (term, folded), tally in zip(terms, tallies, strict=True):
        if term.heavy:
            warned["lost_region"] += lost_columns(term.heavy, folded, tally, total)
    if any(part.adapted.unfinished for part in opened):
        warned["unfinished_search"] += range(len(total.value))
    return {name: tuple(sorted(set(found))) for name, found in warned.items() if found}


def with_event_warnings(
    estimate: Estimate,
    model: Model | Sum,
    choices: Sequence[FoldChoice],
    done: Integration,
    max_negative: float | None,
) -> Estimate:
    """``max_negative`` is None unless the folds were chosen to meet it."""
    if not model.outlook.mass:
        return estimate
    estimate = with_height_warnings(estimate, model)
    missed = max_negative is not None and model.outlook.negative_fraction > max_negative
    hopeless = any(choice.negative_marginal for choice in choices)
    applying = {
        "uncovered_column": any(tally.uncovered for tally in done.tallies),
        "negative_marginal" if hopeless else "negative_target_missed": missed,
    }
    more = [name for name in applying if applying[name]]
    return attrs.evolve(estimate, warnings=(*estimate.warnings, *more))


def with_height_warnings(estimate: Estimate, model: Model | Sum) -> Estimate:
    """With those that the heights of this model call for, in place of any earlier ones."""
    calibration = model.calibration
    applying = {
        "uncertain_excess": calibration and calibration.max_excess < calibration.resolved,
        "low_efficiency": model.efficiency < _LOW_EFFICIENCY,
    }
    kept = [name for name in estimate.warnings if name not in applying]
    details = {name: text for name, text in estimate._details.items() if name not in applying}
    if applying["low_efficiency"]:
        cost = calls_of_event(model) if calibration else model.members / model.efficiency
        details["low_efficiency"] = f"An event will cost about {cost:,.0f} calls.{_cure(model)}"
    elif applying["uncertain_excess"] and (cure := _cure(model)):
        details["uncertain_excess"] = cure.lstrip()
    more = [name for name in applying if applying[name]]
    return attrs.evolve(estimate, warnings=(*kept, *more), details=details)


def _cure(model: Model | Sum) -> str:
    """A sentence, if a few large weights set the heights."""
    if model.calibration is None or model.calibration.max_excess >= RELAXED:
        return ""
    now, then = calls_of_event(model), calls_of_event(recalibrated(model, RELAXED))
    if not then < SAVING * now:
        return ""
    return (
        f" A few large weights set the envelope, so try max_excess={RELAXED:g} first: it needs no "
        f"new training, and events then take {now / then:,.1f} times fewer calls."
    )


def resolved_excess(estimate: Estimate, mass: float, fits: Sequence[Fitted]) -> float:
    """The least ``max_excess`` that the points held out can vouch for."""
    held_out = effective_count(pooled([fit.judged.sizes for fit in fits]))
    if not (held_out and mass):
        return 1.0
    # Weights that were not drawn are missing from the calibration as they are from the error.
    tail_unseen = any(0 in estimate.warned_columns.get(name, ()) for name in _UNSEEN_TAILS)
    return max(1 / held_out, float(np.ravel(estimate.error)[0]) / mass if tail_unseen else 0.0)
