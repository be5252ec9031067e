"""The saved sampler: its schema, and the checks of what a file claims."""

import hashlib
import io
import math
import os
from collections.abc import Iterator

import attrs
import numpy as np

from mintframe.engine.envelope.screen import Screen
from mintframe.engine.envelope.steps import Envelope
from mintframe.engine.model import Model, Outlook
from mintframe.engine.space.calling import MAX_COLUMNS
from mintframe.engine.space.domain import Domain
from mintframe.engine.space.folding import Folded
from mintframe.engine.space.grid import Axis, Grid, Selector
from mintframe.engine.work.streams import BitGeneratorSource
from mintframe.errors import ArgumentError
from mintframe.protocols.advice import ADVICE
from mintframe.protocols.contracts import Source
from mintframe.protocols.estimate import Estimate, Iteration
from mintframe.protocols.training import FoldTrial
from mintframe.storage.archive import Format
from mintframe.storage.fingerprint import Fingerprint
from mintframe.storage.schema import Kind, Schema
from mintframe.support import limits
from mintframe.support.checks import count

_BIT_GENERATORS = ("PCG64", "PCG64DXSM", "Philox", "SFC64", "MT19937")
_MAX_CELLS = 2**16


@attrs.frozen(eq=False)
class SavedSampler:
    """``source`` names one of NumPy's bit generators, or is None for a source of the user's."""

    model: Model
    estimate: Estimate
    source: str | None
    fingerprint: Fingerprint


MODEL_KINDS = (
    Kind("Model", Model, "method folded keep envelope screen outlook fold_trials block_calls"),
    Kind("Outlook", Outlook, "mass excess negative_fraction ratio_edges ratio_shares"),
    Kind("Folded", Folded, "grid domain folds zero_nonfinite"),
    Kind("Domain", Domain, "bounds"),
    Kind("Grid", Grid, "axes order"),
    Kind("Axis", Axis, "edges selector"),
    Kind("Selector", Selector, "parents knots terms cuts"),
    Kind("Envelope", Envelope, "steps volume"),
    Kind("Screen", Screen, "ratio mean floor"),
    Kind("FoldTrial", FoldTrial, "folds negative_fraction cost"),
    Kind(
        "Estimate", Estimate, "value error correlation calls points seed warnings nonfinite history"
    ),
    Kind("Iteration", Iteration, "stage calls value error"),
    Kind("Fingerprint", Fingerprint, "z values kind options own_bounds"),
)
SCHEMA = Schema(
    Kind("SavedSampler", SavedSampler, "model estimate source fingerprint"), *MODEL_KINDS
)
_FORMAT = Format("mintframe sampler", 1, 2**29)


def source_name(source: Source) -> str | None:
    if type(source) is not BitGeneratorSource:
        return None
    return next((n for n in _BIT_GENERATORS if source.bit_generator is getattr(np.random, n)), None)


def sampler_id(model: Model, estimate: Estimate) -> str:
    """A digest that is the same for a sampler and its saved copy, and differs between samplers."""
    stream = io.BytesIO()
    _FORMAT.write_to(stream, SCHEMA.stored((model, estimate)))
    return hashlib.sha256(stream.getvalue()).hexdigest()[:32]


def write_sampler(path: str | os.PathLike[str], saved: SavedSampler) -> None:
    _FORMAT.write(path, SCHEMA.stored(saved))


def read_sampler(path: str | os.PathLike[str]) -> SavedSampler:
    saved: SavedSampler = _FORMAT.read(path, lambda content, version: SCHEMA.built(content))
    try:
        fault = next((part for part, sound in _checks(saved) if not sound), None)
    except (AttributeError, LookupError, TypeError, ValueError) as error:
        fault = f"content ({error})"
    if fault:
        raise ArgumentError(f"cannot read {path}: it is damaged, with invalid {fault}")
    return saved


def _checks(saved: SavedSampler) -> Iterator[tuple[str, bool]]:
    """Each part with whether it is sound, so that no claimed size reaches an allocation."""
    model, folded = saved.model, saved.model.folded
    ndim = len(limits.checked_bounds(folded.domain.bounds))
    members = math.prod(count("each of folds", p, 1, limits.MAX_MEMBERS) for p in folded.folds)
    calls = count("block_calls", model.block_calls, 1, limits.MAX_BLOCK_CALLS)
    yield "folds", len(folded.folds) == ndim and members <= limits.MAX_MEMBERS
    yield "block size", max(members, calls) * ndim <= limits.MAX_BLOCK_COORDINATES
    yield "kept axes", all(k >= 0 and folded.folds[k] == 1 for k in model.keep)
    order = folded.grid.order
    yield "order of axes", sorted(order) == list(range(ndim)) and folded.grid.ndim == ndim
    for position, k in enumerate(order):
        yield f"grid on axis {k}", _sound_axis(folded.grid.axes[k], order[:position])
    yield "envelope", _sound_envelope(model.envelope, ndim)
    if screen := model.screen:
        yield "screen", _sound_envelope(screen.ratio, ndim) and screen.floor > 0
    yield "normalisation", 0 <= model.outlook.mass < math.inf and 0 <= model.outlook.excess < 1
    yield "estimate", 0 < np.size(saved.estimate.value) <= MAX_COLUMNS
    yield "warnings", set(saved.estimate.warnings) <= set(ADVICE)
    yield "source", saved.source is None or saved.source in _BIT_GENERATORS
    z = saved.fingerprint.z
    yield "probes", z.ndim == 2 and len(z) == ndim and 0 < z.shape[1] <= 1024 and z.max() <= 1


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
