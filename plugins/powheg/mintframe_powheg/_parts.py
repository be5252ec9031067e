"""POWHEG's two integrands."""

from typing import ClassVar

import attrs
import numpy as np

import mintframe as mf
from mintframe_powheg._child import Floats
from mintframe_powheg._events import as_record
from mintframe_powheg._program import Facts, Part, Program

# The last axes are the radiation's. Anything will do for them where only the Born counts.
RADIATION, _ANYWHERE = 3, 0.5
# The points for the emission's bounds are picked by their Born from so many times more.
_CANDIDATES = 2


@attrs.frozen
class _Integrand:
    """What the two have in common."""

    _part: ClassVar[Part]

    program: Program
    facts: Facts
    column_names: tuple[str, ...]

    @property
    def ndim(self) -> int:
        return self.facts.ndim

    @property
    def beams(self) -> mf.Beams:
        return self.facts.beams

    def __call__(self, x: Floats, /) -> Floats:
        total: Floats = self.signed_pieces(x[:, None], np.ones((len(x), 1))).sum(axis=1)
        return total

    def signed_pieces(self, x: Floats, weights: Floats, variation: int = 0) -> Floats:
        """One for each flavour. POWHEG folds only members that share their Born."""
        if (x[:, :, :-RADIATION] == x[:, :1, :-RADIATION]).all():
            return self.program.pieces(self._part, x, weights, variation)
        alone = self.signed_pieces(x.reshape(-1, 1, self.ndim), weights.reshape(-1, 1), variation)
        pieces: Floats = alone.reshape(*weights.shape, -1).sum(axis=1)
        return pieces

    def varied_pieces(self, draw: mf.Draw) -> Floats:
        """As in POWHEG, a variation that is not finite weighs nothing."""
        events, varied = (
            np.arange(len(draw.piece)),
            np.empty((len(draw.piece), self.facts.variations)),
        )
        for k in range(self.facts.variations):
            varied[:, k] = self.signed_pieces(draw.members, draw.weights, k + 1)[events, draw.piece]
        return np.where(np.isfinite(varied), varied, 0.0)

    def record(self, x: Floats, rng: np.random.Generator, draw: mf.Draw) -> mf.Record:
        bounds = np.empty(0) if draw.maxima is None else self._bounds(draw.maxima)
        return as_record(
            self.program.events(self._part, draw.piece, draw.members[:, 0], bounds, rng), draw
        )

    def end_run(self) -> None:
        self.program.end()

    def _bounds(self, maxima: Floats) -> Floats:
        """A flavour that was never drawn would emit nothing, so it gets the others' bounds."""
        bounds = maxima.reshape(self.facts.flavors, self.facts.regions, self.facts.cells)
        return np.where(bounds.any(axis=2, keepdims=True), bounds, bounds.max(axis=0))


@attrs.frozen
class Remnant(_Integrand):
    """The damped and the regular real terms. Its events have their real kinematics."""

    _part = Part.REMNANT

    @property
    def record_axes(self) -> tuple[int, ...]:
        return tuple(range(self.ndim))


@attrs.frozen
class Btilde(_Integrand):
    """The Born with all its corrections. Its events get their hardest emission from POWHEG."""

    _part = Part.BTILDE

    nubound: int

    @property
    def record_axes(self) -> tuple[int, ...]:
        return tuple(range(self.ndim - RADIATION))

    @property
    def shared_axes(self) -> tuple[int, ...]:
        return self.record_axes

    @property
    def surrogate(self) -> object:
        return None if self.facts.born_only else self._born

    @property
    def record_maxima(self) -> object:
        return self._maxima if self.facts.cells else None

    @property
    def maxima_points(self) -> int:
        return _CANDIDATES * self.nubound

    def suppression(self, x: Floats) -> Floats:
        return self.program.suppression(np.nan_to_num(x, nan=_ANYWHERE))

    def _born(self, x: Floats) -> Floats:
        pieces = self.program.pieces(Part.BORN, x[:, None], np.ones((len(x), 1)))
        size: Floats = np.abs(pieces).sum(axis=1)
        return size

    def _maxima(self, x: Floats, weights: Floats, rng: np.random.Generator) -> Floats:
        """As in POWHEG, on points that follow the suppressed Born."""
        odds = np.nan_to_num(self._born(x) * self.suppression(x) * weights, posinf=0.0)
        if not odds.any():
            return np.zeros(self.facts.flavors * self.facts.regions * self.facts.cells)
        return self.program.maxima(
            rng.choice(x, -(-len(x) // _CANDIDATES), p=odds / odds.sum()), rng
        )
