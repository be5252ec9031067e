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
from mintframe.engine.space.grid import Grid, step_of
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


def contest(
    settings: Settings, runner: Runner, state: Adaptation, index: int, calls: int
) -> Adaptation:
    """Spend at most ``calls``, and leave a term with the better of its two grids."""
    term, merits = state.terms[index], []
    name = "adapt/contest" if state.split is None else f"adapt/contest{index}."
    for i, grid in enumerate((term.product, term.grid)):
        folded = settings.folded(grid, settings.folds, state.split, index)
        if calls < 2 * _LEAST_POINTS * folded.members:
            folded = settings.folded(grid, None, state.split, index)
        count = max((calls + i) // 2 // folded.members, 1)
        surveyor = Surveyor(settings, (folded,), (Stage.PILOT, 0, i), (count,))
        (survey,) = surveyor.run(runner, f"{name}{i}")
        sizes = survey.sizes
        state = state.charged(
            count * folded.members, survey.calls(folded.members), survey.nonfinite
        )
        if settings.keep is None or settings.max_excess is None or not sizes.any():
            merits.append(effective_count(sizes))
        else:
            merits.append(_efficiency(grid, surveyor.points(0), sizes, settings.max_excess))
    gain = _GAIN_FOR_INTEGRAL if settings.keep is None else _GAIN_FOR_EVENTS
    winner = term.grid if merits[1] > gain * merits[0] else term.product
    return state.with_term(index, attrs.evolve(term, grid=winner))


def _efficiency(grid: Grid, z: Floats, sizes: Floats, max_excess: float) -> float:
    """What a grid should reach, extrapolated as a power law from excesses that can be resolved."""
    width, near = (
        step_count(len(sizes), grid),
        min(_RESOLVING_POINTS / effective_count(sizes), 0.03),
    )
    sample, near = Sample(step_of(z, width), sizes, np.empty(0)), max(near, max_excess)
    shape = best_shape(sample, np.ones(len(sizes)), width, near).shape_at(sample.cells)
    high, low = (calibrated_height(sizes, shape, e, margin=0) for e in (near, min(4 * near, 0.99)))
    return float(sizes.mean() / high * (low / high) ** math.log(near / max_excess, 4))
