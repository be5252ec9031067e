"""Unweighted events and the counts that describe how they were drawn."""

import math
from collections.abc import Mapping
from typing import Any

import attrs
from numpy.typing import NDArray

from mintframe.errors import ArgumentError
from mintframe.protocols.arrays import Floats
from mintframe.protocols.display import Displayed, Rows, with_error
from mintframe.protocols.record import Particles

_BY_NAME = ("counts", "lost")


@attrs.frozen(kw_only=True, repr=False)
class EventStats(Displayed):
    """Counts of a generation run so far. The statistics of independent jobs add with ``+``.

    ``calls`` counts integrand calls. ``value`` and ``error`` estimate the integral from the tried
    points alone, independently of the training. ``largest_weight`` is in units, or 0 if unknown.
    ``counts`` has further totals by name, such as
    those of a record's counted columns. ``lost`` has, for each reason, the accepted points that
    gave no event.
    """

    events: int = 0
    tried: int = 0
    accepted: int = 0
    calls: int = 0
    negative: int = 0
    overweight: int = 0
    nonfinite: int = 0
    max_ratio: float = 0.0
    largest_weight: float = 0.0
    counts: Mapping[str, int] = attrs.field(factory=dict, hash=False)
    lost: Mapping[str, int] = attrs.field(factory=dict, hash=False)
    # Sums over accepted points of r = max(1, |fbar|/u), and the integral of u.
    _sum_abs: float = 0.0
    _sum_signed: float = 0.0
    _sum_squares: float = 0.0
    _volume: float = 0.0

    @property
    def efficiency(self) -> float:
        """Accepted over tried points."""
        return self.accepted / max(self.tried, 1)

    @property
    def excess(self) -> float:
        """The share of the integral of |fbar| that lay above the envelope."""
        return 1 - self.accepted / self._sum_abs if self.accepted else 0.0

    @property
    def negative_fraction(self) -> float:
        """The share of events with a negative weight."""
        return self.negative / max(self.events, 1)

    @property
    def effective_events(self) -> float:
        """How many events of one positive weight would give the integral as small an error."""
        return self._sum_signed**2 / (self._sum_squares or 1.0)

    @property
    def value(self) -> float:
        return self._volume * (self._sum_signed / max(self.tried, 1))

    @property
    def error(self) -> float:
        tried = max(self.tried, 1)
        # Even if every point was accepted, the next might not have been.
        variance = max(self._sum_squares / tried - (self._sum_signed / tried) ** 2, 1 / tried)
        return self._volume * math.sqrt(variance / max(tried - 1, 1))

    def __add__(self, other: "EventStats") -> "EventStats":
        ours, theirs = stats_fields(self), stats_fields(other)
        total = {name: ours[name] + theirs[name] for name in ours.keys() - _BY_NAME}
        for name in _BY_NAME:
            total[name] = added_counts(ours.get(name, {}), theirs.get(name, {}))
        for name in ("max_ratio", "largest_weight", "volume"):
            total[name] = max(ours[name], theirs[name])
        return EventStats(**total)

    def _rows(self) -> Rows:
        return [
            ("events", f"{self.events:,}"),
            ("tried", f"{self.tried:,}"),
            ("calls", f"{self.calls:,}"),
            ("efficiency", f"{self.efficiency:.3g}"),
            ("excess", f"{self.excess:.2g}"),
            *(
                [("largest weight", f"{largest:.3g} units")]
                if (largest := self.largest_weight)
                else []
            ),
            ("negative fraction", f"{self.negative_fraction:.3g}"),
            ("effective events", f"{self.effective_events:,.0f}"),
            ("cross-check", with_error(self.value, self.error)),
            *((name.replace("_", " "), f"{count:,}") for name, count in self.counts.items()),
            *([("lost events", f"{sum(self.lost.values()):,}")] if self.lost else []),
        ]


def stats_fields(stats: EventStats) -> dict[str, Any]:
    """The keywords that rebuild ``stats``."""
    fields = {name.lstrip("_"): getattr(stats, name) for name in attrs.fields_dict(EventStats)}
    return {name: value for name, value in fields.items() if value or name not in _BY_NAME}


def added_counts(*each: Mapping[str, int]) -> dict[str, int]:
    names = dict.fromkeys(name for counts in each for name in counts)
    return {name: sum(counts.get(name, 0) for counts in each) for name in names}


@attrs.frozen(eq=False, kw_only=True, repr=False)
class Events(Displayed):
    """A batch of n events. The mean of ``weights`` estimates the integral.

    ``x`` has one column for each axis in ``axes``, whose ``names`` are the domain's, or else
    ``x0``, ``x1`` and so on. An ordinary event weighs ``±unit``.
    ``extra_weights`` holds the integrand's further columns, and ``columns`` and ``particles``
    its record. ``stats`` covers this batch and all before it.
    """

    x: Floats
    axes: tuple[int, ...]
    weights: Floats
    unit: float
    seed: int
    stats: EventStats
    extra_weights: Mapping[str, Floats] = attrs.field(factory=dict)
    columns: Mapping[str, NDArray[Any]] = attrs.field(factory=dict)
    particles: Particles | None = None
    names: tuple[str, ...] = attrs.field()

    @names.default
    def _numbered(self) -> tuple[str, ...]:
        return tuple(f"x{axis}" for axis in self.axes)

    def __len__(self) -> int:
        return len(self.weights)

    def table(self) -> dict[str, NDArray[Any]]:
        """Arrays of shape (n,) by name: the axes, ``weight``, extra weights, then columns."""
        table: dict[str, NDArray[Any]] = dict(zip(self.names, self.x.T, strict=True))
        table["weight"] = self.weights
        for name, values in (*self.extra_weights.items(), *self.columns.items()):
            if name in table:
                raise ArgumentError(f"the integrand's column name {name!r} is taken; rename it")
            table[name] = values
        return table

    def _rows(self) -> Rows:
        return [
            ("events", f"{len(self):,}"),
            ("axes", str(self.axes)),
            ("unit", f"{self.unit:.6g}"),
            *self.stats._rows()[1:],
            ("seed", str(self.seed)),
        ]
