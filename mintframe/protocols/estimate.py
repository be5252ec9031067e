"""The result of an integration."""

from typing import Any

import attrs
import numpy as np

from mintframe.protocols.advice import ADVICE
from mintframe.protocols.arrays import Floats
from mintframe.protocols.display import Displayed, Rows, with_error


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

    ``calls`` counts every integrand call and ``points`` the folded points behind the value.
    ``warnings`` holds names, which `advice` explains. ``nonfinite`` counts the calls that were
    taken as zero.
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

    @property
    def covariance(self) -> Floats:
        """The covariance of the columns' values, shape (k, k)."""
        covariance: Floats = self.correlation * np.outer(self.error, self.error)
        return covariance

    @property
    def advice(self) -> dict[str, str]:
        """For each warning, what it means and what to do."""
        return {name: ADVICE[name] for name in self.warnings}

    def _rows(self) -> Rows:
        texts = list(map(with_error, np.ravel(self.value), np.ravel(self.error)))
        labels = ["integral", *(f"column {i}" for i in range(1, len(texts)))]
        return [
            *zip(labels, texts, strict=True),
            ("calls", f"{self.calls:,}"),
            *([("not finite", f"{self.nonfinite:,}")] if self.nonfinite else []),
            ("seed", str(self.seed)),
            *(("warning", f"{name}: {text}") for name, text in self.advice.items()),
        ]
