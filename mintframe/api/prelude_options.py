"""The keywords ``log``, ``bias`` and ``start``, checked."""

import os
from typing import Any

import numpy as np

from mintframe.engine.settings import Settings
from mintframe.engine.space.integrand import Inspected
from mintframe.errors import ArgumentError
from mintframe.forms.form import Form
from mintframe.forms.limits import priors_of
from mintframe.prelude.learned import Learned
from mintframe.protocols.arrays import Floats
from mintframe.protocols.estimate import Estimate
from mintframe.storage.sampler_file import read_sampler
from mintframe.support.checks import flag
from mintframe.support.inputs import input_path

_STARTS = "an Estimate, a Sampler, the path of a saved sampler, or points of shape (m, {})"
# A point on a bound is moved inside by this share of the axis.
_MARGIN = 1e-9


def first_form(
    integrand: Inspected, settings: Settings, log: object, derived: tuple[str, ...]
) -> Form:
    """As much as the keywords say. The prelude finds the rest."""
    nested = integrand.limits.axes if integrand.limits else ()
    folded = tuple(k for k in range(settings.ndim) if k not in settings.steady)
    for axis in (k for k in nested if k not in folded and k > min(folded, default=k)):
        raise ArgumentError(
            f"the limits of axis {axis} may depend on axis {min(folded)}, which may be folded and "
            "then has no single value in an event. Put the folded axes last."
        )
    biased = integrand.bias is not None
    return Form(
        biased=biased,
        blind=folded * biased,
        log=flag("log", log),
        nested=nested,
        priors=tuple((k, prior.text) for k, prior in priors_of(integrand.limits).items()),
        derived=derived,
    )


def as_start(given: Any, integrand: Inspected, settings: Settings) -> Learned | Floats | None:
    if given is None:
        return None
    if not settings.method.learns:
        raise ArgumentError(
            "method='mint' takes no start, since it cannot tell that one fits badly"
        )
    if isinstance(given, str | os.PathLike):
        saved = read_sampler(input_path(given))
        return _of_these_axes(Learned.of_model(saved.model.parts[0], saved.form), settings)
    estimate = getattr(given, "estimate", given)  # of a sampler, or of a pipeline's result
    if not isinstance(estimate, Estimate):
        return _points(given, integrand, settings)
    if estimate._learned is None:
        raise ArgumentError("this Estimate holds no grid; as start, give one that a run returned")
    return _of_these_axes(estimate._learned, settings)


def _of_these_axes(learned: Learned, settings: Settings) -> Learned:
    if learned.domain.ndim != settings.ndim:
        raise ArgumentError(
            f"start has {learned.domain.ndim} axes, and the integrand {settings.ndim}"
        )
    return learned


def _points(given: Any, integrand: Inspected, settings: Settings) -> Floats:
    """In the engine's domain, (ndim, m)."""
    domain = settings.domain
    try:
        x = np.atleast_2d(np.array(given, dtype=np.float64)).T
    except (TypeError, ValueError):
        raise ArgumentError(f"start must be {_STARTS.format(domain.ndim)}, not {given!r}") from None
    x = x.T if domain.ndim == 1 == x.shape[1] else x
    if x.ndim != 2 or len(x) != domain.ndim or not x.size:
        raise ArgumentError(
            f"start must be {_STARTS.format(domain.ndim)}, not of shape {np.shape(given)}"
        )
    box = integrand.limits.locate(x) if integrand.limits else x
    with np.errstate(invalid="ignore"):
        box = domain.wrapped(box)
    low, high = domain.ends
    inside = (np.isfinite(box) & (low <= box) & (box <= high)).all(axis=0)
    for i in np.flatnonzero(~inside)[:1]:
        raise ArgumentError(f"the point {x[:, i].tolist()} of start is not inside the domain")
    margin = _MARGIN * domain.locate(box)[1]
    return np.where(box == low, box + margin, np.where(box == high, box - margin, box))
