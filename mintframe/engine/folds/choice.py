"""The rule for each term: the best with the members asked for, or the cheapest that will do."""

import math
from collections.abc import Sequence

import attrs
import numpy as np

from mintframe.engine.emulate.emulated import Emulated
from mintframe.engine.folds.pilot import FoldChoice, Pilot
from mintframe.engine.folds.search import RuleSearch, search_sizes
from mintframe.engine.space.folding import Folded
from mintframe.engine.work.blocks import Points
from mintframe.engine.work.runner import Runner

# Terms get no pilot if together they could use up no more than this share of `max_negative`.
_UNPILOTED = 0.05


@attrs.frozen
class Wanted:
    """So many ``members`` on the ``free`` axes; if None, as few as leave ``max_negative``.

    The integral will have so many ``points``.
    """

    members: int | None
    max_negative: float
    free: tuple[int, ...]
    points: int
    sequence: Points
    block_calls: int

    def pilot_points(self, share: float) -> int:
        """Folded points for a trial on a term with this share: a small part of the budget."""
        most = max(4096, 20 / self.max_negative)
        return int(np.clip(share * self.points / 200, 256, most))


def choose_folds(
    wanted: Wanted, runner: Runner, terms: Sequence[Folded], masses: Sequence[float]
) -> list[FoldChoice]:
    """What the pilot finds for each of the unfolded ``terms``."""
    choices: list[FoldChoice] = []
    for term, mass in zip(terms, masses, strict=True):
        share = mass / sum(masses) if any(masses) else 1.0
        name = "folds" if term.split is None else f"folds{term.index}"
        state = runner.recall(name, FoldChoice())
        # Such terms would use little of what is allowed, even if all were negative throughout.
        if share * len(masses) < _UNPILOTED * wanted.max_negative:
            state = FoldChoice(folds=term.folds)
        elif state.folds is None:
            runner.begin("choose folds", sum(c.calls for c in (*choices, state)), 0)
            points = wanted.pilot_points(share)
            pilot = Pilot(
                runner, name, state, term, wanted.free, wanted.sequence, wanted.block_calls, points
            )
            _choose(pilot, wanted)
            runner.note(name, state)
        choices.append(state)
    return choices


def _choose(pilot: Pilot, wanted: Wanted) -> None:
    state, grid = pilot.state, pilot.unfolded.grid
    # An emulator was fitted to this very grid.
    can_even = not (grid.is_uniform or isinstance(pilot.unfolded, Emulated))
    rules = RuleSearch(pilot.error, grid.ndim, wanted.free, adapted=can_even)

    def negative(members: int) -> float:
        return pilot.negative(rules.best(members))

    unfolded = negative(1)
    if wanted.members is not None:
        negative(wanted.members)
        state.folds = rules.best(wanted.members)
        return
    # The pilot is short, so it aims under the limit by about its own error.
    margin = min(0.7 / math.sqrt(pilot.points * wanted.max_negative), 0.5)
    target = wanted.max_negative * (1 - margin)
    if unfolded > target and (not wanted.free or pilot.negative_marginal() > target):
        state.negative_marginal = True
        if wanted.free:  # folds cannot reach the target, but may make an effective event cheaper
            negative(2)
    else:
        search_sizes(negative, target)
    trials = list(zip(state.trials, state.rules, strict=True))
    passing = [pair for pair in trials if pair[0].negative_fraction <= target]
    state.folds = min(passing or trials, key=lambda pair: pair[0].cost)[1]
