"""Choosing between the product grid and the correlated one, on fresh points."""

import math

import attrs
import numpy as np

from mintframe.engine.adapt.state import Adaptation
from mintframe.engine.adapt.survey import Surveyor
from mintframe.engine.envelope.calibration import calibrated_height
from mintframe.engine.envelope.shape import best_shape, step_count
from mintframe.engine.envelope.steps import Sample
from mintframe.engine.settings import Settings
from mintframe.engine.space.grid import step_of
from mintframe.engine.sums.moments import effective_count
from mintframe.engine.work.runner import Runner
from mintframe.engine.work.streams import Stage
from mintframe.protocols.arrays import Floats

# A correlated grid is slower to map, and less smooth for quasi-random points.
_GAIN_FOR_EVENTS, _GAIN_FOR_INTEGRAL = 1.1, 1.5
# With fewer folded points than this, the grids are compared unfolded.
_LEAST_POINTS = 200
# An excess is resolved if it amounts to this many points, enough to outweigh an outlier.
_RESOLVING_POINTS = 100
# The points of a contest cannot resolve finer envelopes.
_MOST_STEPS = 512


def contest(
    settings: Settings, runner: Runner, state: Adaptation, index: int, calls: int
) -> Adaptation:
    """Spend at most ``calls``, and leave a term with the better of its two grids."""
    term, trials = state.terms[index], []
    name = "adapt/contest" if state.split is None else f"adapt/contest{index}."
    for i, grid in enumerate((term.product, term.grid)):
        folded = settings.folded(grid, settings.folds, state.split, index)
        if calls < 2 * _LEAST_POINTS * folded.members:
            folded = settings.folded(grid, None, state.split, index)
        count = max((calls + i) // 2 // folded.members, 1)
        surveyor = Surveyor(settings, (folded,), (Stage.PILOT, 0, i), (count,))
        (survey,) = surveyor.run(runner, f"{name}{i}")
        state = state.charged(
            count * folded.members, survey.calls(folded.members), survey.nonfinite
        )
        trials.append(_Trial(surveyor, survey.sizes))
    winner = term.grid if _rows_win(settings, *trials) else term.product
    return state.with_term(index, attrs.evolve(term, grid=winner))


@attrs.frozen(eq=False)
class _Trial:
    """One grid's fresh points, and their |fbar|."""

    surveyor: Surveyor
    sizes: Floats

    def efficiency(self, max_excess: float, *, flat: bool = False) -> float:
        """What the grid should reach, extrapolated as a power law from resolvable excesses.

        A ``flat`` envelope takes no time to fit, and any other would do better.
        """
        sizes, shape = self.sizes, np.ones(len(self.sizes))
        near = max(min(_RESOLVING_POINTS / effective_count(sizes), 0.03), max_excess)
        if not flat:
            width = min(step_count(len(sizes), self.surveyor.terms[0].grid), _MOST_STEPS)
            sample = Sample(step_of(self.surveyor.points(0), width), sizes, np.empty(0))
            shape = best_shape(sample, shape, width, near).shape_at(sample.cells)
        far = min(4 * near, 0.99)
        high, low = (calibrated_height(sizes, shape, excess, margin=0) for excess in (near, far))
        return float(sizes.mean() / high * (low / high) ** math.log(near / max_excess, 4))


def _rows_win(settings: Settings, product: _Trial, rows: _Trial) -> bool:
    gain, excess = _GAIN_FOR_EVENTS, settings.max_excess
    if settings.keep is None:
        gain, excess = _GAIN_FOR_INTEGRAL, None
    if excess is None or not (product.sizes.any() and rows.sizes.any()):
        return effective_count(rows.sizes) > gain * effective_count(product.sizes)
    needed = gain * product.efficiency(excess)
    return any(rows.efficiency(excess, flat=f) > needed for f in (True, False))
