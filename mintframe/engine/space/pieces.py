"""Integrands whose value at a point is a sum of signed pieces, such as flavours.

Each piece is folded on its own. Events follow the sum of the pieces' sizes, and an event is one
piece, with its sign. So the engine's column 0 is that sum of sizes, and column 1 the integrand.
"""

import attrs
import numpy as np

from mintframe.engine.space.calling import as_numbers
from mintframe.engine.space.integrand import Inspected
from mintframe.errors import ArgumentError, MintError
from mintframe.protocols.arrays import Floats, Ints


@attrs.frozen(eq=False)
class Pieces:
    """The folded ``values`` (pieces, n) of groups with members ``x`` and their ``weights``.

    ``bias`` (n,) is the factor by which events are to favour each group. ``emulated`` is the part
    of the values that does not come from those members, but from an emulator's.
    """

    values: Floats
    bias: Floats
    x: Floats
    weights: Floats
    emulated: Floats | None = None

    @property
    def columns(self) -> Floats:
        return np.stack([self.bias * np.abs(self.values).sum(axis=0), self.values.sum(axis=0)])

    @property
    def negative(self) -> Floats:
        """The part of column 0 that makes negative events."""
        negative: Floats = -self.bias * self.values.clip(max=0).sum(axis=0)
        return negative

    def at(self, groups: Ints) -> "Pieces":
        arrays = attrs.astuple(self, recurse=False)
        return Pieces(*(array[..., groups] for array in arrays if array is not None))

    def drawn(self, rng: np.random.Generator) -> Ints:
        """One piece of each group, with the odds of its size."""
        sums = np.abs(self.values).cumsum(axis=0)
        drawn: Ints = (sums < (1 - rng.random(sums.shape[1])) * sums[-1]).sum(axis=0)
        return drawn


def folded_pieces(
    integrand: Inspected, x: Floats, weights: Floats, blind: tuple[int, ...], *, zero: bool
) -> tuple[Pieces, int, int]:
    """The pieces, the calls that they took, and how many of those were taken as ``zero``.

    ``x`` is (ndim, members, n). A member that weighs nothing may lie outside the domain.
    """
    inside = x[:, weights.argmax(axis=0), np.arange(weights.shape[1])]
    x, live = np.where(weights > 0, x, inside[:, None]), np.flatnonzero(weights.any(axis=0))
    found = _called(integrand, x[..., live], weights[:, live])
    values = np.zeros((len(found), weights.shape[1]))
    values[:, live] = found
    calls, nonfinite = len(weights) * len(live), 0
    if (bad := np.flatnonzero(~np.isfinite(values).all(axis=0))).size:
        # Only single calls can tell which members are at fault.
        members = x[..., bad].reshape(len(x), 1, -1)
        single = _called(integrand, members, weights[:, bad].reshape(1, -1))
        faulty = ~np.isfinite(single).all(axis=0)
        if faulty.any() and not zero:
            raise MintError(
                "a piece of the integrand is not finite at x = "
                f"{members[:, 0, faulty.argmax()].tolist()}. "
                "If zero is right for such points, pass nonfinite='zero'."
            )
        single[:, faulty] = 0
        values[:, bad] = single.reshape(len(single), -1, len(bad)).sum(axis=1)
        calls, nonfinite = calls + single.shape[1], int(faulty.sum())
    bias = np.ones(weights.shape[1])
    if integrand.bias is not None and (seen := np.flatnonzero(values.any(axis=0))).size:
        bias[seen] = integrand.bias(integrand.given, inside[:, seen], blind)
    return Pieces(values, bias, x, weights), calls, nonfinite


def _called(integrand: Inspected, x: Floats, weights: Floats) -> Floats:
    assert integrand.signed_pieces is not None
    if not (n := weights.shape[1]):
        return np.empty((1, 0))
    return as_rows("signed_pieces", integrand.signed_pieces(x.T.copy(), weights.T.copy()), n)


def as_rows(name: str, result: object, n: int) -> Floats:
    """What a member returned for n groups, as (k, n)."""
    values = as_numbers(result)
    if values.ndim != 2 or len(values) != n or values.dtype.kind == "c":
        raise ArgumentError(
            f"{name} must return real numbers with a row for each of the {n} groups, not "
            f"{values.dtype} of shape {values.shape}"
        )
    return values.T.copy()
