"""The keyword ``emulator``."""

from collections.abc import Mapping

import attrs

from mintframe.engine.model import Model
from mintframe.engine.settings import Settings
from mintframe.engine.space.fold_rule import FoldRule, Folds
from mintframe.engine.space.integrand import Inspected
from mintframe.errors import ArgumentError
from mintframe.protocols.emulator import Emulator
from mintframe.registry.build import build
from mintframe.registry.catalog import catalog


def is_off(given: object) -> bool:
    return given is None or given is False


def named_emulator(given: object) -> tuple[Emulator, str]:
    """With the name by which a saved sampler finds it again, which is empty if it has none."""
    emulator = build("emulator", "network" if given is True else given)
    if isinstance(given, str | Mapping):
        return emulator, str(given if isinstance(given, str) else given["name"]).lower()
    names = (
        e.name for e in catalog().entries if e.kind == "emulator" and e.factory is type(emulator)
    )
    return emulator, next(names, "")


def with_emulator(settings: Settings, name: str) -> Settings:
    """It may be folded on every axis that events do not have, so the grid must allow for that."""
    if not settings.method.learns:
        raise ArgumentError("method='mint' is the paper's, and takes no emulator")
    settings, folds = attrs.evolve(settings, emulator=name), settings.folds
    if folds is None or all(folds[k] > 1 for k in settings.free):
        return settings
    rule = FoldRule(folds)
    return attrs.evolve(settings, folds=None, members=rule.members, chosen=Folds.of(rule))


def with_emulators_of(integrand: Inspected, models: tuple[Model, ...], given: object) -> Inspected:
    """The integrand with what evaluates the fits of a saved sampler."""
    parts = [
        own if model.emulator is None else attrs.evolve(own, emulator=_evaluator(model, own, given))
        for own, model in zip(integrand.parts.values() or [integrand], models, strict=True)
    ]
    return integrand.with_parts(parts)


def _evaluator(model: Model, integrand: Inspected, given: object) -> Emulator:
    if not is_off(given):
        return named_emulator(given)[0]
    if model.emulator:
        return named_emulator(model.emulator)[0]
    if integrand.emulator is None:
        raise ArgumentError(
            "the sampler was trained with an emulator of your own; pass it as emulator="
        )
    return integrand.emulator
