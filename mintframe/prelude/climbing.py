"""Finding peaks before adaptation, where no grid would meet them."""

import math
from collections.abc import Sequence

import attrs
import numpy as np

from mintframe.engine.adapt.peaks.climb import Summits, climb
from mintframe.engine.adapt.peaks.measure import MOST_PEAKS, Measured, measure, unexplained
from mintframe.engine.adapt.peaks.search import EMPTY_LOOKS
from mintframe.engine.adapt.probe import SMALLEST_BLOCK, Probe
from mintframe.engine.space.calling import call
from mintframe.engine.space.integrand import Inspected
from mintframe.engine.space.peak import Peak
from mintframe.prelude.ascent import ascended
from mintframe.prelude.scout import Scout
from mintframe.protocols.arrays import Floats

# A climb takes a hint for about so many calls on each axis, and is to take up to so many.
_CALLS_PER_HINT, _MOST_HINTS = 40, 32
# Summits are given up after so many in a row have led to no new peak that matters.
_PATIENCE = 4
# A peak that is lower than the best by e to this power cannot matter, however wide it is.
_HOPELESS = 100
# Past the budget, an ascent is repeated only if it gained this much in log f, and up to so often.
_FAR_BELOW, _ASCENTS = 10, 40
# Beyond this a logarithm can only mark a forbidden region, and its square would overflow.
_LARGEST_LOG = 1e100


@attrs.frozen
class _Logs:
    column: int
    given_as_logs: bool

    def __call__(self, integrand: Inspected, x: Floats) -> Floats:
        with np.errstate(all="ignore"):
            values = call(integrand.function, x.copy())[self.column]
            logs = values if self.given_as_logs else np.log(np.abs(values))
        return np.where(np.abs(logs) < _LARGEST_LOG, logs, -np.inf)


@attrs.define(eq=False, kw_only=True)
class Prober(Probe):
    """Sees any one column, and logarithms far beyond the range of a float's exponent."""

    scout: Scout
    job: _Logs

    @classmethod
    def of(cls, scout: Scout, budget: int, column: int = 0) -> "Prober":
        job = _Logs(column, scout.form.log and scout.form.shift is None)
        return cls(
            scout.settings, scout.runner(), "probes", scout.rng, budget, scout=scout, job=job
        )

    def sizes(self, x: Floats) -> Floats:
        return np.exp(self.logs(x))

    def logs(self, x: Floats) -> Floats:
        return self._asked(x, outside=-math.inf)

    def _answers(self, blocks: list[Floats]) -> list[Floats]:
        """The scout's runner keeps them for a resumed run."""
        with self.runner.results(self.job, blocks) as results:
            answers = list(results)
        self.scout.calls += (count := sum(map(len, answers)))
        self.runner.advance(count)
        return answers


def summits_from(probe: Probe, hints: Floats, calls: int) -> Summits:
    """Climb from ``hints`` (ndim, n) and at random, with ``calls`` or what the hints need."""
    needed = _CALLS_PER_HINT * (probe.domain.ndim + 1) * min(hints.shape[1], _MOST_HINTS) // 2
    summits = climb(probe, hints, max(calls, needed))
    size = SMALLEST_BLOCK
    while not len(summits.logs) and probe.left > size + calls:  # the support may be small
        x = probe.domain.place(probe.rng.random((probe.domain.ndim, size)))[0]
        if (seen := np.isfinite(probe.logs(x))).any():
            return summits_from(probe, x[:, seen], calls)
        size *= 2
    return summits


def peaks_at(probe: Probe, summits: Summits, known: Sequence[Measured] = ()) -> list[Measured]:
    """``known``, and the peaks that the summits lead to. A first is found whatever the budget."""
    known, failures = list(known), 0
    while len(summits.logs) and failures < _PATIENCE and (probe.left > 0 or not known):
        peak = _topped(probe, summits.take(slice(1)), known)
        highest = max((other.log_height for other in known), default=-math.inf)
        is_new = not peak.is_among(known)
        failures = 0 if is_new and peak.log_height > highest - _HOPELESS else failures + 1
        known += [peak] * is_new
        summits = summits.take(1 + np.flatnonzero(~peak.explains(summits)[1:]))
    return known


def with_hidden(probe: Probe, known: list[Measured], calls: int) -> list[Measured]:
    """With the Gaussian peaks whose basins were too small for the climb, while more are found."""
    patience = int(np.clip(sum(peak.exact for peak in known), 1, EMPTY_LOOKS))
    while patience and known and probe.left > calls and len(known) < MOST_PEAKS:
        least, count = max(peak.log_height for peak in known) - _HOPELESS, len(known)
        for peak in unexplained(probe, known, calls):
            if peak.gaussian and peak.log_height > least:
                top = peak.peak.middle[:, None]
                known = [*known, peak] if peak.exact else peaks_at(probe, _at(probe, top), known)
        patience -= len(known) == count
    return known


def _at(probe: Probe, x: Floats) -> Summits:
    logs = probe.logs(x)
    return Summits(x, logs).take(np.flatnonzero(np.isfinite(logs)))


def _topped(probe: Probe, summit: Summits, known: list[Measured]) -> Measured:
    """A short climb ends on the top of a Gaussian, but only on the way up a curved ridge."""

    def is_known(point: Summits) -> bool:
        return any(other.explains(point)[0] for other in known)

    peak = _measured(probe, summit)
    for _ in range(_ASCENTS):
        if peak.exact or peak.is_among(known):
            break
        before, spokes = float(summit.logs[0]), peak.peak.at(np.eye(probe.domain.ndim))
        summit, root = ascended(probe, summit, spokes - peak.peak.middle[:, None], is_known)
        peak = _measured(probe, summit)
        if not peak.exact:
            bell = Peak.gaussian(probe.settings.order, summit.x[:, 0], root)
            peak = attrs.evolve(peak, peak=bell, log_height=float(summit.logs[0]))
        if summit.logs[0] < before + (1 if probe.left > 0 else _FAR_BELOW):
            break
    return peak


def _measured(probe: Probe, summit: Summits) -> Measured:
    ndim = probe.domain.ndim
    return measure(probe, summit, [], 4 * (ndim + 6) ** 2)[0]
