"""What an emulator must do, and what it is given to learn from."""

from collections.abc import Callable, Mapping
from typing import Any, Protocol, runtime_checkable

import attrs
import numpy as np
from numpy.typing import ArrayLike, NDArray

from mintframe.protocols.arrays import Floats, Ints
from mintframe.protocols.display import Rows

Parameters = Mapping[str, NDArray[Any]]


@attrs.frozen(eq=False, kw_only=True)
class Lesson:
    """A regression from ``inputs`` (n, d) to ``targets`` (n, k), with ``weights`` (n,).

    Weighted least squares will do. A fit by gradients does better with the loss that the engine
    means: ``slopes(rows, outputs)`` is its derivative for those rows, at outputs (len(rows), k).

    ``start`` is the result of a fit to fewer of the same points, or None. ``effort`` is 1 for the
    fit that matters most, and less for others. ``progress`` may be told the share that is done.
    """

    inputs: NDArray[np.float32]
    targets: NDArray[np.float32]
    weights: NDArray[np.float32]
    slopes: Callable[[Ints, NDArray[Any]], NDArray[Any]]
    start: Parameters | None = None
    effort: float = 1.0
    progress: Callable[[float], None] = attrs.Factory(lambda: lambda share: None)


@runtime_checkable
class Emulator(Protocol):
    """A cheap fit. It decides only what is worth computing, so a poor one causes no bias."""

    def fit(self, lesson: Lesson, rng: np.random.Generator, /) -> Parameters:
        """Return arrays of numbers, which depend on the arguments and the options alone."""

    def evaluate(self, parameters: Parameters, inputs: Floats, /) -> ArrayLike:
        """Map inputs (n, d) to outputs (n, k).

        Each row must depend on its inputs and the parameters alone, to the last bit: not on the
        options, on other rows or on the number of threads.
        """


def emulator_rows(facts: Mapping[str, float]) -> Rows:
    """`Estimate.emulator` in words. A use that was dropped has no keys."""
    texts = {
        "fit_calls": ("emulator", "fitted to {fit_calls:,.0f} of the calls"),
        "call_gain": ("  as a bound", "{call_gain:.2g} times fewer calls than a plain one"),
        "members": ("  folded", "{members:.0f} members; {negative_unfolded:.2g} negative unfolded"),
        "points": ("  as a control", "{error_gain:.2g} times less error, by {points:,.0f} points"),
    }
    rows = [(label, text.format(**facts)) for key, (label, text) in texts.items() if key in facts]
    return [(rows[0][0], f"{rows[0][1]}, and dropped: it does not pay")] if len(rows) == 1 else rows
