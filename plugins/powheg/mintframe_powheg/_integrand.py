"""A process as a sum of POWHEG's two integrands."""

import os
import warnings
import weakref
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, ClassVar

import attrs

import mintframe as mf
from mintframe_powheg import _identity, _keys
from mintframe_powheg._child import Launch
from mintframe_powheg._input import Input, Value, as_text
from mintframe_powheg._parts import RADIATION, Btilde, Process, Remnant
from mintframe_powheg._program import Program
from mintframe_powheg._trial import tried
from mintframe_powheg._weights import Weight, declarations, doubtful, weights_of

_RESCALED = (
    "This process's writer multiplies each named weight by a factor that the event's own weight "
    "lacks, as for an enhanced emission. Use a named weight: the integral and the event's own "
    "weight are right only for what does not depend on the emission"
)


def _optional_path(path: str | os.PathLike[str] | None) -> str | None:
    return None if path is None else os.fsdecode(path)


@attrs.define(eq=False)
class Powheg:
    """A POWHEG BOX V2 process: a program built with mintframe's Fortran, and its powheg.input.

    ``logs`` is a folder that keeps each copy's log. The program may take ``timeout`` seconds to set
    itself up, and as long for any one point.
    """

    free_options: ClassVar[tuple[str, ...]] = ("logs", "timeout")

    program: str = attrs.field(converter=os.fsdecode)
    input: str = attrs.field(converter=os.fsdecode)
    logs: str | None = attrs.field(default=None, kw_only=True, converter=_optional_path)
    timeout: float = attrs.field(
        default=3600.0, kw_only=True, converter=float, validator=attrs.validators.gt(0)
    )
    summed_parts: Mapping[str, Any] = attrs.field(init=False, repr=False)
    run_defaults: Mapping[str, Any] = attrs.field(init=False, repr=False)
    file_header: Mapping[str, str] = attrs.field(init=False, repr=False)
    input_keys: Mapping[str, Mapping[str, str]] = attrs.field(init=False, repr=False)
    job_keys: Mapping[str, Mapping[str, str]] = attrs.field(init=False, repr=False)
    _process: Process = attrs.field(init=False, repr=False)

    def __attrs_post_init__(self) -> None:
        given = Input.read(mf.input_path(self.input))
        weights, values = weights_of(given), _keys.for_program(given)
        folds = [given.count(key, 1) for key in _keys.FOLDS]
        self._process = process = self._started(given, values, weights)
        facts, btilde = process.facts, Btilde(process, given.count("nubound"))
        own = {"keep": btilde.record_axes, "folds": [1] * (facts.ndim - RADIATION) + folds}
        parts: dict[str, dict[str, Any]] = {"btilde": {"function": btilde, **own}}
        if facts.has_remnant:
            parts["remnant"] = {"function": Remnant(process)}
        # A process maps its own peaks. A search for more would climb into corners of the cube that
        # POWHEG never meets, where some builds stop at a division by zero.
        self.summed_parts = {name: part | {"channels": False} for name, part in parts.items()}
        defaults = _keys.run_defaults(given, facts)
        self.run_defaults = defaults | ({"bias": btilde.suppression} if facts.suppressed else {})
        self.input_keys = _identity.input_keys(given, process.program.launch.program)
        self.job_keys = _identity.job_keys(given, weights)
        unread = [key for key, read in zip(values, process.trial.read, strict=False) if not read]
        account = _keys.account(given, unread, doubtful(given, weights))
        notes = {"powheg_keys": account, "powheg_weights": _RESCALED * process.trial.rescales}
        notes = {name: text for name, text in notes.items() if text}
        declared = {"initrwgt": declarations(weights)} if weights else {}
        self.file_header = {"powheg_input": given.text} | notes | declared
        for name, text in notes.items():
            where = f"In {self.input}, " if name == "powheg_keys" else ""
            warnings.warn(f"{name}: {where}{text}.", mf.MintWarning, stacklevel=3)

    def end_run(self) -> None:
        self._process.program.end()

    def _started(
        self, given: Input, values: Mapping[str, Value], weights: Sequence[Weight]
    ) -> Process:
        logs = None if self.logs is None else Path(self.logs).expanduser().absolute()
        if logs:
            logs.mkdir(parents=True, exist_ok=True)
        files, beside = {"powheg.input": as_text(values)}, given.path.parent.resolve()
        program = Program(Launch(mf.input_path(self.program), beside, files, self.timeout, logs))
        weakref.finalize(self, program.end)
        facts, reweightable = program.facts(), given.values.get("storeinfo_rwgt") != 0
        try:
            trial = tried(program, facts, reweightable=reweightable, has_weights=bool(weights))
        except BaseException:
            program.end()
            raise
        return Process(program, facts, trial, tuple(weights), _keys.events_at_once(given))
