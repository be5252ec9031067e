"""What a finished run gives."""

import attrs

from mintframe.api.excess import raised_rows
from mintframe.api.sampler import Sampler
from mintframe.pipeline.outputs import sink_paths
from mintframe.protocols.contracts import Sink
from mintframe.protocols.display import Displayed, Rows
from mintframe.protocols.emulator import emulator_rows
from mintframe.protocols.estimate import Estimate
from mintframe.protocols.events import EventStats


@attrs.frozen(eq=False, kw_only=True, repr=False)
class Result(Displayed):
    """A finished run. ``sinks`` are the built sinks, and ``card`` is TOML text that repeats it."""

    sampler: Sampler
    stats: EventStats
    sinks: tuple[Sink, ...]
    seed: int
    card: str

    @property
    def estimate(self) -> Estimate:
        """The integral, as found in training."""
        return self.sampler.estimate

    @property
    def warnings(self) -> tuple[str, ...]:
        """The names of the warnings of training and of generation."""
        return tuple(self._advice)

    @property
    def _advice(self) -> dict[str, str]:
        return self.estimate.advice | self.sampler._advice_after(self.stats)

    def _rows(self) -> Rows:
        estimate, stats = self.estimate, self.stats
        nonfinite = estimate.nonfinite + stats.nonfinite
        folds, training = self.sampler.folds, self.sampler.training
        return [
            *estimate._integral_rows(),
            *(row for row in stats._rows() if row[0] not in ("tried", "calls")),
            *raised_rows(training.max_excess if training.max_excess_raised else None),
            *([("folds", training.fold_rule)] if max(folds) > 1 else []),
            ("calls", f"{estimate.calls:,} to train, {stats.calls:,} to generate"),
            *emulator_rows(estimate.emulator),
            *([("not finite", f"{nonfinite:,}")] if nonfinite else []),
            ("seed", str(self.seed)),
            *(("output", path) for path in sink_paths(self.sinks)),
            *(("warning", f"{name}: {text}") for name, text in self._advice.items()),
        ]
