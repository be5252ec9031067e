"""Choosing between the product grid and the correlated one, on fresh points."""

import numpy as np

from mintframe.engine.bounding import trial_efficiency
from mintframe.engine.grid import Grid
from mintframe.engine.moments import effective_count
from mintframe.engine.runner import Runner
from mintframe.engine.settings import Settings
from mintframe.engine.streams import Stage
from mintframe.engine.survey import Surveyor

# A correlated grid is slower to map, and less smooth for quasi-random points.
_GAIN_FOR_EVENTS, _GAIN_FOR_INTEGRAL = 1.1, 1.5
# With fewer folded points than this, the grids are compared unfolded.
_LEAST_POINTS = 200


def contest(
    settings: Settings, runner: Runner, product: Grid, correlated: Grid, calls: int
) -> tuple[Grid, int, int]:
    """The better grid, the calls spent (at most ``calls``), and how many were not finite."""
    merits, spent, nonfinite = [], 0, 0
    for i, grid in enumerate((product, correlated)):
        folded = settings.folded(grid, settings.folds)
        if calls < 2 * _LEAST_POINTS * folded.members:
            folded = settings.folded(grid)
        count = (calls + i) // 2 // folded.members
        spent += count * folded.members
        surveyor = Surveyor(settings, folded, (Stage.PILOT, 0, i), count)
        survey = surveyor.run(runner, f"adapt/contest{i}")
        sizes, nonfinite = np.abs(survey.weights), nonfinite + survey.nonfinite
        if settings.keep is None:
            merits.append(effective_count(sizes))
        else:
            merits.append(trial_efficiency(surveyor.points(), sizes))
    gain = _GAIN_FOR_INTEGRAL if settings.keep is None else _GAIN_FOR_EVENTS
    return (correlated if merits[1] > gain * merits[0] else product), spent, nonfinite
