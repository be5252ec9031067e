"""A whole integration or training: the prelude, the engine, and the way back to the user's form."""

import attrs

from mintframe.api.budget import Budget, first_budget
from mintframe.engine.adapt.state import Adaptation
from mintframe.engine.model import Model
from mintframe.engine.settings import Settings
from mintframe.engine.training import estimate_integral, train_model
from mintframe.engine.work.runner import Runner
from mintframe.forms.form import Form
from mintframe.forms.results import as_columns, as_given, with_weights
from mintframe.forms.view import viewed
from mintframe.prelude.learned import Learned, relative_variance
from mintframe.prelude.prepare import Wishes, prepare
from mintframe.protocols.estimate import Estimate

Trained = tuple[Model, Estimate, Form]


def integrated(settings: Settings, wishes: Wishes, runner: Runner) -> Estimate:
    settings, form = prepare(settings, wishes, runner)
    found = estimate_integral(settings, _viewing(runner, form))
    state: Adaptation = runner.journal.entries["adapt"]
    form = with_weights(_with_variance(form, state), found, 0.0)
    learned = Learned.of_state(settings.domain, state, form)
    return attrs.evolve(as_given(as_columns(found, form), form), learned=learned)


def trained(settings: Settings, wishes: Wishes, runner: Runner) -> Trained:
    """The model, the estimate with real columns, and the form. The journal then holds only them."""
    entries = runner.journal.entries
    if "trained" not in entries:
        result = (_within_budget if wishes.events else _trained)(settings, wishes, runner)
        entries.clear()  # the points behind the envelope are most of a checkpoint
        runner.note("trained", result)
    model, estimate, *form = entries["trained"]
    return model, estimate, form[0] if form else Form()  # format 1 has none


def _trained(settings: Settings, wishes: Wishes, runner: Runner) -> Trained:
    settings, form = prepare(settings, wishes, runner)
    model, found = train_model(settings, _viewing(runner, form))
    form = _with_variance(form, runner.journal.entries["adapt"])
    form = with_weights(form, found, model.outlook.mass)
    return model, as_columns(found, form), form


def _within_budget(settings: Settings, wishes: Wishes, runner: Runner) -> Trained:
    """Train, and train again with more for as long as the events would repay it."""
    assert wishes.events is not None
    entries = runner.journal.entries
    while True:
        budget = Budget(*entries["budget"]) if "budget" in entries else None
        budget = budget or first_budget(settings, wishes.events)
        sized = budget.applied(settings, any_bins=wishes.any_bins)
        model, estimate, form = _trained(sized, wishes, runner)
        following = budget.following(settings, wishes.events, model, estimate)
        if following is None:
            return model, budget.charged(estimate), form
        entries.clear()
        runner.note("budget", attrs.astuple(following))


def _viewing(runner: Runner, form: Form) -> Runner:
    return attrs.evolve(runner, integrand=viewed(runner.integrand, form))


def _with_variance(form: Form, state: Adaptation) -> Form:
    """A run that went on from a start keeps the standard of that start."""
    if form.variance is not None:
        return form
    return attrs.evolve(form, variance=min(relative_variance(state), 1e30))
