"""The cross section of a matrix element from MadGraph's standalone output."""

import math
import os
from pathlib import Path
from typing import TYPE_CHECKING, Any

import attrs
import numpy as np

import mintframe as mf
from mintframe_physics import _options as options
from mintframe_physics._adaptors import slha
from mintframe_physics._adaptors.matrix_element import Adaptor
from mintframe_physics._arrays import Floats
from mintframe_physics._cross_section.flavors import parse_ids

if TYPE_CHECKING:
    from mintframe_physics._adaptors.standalone import Routine
    from mintframe_physics._cross_section.process import Process

_WARM_UP = 32  # SMATRIX drops for good the helicities that vanish in its first 20 calls


def _path(value: Any) -> Path | None:
    return None if value is None else mf.input_path(value)


def _module(value: Any) -> Any:
    is_file = isinstance(value, os.PathLike) or str(value).endswith((".so", ".pyd", ".py"))
    return mf.input_path(value) if is_file else value


@attrs.frozen(kw_only=True, eq=False)
class MadGraph(Adaptor):
    """A 2 → N cross section in pb, from a ``library`` with SMATRIX or a ``module`` matrix2py.

    ``masses`` and ``alpha_s`` default to those of ``param_card``. ``prefix`` starts the routines'
    names; a list gives one for each row of ``ids``. The other options are those of `MatrixElement`.
    """

    param_card: Path = attrs.field(converter=mf.input_path)
    library: Path | None = attrs.field(default=None, converter=_path)
    module: Any = attrs.field(default=None, converter=_module)
    prefix: Any = ""
    alpha_s: float | None = None

    def _build(self) -> "Process":
        if (self.library is None) == (self.module is None):
            raise mf.ArgumentError("madgraph needs either 'library' or 'module'")
        if not self.param_card.is_file():
            raise mf.ArgumentError(f"there is no param_card {self.param_card}")
        scales, prefixes = self._scales(alpha_s=self._alpha_s()), self._prefixes()
        routines: dict[str, Routine] = {}

        def squared(momenta: Floats) -> Floats:
            values = {prefix: routine(momenta) for prefix, routine in routines.items()}
            return np.array([values[prefix] for prefix in prefixes]).T

        # The other options are checked first, because loading the Fortran cannot be undone.
        process = self._around(squared, self._masses(), scales)
        routines.update({prefix: self._load(prefix, scales.alpha_s) for prefix in prefixes})
        points = process.space(np.random.default_rng(0).random((8 * _WARM_UP, process.ndim)))
        squared(points.momenta[points.weight > 0][:_WARM_UP])
        return process

    def _load(self, prefix: str, alpha_s: float) -> "Routine":
        from mintframe_physics._adaptors import standalone

        if self.library is not None:
            return standalone.from_library(self.library, prefix, self.param_card)
        return standalone.from_module(self.module, prefix, self.param_card, alpha_s)

    def _prefixes(self) -> list[str]:
        count = len(parse_ids(self.ids))
        given = [self.prefix] * count if isinstance(self.prefix, str) else self.prefix
        if not isinstance(given, list | tuple) or len(given) != count:
            raise mf.ArgumentError(f"prefix must be a text or a list of {count}, not {given!r}")
        return [str(prefix).lower() for prefix in given]

    def _masses(self) -> object:
        if self.masses is not None:
            return self.masses
        known = slha.read_block(self.param_card, "mass")
        rows = {tuple(abs(known.get(abs(i), 0.0)) for i in row) for row in parse_ids(self.ids)}
        if len(rows) > 1:
            raise mf.ArgumentError(f"the subprocesses differ in their masses: {sorted(rows)}")
        return rows.pop()

    def _alpha_s(self) -> float:
        in_card = slha.read_block(self.param_card, "sminputs").get(3)
        if self.alpha_s is None:
            return 0.118 if in_card is None else in_card
        given = options.number("alpha_s", self.alpha_s)
        if self.library and in_card is not None and not math.isclose(given, in_card, rel_tol=1e-6):
            raise mf.ArgumentError(
                f"alpha_s is {given:g}, but a library takes it from {self.param_card}, "
                f"where it is {in_card:g}. Change it there."
            )
        return given
