"""Everything that generation needs, which is also what a saved sampler holds."""

import functools

import attrs

from mintframe.engine.envelope.screen import Screen
from mintframe.engine.envelope.steps import Envelope
from mintframe.engine.generate.proposal import Proposal
from mintframe.engine.space.folding import Folded
from mintframe.protocols.arrays import Floats
from mintframe.protocols.training import FoldTrial, Training


@attrs.frozen(eq=False)
class Outlook:
    """What generation should find. ``mass`` is the integral of |fbar|; see also `Training`."""

    mass: float
    excess: float
    negative_fraction: float
    ratio_edges: Floats
    ratio_shares: Floats


@attrs.frozen(eq=False, kw_only=True)
class Model:
    method: str
    folded: Folded
    keep: tuple[int, ...]
    envelope: Envelope
    screen: Screen | None
    outlook: Outlook
    fold_trials: tuple[FoldTrial, ...]
    block_calls: int

    @functools.cached_property
    def proposal(self) -> Proposal:
        return Proposal(self.envelope, self.folded, shortcut=self.screen is None)

    @property
    def efficiency(self) -> float:
        return min(self.unit(repeat=False) / (self.envelope.volume or 1.0), 1.0)

    def unit(self, *, repeat: bool) -> float:
        """The weight of an ordinary event: the part of the mass that such events stand for."""
        return self.outlook.mass * (1.0 if repeat else 1 - self.outlook.excess)

    def described(self) -> Training:
        axes, outlook = self.folded.grid.axes, self.outlook
        return Training(
            method=self.method,
            folds=self.folded.folds,
            fold_trials=self.fold_trials,
            edges=tuple(axis.edges.copy() for axis in axes),
            parents=tuple(axis.selector.parents if axis.selector else () for axis in axes),
            steps=tuple(steps.copy() for steps in self.envelope.steps),
            uses_surrogate=self.screen is not None,
            efficiency=self.efficiency,
            excess=outlook.excess,
            negative_fraction=outlook.negative_fraction,
            ratio_edges=outlook.ratio_edges.copy(),
            ratio_shares=outlook.ratio_shares.copy(),
        )
