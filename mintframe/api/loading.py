"""Opening a saved sampler, and checking that it is given the integrand it was trained on."""

import contextlib
import os
from typing import Any

import attrs
import numpy as np

from mintframe.api.axes import bias_by_number
from mintframe.api.channels import declared_channels, is_auto, with_channels
from mintframe.api.emulators import with_emulators_of
from mintframe.api.options import run_defaults
from mintframe.api.origin import built_with_keys, inputs_of
from mintframe.api.problem import DomainLike, Problem, as_problem, has_axes, parts_of
from mintframe.api.running import check_members
from mintframe.api.sampler import Sampler
from mintframe.api.sums.parts import given_parts, naming, summed
from mintframe.engine.model import Model, Sum
from mintframe.engine.space.integrand import Inspected
from mintframe.engine.space.members import Members
from mintframe.errors import ArgumentError
from mintframe.forms.bias import as_bias
from mintframe.forms.derived import with_derived
from mintframe.forms.form import Form
from mintframe.forms.limits import NestedLimits, priors_of
from mintframe.forms.priors import Prior
from mintframe.forms.view import viewed
from mintframe.registry.build import build
from mintframe.storage.fingerprint import Fingerprint
from mintframe.storage.sampler_file import SavedSampler, read_sampler

PathLike = str | os.PathLike[str]


def load(
    path: str | os.PathLike[str],
    integrand: Any,
    domain: DomainLike = None,
    *,
    source: Any = None,
    channels: Any = "auto",
    bias: Any = None,
    emulator: Any = None,
) -> Sampler:
    """Open a saved sampler, and check that ``integrand`` is the one it was trained on.

    The file holds numbers and text only, so loading runs none of it, and the code that `train` was
    given must be given again: a ``domain`` with functions as limits or with priors that are not
    SciPy's own, a list of ``channels``, a ``bias``, and a ``source`` if events came from one other
    than NumPy's own generators. An ``emulator`` is found by its name, if it has one.
    """
    saved, (function, keys) = read_sampler(path), built_with_keys(integrand)
    bias = run_defaults(function).get("bias") if bias is None else bias
    with contextlib.ExitStack() as ending:
        ending.callback(Members(function).end)
        if parts_of(function) is None or (has_axes(function) and isinstance(saved.model, Model)):
            inspected = _dressed(_on_domain(path, saved, function, domain), channels, bias)
            inspected = attrs.evolve(inspected, table_keys=keys)
        elif domain is not None or not (is_auto(channels) or channels is False):
            raise ArgumentError("a sum takes no domain or channels: each part has its own")
        else:
            parts = {
                name: _dressed(part.problem, part.own.channels, bias)
                for name, part in given_parts(function).items()
            }
            inspected = summed(function, parts, keys)
        ending.callback(inspected.end_run)
        check_members(inspected, events=True)
        return loaded(path, saved, inspected, source, emulator)


def _on_domain(path: PathLike, saved: SavedSampler, function: Any, domain: DomainLike) -> Problem:
    inspected, trained = Inspected.of(function), saved.model.parts[0].domain
    has_code = saved.form.nested or saved.form.priors
    if domain is not None or (has_code and inspected.bounds is not None):
        problem = as_problem(function, domain)
        given = problem.domain
        renamed = given.names and given.names != trained.names
        if renamed or (not np.isscalar(domain) and given.bounds != trained.bounds):
            raise ArgumentError(f"{path} was trained on another domain. Train again.")
        inspected = problem.integrand
    if inspected.limits is None and not saved.form.nested and all(t for _, t in saved.form.priors):
        priors = {k: Prior.of(text, trained.labels[k]) for k, text in saved.form.priors}
        limits = NestedLimits({}, priors=priors) if priors and domain is None else None
        inspected = attrs.evolve(inspected, limits=limits)
    return Problem(with_derived(inspected, saved.form.derived, trained.ndim), trained)


def _dressed(problem: Problem, channels: Any, bias: Any) -> Inspected:
    integrand = problem.integrand
    if bias is not None:
        bias = bias_by_number(bias, problem.domain)
        integrand = attrs.evolve(integrand, bias=as_bias(bias, integrand, problem.domain.ndim))
    return with_channels(integrand, channels)


def loaded(
    path: PathLike, saved: SavedSampler, integrand: Inspected, source: Any, emulator: Any = None
) -> Sampler:
    names = saved.model.names if isinstance(saved.model, Sum) else ()
    if names != tuple(integrand.parts):
        raise ArgumentError(
            f"{path} was trained on {_described(names)}, and here is "
            f"{_described(tuple(integrand.parts))}. Train again."
        )
    integrand = with_emulators_of(integrand, saved.model.parts, emulator)
    parts = zip(integrand.parts.values() or [integrand], saved.model.parts, strict=True)
    integrand = integrand.with_parts([_with_channels_of(model, own) for own, model in parts])
    inputs = inputs_of(integrand)
    if changes := inputs.since(saved.inputs, jobs=False):
        raise ArgumentError(
            f"{path} was trained on another integrand: {changes}. Undo that, or train again."
        )
    # Its numbers may serve the extra weights, which are free, and its keys tell the rest.
    options = not (saved.form.pieces and (inputs.input_keys or inputs.job_keys))
    stored = zip(saved.model.parts, saved.form.each, saved.fingerprints, strict=True)
    for index, (model, form, fingerprint) in enumerate(stored):
        with naming(names[index] if names else None):
            part = integrand.part(index if names else None)
            _check(path, part, model, form, fingerprint, options=options)
    if source is None:
        if saved.source is None:
            raise ArgumentError(f"{path} was trained with a source of your own; pass it as source=")
        source = getattr(np.random, saved.source)
    source = build("source", source)
    return Sampler(integrand, saved.model, saved.estimate, saved.form, source, inputs, saved)


def _with_channels_of(model: Model, integrand: Inspected) -> Inspected:
    """The names of the stored channels tell whether they are the integrand's earlier ones."""
    if not (model.split and model.declared):
        return integrand
    stored, earlier = model.split.channels[1:], attrs.evolve(integrand, earlier=True)
    fits = declared_channels(integrand) != stored and declared_channels(earlier) == stored
    return earlier if fits else integrand


def _described(names: tuple[str, ...]) -> str:
    return f"a sum of the parts {list(names)}" if names else "an integrand that is no sum"


def _check(
    path: PathLike,
    integrand: Inspected,
    model: Model,
    form: Form,
    fingerprint: Fingerprint,
    *,
    options: bool,
) -> None:
    nested = integrand.limits.axes if integrand.limits else ()
    if form.nested != nested:
        raise ArgumentError(
            f"{path} was trained with functions as limits on the axes {list(form.nested)}, and "
            f"here they are on {list(nested)}. Pass the same domain, or train again."
        )
    if (axes := [k for k, _ in form.priors]) != (here := list(priors_of(integrand.limits))):
        raise ArgumentError(
            f"{path} was trained with priors on the axes {axes}, and here they are on {here}. "
            "Pass the same domain, or train again."
        )
    if form.biased != (integrand.bias is not None):
        advice = "with a bias. Pass the same as bias=" if form.biased else "without a bias. Drop it"
        raise ArgumentError(f"{path} was trained {advice}, or train again.")
    if form.pieces != (integrand.signed_pieces is not None):
        how = "with" if form.pieces else "without"
        raise ArgumentError(f"{path} was trained {how} signed_pieces. Train again.")
    if model.declared and model.declared != len(declared_channels(integrand)):
        raise ArgumentError(
            f"{path} was trained with {model.declared} declared channels, and here are "
            f"{len(integrand.channels)}. Pass the same ones as channels=, or train again."
        )
    if difference := fingerprint.difference(viewed(integrand, form), model, options=options):
        what = "integrand or bias" if form.biased else "integrand"
        what += " or priors" * bool(form.priors)
        raise ArgumentError(f"{path} was trained on another {what}: {difference}. Train again.")
