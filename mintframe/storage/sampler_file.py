"""The saved sampler: its schema, and reading and writing it."""

import hashlib
import io
import os
from typing import Any

import attrs
import numpy as np

from mintframe.engine.emulate.emulation import Emulation
from mintframe.engine.emulate.frame import Frame
from mintframe.engine.envelope.curve import Calibration, Curve
from mintframe.engine.envelope.screen import Screen
from mintframe.engine.envelope.steps import Envelope
from mintframe.engine.model import Model, Outlook, RecordForm, Sum, Term
from mintframe.engine.space.channels import Declared, Split, Whole
from mintframe.engine.space.domain import Domain, Unit
from mintframe.engine.space.fold_rule import FoldRule
from mintframe.engine.space.grid import Axis, Grid, Selector
from mintframe.engine.space.peak import Peak
from mintframe.engine.space.shell import Shell
from mintframe.engine.work.streams import BitGeneratorSource
from mintframe.errors import ArgumentError
from mintframe.forms.form import Form
from mintframe.forms.layout import Entry, Layout
from mintframe.protocols.contracts import Source
from mintframe.protocols.estimate import Estimate, Iteration
from mintframe.protocols.inputs import Inputs
from mintframe.protocols.training import FoldTrial
from mintframe.storage.archive import Format, Stored
from mintframe.storage.fingerprint import Fingerprint
from mintframe.storage.migrations import upgraded
from mintframe.storage.sampler_checks import first_fault, has_sound_keys
from mintframe.storage.schema import Kind, Schema

_BIT_GENERATORS = ("PCG64", "PCG64DXSM", "Philox", "SFC64", "MT19937")


@attrs.frozen(eq=False)
class SavedSampler:
    """``source`` names one of NumPy's bit generators, or is None for a source of the user's.

    ``id`` is the digest that the sampler had when it was trained. ``estimate`` has real columns.
    A sum has a fingerprint for each part. ``inputs`` are those of training.
    """

    model: Model | Sum
    estimate: Estimate
    source: str | None
    fingerprint: Fingerprint | tuple[Fingerprint, ...]
    id: str
    form: Form = attrs.field(factory=Form)
    inputs: Inputs = attrs.field(factory=Inputs)

    @property
    def fingerprints(self) -> tuple[Fingerprint, ...]:
        return self.fingerprint if isinstance(self.fingerprint, tuple) else (self.fingerprint,)


MODEL_KINDS = (
    Kind(
        "Model",
        Model,
        "method domain split terms keep zero_nonfinite block_calls maxima emulator calibration",
    ),
    Kind("Sum", Sum, "names parts record calibration"),
    Kind("Calibration", Calibration, "max_excess resolved curves automatic"),
    Kind("Curve", Curve, "above excess errors calls place"),
    Kind("Inputs", Inputs, "input_keys job_keys table_keys"),
    Kind("RecordForm", RecordForm, "legs helicities lifetimes columns"),
    Kind("Term", Term, "grid folds envelope screen outlook fold_trials emulation"),
    Kind(
        "Emulation",
        Emulation,
        "frame rows softness top shares value spread roof headroom bounds rule controls",
    ),
    Kind("Frame", Frame, "unit centre width by_piece gain blind"),
    Kind("Split", Split, "channels shares steady probit normal"),
    Kind("Whole", Whole, ""),
    Kind("Declared", Declared, "index name"),
    Kind("Peak", Peak, "order centre scale offsets widths tilts bends flares tail reach widest"),
    Kind(
        "Shell",
        Shell,
        "order centre scale offsets widths tilts bends flares tail reach widest radius thickness",
    ),
    Kind("Outlook", Outlook, "mass excess negative_fraction ratio_edges ratio_shares further"),
    Kind("Domain", Domain, "bounds legacy periodic units names"),
    Kind("Unit", Unit, "origin length geometric"),
    Kind("Grid", Grid, "axes order"),
    Kind("Axis", Axis, "edges selector"),
    Kind("Selector", Selector, "parents knots terms cuts"),
    Kind("Envelope", Envelope, "steps volume"),
    Kind("Screen", Screen, "ratio mean floor blind"),
    Kind("FoldTrial", FoldTrial, "folds negative_fraction cost rule"),
    Kind("FoldRule", FoldRule, "counts generator tent even"),
    Kind(
        "Estimate",
        Estimate,
        "value error correlation calls points seed warnings nonfinite history "
        "warned_columns tolerance_met log_value log_error parts emulator "
        "details names flat learned",
    ),
    Kind(
        "Form",
        Form,
        "layout scales biased blind log shift nested factor typical variance effort unfinished "
        "wall legacy priors derived pieces parts",
    ),
    Kind("Layout", Layout, "entries"),
    Kind("Entry", Entry, "key shape is_complex"),
    Kind("Iteration", Iteration, "stage calls value error"),
    Kind("Fingerprint", Fingerprint, "z values kind options own_bounds"),
)
SCHEMA = Schema(
    Kind("SavedSampler", SavedSampler, "model estimate source fingerprint id form inputs"),
    *MODEL_KINDS,
)
_FORMAT = Format("mintframe sampler", 4, 2**29)


def source_name(source: Source) -> str | None:
    if type(source) is not BitGeneratorSource:
        return None
    return next((n for n in _BIT_GENERATORS if source.bit_generator is getattr(np.random, n)), None)


def sampler_id(model: Model | Sum, estimate: Estimate) -> str:
    """A digest that differs between samplers."""
    return _digest(_FORMAT, SCHEMA.stored((model, estimate)))


def write_sampler(path: str | os.PathLike[str], saved: SavedSampler) -> None:
    _FORMAT.write(path, SCHEMA.stored(saved))


def read_sampler(path: str | os.PathLike[str]) -> SavedSampler:
    saved: SavedSampler = _FORMAT.read(path, _built)
    try:
        fault = first_fault(saved.model, saved.estimate, saved.fingerprints, saved.form)
        if not (saved.source is None or saved.source in _BIT_GENERATORS):
            fault = "source"
        if not has_sound_keys(saved.inputs):
            fault = "inputs"
    except (AttributeError, LookupError, TypeError, ValueError) as error:
        fault = f"content ({error})"
    if fault:
        raise ArgumentError(f"cannot read {path}: it is damaged, with invalid {fault}")
    return saved


def _built(content: Stored, version: int) -> Any:
    if version == 1:
        # Event files name their sampler by this digest, and must merge with those that are to come.
        trained = content.fields["model"], content.fields["estimate"]
        digest = _digest(attrs.evolve(_FORMAT, version=1), trained)
        content = Stored(content.kind, content.fields | {"id": digest})
    return SCHEMA.built(upgraded(content, version))


def _digest(form: Format, content: object) -> str:
    stream = io.BytesIO()
    form.write_to(stream, content)
    return hashlib.sha256(stream.getvalue()).hexdigest()[:32]
