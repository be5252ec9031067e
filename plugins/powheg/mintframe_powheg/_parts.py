"""POWHEG's two integrands."""

from collections.abc import Sequence
from typing import ClassVar

import attrs
import numpy as np

import mintframe as mf
from mintframe_powheg._child import Floats
from mintframe_powheg._program import Facts, Part, Program
from mintframe_powheg._trial import Trial
from mintframe_powheg._weights import Weight

# The last axes are the radiation's. Anything will do for them where only the Born counts.
RADIATION, _ANYWHERE = 3, 0.5
# The points for the emission's bounds are picked by their Born from so many times more.
_CANDIDATES = 2


@attrs.frozen(eq=False)
class Process:
    """A running program, with all that is known of it. It varies ``grouped`` events at once."""

    program: Program
    facts: Facts
    trial: Trial
    weights: tuple[Weight, ...]
    grouped: int

    def pieces(self, part: Part, x: Floats, weights: Floats) -> Floats:
        """One for each flavour. POWHEG folds only members that share their Born."""
        if (x[:, :, :-RADIATION] == x[:, :1, :-RADIATION]).all():
            return self.trial.factor * self.program.pieces(part, x, weights)
        alone = self.pieces(part, x.reshape(-1, 1, x.shape[2]), weights.reshape(-1, 1))
        pieces: Floats = alone.reshape(*weights.shape, -1).sum(axis=1)
        return pieces

    def chosen(self, part: Part, draw: mf.Draw) -> Floats:
        """Each event's piece."""
        return self.pieces(part, draw.members, draw.weights)[np.arange(len(draw.piece)), draw.piece]

    def varied(self, part: Part, draw: mf.Draw, which: Sequence[Weight]) -> Floats:
        """Shape (n, variations), with what they add to the emulated part, which follows the Born.

        As in POWHEG, a variation that is not finite weighs nothing.
        """
        varied, emulated = np.empty((len(draw.piece), len(which))), draw.emulated
        born = self.chosen(Part.BORN, draw) if emulated is not None and which else None
        for column, weight in zip(varied.T, which, strict=True):
            found = self.program.varied(
                part, draw.piece, draw.members, draw.weights, weight, born=born is not None
            )
            column[:], own = np.where(np.isfinite(found), self.trial.factor * found, 0.0)
            if born is not None and emulated is not None:
                column += emulated * np.divide(
                    own - born, born, out=0 * own, where=np.abs(born) > 0
                )
        return varied


@attrs.define(eq=False)
class _Integrand:
    """What the two have in common."""

    _part: ClassVar[Part]

    process: Process

    @property
    def ndim(self) -> int:
        return self.process.facts.ndim

    @property
    def beams(self) -> mf.Beams:
        return self.process.trial.recorder.beams

    @property
    def process_id(self) -> int:
        return self.process.trial.recorder.process_id

    @property
    def column_names(self) -> tuple[str, ...]:
        return ("weight", *(weight.id for weight in self.process.weights))

    @property
    def least_events(self) -> int:
        """Densities that do not stay loaded are read again for each batch of each part."""
        process = self.process
        reloads = any(weight.densities != weight.kept_densities for weight in process.weights)
        return process.grouped * (1 + process.facts.has_remnant) if reloads else 1

    def __call__(self, x: Floats, /) -> Floats:
        total: Floats = self.signed_pieces(x[:, None], np.ones((len(x), 1))).sum(axis=1)
        return total

    def signed_pieces(self, x: Floats, weights: Floats) -> Floats:
        return self.process.pieces(self._part, x, weights)

    def varied_pieces(self, draw: mf.Draw) -> Floats:
        return self.process.varied(self._part, draw, self.process.weights)

    def record(self, x: Floats, rng: np.random.Generator, draw: mf.Draw) -> mf.Record:
        bounds = np.empty(0) if draw.maxima is None else self._bounds(draw.maxima)
        made = self.process.program.events(self._part, draw.piece, draw.members[:, 0], bounds, rng)
        return self.process.trial.recorder(made, self._part, draw)

    def end_run(self) -> None:
        self.process.program.end()

    def _bounds(self, maxima: Floats) -> Floats:
        """A flavour that was never drawn would emit nothing, so it gets the others' bounds.

        After the bounds comes the xupbound that they were found with, except from release 1.2.0.
        """
        facts = self.process.facts
        bounds, found_with = np.split(maxima, [facts.flavors * facts.regions * facts.cells])
        bounds = bounds.reshape(facts.flavors, facts.regions, facts.cells)
        if found_with.any():
            bounds = bounds * (facts.xupbound / found_with)
        return np.where(bounds.any(axis=2, keepdims=True), bounds, bounds.max(axis=0))


@attrs.define(eq=False)
class Remnant(_Integrand):
    """The damped and the regular real terms. Its events have their real kinematics."""

    _part = Part.REMNANT
    record_calls: ClassVar[int] = 1

    @property
    def record_axes(self) -> tuple[int, ...]:
        return tuple(range(self.ndim))


@attrs.define(eq=False)
class Btilde(_Integrand):
    """The Born with all its corrections. Its events get their hardest emission from POWHEG."""

    _part = Part.BTILDE

    nubound: int

    @property
    def setup_calls(self) -> int:
        return self.process.trial.calls

    @property
    def record_axes(self) -> tuple[int, ...]:
        return tuple(range(self.ndim - RADIATION))

    @property
    def shared_axes(self) -> tuple[int, ...]:
        return self.record_axes

    @property
    def surrogate(self) -> object:
        return None if self.process.facts.born_only else self._born

    @property
    def record_maxima(self) -> object:
        return self._maxima if self.process.facts.cells else None

    @property
    def maxima_points(self) -> int:
        return _CANDIDATES * self.nubound

    def suppression(self, x: Floats) -> Floats:
        return self.process.program.suppression(np.nan_to_num(x, nan=_ANYWHERE))

    def surrogate_pieces(self, x: Floats) -> Floats:
        return self.process.pieces(Part.BORN, x[:, None], np.ones((len(x), 1)))

    def _born(self, x: Floats) -> Floats:
        size: Floats = np.abs(self.surrogate_pieces(x)).sum(axis=1)
        return size

    def _maxima(self, x: Floats, weights: Floats, rng: np.random.Generator) -> Floats:
        """As in POWHEG, on points that follow the suppressed Born."""
        odds = np.nan_to_num(self._born(x) * self.suppression(x) * weights, posinf=0.0)
        if not odds.any():
            facts = self.process.facts
            return np.zeros(facts.flavors * facts.regions * facts.cells + 1)
        return self.process.program.maxima(
            rng.choice(x, -(-len(x) // _CANDIDATES), p=odds / odds.sum()), rng
        )
