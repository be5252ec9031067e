"""Telling whether a run is the one that a checkpoint was made by."""

import hashlib
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import attrs

from mintframe.api.origin import inputs_of
from mintframe.api.setup import Planned
from mintframe.engine.model import Model
from mintframe.engine.space.integrand import Inspected
from mintframe.forms.view import always_viewed
from mintframe.pipeline.card.keys import Card, flattened
from mintframe.pipeline.card.text import default_options
from mintframe.pipeline.plan import Plan
from mintframe.protocols.inputs import Inputs
from mintframe.storage.checkpoint_file import Identity
from mintframe.storage.fingerprint import Fingerprint


def identity_of(plan: Plan) -> Identity:
    each = tuple(Fingerprint.of(_any_form(part), _flat(part)) for part in plan.setup.parts)
    fingerprint: Any = each if plan.setup.integrand.parts else each[0]
    return Identity(_keys(plan), _files(plan), fingerprint, _channels(plan), _own_keys(plan))


def is_of_sum(identity: Identity) -> bool:
    """That has a fingerprint for each part."""
    return not isinstance(identity.fingerprint, Fingerprint)


def differences(identity: Identity, plan: Plan) -> list[str]:
    """What changed, in words. The integrand is probed only if all else is the same."""
    if changes := list(_changes(identity, plan)):
        return changes
    if changed := _own_keys(plan).since(identity.inputs, jobs=True):
        return [changed]
    if identity.channels != (channels := _channels(plan)):
        return [f"there were {identity.channels} declared channels and are now {channels}"]
    each: Any = identity.fingerprint if is_of_sum(identity) else (identity.fingerprint,)
    if len(each) != len(plan.setup.parts):
        return [f"there were {len(each)} parts and are now {len(plan.setup.parts)}"]
    for fingerprint, part in zip(each, plan.setup.parts, strict=True):
        if difference := fingerprint.difference(_any_form(part), _flat(part)):
            what = "the integrand" if part.name is None else f"the part {part.name!r}"
            return [f"{what} is another: {difference}"]
    return []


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


def _own_keys(plan: Plan) -> Inputs:
    """Those of the table are among the card's."""
    return attrs.evolve(inputs_of(plan.setup.integrand), table_keys={})


def _shown(value: object) -> str:
    return "not set" if value is None else repr(value)


def _files(plan: Plan) -> list[list[str]]:
    paths = list(plan.inputs)
    if plan.task.loads_sampler:
        paths.append(Path(plan.task.sampler or "").expanduser())
    return [[path.name, digest_of(path)] for path in dict.fromkeys(paths) if path.is_file()]


def digest_of(path: Path) -> str:
    with open(path, "rb") as stream:
        return hashlib.file_digest(stream, "sha256").hexdigest()


def _channels(plan: Plan) -> int:
    return sum(len(part.settings.declared) for part in plan.setup.parts)


def _flat(part: Planned) -> Model:
    """With the maps of the first formats, so that the probes of every checkpoint are the same."""
    model = part.untrained()
    return attrs.evolve(model, domain=attrs.evolve(model.domain, legacy=True))


def _any_form(part: Planned) -> Inspected:
    """The integrand as columns, though the form of its result is not known yet."""
    return always_viewed(part.integrand, attrs.evolve(part.prelude.form, legacy=True))
