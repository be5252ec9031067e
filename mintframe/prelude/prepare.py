"""The prelude's steps in order."""

import math
from typing import Any

import attrs
import numpy as np

from mintframe.engine.adapt.search.finding.explore import KEPT
from mintframe.engine.adapt.search.finding.modes import Mode
from mintframe.engine.adapt.state import Adaptation
from mintframe.engine.settings import Settings
from mintframe.engine.work.runner import Runner
from mintframe.errors import ArgumentError
from mintframe.forms.form import Form
from mintframe.forms.naming import weight_names
from mintframe.prelude.guiding import Tolerances
from mintframe.prelude.learned import Learned
from mintframe.prelude.opening import explored, opening
from mintframe.prelude.preflight import ANSWERS, Preflight
from mintframe.prelude.scales import measured_sizes
from mintframe.prelude.trial_calls import checked_form
from mintframe.prelude.warm import warmed
from mintframe.protocols.arrays import Floats

# The prelude counts against the budget, but leaves this share, in which one grid can still adapt.
_LEFT = 0.25
# A budget that is this many times the one behind a start will find better grids by itself.
_OUTGROWN = 5
# A start that does not state the relative variance of its weights is held to that of a fair grid.
_UNSTATED_VARIANCE = 0.1


@attrs.frozen(eq=False, kw_only=True)
class PreludeOptions:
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


def prepare(settings: Settings, options: PreludeOptions, runner: Runner) -> tuple[Settings, Form]:
    """The settings and the form for the engine, whose first state is then in the journal."""
    entries = runner.journal.entries
    if "prepared" not in entries and set(entries) <= {ANSWERS, "budget"}:
        prelude = _Prelude(Preflight(settings, runner, options.form), options)
        state = prelude.first_state()
        entries["prepared"] = prelude.preflight.form, prelude.changes
        runner.note("adapt", state)
    # A checkpoint of format 1 has had no prelude.
    form, changes = entries.get("prepared", (attrs.evolve(options.form, legacy=True), {}))
    domain = attrs.evolve(settings.domain, legacy=form.legacy)
    return attrs.evolve(settings, domain=domain, **changes), form


@attrs.define(eq=False)
class _Prelude:
    """``changes`` are those to the settings. ``modes`` have heights in the engine's column 0."""

    preflight: Preflight
    options: PreludeOptions
    changes: dict[str, Any] = attrs.field(factory=dict)
    modes: list[Mode] = attrs.field(factory=list)
    unfinished: bool = False

    def first_state(self) -> Adaptation:
        preflight, start, asked = self.preflight, self.options.start, self.preflight.settings
        columns = self._look()
        earlier = self._earlier_state(start) if isinstance(start, Learned) else None
        hints, state = self._hints(), None
        self._learn_form(asked, columns, earlier, hints)
        if isinstance(start, Learned) and earlier is not None:
            reached = _UNSTATED_VARIANCE if start.form.variance is None else start.form.variance
            state = warmed(preflight, earlier, reached, hints, mend=self.options.mend)
            if state is not None:
                self._know(variance=start.form.variance, effort=start.form.effort)
        if state is None:
            if isinstance(start, Learned):  # what it took to find the modes, it may take again
                self._change(adapt_points=max(asked.adapt_points, start.form.effort))
            if earlier is not None and preflight.form.log:  # only the highest mode was sought
                self._learn_form(asked, columns, None, hints)
            state = self._afresh(hints)
        budget = preflight.settings.adapt_points
        spent = min(preflight.calls, int((1 - _LEFT) * budget), budget - 2)
        if not preflight.settings.method.learns:  # the paper's iterations stay whole
            spent = 0
        return attrs.evolve(
            state, calls=preflight.calls, spent=spent, columns=columns + preflight.form.guided
        )

    def _look(self) -> int:
        preflight = self.preflight
        layout, columns, wall = checked_form(preflight)
        if layout and preflight.form.log:
            raise ArgumentError(
                "with log=True the integrand must return real numbers of shape (n,) or (n, k), "
                "since a logarithm keeps no sign or phase and its components share one scale"
            )
        self._know(layout=layout, wall=wall)
        if preflight.settings.keep is not None:
            weight_names(preflight.run.integrand, preflight.form, columns)
        return columns

    def _earlier_state(self, start: Learned) -> Adaptation | None:
        state = None if start.form.unfinished else start.state(self.preflight.settings)
        if (
            self.options.mend
            and self.preflight.settings.adapt_points > _OUTGROWN * start.form.effort > 0
        ):
            return None
        if state is None or not (
            self.options.any_bins or start.bins == self.preflight.settings.bins
        ):
            return None
        self._change(bins=start.bins)
        return state

    def _hints(self) -> Floats:
        start, preflight = self.options.start, self.preflight
        if isinstance(start, Learned):
            return start.hints(preflight.settings.domain, preflight.rng)
        if start is None:
            return np.empty((preflight.settings.ndim, 0))
        return start[:, preflight.rng.permutation(start.shape[1])[:KEPT]]

    def _learn_form(
        self, asked: Settings, columns: int, earlier: Adaptation | None, hints: Floats
    ) -> None:
        self._know(shift=None, scales=None)
        if self.preflight.form.log:
            self._shift(hints, brief=earlier is not None)
        self._guide(Tolerances.of(asked, self.preflight.form, columns), earlier, hints)

    def _shift(self, hints: Floats, *, brief: bool) -> None:
        """Halfway between the mode's height and its mass, so that both fit a float."""
        modes, unfinished = explored(self.preflight, hints, brief=brief)
        self.unfinished = unfinished and not brief
        shifts = [mode.log_height + mode.log_volume / 2 for mode in modes]
        # With nothing above it, a wall may be the integrand itself, unless it is so low that a
        # float cannot add 1 to it.
        if (wall := self.preflight.form.wall) is not None and wall + 1 > wall:
            shifts.append(wall)
        shift = max(shifts, default=0.0)
        self.modes = [mode.lowered(shift) for mode in modes]
        self._know(shift=shift)

    def _guide(self, tolerances: Tolerances, earlier: Adaptation | None, hints: Floats) -> None:
        preflight, form = self.preflight, self.preflight.form
        if served := tolerances.served(form, events=preflight.settings.keep is not None):
            self._know(biased=False)
            sizes, modes = measured_sizes(preflight, served, earlier, hints)
            scales = tolerances.scales(sizes, served, form.layout)
            self._know(scales=scales, biased=form.biased)
            found = [(0, mode) for mode in self.modes if served[0]] + modes
            self.modes = [mode.lowered(math.log(scales[k])) for k, mode in found]
            if form.layout:
                tolerances = tolerances.attainable(sizes, form.layout)
        if preflight.form.guided or form.log:
            self._change(**tolerances.for_engine(preflight.form))

    def _afresh(self, hints: Floats) -> Adaptation:
        preflight = self.preflight
        if not preflight.form.log and (hints.size or self.modes):
            # Channels would end the engine's own search, so this one must be as thorough.
            hints = np.hstack([*(mode.peak.middle[:, None] for mode in self.modes), hints])
            found, self.unfinished = explored(self.preflight, hints, brief=False)
            self.modes = found + [p for p in self.modes if p.exact and not p.is_among(found)]
        self._know(effort=preflight.settings.adapt_points)
        return attrs.evolve(opening(preflight, self.modes, hints), unfinished=self.unfinished)

    def _know(self, **facts: Any) -> None:
        self.preflight.form = attrs.evolve(self.preflight.form, **facts)

    def _change(self, **changes: Any) -> None:
        self.changes |= changes
        self.preflight.settings = attrs.evolve(self.preflight.settings, **changes)
