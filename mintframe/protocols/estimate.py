"""The result of an integration."""

from collections.abc import Mapping
from typing import Any

import attrs
import numpy as np

from mintframe.protocols.advice import ADVICE
from mintframe.protocols.arrays import Floats
from mintframe.protocols.display import Displayed, Rows, with_error
from mintframe.protocols.emulator import emulator_rows

_VERDICTS = {True: "  (tolerance met)", False: "  (tolerance not met)", None: "  (no tolerance)"}


@attrs.frozen
class Iteration:
    """One step of a run, for plots. ``calls`` counts from the start of the run.

    In stage ``"adapt"``, ``value`` and ``error`` come from that iteration's points alone and the
    error treats them as independent. In stage ``"integrate"`` they are the result so far.
    """

    stage: str
    calls: int
    value: float
    error: float


@attrs.frozen(eq=False, kw_only=True, repr=False)
class Estimate(Displayed):
    """An integral with its standard error: floats, or arrays of shape (k,) for k columns.

    For a complex, array or mapping result they have its form, and its columns are its real numbers
    in order. ``log_value`` and ``log_error`` are None without ``log=True``.

    ``calls`` counts every integrand call and ``points`` the folded points behind the value.
    ``warnings`` holds names, which `advice` explains. ``warned_columns`` has the columns that each
    is about, for those that concern the error. ``tolerance_met`` has True or False for each column
    with a tolerance and None for the others, and is empty if none has one. ``nonfinite`` counts
    the calls that were taken as zero. For a sum, ``parts`` has each part's own estimate by name.
    ``emulator`` has what one cost and bought; see `emulator_rows`.
    """

    value: Any
    error: Any
    correlation: Floats
    calls: int
    points: int
    seed: int
    warnings: tuple[str, ...] = ()
    nonfinite: int = 0
    history: tuple[Iteration, ...] = ()
    warned_columns: Mapping[str, tuple[int, ...]] = attrs.field(factory=dict)
    tolerance_met: tuple[bool | None, ...] = ()
    log_value: Any = None
    log_error: Any = None
    parts: "Mapping[str, Estimate]" = attrs.field(factory=dict)
    emulator: Mapping[str, float] = attrs.field(factory=dict)
    # What this run adds to the advice on a warning.
    _details: Mapping[str, str] = attrs.field(factory=dict)
    # The names of the columns, if they are components.
    _names: tuple[str, ...] = ()
    # The same with real columns, where the value has another form.
    _flat: "Estimate | None" = None
    # The grids, for ``start=``.
    _learned: Any = None

    @property
    def _columns(self) -> "Estimate":
        return self._flat or self

    @property
    def covariance(self) -> Floats:
        """The covariance of the columns' values, shape (k, k)."""
        error = self._columns.error
        covariance: Floats = self.correlation * np.outer(error, error)
        return covariance

    @property
    def advice(self) -> dict[str, str]:
        """For each warning, what it means and what to do."""
        return {
            name: f"{self._details[name]} {ADVICE[name]}" if name in self._details else ADVICE[name]
            for name in self.warnings
        }

    def _integral_rows(self) -> Rows:
        flat, logs = self._columns, self.log_value is not None
        shown = (self.log_value, self.log_error) if logs else (flat.value, flat.error)
        texts = list(map(with_error, *map(np.ravel, shown)))
        for i, met in enumerate(self.tolerance_met if len(texts) > 1 else ()):
            texts[i] += _VERDICTS[met]
        labels = self._names or ["integral", *(f"column {i}" for i in range(1, len(texts)))]
        rows = [("log " * logs + label, text) for label, text in zip(labels, texts, strict=True)]
        parts = [(f"  {name}", part._integral_rows()[0][1]) for name, part in self.parts.items()]
        return [rows[0], *parts, *rows[1:]]

    def _rows(self) -> Rows:
        return [
            *self._integral_rows(),
            ("calls", f"{self.calls:,}"),
            *emulator_rows(self.emulator),
            *([("not finite", f"{self.nonfinite:,}")] if self.nonfinite else []),
            ("seed", str(self.seed)),
            *(("warning", f"{name}: {text}") for name, text in self.advice.items()),
        ]
