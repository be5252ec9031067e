"""The description of a run that a sink is opened with."""

from collections.abc import Mapping
from typing import Any

import attrs
import numpy as np

from mintframe.protocols.cross_check import WARNING, Expected
from mintframe.protocols.estimate import Estimate
from mintframe.protocols.events import EventStats, stats_fields
from mintframe.protocols.inputs import Inputs
from mintframe.protocols.record import Beams
from mintframe.protocols.training import Training

SUMMARY_FORMAT = 1


@attrs.frozen(eq=False, kw_only=True)
class Run:
    """What is known before the first event.

    ``card`` is TOML text that repeats the run, and ``events`` the number that will come.
    ``bounds`` and ``axis_names`` have an entry for each axis, ``axes`` lists the kept ones, and
    ``weight_names`` are the keys of `Events.extra_weights`. ``sampler_id`` is a digest of the
    trained sampler. ``versions`` maps distributions to their versions. ``estimate`` has one real
    column for each weight that training integrates, in its units. ``file_header`` is the
    integrand's, and ``process_ids`` has the ``process_id`` of each part, or of the whole.
    """

    title: str
    card: str
    seed: int
    job: int | None
    events: int
    estimate: Estimate
    training: Training
    sampler_id: str
    unit: float
    overweights: str
    axes: tuple[int, ...]
    bounds: tuple[tuple[float, float], ...]
    weight_names: tuple[str, ...]
    beams: Beams | None
    versions: Mapping[str, str]
    weighted: bool = False
    file_header: Mapping[str, str] = attrs.field(factory=dict)
    process_ids: tuple[int, ...] = ()
    axis_names: tuple[str, ...] = attrs.field()
    _inputs: Inputs = attrs.field(factory=Inputs)
    _expected: Expected | None = None

    @axis_names.default
    def _numbered(self) -> tuple[str, ...]:
        return tuple(f"x{axis}" for axis in range(len(self.bounds)))

    @property
    def names(self) -> tuple[str, ...]:
        """The columns of the kept axes, as in `Events.names`."""
        return tuple(self.axis_names[axis] for axis in self.axes)

    def summary(self, stats: EventStats) -> dict[str, Any]:
        """What a file should say about itself, ready for JSON.

        ``value`` and ``error`` are those of column 0. ``streams`` lists the [seed, job] pairs that
        the events came from, and ``stats`` rebuilds the statistics: ``EventStats(**stats)``.
        A sum has ``parts``, with the ``name``, ``value`` and ``error`` of each. ``warnings`` are
        those of training, of the cross-check and of lost events.
        """
        expected, training = self._expected, self.training
        disagrees = expected and expected.disagreement(stats, **_leading(self.estimate))
        found = {WARNING: disagrees, "lost_events": stats.lost}
        parts = [{"name": name, **_leading(part)} for name, part in self.estimate.parts.items()]
        return {
            "format": SUMMARY_FORMAT,
            "title": self.title,
            "card": self.card,
            "sampler_id": self.sampler_id,
            "streams": [[self.seed, self.job]],
            "events": stats.events,
            **_leading(self.estimate),
            **logarithms(self.estimate),
            **({"parts": parts} if parts else {}),
            **({"emulator": dict(self.estimate.emulator)} if self.estimate.emulator else {}),
            **({"process_ids": list(self.process_ids)} if self.process_ids else {}),
            **({"file_header": dict(self.file_header)} if self.file_header else {}),
            **self._inputs.stated(),
            "warnings": [*self.estimate.warnings, *(name for name in found if found[name])],
            **({"expected": attrs.asdict(expected)} if expected else {}),
            "unit": self.unit,
            **({"max_excess": training.max_excess} if training.max_excess else {}),
            **({"max_excess_raised": True} if training.max_excess_raised else {}),
            "overweights": self.overweights,
            **({"weighted": True} if self.weighted else {}),
            "axes": list(self.axes),
            **({"names": list(self.names)} if self.axis_names != self._numbered() else {}),
            "weight_names": list(self.weight_names),
            "stats": stats_fields(stats),
            "versions": dict(self.versions),
        }


def _leading(estimate: Estimate) -> dict[str, float]:
    return {key: float(np.ravel(getattr(estimate, key))[0]) for key in ("value", "error")}


def logarithms(estimate: Estimate) -> dict[str, float]:
    """Those of column 0, if it has them."""
    if estimate.log_value is None:
        return {}
    return {key: float(np.ravel(getattr(estimate, key))[0]) for key in ("log_value", "log_error")}
