"""The sink. The module that imports hist is imported only once it is built."""

import json
import os
import warnings
from collections.abc import Mapping
from typing import Any

import attrs
import numpy as np

import mintframe as mf
from mintframe_histogram._names import check_early, check_known


def _path(path: str | os.PathLike[str] | None) -> str | None:
    return None if path is None else os.fsdecode(path)


@attrs.define(eq=False)
class HistogramSink:
    """Weighted histograms of coordinates or named columns, as hist objects and a JSON file.

    ``columns`` maps a name to ``{"range": (low, high), "bins": n}`` or ``{"edges": [...]}``; the
    default is every kept axis. ``weight`` may name an extra weight. After a run, ``histograms``
    maps each name to a ``hist.Hist`` whose bins hold the integral over them.
    """

    path: str | None = attrs.field(default=None, converter=_path)
    columns: Mapping[str, Mapping[str, Any]] | None = attrs.field(default=None, kw_only=True)
    bins: int = attrs.field(default=50, kw_only=True)
    weight: str = attrs.field(default="weight", kw_only=True)
    histograms: dict[str, Any] = attrs.field(init=False, repr=False, factory=dict)
    _filling: dict[str, Any] = attrs.field(init=False, repr=False)
    _run: mf.Run = attrs.field(init=False, repr=False)
    _file: mf.AtomicFile | None = attrs.field(init=False, repr=False, default=None)

    def __attrs_post_init__(self) -> None:
        mf.require("hist", needed_by="the histogram sink")
        from mintframe_histogram._axes import bin_count

        self.bins = bin_count(self.bins)
        if self.columns is not None:
            if not (isinstance(self.columns, Mapping) and self.columns):
                raise mf.ArgumentError(f"columns must map names to bins, not {self.columns!r}")
            self._empty(self.columns)

    def check(self, integrand: object, /) -> None:
        check_early(integrand, self.weight, self.columns or ())

    def open(self, run: mf.Run, /) -> None:
        from mintframe_histogram._axes import kept_axes

        check_known("weight", self.weight, ["weight", *run.weight_names])
        self._run, self._filling = run, self._empty(self.columns or kept_axes(run))
        self._file = None if self.path is None else mf.AtomicFile(self.path)

    def write(self, events: mf.Events, /) -> None:
        table = events.table()
        for name, histogram in self._filling.items() if len(events) else ():
            check_known("column", name, table)
            histogram.fill(table[name].astype(float), weight=table[self.weight] / self._run.unit)

    def commit(self, stats: mf.EventStats, /) -> None:
        for name, histogram in self._filling.items():
            _scale(name, histogram.view(flow=True), self._run.unit / max(stats.events, 1))
        if self._file:
            from uhi.io.json import default

            content = {"summary": self._run.summary(stats), "histograms": self._filling}
            with self._file as stream:
                stream.write(json.dumps(content, default=default).encode())
        self.histograms = self._filling

    def abort(self) -> None:
        if self._file:
            self._file.abort()

    def _empty(self, columns: Mapping[str, object]) -> dict[str, Any]:
        import hist

        from mintframe_histogram._axes import axis

        return {
            name: hist.Hist(axis(name, binning, self.bins), storage=hist.storage.Weight())
            for name, binning in columns.items()
        }


def _scale(name: str, view: Any, factor: float) -> None:
    filled = view["variance"] > 0
    with np.errstate(over="ignore", under="ignore"):
        view["value"], view["variance"] = view["value"] * factor, view["variance"] * factor * factor
    if not np.isfinite(view["variance"]).all() or not view["variance"][filled].all():
        warnings.warn(
            f"variance_out_of_range: The histogram of {name!r} has the right values, but their "
            "variances do not fit a float. Rescale the integrand.",
            mf.MintWarning,
            stacklevel=3,
        )
