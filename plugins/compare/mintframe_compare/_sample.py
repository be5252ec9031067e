"""One file's totals, and what its weights mean."""

import math
from collections import Counter
from pathlib import Path

import numpy as np

import mintframe as mf
from mintframe_compare._events import Batch, batches
from mintframe_compare._header import Header, read_header
from mintframe_compare._statistics import Array
from mintframe_compare._text import opened


class Weights:
    """Sums of the weights of a file."""

    def __init__(self) -> None:
        self.events = self.negative = 0
        self.total = self.size = self.square = self.largest = 0.0
        self.first: Array = np.zeros(0)  # the sizes of the first few that are not zero

    def add(self, weights: Array) -> None:
        sizes = np.abs(weights)
        self.events += len(weights)
        self.negative += int((weights < 0).sum())
        self.total += float(weights.sum())
        self.size += float(sizes.sum())
        self.square += float((sizes**2).sum())
        self.largest = max(self.largest, float(sizes.max()))
        if len(self.first) < 4000:
            self.first = np.append(self.first, sizes[sizes > 0])

    @property
    def effective(self) -> float:
        """The number of unweighted events that would tell as much."""
        return self.total**2 / self.square

    @property
    def typical(self) -> float:
        """The size of the weight that a random piece of the cross section belongs to."""
        return self.square / self.size

    @property
    def unit(self) -> float:
        return float(np.median(self.first))

    @property
    def varied(self) -> bool:
        """False for unweighted events, also with a few sizes of weight or some overweights."""
        _, counts = np.unique(np.round(np.log(self.first), 4), return_counts=True)
        return bool(counts.max() < max(2, len(self.first) / 4) and len(self.first) > 1)


class Sample:
    def __init__(self, path: Path, header: Header) -> None:
        self.path, self.header = path, header
        self.weights = Weights()
        self.trials = 0.0
        self.kinds: Counter[str] = Counter()
        self.weight_ids: Counter[str] = Counter()
        self._factors = _process_factors(path, header)

    def add(self, batch: Batch) -> Array:
        """Returns the events' weights."""
        weights = batch.heads[:, 2].copy()
        for process, factor in self._factors.items():
            weights[batch.heads[:, 1] == process] *= factor
        self.weights.add(weights)
        self.trials += batch.trials
        self.kinds += batch.kinds
        for name, (events, values) in batch.weights.items():
            self.weight_ids[name] += len(events)
            if broken := int((~np.isfinite(values)).sum()):
                self.kinds[f"weight {name} that is not finite"] += broken
        return weights

    def check(self) -> None:
        if not self.weights.size:
            lack = "only weights of zero" if self.weights.events else "no events"
            raise mf.ArgumentError(f"{self.path} has {lack}")

    @property
    def convention(self) -> str:
        """Where the cross section is: in the weights' "mean" or "sum", "<init>", or "unknown"."""
        header, weights = self.header, self.weights
        ones = abs(weights.unit - 1) < 1e-6 and not weights.varied
        if header.event_norm == "sum" and not self._nearer_to_mean():
            return "sum"
        if header.event_norm in ("average", "bias", "sum") and not ones:
            return "mean"
        if abs(header.idwtup) in (1, 4) and not (ones and header.event_norm == "unity"):
            return "mean"
        if header.stated:
            return "<init>"
        return "unknown" if ones else "mean"

    def _nearer_to_mean(self) -> bool:
        """Some versions of MadEvent write averages, whatever the card asks for."""
        if not self.header.stated:
            return False
        return abs(self.weights.total / self.header.stated[0]) > math.sqrt(self.weights.events)

    @property
    def picobarns(self) -> float | None:
        """The factor that makes the mean weight the cross section."""
        weights, convention = self.weights, self.convention
        if convention == "<init>" and self.header.stated and weights.total:
            return self.header.stated[0] * weights.events / weights.total
        return {"sum": weights.events, "mean": weights.events / (self.trials or 1)}.get(convention)

    @property
    def integration_error(self) -> float:
        """Relative. Every weight of an unweighted file has it, so their spread does not show it."""
        stated = self.header.stated
        return abs(stated[1] / stated[0]) if stated else 0.0

    @property
    def suppressed(self) -> bool:
        """Whether ``<init>`` may hold the integral of a suppressed Born, as POWHEG's does."""
        return self.header.powheg and self.convention == "mean" and self.weights.varied


def _process_factors(path: Path, header: Header) -> dict[float, float]:
    """With IDWTUP ±1 and ±2 each process is a sample of its own, of any size."""
    if abs(header.idwtup) > 2 or len(header.processes) < 2:
        return {}
    if not path.is_file():
        raise mf.ArgumentError(f"{path} must be read twice for its IDWTUP, so it cannot be a pipe")
    sums = {float(process.id): np.zeros(2) for process in header.processes}
    with opened(path) as text:
        for batch in batches(text, read_header(text)):
            for process, found in sums.items():
                weights = batch.heads[batch.heads[:, 1] == process, 2]
                found += len(weights), weights.sum()
    events = sum(count for count, _ in sums.values())
    if abs(header.idwtup) == 1:
        return {process: events / count for process, (count, _) in sums.items() if count}
    totals = {process: total for process, (_, total) in sums.items() if total}
    return {p.id: p.cross_section / totals[p.id] for p in header.processes if p.id in totals}
