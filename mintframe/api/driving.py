"""A whole integration or training: the prelude, the engine, and the way back to the user's form."""

from collections.abc import Sequence

import attrs

from mintframe.api.budget import Budget, first_budget
from mintframe.api.setup import Planned, Setup
from mintframe.api.sums.parts import naming
from mintframe.api.sums.shares import with_shares
from mintframe.engine.adapt.state import Adaptation
from mintframe.engine.model import Model, Sum
from mintframe.engine.training import Part, estimate_integral, train_model
from mintframe.engine.work.runner import Runner
from mintframe.errors import ArgumentError
from mintframe.forms.form import Form
from mintframe.forms.results import as_columns, with_weights
from mintframe.forms.sums import as_given_with, viewed_whole, whole_form
from mintframe.forms.view import viewed
from mintframe.prelude.learned import Learned
from mintframe.prelude.prepare import prepare
from mintframe.protocols.estimate import Estimate

Trained = tuple[Model | Sum, Estimate, Form]


@attrs.frozen
class _Prepared:
    """The parts after their preludes. ``calls`` were made before those."""

    parts: list[Part]
    forms: list[Form]
    runner: Runner
    calls: int

    @property
    def states(self) -> list[Adaptation]:
        return [part.runner.journal.entries["adapt"] for part in self.parts]

    def finished(self, found: Estimate, mass: float) -> tuple[Estimate, Form]:
        """The estimate with real columns, and the form with all that training knows."""
        forms = list(map(_with_variance, self.forms, self.states))
        form = with_weights(whole_form(self.runner.integrand, forms), found, mass)
        if form.pieces and not form.biased:  # an ordinary event then weighs one unit
            form = attrs.evolve(form, typical=1.0)
        parts = {name: as_columns(part, form) for name, part in found.parts.items()}
        flat = attrs.evolve(as_columns(found, form), parts=parts)
        return Budget(0, spent=self.calls).charged(flat), form


def integrated(setup: Setup, runner: Runner) -> Estimate:
    prepared = _prepared(setup.parts, runner)
    found = estimate_integral(prepared.parts, prepared.runner, setup.seed)
    flat, form = prepared.finished(found, 0.0)
    learned = [
        Learned.of_state(part.settings.domain, state, own)
        for part, state, own in zip(prepared.parts, prepared.states, form.each, strict=True)
    ]
    return as_given_with(_with_setup_calls(flat, setup), form, learned)


def trained(setup: Setup, runner: Runner) -> Trained:
    """The model, the estimate with real columns, and the form. The journal then holds only them."""
    entries = runner.journal.entries
    if "trained" not in entries:
        train = _within_budget if setup.parts[0].prelude.events else _trained
        model, estimate, form = train(setup, runner)
        entries.clear()  # the points behind the envelope are most of a checkpoint
        runner.note("trained", (model, _with_setup_calls(estimate, setup), form))
    model, estimate, *rest = entries["trained"]
    return model, estimate, rest[0] if rest else Form()  # format 1 has no form


def _trained(setup: Setup, runner: Runner) -> Trained:
    prepared = _prepared(setup.parts, runner)
    model, found = train_model(prepared.parts, prepared.runner, setup.seed)
    return model, *prepared.finished(found, model.outlook.mass)


def _within_budget(setup: Setup, runner: Runner) -> Trained:
    """Train, and train again with more for as long as the events would repay it."""
    widest = max(setup.parts, key=lambda part: part.settings.ndim)
    settings, events, entries = widest.settings, widest.prelude.events, runner.journal.entries
    assert events is not None
    while True:
        budget = Budget(*entries["budget"]) if "budget" in entries else None
        budget = budget or first_budget(settings, events)
        parts = tuple(
            attrs.evolve(p, settings=budget.applied(p.settings, any_bins=p.prelude.any_bins))
            for p in setup.parts
        )
        model, estimate, form = _trained(attrs.evolve(setup, parts=parts), runner)
        following = budget.following(settings, events, model, estimate)
        if following is None:
            return model, budget.charged(estimate), form
        entries.clear()
        runner.note("budget", attrs.astuple(following))


def _prepared(planned: Sequence[Planned], runner: Runner) -> _Prepared:
    (planned, calls), parts, forms = with_shares(planned, runner), [], []
    for index, part in enumerate(planned):
        own = runner if part.name is None else runner.of_part(index)
        with naming(part.name):
            settings, form = prepare(part.settings, part.prelude, own)
        viewing = attrs.evolve(own, integrand=viewed(own.integrand, form))
        parts.append(Part(part.name, settings, viewing))
        forms.append(form)
    viewing = attrs.evolve(
        runner, integrand=viewed_whole([p.runner.integrand for p in parts], runner.integrand)
    )
    prepared = _Prepared(parts, forms, viewing, calls)
    if runner.integrand.parts:
        _check_alike(prepared)
    return prepared


def _check_alike(prepared: _Prepared) -> None:
    shapes = [
        (form.layout, state.columns - form.guided)
        for form, state in zip(prepared.forms, prepared.states, strict=True)
    ]
    for part, (layout, columns) in zip(prepared.parts, shapes, strict=True):
        if (layout, columns) != shapes[0]:
            first = prepared.parts[0].name
            raise ArgumentError(
                f"the parts of a sum must give results of one form, with any keys in one order: "
                f"{first!r} gives {shapes[0][0].names if shapes[0][0] else shapes[0][1]} as "
                f"columns, and {part.name!r} gives {layout.names if layout else columns}"
            )


def _with_setup_calls(estimate: Estimate, setup: Setup) -> Estimate:
    """Those of the parts, if there are any that tell theirs."""
    own = (part.integrand.members.setup_calls for part in setup.parts)
    calls = sum(n or 0 for n in own) or setup.integrand.members.setup_calls
    return Budget(0, spent=int(calls or 0)).charged(estimate)


def _with_variance(form: Form, state: Adaptation) -> Form:
    """A run that went on from a start keeps the standard of that start."""
    if form.variance is not None:
        return form
    return attrs.evolve(form, variance=min(state.variance, 1e30), unfinished=state.unfinished)
