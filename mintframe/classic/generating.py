"""``gen``: one event at a time."""

import collections
import math
from collections.abc import Iterator, Sequence
from typing import Any

import attrs
import numpy as np

from mintframe.api.sampler import OVERWEIGHTS
from mintframe.classic import arguments
from mintframe.classic.arguments import Fun
from mintframe.classic.trials import Trial, trials
from mintframe.engine.envelope.ratchet import as_envelope
from mintframe.engine.space.folding import Folded
from mintframe.errors import ArgumentError, MintError
from mintframe.protocols.arrays import Floats
from mintframe.protocols.events import EventStats
from mintframe.support.checks import choice, count

# Give up if this many groups in a row are zero.
_PATIENCE = 200_000


@attrs.define(eq=False)
class _Saved:
    """What the Fortran routine saves between calls. ``copies`` of ``last`` are still due."""

    fun: Fun
    integrand: Any
    arrays: bytes
    trials: Iterator[Trial]
    volume: float
    overweights: str
    counts: dict[str, Any] = attrs.field(factory=lambda: collections.defaultdict(int))
    last: Trial = attrs.field(init=False)
    copies: int = 0

    def next_event(self) -> float:
        """Leave the event in ``last``, with fun last called at it. Returns its weight."""
        weight = 1.0
        if self.copies:
            self._ratio(self.last)
            self.copies -= 1
        elif (ratio := self._next_hit()) > 1:
            if self.overweights == "error":
                raise MintError(f"a point lies {ratio:.4g} times above ymax; overweights='error'")
            if self.overweights == "weight":
                weight = ratio
            else:  # above the envelope every level is accepted, so it is still uniform
                self.copies = math.floor(ratio + self.last.level) - 1
        self.counts["events"] += 1
        return weight

    def _next_hit(self) -> float:
        zeros = 0
        while zeros < _PATIENCE:
            self.last = next(self.trials)
            ratio = self._ratio(self.last)
            self.counts["tried"] += 1
            if self.last.level < ratio:
                self._count_hit(ratio)
                return ratio
            zeros = 0 if ratio else zeros + 1
        raise MintError(f"there are no events to draw: fun was zero {_PATIENCE:,} times in a row")

    def _ratio(self, trial: Trial) -> float:
        self.counts["calls"] += trial.weights.size
        return trial.ratio(self.integrand)

    def _count_hit(self, ratio: float) -> None:
        counts, units = self.counts, max(ratio, 1.0)
        counts["accepted"] += 1
        counts["overweight"] += ratio > 1
        counts["max_ratio"] = max(counts["max_ratio"], ratio)
        counts["sum_signed"] = counts["sum_abs"] = counts["sum_abs"] + units
        counts["sum_squares"] += units * units


_saved: _Saved | None = None


def gen(
    fun: Fun,
    ndim: int,
    xgrid: Floats,
    ymax: Floats,
    imode: int,
    x: Floats,
    *,
    ifold: Sequence[int] | None = None,
    seed: int | None = None,
    overweights: str = "repeat",
) -> Any:
    """Generate events from the ``xgrid`` and ``ymax`` that `mint` filled.

    imode=0 starts afresh, reads the keywords, and returns the seed. imode=1 puts an event in
    ``x``, of shape (ndim,), and returns its weight; the last calls to ``fun`` were at that event.
    imode=3 puts the efficiency in ``x[0]`` and returns an `EventStats`.

    Args:
        ifold: By default the folds that ``ymax`` was made with, which its zeros show.
        overweights: For a point r times above the envelope. "repeat" yields it floor(r) or ceil(r)
            times, so that every weight is 1; "weight" yields it once with weight r; "error" raises.
    """
    global _saved
    ndim, mode = count("ndim", ndim, 1), arguments.checked_mode(imode, (0, 1, 3))
    if mode == 0:
        _saved = None
        _saved, seed = _start(fun, ndim, xgrid, ymax, ifold, seed, overweights)
        return seed
    if _saved is None:
        raise ArgumentError("call gen with imode=0 first")
    if not (isinstance(x, np.ndarray) and x.dtype == np.float64 and x.ndim == 1 and len(x) >= ndim):
        raise ArgumentError(f"x must be a float64 array of shape ({ndim},), not {x!r}")
    if ndim != _saved.integrand.ndim or _contents(xgrid, ymax) != _saved.arrays:
        raise ArgumentError("ndim, xgrid or ymax is not what gen started with; call imode=0 again")
    if mode == 3:
        stats = EventStats(volume=_saved.volume, **_saved.counts)
        x[0] = stats.efficiency if stats.tried else -1
        return stats
    if fun != _saved.fun:
        _saved.fun, _saved.integrand = fun, arguments.as_integrand(fun, ndim)
    weight = _saved.next_event()
    x[:ndim] = _saved.last.x[0, -1]
    return weight


def _start(
    fun: Fun,
    ndim: int,
    xgrid: Floats,
    ymax: Floats,
    ifold: Sequence[int] | None,
    seed: int | None,
    overweights: str,
) -> tuple[_Saved, int]:
    grid, integrand = arguments.as_grid(xgrid, ndim), arguments.as_integrand(fun, ndim)
    folds, steps = arguments.as_steps(ymax, ifold, ndim)
    settings, envelope = arguments.paper_settings(integrand, folds, seed), as_envelope(steps)
    sequence = attrs.evolve(settings.sequence, ndim=ndim + 1)
    saved = _Saved(
        fun,
        integrand,
        _contents(xgrid, ymax),
        trials(Folded(grid, settings.domain, folds, settings.zero_nonfinite), envelope, sequence),
        envelope.volume,
        choice("overweights", overweights, OVERWEIGHTS),
    )
    return saved, sequence.seed


def _contents(xgrid: Floats, ymax: Floats) -> bytes:
    return np.asarray(xgrid).tobytes() + np.asarray(ymax).tobytes()
