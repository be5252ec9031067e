"""Telling whether a run is the one that a checkpoint was made by."""

import hashlib
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from mintframe.engine.adapt.state import Adaptation
from mintframe.engine.envelope.steps import Envelope
from mintframe.engine.model import Model, Outlook, Term
from mintframe.engine.space.grid import Grid
from mintframe.engine.space.integrand import Inspected
from mintframe.forms.view import always_viewed
from mintframe.pipeline.card.keys import Card, flattened
from mintframe.pipeline.card.text import default_options
from mintframe.pipeline.plan import Plan
from mintframe.storage.checkpoint_file import Identity
from mintframe.storage.fingerprint import Fingerprint


def identity_of(plan: Plan) -> Identity:
    fingerprint = Fingerprint.of(_any_form(plan), _untrained(plan))
    return Identity(_keys(plan), _files(plan), fingerprint, len(plan.settings.declared))


def differences(identity: Identity, plan: Plan) -> list[str]:
    """What changed, in words. The integrand is probed only if all else is the same."""
    if changes := list(_changes(identity, plan)):
        return changes
    if identity.channels != (channels := len(plan.settings.declared)):
        return [f"there were {identity.channels} declared channels and are now {channels}"]
    difference = identity.fingerprint.difference(_any_form(plan), _untrained(plan))
    return [f"the integrand is another: {difference}"] if difference else []


def _changes(identity: Identity, plan: Plan) -> Iterator[str]:
    # An option that a component has gained since is no change, as long as it is at its default.
    gained = default_options(plan.card) - identity.keys.keys()
    keys = {key: value for key, value in _keys(plan).items() if key not in gained}
    for key in dict.fromkeys([*identity.keys, *keys]):
        before, now = identity.keys.get(key), keys.get(key)
        if before != now and _shown(before) != _shown(now):  # NaN equals nothing
            yield f"{key} was {_shown(before)} and is now {_shown(now)}"
    digests = {digest for _, digest in identity.files}
    yield from (f"{name} was changed" for name, digest in _files(plan) if digest not in digests)


def _keys(plan: Plan) -> Card:
    keys = flattened(plan.plain) | {"seed": plan.seed}
    keys = {k: str(v).lower() if k.endswith(".name") else v for k, v in keys.items()}
    return keys | {"the command": plan.task.command, "the job": plan.task.job}


def _shown(value: object) -> str:
    return "not set" if value is None else repr(value)


def _files(plan: Plan) -> list[list[str]]:
    paths = list(plan.inputs)
    if plan.task.loads_sampler:
        paths.append(Path(plan.task.sampler or "").expanduser())
    return [[path.name, _digest(path)] for path in dict.fromkeys(paths) if path.is_file()]


def _digest(path: Path) -> str:
    with open(path, "rb") as stream:
        return hashlib.file_digest(stream, "sha256").hexdigest()


def _any_form(plan: Plan) -> Inspected:
    """The integrand as columns, though the form of its result is not known yet."""
    return always_viewed(plan.integrand, plan.wishes.form)


def _untrained(plan: Plan) -> Model:
    """A flat model, so that the integrand can be probed before anything is known about it."""
    settings, nothing = plan.settings, np.empty(0)
    term = Term(
        grid=Grid.uniform(1, settings.order),
        folds=(1,) * settings.ndim,
        envelope=Envelope((np.ones(1),) * settings.ndim, 1.0),
        screen=None,
        outlook=Outlook(0.0, 0.0, 0.0, nothing, nothing),
        fold_trials=(),
    )
    split = Adaptation.start(settings).split
    return Model(
        method="default",
        domain=settings.domain,
        split=split,
        terms=(term,) * (len(split.channels) if split else 1),
        keep=(),
        zero_nonfinite=settings.zero_nonfinite,
        block_calls=settings.block_calls,
    )
