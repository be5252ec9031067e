"""Telling whether a run is the one that a checkpoint was made by."""

import hashlib
from collections.abc import Iterator
from pathlib import Path

import attrs
import numpy as np

from mintframe.api.fingerprint import Fingerprint
from mintframe.engine.envelope import Envelope
from mintframe.engine.grid import Grid
from mintframe.engine.model import Model, Outlook
from mintframe.pipeline.card import Card, flattened
from mintframe.pipeline.plan import Plan


@attrs.frozen(eq=False)
class Identity:
    """``keys`` is the flattened card, ``files`` has [name, digest] for each input file."""

    keys: Card
    files: list[list[str]]
    fingerprint: Fingerprint

    @classmethod
    def of(cls, plan: Plan) -> "Identity":
        return cls(_keys(plan), _files(plan), Fingerprint.of(plan.integrand, _untrained(plan)))

    def differences(self, plan: Plan) -> Iterator[str]:
        """What changed, in words."""
        keys = _keys(plan)
        for key in dict.fromkeys([*self.keys, *keys]):
            before, now = self.keys.get(key), keys.get(key)
            if before != now and _shown(before) != _shown(now):  # NaN equals nothing
                yield f"{key} was {_shown(before)} and is now {_shown(now)}"
        digests = {digest for _, digest in self.files}
        yield from (f"{name} was changed" for name, digest in _files(plan) if digest not in digests)

    def integrand_difference(self, plan: Plan) -> str | None:
        return self.fingerprint.difference(plan.integrand, _untrained(plan))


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


def _untrained(plan: Plan) -> Model:
    """A flat model, so that the integrand can be probed before anything is known about it."""
    settings, nothing = plan.settings, np.empty(0)
    return Model(
        method="default",
        folded=settings.folded(Grid.uniform(1, settings.order)),
        keep=(),
        envelope=Envelope((np.ones(1),) * settings.ndim, 1.0),
        screen=None,
        outlook=Outlook(0.0, 0.0, 0.0, nothing, nothing),
        fold_trials=(),
        block_calls=settings.block_calls,
    )
