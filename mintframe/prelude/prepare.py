"""The prelude's steps in order."""

import math
from typing import Any

import attrs
import numpy as np

from mintframe.engine.adapt.peaks.measure import Measured
from mintframe.engine.adapt.state import Adaptation
from mintframe.engine.settings import Settings
from mintframe.engine.work.runner import Runner
from mintframe.errors import ArgumentError
from mintframe.forms.form import Form
from mintframe.forms.naming import weight_names
from mintframe.prelude.climbing import Prober, peaks_at, summits_from, with_hidden
from mintframe.prelude.guiding import Tolerances
from mintframe.prelude.learned import Learned
from mintframe.prelude.look import first_look
from mintframe.prelude.opening import opening
from mintframe.prelude.scales import measured_sizes
from mintframe.prelude.scout import ANSWERS, Scout
from mintframe.prelude.warm import warmed
from mintframe.protocols.arrays import Floats

# Shares of the budget for a climb and for all of a search, with the least calls for each axis.
_CLIMB, _SEARCH = (0.04, 200), (0.25, 2000)
# The prelude counts against the budget for adaptation, but leaves at least this share of it.
_LEFT = 0.25
# A budget that is this many times the one behind a start will find better grids by itself.
_OUTGROWN = 5


@attrs.frozen(eq=False, kw_only=True)
class Wishes:
    """What the keywords ask beyond `Settings`.

    ``start`` is another run's, or points (ndim, n) of the box. Its grids may be mended if ``mend``,
    and its number of bins is taken over if ``any_bins``. ``events`` are those that an automatic
    budget is for.
    """

    form: Form = attrs.field(factory=Form)
    start: Learned | Floats | None = None
    mend: bool = True
    any_bins: bool = True
    events: int | None = None


def prepare(settings: Settings, wishes: Wishes, runner: Runner) -> tuple[Settings, Form]:
    """The settings and the form for the engine, whose first state is then in the journal."""
    entries = runner.journal.entries
    if "prepared" not in entries and set(entries) <= {ANSWERS, "budget"}:
        prelude = _Prelude(Scout(settings, runner, wishes.form), wishes)
        state = prelude.first_state()
        entries["prepared"] = prelude.scout.form, prelude.changes
        runner.note("adapt", state)
    # A checkpoint of format 1 has had no prelude.
    form, changes = entries.get("prepared", (attrs.evolve(wishes.form, legacy=True), {}))
    domain = attrs.evolve(settings.domain, legacy=form.legacy)
    return attrs.evolve(settings, domain=domain, **changes), form


@attrs.define(eq=False)
class _Prelude:
    """``changes`` are those to the settings. ``peaks`` have heights in the engine's column 0."""

    scout: Scout
    wishes: Wishes
    changes: dict[str, Any] = attrs.field(factory=dict)
    peaks: list[Measured] = attrs.field(factory=list)

    def first_state(self) -> Adaptation:
        scout, start, asked = self.scout, self.wishes.start, self.scout.settings
        columns = self._look()
        earlier = self._earlier_state(start) if isinstance(start, Learned) else None
        hints, state = self._hints(), None
        self._learn_form(asked, columns, earlier, hints)
        if isinstance(start, Learned) and earlier is not None:
            state = warmed(scout, start, earlier, hints, mend=self.wishes.mend)
            if state is not None:
                self._know(variance=start.form.variance, effort=start.form.effort)
        if state is None:
            if isinstance(start, Learned):  # what it took to find the peaks, it may take again
                self._change(adapt_points=max(asked.adapt_points, start.form.effort))
            if earlier is not None and scout.form.log:  # only the highest peak was sought
                self._learn_form(asked, columns, None, hints)
            state = self._afresh(hints)
        budget = scout.settings.adapt_points
        spent = min(scout.calls, int((1 - _LEFT) * budget), budget - 2)
        if not scout.settings.method.learns:  # the paper's iterations stay as the paper has them
            spent = 0
        return attrs.evolve(
            state, calls=scout.calls, spent=spent, columns=columns + scout.form.guided
        )

    def _look(self) -> int:
        scout = self.scout
        layout, columns, wall = first_look(scout)
        if layout and scout.form.log:
            raise ArgumentError(
                "with log=True the integrand must return real numbers of shape (n,) or (n, k), "
                "since a logarithm keeps no sign or phase and its components share one scale"
            )
        self._know(layout=layout, wall=wall)
        if scout.settings.keep is not None:
            weight_names(scout.run.integrand, scout.form, columns)
        return columns

    def _earlier_state(self, start: Learned) -> Adaptation | None:
        state = start.state(self.scout.settings)
        if (
            self.wishes.mend
            and self.scout.settings.adapt_points > _OUTGROWN * start.form.effort > 0
        ):
            return None
        if state is None or not (self.wishes.any_bins or start.bins == self.scout.settings.bins):
            return None
        self._change(bins=start.bins)
        return state

    def _hints(self) -> Floats:
        start, scout = self.wishes.start, self.scout
        if isinstance(start, Learned):
            return start.hints(scout.settings.domain, scout.rng)
        if start is None:
            return np.empty((scout.settings.ndim, 0))
        return start[:, scout.rng.permutation(start.shape[1])[:256]]

    def _learn_form(
        self, asked: Settings, columns: int, earlier: Adaptation | None, hints: Floats
    ) -> None:
        self._know(shift=None, scales=None)
        if self.scout.form.log:
            self._shift(hints, brief=earlier is not None)
        self._guide(Tolerances.of(asked, self.scout.form, columns), earlier, hints)

    def _shift(self, hints: Floats, *, brief: bool) -> None:
        """Halfway between the peak's height and its mass, so that both fit a float."""
        peaks = self._searched(hints, brief=brief)
        shifts = [peak.log_height + peak.log_volume / 2 for peak in peaks]
        # With nothing above it, a wall may be the integrand itself, unless it is so low that a
        # float cannot add 1 to it.
        if (wall := self.scout.form.wall) is not None and wall + 1 > wall:
            shifts.append(wall)
        shift = max(shifts, default=0.0)
        self.peaks = [_lowered(peak, shift) for peak in peaks]
        self._know(shift=shift)

    def _guide(self, tolerances: Tolerances, earlier: Adaptation | None, hints: Floats) -> None:
        scout, form = self.scout, self.scout.form
        if served := tolerances.served(form, events=scout.settings.keep is not None):
            self._know(biased=False)
            sizes, peaks = measured_sizes(scout, served, earlier, hints)
            scales = tolerances.scales(sizes, served, form.layout)
            self._know(scales=scales, biased=form.biased)
            found = [(0, peak) for peak in self.peaks if served[0]] + peaks
            self.peaks = [_lowered(peak, math.log(scales[k])) for k, peak in found]
            if form.layout:
                tolerances = tolerances.attainable(sizes, form.layout)
        if scout.form.guided or form.log:
            self._change(**tolerances.for_engine(scout.form))

    def _afresh(self, hints: Floats) -> Adaptation:
        scout = self.scout
        if not scout.form.log and (hints.size or self.peaks):
            # Channels would end the engine's own search, so this one must be as thorough.
            hints = np.hstack([*(peak.peak.middle[:, None] for peak in self.peaks), hints])
            found = self._searched(hints, brief=False)
            self.peaks = found + [p for p in self.peaks if p.exact and not p.is_among(found)]
        self._know(effort=scout.settings.adapt_points)
        return opening(scout, self.peaks)

    def _searched(self, hints: Floats, *, brief: bool) -> list[Measured]:
        """The peaks, or if ``brief`` the highest alone."""
        scout = self.scout
        climb, whole = (scout.share(s, n * scout.settings.ndim) for s, n in (_CLIMB, _SEARCH))
        probe = Prober.of(scout, 0 if brief else whole)
        peaks = peaks_at(probe, summits_from(probe, hints, climb))
        return with_hidden(probe, peaks, climb)

    def _know(self, **facts: Any) -> None:
        self.scout.form = attrs.evolve(self.scout.form, **facts)

    def _change(self, **changes: Any) -> None:
        self.changes |= changes
        self.scout.settings = attrs.evolve(self.scout.settings, **changes)


def _lowered(peak: Measured, by: float) -> Measured:
    return attrs.evolve(peak, log_height=peak.log_height - by)
