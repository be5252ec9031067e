"""The keyword ``bias``: a positive function of a point, or of what the integrand records there."""

import functools
import math
import numbers
from collections.abc import Callable, Mapping
from typing import Any

import attrs
import numpy as np

from mintframe.engine.generate.records import checked_record
from mintframe.engine.space.integrand import Inspected
from mintframe.errors import ArgumentError
from mintframe.forms.batches import check_pointwise
from mintframe.protocols.arrays import Floats
from mintframe.protocols.record import Record
from mintframe.support.checks import nearest
from mintframe.support.inputs import Imported

_FORMS = (
    "a function of x, 'file.py:name', {column = 'name', power = 2} or {momenta = 'file.py:name'}"
)


@attrs.frozen
class Bias:
    """``function`` gets the points, (n, ndim). ``reads`` may name something else for it to get.

    That is "momenta" or a column of the record. The column "x3" is axis 3, as in a table of events.
    """

    function: Callable[[Any], Any]
    reads: str | None = None
    of_record: bool = False

    def __call__(self, integrand: Inspected, x: Floats, blind: tuple[int, ...]) -> Floats:
        """At points (ndim, n) where the integrand is not zero."""
        rows = x.T.copy()
        rows[:, list(blind)] = np.nan
        with np.errstate(invalid="ignore"):
            argument = self._argument(integrand, rows.copy(), blind)
            values = np.array(self.function(argument.copy()))
        if values.shape != (len(rows),) or values.dtype.kind not in "biuf":
            raise ArgumentError(
                f"bias must return real numbers of shape (n,), not {values.dtype} of shape "
                f"{values.shape} for n = {len(rows)} points"
            )
        check_pointwise("bias", self.function, argument, values.astype(np.float64))
        for i in np.flatnonzero(~((values > 0) & (values < math.inf)))[:1]:
            folded = f" It cannot read the axes {list(blind)}, which may be folded." * bool(blind)
            raise ArgumentError(
                "bias must be positive and finite wherever the integrand is not zero, and is "
                f"{values[i]} at x = {rows[i].tolist()}.{folded}"
            )
        return values.astype(np.float64)

    def _argument(self, integrand: Inspected, rows: Floats, blind: tuple[int, ...]) -> Any:
        if not self.of_record:
            return rows if self.reads is None else rows[:, int(self.reads[1:])]
        assert integrand.record is not None
        # The weights undo whatever value the bias had, so what a record draws does no harm.
        record = checked_record(integrand.record(rows, np.random.default_rng(0)), len(rows), blind)
        return self._read(record)

    def _read(self, record: Record) -> Any:
        if self.reads is None:
            if record.particles is None:
                raise ArgumentError("bias needs momenta, and the record holds no particles")
            return record.particles.momenta.copy()
        if self.reads not in record.columns:
            raise ArgumentError(
                f"bias finds no column {self.reads!r}. {nearest(self.reads, record.columns)}"
            )
        return record.columns[self.reads]


def as_bias(given: object, integrand: Inspected, ndim: int) -> Bias:
    if not isinstance(given, Mapping):
        return Bias(_function(given))
    if set(given) == {"momenta"}:
        bias = Bias(_function(given["momenta"]), None, of_record=True)
    elif "column" in given and set(given) <= {"column", "power"}:
        column, power = str(given["column"]), given.get("power", 1)
        if (
            isinstance(power, bool)
            or not isinstance(power, numbers.Real)
            or not math.isfinite(power)
        ):
            raise ArgumentError(f"the power of bias must be a number, not {power!r}")
        is_axis = column in (f"x{axis}" for axis in range(ndim))
        bias = Bias(functools.partial(_raised, float(power)), column, of_record=not is_axis)
    else:
        raise ArgumentError(f"bias must be {_FORMS}, not {given!r}")
    if bias.of_record and integrand.record is None:
        raise ArgumentError(
            f"bias reads {bias.reads or 'momenta'!r}, and the integrand has no `record` to give "
            f"that. Its columns are x0 to x{ndim - 1}."
        )
    return bias


def _function(given: object) -> Callable[[Any], Any]:
    if isinstance(given, str) and ":" in given:
        return Imported(given, "bias")
    if not callable(given) or isinstance(given, type):
        raise ArgumentError(f"bias must be {_FORMS}, not {given!r}")
    return given


def _raised(power: float, column: Floats) -> Floats:
    return np.abs(column.astype(np.float64)) ** power
