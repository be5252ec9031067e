"""The sink."""

import os
from collections.abc import Mapping, Sequence
from typing import Any, ClassVar

import attrs
import numpy as np
from numpy.typing import NDArray

import mintframe as mf
from mintframe_lhe._adding import Ratios, with_weights
from mintframe_lhe._checks import TOLERANCE, findings, first_fault, weights_of
from mintframe_lhe._events import blocks
from mintframe_lhe._file import Input, Output
from mintframe_lhe._header import OWN_WEIGHTS, beam_line, header, process_ids, without_densities
from mintframe_lhe._topology import topologies
from mintframe_lhe._weights import ids, numbering


def _fraction(_: object, field: "attrs.Attribute[float]", value: object) -> None:
    if not (isinstance(value, float) and 0 < value < 1):
        raise mf.ArgumentError(f"{field.name} must be above 0 and below 1, not {value!r}")


def _kind_of_id(value: object) -> str:
    if (kind := str(value).lower()) not in ("names", "numbers"):
        raise mf.ArgumentError(f"weight_ids must be 'names' or 'numbers', not {value!r}")
    return kind


def _beams(owner: object) -> mf.Beams:
    beams: mf.Beams | None = getattr(owner, "beams", None)
    if beams is None:
        raise mf.ArgumentError(
            "the lhe sink needs particles, and this integrand has none (it has no `beams`). "
            "The npz, csv and parquet sinks take any integrand."
        )
    return beams


@attrs.define(eq=False)
class LheSink:
    """Les Houches event file, version 3.0, with every event checked; gzip if it ends in .gz.

    Momentum sums and mass shells may be off by ``tolerance`` times the incoming energy.
    ``weight_ids`` is "names", or "numbers" as CMS, MadAnalysis and Delphes need them.
    """

    suffixes: ClassVar[tuple[str, ...]] = (".lhe", ".lhe.gz")

    path: str = attrs.field(converter=os.fsdecode)
    tolerance: float = attrs.field(default=TOLERANCE, kw_only=True, validator=_fraction)
    weight_ids: str = attrs.field(default="names", kw_only=True, converter=_kind_of_id)
    _run: mf.Run = attrs.field(init=False, repr=False)
    _ids: dict[str, str] = attrs.field(init=False, repr=False)
    _processes: NDArray[np.intp] = attrs.field(init=False, repr=False)
    _output: Output = attrs.field(init=False, repr=False)
    _written: int = attrs.field(init=False, repr=False)

    def check(self, integrand: object, /) -> None:
        _beams(integrand)
        if reason := getattr(integrand, "missing_colors", None):
            raise mf.ArgumentError(f"the lhe sink needs colour tags, and {reason}")

    def open(self, run: mf.Run, /) -> None:
        self._run, self._written = run, 0
        numbered = self._wants_numbers(run.file_header)
        self._ids = ids(run.weight_names, numbered=numbered)
        summary = run.summary(mf.EventStats()) | {"events": run.events}
        self._processes = np.array(process_ids(summary))
        start = header(
            summary, beam_line(_beams(run), len(set(self._processes))), numbered=numbered
        )
        self._output = Output(self.path)
        self._output.write(start)

    def write(self, events: mf.Events, /) -> None:
        if not len(events):
            return
        if (particles := events.particles) is None:
            raise mf.MintError("the integrand has `beams`, but its record holds no particles")
        kinds, index = topologies(particles)
        found = findings(
            weights_of(events), particles, kinds, index, _beams(self._run), self.tolerance
        )
        if fault := first_fault(found):
            event, reason = fault
            raise mf.MintError(
                f"cannot write event {self._written + event + 1} to {self.path}: {reason}. "
                f"It has x = {events.x[event].tolist()}, ids {particles.ids[event].tolist()} "
                f"and momenta (E, px, py, pz) {particles.momenta[event].tolist()}."
            )
        parts = events.columns["part"] if self._run.estimate.parts else np.zeros_like(index)
        for text in blocks(events, particles, kinds, index, self._ids, self._processes[parts]):
            self._output.write(text)
        self._written += len(events)

    def commit(self, stats: mf.EventStats, /) -> None:
        self._output.commit(self._run.summary(stats))

    def abort(self) -> None:
        if hasattr(self, "_output"):
            self._output.file.abort()

    def read_summary(self, path: str | os.PathLike[str], /) -> dict[str, Any]:
        """The summary in a file, after reading all of it to see that it is whole."""
        source = Input(path)
        for _ in source.events():
            pass
        return source.summary

    def merge(self, paths: Sequence[str | os.PathLike[str]], summary: Mapping[str, Any], /) -> None:
        """Write the events of ``paths``, in order, under one header.

        The weights have numbers if this sink or any of the files has them.
        """
        if not paths:
            raise mf.ArgumentError("there are no files to merge")
        sources = [Input(path).peek() for path in paths]
        numbered = self._wants_numbers(summary.get("file_header", {}))
        numbered |= any(source.numbered for source in sources)
        with_numbers = numbering(summary["weight_names"])
        # A file need not name its densities. If it is of the same sampler, they are the same.
        named = [i for i, own in enumerate(sources) if own.beams != without_densities(own.beams)]
        fullest, beams = paths[min(named, default=0)], sources[min(named, default=0)].beams
        self._output = Output(self.path)
        try:
            self._output.write(header(summary, beams, numbered=numbered))
            for path, source in zip(paths, sources, strict=True):
                for text in source.events():
                    self._output.write(text if source.numbered == numbered else with_numbers(text))
                if source.beams not in (beams, without_densities(beams)):
                    raise mf.ArgumentError(f"{path} has other beams than {fullest}")
            self._output.commit(summary)
        finally:
            self.abort()

    def add_weights(
        self, path: str | os.PathLike[str], summary: Mapping[str, Any], ratios: Ratios, size: int
    ) -> None:
        """Write the events of ``path`` with the further weights that ``summary`` names.

        ``ratios`` gets the texts of up to ``size`` events, and gives each new weight over the
        event's own, of shape (events, weights).
        """
        source, names = Input(path).peek(), summary["weight_names"]
        old = self.read_summary(path)["weight_names"]
        if names[: len(old)] != old:
            raise mf.ArgumentError(f"the weights of {path} must come first: {old}")
        new = list(ids(names, numbered=source.numbered).values())[len(old) :]
        self._output = Output(self.path)
        try:
            self._output.write(header(summary, source.beams, numbered=source.numbered))
            for text in with_weights(source.events(), new, ratios, size):
                self._output.write(text)
            self._output.commit(summary)
        finally:
            self.abort()

    def _wants_numbers(self, file_header: Mapping[str, str]) -> bool:
        """An integrand that declares its weights has given them their ids."""
        return self.weight_ids == "numbers" and OWN_WEIGHTS not in file_header
