"""A process as a sum of POWHEG's two integrands."""

import os
import warnings
import weakref
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import attrs

import mintframe as mf
from mintframe_powheg import _keys
from mintframe_powheg._child import Launch
from mintframe_powheg._input import Input, as_text
from mintframe_powheg._parts import RADIATION, Btilde, Remnant
from mintframe_powheg._program import Program
from mintframe_powheg._weights import Weights

_WEIGHTS_FILE = "mintframe-weights.xml"


def _optional_path(path: str | os.PathLike[str] | None) -> str | None:
    return None if path is None else os.fsdecode(path)


@attrs.define(eq=False)
class Powheg:
    """A POWHEG BOX V2 process: a program built with mintframe's Fortran, and its powheg.input.

    ``logs`` is a folder that keeps each copy's log. The program may take ``timeout`` seconds to set
    itself up.
    """

    program: str = attrs.field(converter=os.fsdecode)
    input: str = attrs.field(converter=os.fsdecode)
    logs: str | None = attrs.field(default=None, kw_only=True, converter=_optional_path)
    timeout: float = attrs.field(
        default=3600.0, kw_only=True, converter=float, validator=attrs.validators.gt(0)
    )
    summed_parts: Mapping[str, Any] = attrs.field(init=False, repr=False)
    run_defaults: Mapping[str, Any] = attrs.field(init=False, repr=False)
    file_header: Mapping[str, str] = attrs.field(init=False, repr=False)
    _program: Program = attrs.field(init=False, repr=False)

    def __attrs_post_init__(self) -> None:
        given = Input.read(mf.input_path(self.input))
        weights, values = Weights.of(given), _keys.for_program(given)
        folds = [given.count(key, 1) for key in _keys.FOLDS]
        nubound = given.count("nubound")
        self._program = Program(self._launch(given, values, weights))
        weakref.finalize(self, self._program.end)
        facts = self._program.facts()
        if facts.variations != len(weights.ids):
            raise mf.ArgumentError(
                f"rwl_file names {len(weights.ids)} weights, and POWHEG finds {facts.variations}"
            )
        names = ("weight", *weights.ids)
        btilde = Btilde(self._program, facts, names, nubound)
        own = {"keep": btilde.record_axes, "folds": [1] * (facts.ndim - RADIATION) + folds}
        parts: dict[str, dict[str, Any]] = {"btilde": {"function": btilde, **own}}
        if facts.has_remnant:
            parts["remnant"] = {"function": Remnant(self._program, facts, names)}
        # A process maps its own peaks. A search for more would climb into corners of the cube that
        # POWHEG never meets, where some builds stop at a division by zero.
        self.summed_parts = {name: part | {"channels": False} for name, part in parts.items()}
        defaults = _keys.run_defaults(given, len(parts))
        self.run_defaults = defaults | ({"bias": btilde.suppression} if facts.suppressed else {})
        unread = [key for key, read in zip(values, facts.read, strict=False) if not read]
        account = _keys.account(given, unread, weights.doubtful)
        self.file_header = (
            {"powheg_input": given.text}
            | ({"powheg_keys": account} if account else {})
            | ({"initrwgt": weights.xml} if weights.ids else {})
        )
        if account:
            warnings.warn(f"powheg_keys: In {self.input}, {account}.", mf.MintWarning, stacklevel=3)

    def end_run(self) -> None:
        self._program.end()

    def _launch(self, given: Input, values: Mapping[str, float | str], weights: Weights) -> Launch:
        files = {"powheg.input": as_text(values)}
        if weights.ids:
            files["powheg.input"] += as_text({"rwl_file": _WEIGHTS_FILE})
            files[_WEIGHTS_FILE] = f"<initrwgt>\n{weights.xml}\n</initrwgt>\n"
        logs = None if self.logs is None else Path(self.logs).expanduser().absolute()
        if logs:
            logs.mkdir(parents=True, exist_ok=True)
        program = mf.input_path(self.program)
        return Launch(program, given.path.parent.resolve(), files, self.timeout, logs)
