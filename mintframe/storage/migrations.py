"""Reshaping the records of older formats into those of today."""

from collections.abc import Callable
from typing import Any

import numpy as np

from mintframe.storage.archive import Stored
from mintframe.storage.schema import within

Fields = dict[str, Any]
Changes = dict[str, Callable[[Fields], Stored]]


def upgraded(content: Any, version: int) -> Any:
    """The content of a file of that version, as today's has it."""
    for changes in (_FROM_VERSION_1, _FROM_VERSION_2, _FROM_VERSION_3)[version - 1 :]:
        content = _reshaped(content, changes)
    return content


def _reshaped(value: Any, changes: Changes) -> Any:
    if not isinstance(value, Stored):
        return within(value, lambda item: _reshaped(item, changes))
    fields, reshape = _reshaped(value.fields, changes), changes.get(value.kind)
    return reshape(fields) if reshape else Stored(value.kind, fields)


def _taken(fields: Fields, names: str) -> Fields:
    return {name: fields[name] for name in names.split()}


def _model(old: Fields) -> Stored:
    folded = old["folded"].fields
    term = _taken(folded, "grid folds") | _taken(old, "envelope screen outlook fold_trials")
    shared = _taken(old, "method keep block_calls") | _taken(folded, "domain zero_nonfinite")
    return Stored("Model", shared | {"split": None, "terms": (Stored("Term", term),)})


def _adaptation(old: Fields) -> Stored:
    ends = [0, 0, *(step.fields["calls"] for step in old["history"])]
    term = _taken(old, "grid product witnesses searches masses variances")
    terms = (Stored("Adapted", term | {"points": ends[-1] - ends[-2]}),)
    shared = _taken(old, "rounds calls nonfinite history") | {"spent": old["calls"]}
    return Stored("Adaptation", shared | {"terms": terms})


def _integration(old: Fields) -> Stored:
    term = Stored("Integrated", _taken(old, "round steps blocks tally kept"))
    return Stored("Integration", _taken(old, "history finished") | {"terms": [term]})


def _tally(old: Fields) -> Stored:
    """Only column 0 was watched at the singular ends."""
    ends = old["ends"]
    if ends is not None:
        columns = len(old["moments"].fields["mean"] if old["moments"] else old["means"][0])
        ends = np.pad(ends[None], ((0, columns - 1), (0, 0), (0, 0)))
    return Stored("Tally", old | {"ends": ends})


def _fold_choice(old: Fields) -> Stored:
    rules = [Stored("FoldRule", {"counts": trial.fields["folds"]}) for trial in old["trials"]]
    return Stored("FoldChoice", old | {"rules": rules})


# Version 1 had one grid, which is now the only term.
_FROM_VERSION_1: Changes = {
    "Model": _model,
    "Adapted": _adaptation,
    "Integration": _integration,
    "Survey": lambda old: Stored("Survey", old | {"spared": 0, "columns": 1}),
    "Tally": _tally,
    "Identity": lambda old: Stored("Identity", old | {"channels": 0}),
}
# Version 2 had other maps for the ends of an axis, which its grids are adapted to. Its folds were
# all product grids.
_FROM_VERSION_2: Changes = {
    "FoldChoice": _fold_choice,
    "Domain": lambda old: Stored("Domain", old | {"legacy": True}),
    "Form": lambda old: Stored("Form", old | {"legacy": True}),
}
# Version 4 only added fields, whose other defaults say that they are not known.
_FROM_VERSION_3: Changes = {"Identity": lambda old: Stored("Identity", old | {"earlier": True})}
