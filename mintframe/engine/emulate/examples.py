"""The calls that an emulator learns from: uniform at first, and then where it fits worst."""

from typing import Any

import attrs
import numpy as np
from numpy.typing import NDArray

from mintframe.engine.emulate.emulation import Emulation
from mintframe.engine.emulate.frame import Frame, bias_at, with_guess
from mintframe.engine.space.folding import Folded
from mintframe.engine.space.integrand import Inspected
from mintframe.engine.work.blocks import Block, Points
from mintframe.engine.work.streams import stream
from mintframe.protocols.arrays import Floats

# A later round picks its points from so many times more. This share of them stays uniform.
CANDIDATES, _UNIFORM = 6, 0.3
# Every so-manieth point is never fitted, and judges the fits.
_HELD_OUT = 6


@attrs.frozen(eq=False)
class Examples:
    """n unfolded points ``z``, each of which stands for ``odds`` uniform ones.

    ``inputs`` (d, n) include the surrogate's ``guess``. ``rows`` are the weights to be fitted, in
    the frame's unit, and ``live`` says which lie in the domain. To save memory, most are singles.
    """

    z: Floats
    odds: Floats
    inputs: NDArray[Any]
    guess: NDArray[Any]
    lift: NDArray[Any]
    rows: NDArray[Any]
    live: NDArray[np.bool_]

    @classmethod
    def joined(cls, parts: "list[Examples]") -> "Examples":
        """A block that had no point in the domain does not know the number of rows."""
        fields = zip(*(attrs.astuple(part, recurse=False) for part in parts), strict=True)
        return cls(*(_side_by_side(arrays) for arrays in fields))

    def __len__(self) -> int:
        return len(self.odds)

    def at(self, which: Any) -> "Examples":
        return Examples(*(array[..., which] for array in attrs.astuple(self, recurse=False)))

    def split(self) -> "tuple[Examples, Examples]":
        """Those to fit, and those held out."""
        held = np.arange(len(self)) % _HELD_OUT == 0
        return self.at(~held & self.live), self.at(held)


@attrs.frozen(eq=False)
class Gathered:
    """``products`` (k,) has the sums of unbiased column 0 times itself and each further column."""

    examples: Examples
    products: Floats
    calls: int
    nonfinite: int


@attrs.frozen
class Gathering:
    """With an ``earlier`` fit, whose mean spread is ``usual``, a block is of candidates."""

    unfolded: Folded
    frame: Frame
    sequence: Points
    earlier: Emulation | None = None
    usual: float = 1.0

    def __call__(self, integrand: Inspected, block: Block) -> Gathered:
        frame, z = self.frame, self.sequence.draw(block)
        members = frame.members(self.unfolded, integrand, z)
        guess = frame.guess(members, frame.surrogate(self.unfolded, integrand, members))[:, 0]
        inputs, live = with_guess(members.inputs[:, 0], guess), members.weights[0] > 0
        chance = self._chances(integrand, inputs, guess)
        levels = np.random.default_rng(stream(self.sequence.seed, *block.key, 0)).random(len(live))
        own = np.flatnonzero(levels < chance)
        z, inputs, guess, lift = z[:, own], inputs[:, own], guess[:, own], members.lift[0, own]
        rows, columns, calls, nonfinite = self._weighed(integrand, z)
        first = rows.sum(axis=0)
        first = first / bias_at(self.unfolded, integrand, members.x[:, 0, own], rows)
        odds = 1 / (chance[own] * (CANDIDATES if self.earlier else 1))
        inputs, guess, lift, rows = map(_single, (inputs, guess, lift, rows))
        examples = Examples(z, odds, inputs, guess, lift, rows, live[own])
        products = (np.vstack([first, columns[1:]]) * (first * odds)).sum(axis=1)
        return Gathered(examples, products, calls, nonfinite)

    def _chances(self, integrand: Inspected, inputs: Floats, guess: Floats) -> Floats:
        if self.earlier is None or integrand.emulator is None:
            return np.ones(inputs.shape[1])
        spreads = self.earlier.spreads(integrand.emulator, inputs, guess) / self.usual
        return np.minimum((_UNIFORM + (1 - _UNIFORM) * spreads) / CANDIDATES, 1)

    def _weighed(self, integrand: Inspected, z: Floats) -> tuple[Floats, Floats, int, int]:
        """The rows and the columns in the unit, the calls, and those that were not finite."""
        if not z.shape[1]:
            return np.empty((1, 0)), np.empty((1, 0)), 0, 0
        found = self.unfolded.weigh(integrand, self.unfolded.groups(z.copy()))
        rows = found.signed if self.frame.by_piece else found.values[:1]
        return rows / self.frame.unit, found.values / self.frame.unit, found.calls, found.nonfinite


def _single(array: Floats) -> NDArray[Any]:
    """Clipped far beyond what matters, so that squares are still singles."""
    return array.clip(-1e15, 1e15).astype(np.float32)


def _side_by_side(arrays: tuple[NDArray[Any], ...]) -> NDArray[Any]:
    shape = max(array.shape[:-1] for array in arrays)
    return np.concatenate([np.broadcast_to(a, (*shape, a.shape[-1])) for a in arrays], axis=-1)
