"""The state file of a checkpoint: its schema."""

from pathlib import Path
from typing import Any

import attrs

from mintframe.engine.adapt.heavy_points import HeavyPoints
from mintframe.engine.adapt.state import Adaptation, Adapted
from mintframe.engine.adapt.survey import Survey
from mintframe.engine.emulate.examples import Examples, Gathered
from mintframe.engine.emulate.learning import Learning
from mintframe.engine.envelope.steps import Sample
from mintframe.engine.folds.pilot import FoldChoice
from mintframe.engine.generate.unweighting import Generated
from mintframe.engine.integrate.schedule import Round
from mintframe.engine.integrate.stage import Integrated, Integration
from mintframe.engine.integrate.tally import Tally
from mintframe.engine.sums.moments import Moments
from mintframe.engine.sums.spread import Spread, Spreads
from mintframe.errors import ArgumentError
from mintframe.protocols.events import EventStats
from mintframe.protocols.inputs import Inputs
from mintframe.storage.archive import Format
from mintframe.storage.fingerprint import Fingerprint
from mintframe.storage.migrations import upgraded
from mintframe.storage.sampler_file import MODEL_KINDS
from mintframe.storage.schema import Kind, Schema


@attrs.frozen(eq=False)
class Identity:
    """``keys`` is the flattened card, ``files`` has [name, digest] for each input file.

    ``channels`` is the number that are declared. A run that began in format 3 or less has the
    integrand's ``earlier`` ones.
    """

    keys: dict[str, Any]
    files: list[list[str]]
    fingerprint: Fingerprint
    channels: int
    inputs: Inputs = attrs.field(factory=Inputs)
    earlier: bool = False


@attrs.frozen(eq=False)
class State:
    """``entries`` are the journal's, and ``spooled`` the bytes of events that go with them."""

    identity: Identity
    entries: dict[str, Any]
    spooled: int


SCHEMA = Schema(
    Kind("State", State, "identity entries spooled"),
    Kind("Identity", Identity, "keys files fingerprint channels inputs earlier"),
    Kind(
        "Adaptation",
        Adaptation,
        "terms split rounds spent calls nonfinite columns history summits:explored "
        "fits:tries rival unfinished",
    ),
    Kind(
        "Adapted",
        Adapted,
        "grid product witnesses:heavy searches separable points masses variances",
    ),
    Kind("Survey", Survey, "sizes spread cells witnesses:heavy nonfinite spared columns"),
    Kind("Witnesses", HeavyPoints, "x sizes masses columns"),
    Kind(
        "FoldChoice",
        FoldChoice,
        "trials rules errors calls nonfinite marginal folds negative_marginal",
    ),
    Kind(
        "Learning",
        Learning,
        "frame blocks fitted rounds emulation calls nonfinite negative call_gain finished",
    ),
    Kind("Gathered", Gathered, "examples products calls nonfinite"),
    Kind("Examples", Examples, "z odds inputs guess lift rows live"),
    Kind("Integration", Integration, "terms history finished"),
    Kind("Integrated", Integrated, "round steps controls blocks tally kept"),
    Kind("Round", Round, "first last start stop count"),
    Kind(
        "Tally",
        Tally,
        "spread further moments means lengths heaviest spared nonfinite uncovered jump:jumps "
        "precision ends residual emulated",
    ),
    Kind("Spread", Spread, "count largest sums negative"),
    Kind("Spreads", Spreads, "count largest sums"),
    Kind("Moments", Moments, "count mean scale scatter"),
    Kind("Sample", Sample, "cells sizes surrogate"),
    Kind("Generated", Generated, "blocks stats"),
    Kind(
        "EventStats",
        EventStats,
        "events tried accepted calls negative overweight nonfinite max_ratio largest_weight "
        "counts lost sum_abs sum_signed sum_squares volume",
    ),
    *MODEL_KINDS,
)
_FORMAT = Format("mintframe checkpoint", 4, 2**34)


def read_state(path: Path) -> State:
    state = _FORMAT.read(path, _built)
    if not isinstance(state, State):
        raise ArgumentError(f"cannot read {path}: it is damaged")
    return state


def write_state(path: Path, state: State) -> None:
    _FORMAT.write(path, SCHEMA.stored(state))


def _built(content: Any, version: int) -> Any:
    return SCHEMA.built(upgraded(content, version))
