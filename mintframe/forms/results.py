"""From the engine's estimate to the user's."""

import math

import attrs
import numpy as np

from mintframe.forms.form import Form
from mintframe.protocols.advice import columns_named
from mintframe.protocols.estimate import Estimate, Iteration

# Beyond e to this power, the squares of weights would soon leave the range of a float.
_LARGEST_LOG = 230


def with_weights(form: Form, found: Estimate, mass: float) -> Form:
    """With what turns the engine's weights into events'. ``mass`` is that of its column 0."""
    value, error = (float(np.ravel(v)[int(form.guided)]) for v in (found.value, found.error))
    size, factor = abs(value) + error, 1.0
    if form.shift is not None and value > 0:
        fits = abs(form.shift + math.log(value)) < _LARGEST_LOG
        factor = math.exp(form.shift + math.log(value)) / value if fits else 1 / value
    typical = size / mass if form.guided and size and mass else 1.0
    return attrs.evolve(form, factor=factor, typical=typical)


def as_columns(found: Estimate, form: Form) -> Estimate:
    """Real columns without the guide, in the units of the event weights. Files state this one."""
    flat = _without_guide(found, form) if form.guided else found
    if form.shift is None:
        return flat
    with np.errstate(divide="ignore", invalid="ignore"):
        log_value = form.shift + np.log(flat.value)
        log_error = np.where(flat.value > 0, np.divide(flat.error, flat.value), np.inf)
    if form.shift == form.wall:
        warned = {**flat.warned_columns, "one_value": (0,)}
        flat = attrs.evolve(flat, warnings=(*flat.warnings, "one_value"), warned_columns=warned)
    history = (
        attrs.evolve(step, value=step.value * form.factor, error=step.error * form.factor)
        for step in flat.history
    )
    return attrs.evolve(
        flat,
        value=flat.value * form.factor,
        error=flat.error * form.factor,
        log_value=_plain(log_value),
        log_error=_plain(log_error),
        history=tuple(history),
    )


def as_given(flat: Estimate, form: Form) -> Estimate:
    """From `as_columns`, with value and error in the form of the integrand's result."""
    if form.layout is not None:
        value, error = (form.layout.shaped(np.ravel(v)) for v in (flat.value, flat.error))
        return attrs.evolve(flat, value=value, error=error, flat=flat)
    if flat.log_value is None:
        return flat
    with np.errstate(all="ignore"):
        value = np.exp(flat.log_value)
        error = np.where(value > 0, value * flat.log_error, 0.0)
    return attrs.evolve(flat, value=_plain(value), error=_plain(error))


def _plain(values: np.typing.NDArray[np.float64]) -> object:
    return values if np.ndim(values) else float(values)


def _without_guide(found: Estimate, form: Form) -> Estimate:
    value, error = found.value[1:], found.error[1:]
    names = form.layout.names if form.layout else ()
    warned = {n: tuple(k - 1 for k in ks if k) for n, ks in found.warned_columns.items()}
    # Events fall wherever any component is not zero.
    dropped = set() if form.scales is None else {"uncovered_column"}
    if unseen := warned.get("nothing_seen"):
        # A number that is purely real, or purely imaginary, is no sign of a missed support.
        partners = form.layout.partners if form.layout else range(len(value))
        warned["nothing_seen"] = tuple(k for k in unseen if partners[k] in unseen)
        dropped |= set() if warned["nothing_seen"] else {"nothing_seen"}
    details = {name: text for name, text in found._details.items() if name not in warned}
    for name, columns in warned.items():
        if columns and len(value) > 1:
            details[name] = _named(columns, names)
    # The steps so far measured the guide, which is no integral of the user's.
    last = Iteration("integrate", found.calls, float(value[0]), float(error[0]))
    return attrs.evolve(
        found,
        value=value if len(value) > 1 else last.value,
        error=error if len(value) > 1 else last.error,
        correlation=found.correlation[1:, 1:],
        warnings=tuple(name for name in found.warnings if name not in dropped),
        warned_columns={name: columns for name, columns in warned.items() if columns},
        tolerance_met=found.tolerance_met[1:],
        details=details,
        history=(last,),
        names=names,
    )


def _named(columns: tuple[int, ...], names: tuple[str, ...]) -> str:
    if not names or len(columns) > 8:
        return columns_named(columns)
    return f"In {', '.join(names[k] for k in columns)}:"
