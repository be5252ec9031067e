"""Borrowing the grid of a surrogate, which can afford far more points than the integrand.

A few thousand costly points cannot resolve correlations that a few hundred thousand cheap ones do.
The axes that the surrogate sees are taken from its grid if fresh points of the integrand say so.
"""

from collections.abc import Callable
from typing import Any

import attrs
import numpy as np

from mintframe.engine.adapt.rounds import adapt
from mintframe.engine.adapt.setup import stepper_of
from mintframe.engine.adapt.state import Adaptation
from mintframe.engine.method import ROUNDS
from mintframe.engine.settings import Settings
from mintframe.engine.space.folding import Folded
from mintframe.engine.space.grid import Grid
from mintframe.engine.space.integrand import Inspected
from mintframe.engine.work.blocks import Block, Points, block_size
from mintframe.engine.work.runner import Journal, Runner
from mintframe.engine.work.streams import Stage
from mintframe.protocols.arrays import Floats

# A surrogate is worth having if it is about so many times cheaper.
_CHEAPER = 10
# With more points than this of its own, the integrand's grid lacks little.
_ENOUGH_POINTS = 100_000
# Below this relative variance, a better grid would not repay the surrogate's calls.
_UNEVEN = 0.5


def with_borrowed_axes(
    settings: Settings, runner: Runner, state: Adaptation, blind: tuple[int, ...], name: str
) -> Adaptation:
    """``blind`` are the axes that the surrogate does not see. Notes go under ``name``."""
    seen = [k for k in range(settings.ndim) if k not in blind]
    # A start that was good enough has no history, and its grids are to stay.
    open_to_it = seen and state.split is None and state.history
    term, own = state.terms[0], stepper_of(settings).unfolded(state, 0)
    if not open_to_it or settings.adapt_points > _ENOUGH_POINTS or term.variances[-1] < _UNEVEN:
        return state
    cheap = _surrogate_grid(settings, runner, f"{name}/adapt")
    grid = term.grid.with_axes({k: cheap.axes[k] for k in seen})
    count = max(settings.adapt_points // ROUNDS, 2)
    size = block_size(count, 1, settings.block_calls)
    blocks = list(settings.sequence.blocks((Stage.PILOT, 7), count, size))
    done: list[tuple[Floats, int, int]] = runner.recall(f"{name}/points", [])
    with runner.results(_Comparing(own, grid, settings.sequence), blocks[len(done) :]) as results:
        for found in results:
            runner.note(f"{name}/points", done := [*done, found])
    weights, calls, nonfinite = zip(*done, strict=True)
    state = state.charged(0, sum(calls), sum(nonfinite))
    better = _is_better(*np.hstack(weights))
    return state.with_term(0, attrs.evolve(term, grid=grid)) if better else state


def _is_better(sizes: Floats, ratios: Floats) -> bool:
    """The other grid would make the weights' ``sizes`` so many times larger, point by point.

    The variance shows a region that it starves. The divergence is steadier where the tail is heavy.
    """
    sizes = sizes / (sizes.max() or 1.0)
    return bool(np.square(sizes) @ (ratios - 1) < 0 and sizes @ np.log(ratios) < 0)


def _surrogate_grid(settings: Settings, runner: Runner, name: str) -> Grid:
    journal = Journal(runner.journal.entries.setdefault(name, {}), runner.journal.changed)
    cheap = attrs.evolve(
        settings,
        adapt_points=_CHEAPER * settings.adapt_points,
        seek_channels=False,
        zero_nonfinite=True,
    )
    surrogate = Inspected(_Surrogate(runner.integrand))
    return adapt(cheap, Runner(surrogate, runner.map, journal)).terms[0].grid


@attrs.frozen
class _Surrogate:
    """A worker gets the whole integrand, since its member need not pickle."""

    integrand: Inspected

    def __call__(self, x: Floats, /) -> Any:
        surrogate: Callable[[Floats], Any] | None = self.integrand.surrogate
        assert surrogate is not None
        return surrogate(x)


@attrs.frozen
class _Comparing:
    own: Folded
    other: Grid
    sequence: Points

    def __call__(self, integrand: Inspected, block: Block) -> tuple[Floats, int, int]:
        groups = self.own.groups(self.sequence.draw(block))
        ratios = self.other.locate(groups.x[:, 0])[1] / groups.jacobian[0]
        found = self.own.weigh(integrand, groups)
        return np.stack([np.abs(found.values[0]), ratios]), found.calls, found.nonfinite
