"""The fits of one term, as plain arrays, and the weights that they stand for."""

from collections.abc import Mapping

import attrs
import numpy as np

from mintframe.engine.emulate.frame import Frame
from mintframe.engine.space.fold_rule import FoldRule
from mintframe.errors import ArgumentError
from mintframe.protocols.arrays import Floats
from mintframe.protocols.emulator import Emulator, Parameters

# Outputs are logarithms, or nearly so. This keeps a wild one from overflowing.
LARGEST_OUTPUT = 30.0
# Where the surrogate is zero, the integrand need not be. So much of the unit is left for that.
_LEAST_SCALE = 0.05


@attrs.frozen(eq=False, kw_only=True)
class Emulation:
    """Three fits: of the ``value``, of the ``spread`` about it, and a ``roof`` over the bound.

    The roof needs neither the surrogate nor a fold, and counts ``headroom`` times. Without a
    surrogate, the value is linear in its output below ``softness`` and exponential above. It has so
    many ``rows``, and none exceeds ``top``. The further columns follow column 0 with these
    ``shares``, once a bias is undone.

    The uses: it ``bounds`` the weights, is folded by ``rule``, and ``controls`` the integral's
    error with so many points of its own for each real one.
    """

    frame: Frame
    rows: int
    softness: float
    top: float
    shares: Floats
    value: Parameters
    spread: Parameters = attrs.field(factory=dict)
    roof: Parameters = attrs.field(factory=dict)
    headroom: float = 1.0
    bounds: bool = False
    rule: FoldRule | None = None
    controls: float = 0.0

    def values(self, emulator: Emulator, inputs: Floats, guess: Floats, lift: Floats) -> Floats:
        """In the unit, (rows, n), for inputs (d, n), a guess (rows, n) or none, and a lift (n,)."""
        base, scale = base_and_scale(guess, lift, self.softness)
        outputs = outputs_of(emulator, self.value, inputs, self.rows)
        values: Floats = (base + scale * np.sinh(outputs)).clip(-self.top, self.top)
        return values

    def spreads(self, emulator: Emulator, inputs: Floats, guess: Floats) -> Floats:
        """The usual size of what the values miss, in the unit, (n,)."""
        spreads: Floats = spread_scale(guess) * np.exp(
            outputs_of(emulator, self.spread, inputs, 1)[0]
        )
        return spreads

    def roofs(self, emulator: Emulator, inputs: Floats) -> Floats:
        roofs: Floats = self.headroom * np.exp(outputs_of(emulator, self.roof, inputs, 1)[0])
        return roofs


def base_and_scale(guess: Floats, lift: Floats, softness: float) -> tuple[Floats, Floats]:
    """A value is the base, plus the scale times the sinh of the output."""
    if not len(guess):
        return np.zeros((1, len(lift)), lift.dtype), np.full((1, len(lift)), softness, lift.dtype)
    return guess * lift, np.abs(guess)


def spread_scale(guess: Floats) -> Floats:
    scale: Floats = np.abs(guess).sum(axis=0) + (_LEAST_SCALE if len(guess) else 1)
    return scale


def outputs_of(emulator: Emulator, parameters: Parameters, inputs: Floats, rows: int) -> Floats:
    """Shape (rows, n), and finite whatever the emulator gives."""
    n = inputs.shape[1]
    if not n:
        return np.empty((rows, 0))
    found = np.asarray(emulator.evaluate(parameters, inputs.T.astype(np.float64, order="C")))
    if found.shape != (n, rows) or found.dtype.kind not in "biuf":
        raise ArgumentError(
            f"the emulator must return real numbers of shape {(n, rows)}, not {found.dtype} of "
            f"shape {found.shape}"
        )
    outputs: Floats = np.nan_to_num(found.T.astype(np.float64), copy=False)
    return outputs.clip(-LARGEST_OUTPUT, LARGEST_OUTPUT, out=outputs)


def checked_parameters(given: object) -> Parameters:
    """As arrays that a saved sampler can hold."""
    if not (isinstance(given, Mapping) and given and all(isinstance(name, str) for name in given)):
        raise ArgumentError("an emulator's fit must return a mapping from names to arrays")
    arrays = {name: np.array(array) for name, array in given.items()}
    for name, array in arrays.items():
        if array.dtype.kind not in "biuf":
            raise ArgumentError(f"an emulator's {name!r} must be real numbers, not {array.dtype}")
        if array.dtype not in (np.float32, np.int32, np.bool_):
            arrays[name] = array.astype(np.float64 if array.dtype.kind == "f" else np.int64)
    return arrays
