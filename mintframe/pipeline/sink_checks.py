"""Asking the sinks, before the work, whether they can take the integrand's events."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from mintframe.api.problem import Problem
from mintframe.api.setup import Setup
from mintframe.engine.space.members import NAMES
from mintframe.errors import ArgumentError
from mintframe.forms.form import Form
from mintframe.forms.view import View
from mintframe.protocols.contracts import Sink


class _Named:
    """An integrand with the ``members`` that name its components or its axes."""

    def __init__(self, function: Any, **members: Any) -> None:
        self._function = function
        vars(self).update(members)

    def __call__(self, x: Any) -> Any:
        return self._function(x)

    def __getattr__(self, name: str) -> Any:
        return getattr(self._function, name)


def check_sinks(sinks: Sequence[Sink], setup: Setup) -> None:
    """Only a call shows the names of components, so one is made if a sink objects without them."""
    if len(set(map(id, sinks))) < len(sinks):
        raise ArgumentError("sinks has the same sink twice")
    first, whole = setup.parts[0], setup.integrand
    problem, function = Problem(first.integrand, first.settings.domain), whole.function
    if whole.parts:
        function = _Whole(setup)
    elif (domain := problem.domain).names:
        function = _Named(function, bounds=dict(zip(domain.names, domain.bounds, strict=True)))
    for check in (sink.check for sink in sinks if hasattr(sink, "check")):
        try:
            check(function)
        except ArgumentError:
            if not (names := _component_names(problem)):
                raise
        else:
            continue
        check(function := _Named(function, column_names=names))


class _Whole:
    """A sum as a sink sees it. What is outside the contract comes from the first that has it."""

    def __init__(self, setup: Setup) -> None:
        whole = setup.integrand
        self.ndim = max(part.settings.ndim for part in setup.parts)
        self.beams, self.column_names = whole.beams, whole.column_names
        self.summed_parts = {part.name: part.integrand.function for part in setup.parts}
        self._owners = [whole.function, *self.summed_parts.values()]

    def __getattr__(self, name: str) -> Any:
        owners = () if name in NAMES or name.startswith("_") else self._owners
        values = [getattr(owner, name) for owner in owners if hasattr(owner, name)]
        if not values:
            raise AttributeError(name)
        return next((value for value in values if value is not None), None)


def _component_names(problem: Problem) -> Sequence[str]:
    if problem.integrand.column_names is not None:
        return ()
    x = problem.domain.place(np.random.default_rng(0).random((problem.domain.ndim, 3)))[0]
    try:
        layout = View(problem.integrand, Form()).read(x.T)[0]
    except Exception:  # the sink's objection comes first
        return ()
    return layout.names if layout else ()
