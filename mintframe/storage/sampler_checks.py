"""Checking what a saved sampler claims, so that no claimed size reaches an allocation."""

import itertools
import math
from collections.abc import Iterator

import numpy as np

from mintframe.engine.emulate.emulation import Emulation
from mintframe.engine.envelope.curve import FACTORS
from mintframe.engine.envelope.steps import Envelope
from mintframe.engine.model import Model, Sum, Term
from mintframe.engine.space.calling import MAX_COLUMNS
from mintframe.engine.space.channels import Declared, Split, Whole
from mintframe.engine.space.domain import Domain
from mintframe.engine.space.fold_rule import FoldRule
from mintframe.engine.space.grid import Axis
from mintframe.engine.space.peak import Peak
from mintframe.engine.space.shell import Shell
from mintframe.forms.form import Form
from mintframe.protocols.advice import ADVICE
from mintframe.protocols.estimate import Estimate
from mintframe.protocols.inputs import Inputs
from mintframe.storage.fingerprint import Fingerprint
from mintframe.support import limits
from mintframe.support.checks import count

# A cell's number has 16 bits.
_MAX_CELLS = 2**16
# As many as the Les Houches accord allows.
_MAX_LEGS = 500


def first_fault(
    model: Model | Sum, estimate: Estimate, fingerprints: tuple[Fingerprint, ...], form: Form
) -> str | None:
    checks = itertools.chain(
        _sum_checks(model, estimate, form)
        if isinstance(model, Sum)
        else [("form", not form.parts)],
        *(
            _checks(part, estimate, own)
            for part, own in zip(model.parts, fingerprints, strict=True)
        ),
        *(_form_checks(own, estimate) for own in (form, *form.parts)),
        _calibration_checks(model),
    )
    return next((part for part, sound in checks if not sound), None)


def has_sound_keys(inputs: Inputs) -> bool:
    tables = (keys for each in inputs.stated().values() for keys in each.values())
    return all(isinstance(value, str) for keys in tables for value in keys.values())


def _calibration_checks(model: Model | Sum) -> Iterator[tuple[str, bool]]:
    if calibration := model.calibration:
        yield "max_excess", 0 < calibration.max_excess < 1 and calibration.resolved >= 0
        yield "curves", len(calibration.curves) == len(model.terms)
        for curve in calibration.curves:
            rows = np.array([curve.above, curve.excess, curve.errors])
            yield "curves", rows.shape == (3, len(FACTORS)) and np.isfinite(rows).all()
            yield "heights", curve.place in range(len(FACTORS)) and 0 <= curve.calls < math.inf


def _sum_checks(model: Sum, estimate: Estimate, form: Form) -> Iterator[tuple[str, bool]]:
    yield "parts", 0 < len(model.parts) == len(form.parts) == len(model.names) <= limits.MAX_PARTS
    yield "names", tuple(estimate.parts) == model.names
    kinds = {np.dtype(name).kind for name in model.record.columns.values()}
    yield "record", 0 <= model.record.legs <= _MAX_LEGS and kinds <= set("biuf")


def _form_checks(form: Form, estimate: Estimate) -> Iterator[tuple[str, bool]]:
    columns = np.size(estimate.value)
    if form.layout:
        lengths = [length for entry in form.layout.entries for length in entry.shape]
        yield "layout", min(lengths, default=1) > 0 and form.layout.size == columns
    if form.scales is not None:
        yield "scales", form.scales.shape == (columns,) and form.scales.min() > 0
    yield "shift", math.isfinite(form.shift or 0) and form.log == (form.shift is not None)
    yield "normalisation", 0 < form.factor * form.typical < math.inf
    yield "priors", all(isinstance(text, str) for _, text in form.priors)
    yield "derived", all(isinstance(name, str) for name in form.derived)
    yield "budget", 0 <= form.effort <= limits.MAX_POINTS


def _sound_axes(domain: Domain) -> bool:
    lengths = np.diff(domain.bounds)[:, 0]
    units = [(u, low) for u, (low, _) in zip(domain.units, domain.bounds, strict=False) if u]
    return (
        {len(domain.names), len(domain.units)} <= {0, domain.ndim}
        and all(isinstance(name, str) for name in domain.names)
        and all(k in range(domain.ndim) and lengths[k] < math.inf for k in domain.periodic)
        and all(math.isfinite(u.origin) and 0 < u.length < math.inf for u, _ in units)
        and all(low > 0 for u, low in units if u.geometric)
    )


def _checks(
    model: Model, estimate: Estimate, fingerprint: Fingerprint
) -> Iterator[tuple[str, bool]]:
    """Each part with whether it is sound."""
    ndim, split = len(limits.checked_bounds(model.domain.bounds)), model.split
    yield "axes", _sound_axes(model.domain)
    calls = count("block_calls", model.block_calls, 1, limits.MAX_BLOCK_CALLS)
    yield "block size", calls * ndim <= limits.MAX_BLOCK_COORDINATES
    yield "channels", split is None or _sound_split(split, ndim)
    yield "terms", len(model.terms) == (len(split.channels) if split else 1)
    for term in model.terms:
        yield from _term_checks(term, model.keep, ndim)
    yield "estimate", 0 < np.size(estimate.value) <= MAX_COLUMNS
    yield "warnings", set(estimate.warnings) <= set(ADVICE)
    z = fingerprint.z
    yield "probes", z.ndim == 2 and len(z) == ndim and 0 < z.shape[1] <= 1024 and z.max() <= 1


def _rule_checks(rule: FoldRule, keep: tuple[int, ...], ndim: int) -> Iterator[tuple[str, bool]]:
    members = math.prod(count("each of folds", p, 1, limits.MAX_MEMBERS) for p in rule.counts)
    yield "folds", len(rule.counts) == ndim and members <= limits.MAX_MEMBERS
    yield "lattice", not rule.generator or _sound_lattice(rule)
    yield "block size", members * ndim <= limits.MAX_BLOCK_COORDINATES
    yield "kept axes", all(0 <= k < ndim and k not in rule.axes for k in keep)


def _term_checks(term: Term, keep: tuple[int, ...], ndim: int) -> Iterator[tuple[str, bool]]:
    yield from _rule_checks(term.folds, keep, ndim)
    order = term.grid.order
    yield "order of axes", sorted(order) == list(range(ndim)) and term.grid.ndim == ndim
    for position, k in enumerate(order):
        yield f"grid on axis {k}", _sound_axis(term.grid.axes[k], order[:position])
    yield "envelope", _sound_envelope(term.envelope, ndim)
    if screen := term.screen:
        yield "screen", _sound_envelope(screen.ratio, ndim) and screen.floor > 0
        yield "axes of the screen", set(screen.blind) <= set(range(ndim))
    if term.emulation:
        yield from _emulation_checks(term.emulation, keep, ndim)
    yield "normalisation", 0 <= term.outlook.mass < math.inf and 0 <= term.outlook.excess < 1


def _emulation_checks(
    emulation: Emulation, keep: tuple[int, ...], ndim: int
) -> Iterator[tuple[str, bool]]:
    frame, rule = emulation.frame, emulation.rule
    yield "emulator's frame", frame.centre.shape == frame.width.shape == (ndim,) and frame.unit > 0
    yield "emulator's axes", set(frame.blind) <= set(range(ndim))
    yield (
        "emulator's rows",
        0 < emulation.rows <= MAX_COLUMNS and len(emulation.shares) < MAX_COLUMNS,
    )
    fits = emulation.value, emulation.spread, emulation.roof
    yield "emulator's fits", all(isinstance(a, np.ndarray) for fit in fits for a in fit.values())
    if rule:
        yield from _rule_checks(rule, keep, ndim)


def _sound_lattice(rule: FoldRule) -> bool:
    """One axis is cut, and the members move along it one by one."""
    pairs = list(zip(rule.counts, rule.generator, strict=True))
    return (rule.members, 1) in pairs and all(move in range(rule.members) for _, move in pairs)


def _sound_split(split: Split, ndim: int) -> bool:
    whole, *others = split.channels
    declared = all(isinstance(c, Declared) and c.index == i for i, c in enumerate(others))
    return (
        isinstance(whole, Whole)
        and len(others) <= limits.MAX_CHANNELS
        and (declared or all(isinstance(c, Peak) and _sound_peak(c, ndim) for c in others))
        and split.shares.shape == (len(split.channels),)
        and bool(((split.shares > 0) & (split.shares <= 1)).all())
        and set(split.steady) <= set(range(ndim))
    )


def _sound_peak(peak: Peak, ndim: int) -> bool:
    rows = peak.centre, peak.scale, peak.offsets, peak.widths
    matrices = peak.tilts, peak.bends, peak.flares
    return (
        sorted(peak.order) == list(range(ndim))
        and all(row.shape == (ndim,) and np.isfinite(row).all() for row in rows)
        and all(m.shape == (ndim, ndim) and np.isfinite(m).all() for m in matrices)
        and not any(np.triu(matrix).any() for matrix in matrices)
        and min(peak.scale.min(), peak.widths.min(), peak.tail, peak.reach, peak.widest) > 0
        and (not isinstance(peak, Shell) or _sound_shell(peak, ndim))
    )


def _sound_shell(shell: Shell, ndim: int) -> bool:
    return ndim > 1 and all(0 < size < math.inf for size in (shell.radius, shell.thickness))


def _sound_axis(axis: Axis, earlier: tuple[int, ...]) -> bool:
    edges, selector = axis.edges, axis.selector
    if edges.ndim != 2 or axis.bins > limits.MAX_BINS or not 0 < edges.size < 2 * _MAX_CELLS:
        return False
    if not ((edges[:, [0, -1]] == (0, 1)).all() and (np.diff(edges) > 0).all()):
        return False
    if selector is None:
        return len(edges) == 1
    return (
        0 < len(selector.parents) == len(selector.knots)
        and set(selector.parents) <= set(earlier)
        and selector.knots.shape == selector.terms.shape
        and selector.cuts.shape == (len(edges) - 1,)
        and bool(np.isfinite(selector.terms).all())
    )


def _sound_envelope(envelope: Envelope, ndim: int) -> bool:
    return (
        len(envelope.steps) == ndim
        and 0 <= envelope.volume < math.inf
        and all(steps.ndim == 1 and 0 < len(steps) <= _MAX_CELLS for steps in envelope.steps)
        and all(steps.min() > 0 and abs(steps.mean() - 1) < 1e-9 for steps in envelope.steps)
    )
