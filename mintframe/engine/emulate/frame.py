"""What an emulator sees of a point."""

import attrs
import numpy as np

from mintframe.engine.space.calling import call
from mintframe.engine.space.folding import Folded
from mintframe.engine.space.integrand import Inspected
from mintframe.engine.space.pieces import as_rows
from mintframe.protocols.arrays import Floats

# Coordinates and factors are resolved down to this, so that their logarithms stay moderate.
_TINY = 1e-9
# A coordinate is cut off at so many of its widths from the centre. Its logit goes on from there.
_FARTHEST = 8.0


@attrs.frozen(eq=False)
class Members:
    """The members of n groups: ``x`` (ndim, members, n), and their unfolded ``weights``.

    ``inputs`` (d, members, n) do not know the surrogate. ``lift`` is the part of the weights that
    the surrogate is blind to.
    """

    x: Floats
    weights: Floats
    inputs: Floats
    lift: Floats

    @property
    def heaviest(self) -> Floats:
        """One member of each group, which is inside the domain if any is."""
        return self.x[:, self.weights.argmax(axis=0), np.arange(self.weights.shape[1])]


@attrs.frozen(eq=False, kw_only=True)
class Frame:
    """Weights count in ``unit``, and x from ``centre`` in ``width``, both of shape (ndim,).

    The rows that are fitted are the integrand's pieces if ``by_piece``, else just column 0. The
    surrogate counts times ``gain``, which is 0 if it is not used, and is ``blind`` to some axes.
    """

    unit: float
    centre: Floats
    width: Floats
    by_piece: bool
    gain: float
    blind: tuple[int, ...]

    def members(self, folded: Folded, integrand: Inspected, z: Floats) -> Members:
        """Of the groups at points z (ndim, n)."""
        groups = folded.groups(z.copy())
        x, weights = folded.placed(integrand, groups)
        weights, y = weights * folded.members, np.empty((len(z), *folded.folds.shape, z.shape[1]))
        for row, spread in zip(y, folded.folds.spread(z), strict=True):
            row[...] = spread
        seen = folded.without(self.blind)
        lift = groups.jacobian / (groups if seen is folded else seen.groups(z.copy())).jacobian
        scaled = (x - self.centre[:, None, None]) / self.width[:, None, None]
        views = _logit(y.reshape(x.shape)), _logit(groups.x), scaled.clip(-_FARTHEST, _FARTHEST)
        lengths = [np.sqrt(np.square(view).sum(axis=0)) for view in views]
        factors = [groups.jacobian, weights / groups.jacobian, lift]
        logs = [np.log(factor.clip(np.finfo(float).tiny)) for factor in factors]
        inputs = np.concatenate([*views, lengths, logs])
        inputs[:, ~(weights > 0)] = 0
        return Members(x, weights, inputs, lift)

    def surrogate(self, folded: Folded, integrand: Inspected, members: Members) -> Floats:
        """Its values, (rows, members, n), where one member stands for all if they share it.

        Without a surrogate it has no rows.
        """
        x, live = members.x, members.weights > 0
        if not self.gain:
            return np.empty((0, 1, live.shape[1]))
        if shares_surrogate(folded, integrand):
            x, live = members.heaviest[:, None], live.max(axis=0, keepdims=True)
        found = self._called(folded, integrand, x[:, live]) if live.any() else np.empty((1, 0))
        values = np.zeros((len(found), *live.shape))
        values[:, live] = np.nan_to_num(found, posinf=0.0, neginf=0.0)
        return values

    def guess(self, members: Members, surrogate: Floats) -> Floats:
        """The weights that the surrogate's values stand for, without the lift, in the unit."""
        return surrogate * (members.weights / members.lift * (self.gain / self.unit))

    def _called(self, folded: Folded, integrand: Inspected, x: Floats) -> Floats:
        assert integrand.surrogate is not None
        if not (self.by_piece and integrand.surrogate_pieces):
            return call(integrand.surrogate, x.copy())[:1]
        pieces = as_rows("surrogate_pieces", integrand.surrogate_pieces(x.T.copy()), x.shape[1])
        return pieces * bias_at(folded, integrand, x, np.nan_to_num(pieces))


def shares_surrogate(folded: Folded, integrand: Inspected) -> bool:
    return bool(integrand.shared_axes) and not set(integrand.shared_axes or ()) & {*folded.varying}


def with_guess(inputs: Floats, guess: Floats) -> Floats:
    """The inputs (d, ...) with the size of the surrogate's guess (rows, ...), if there is one."""
    if not len(guess):
        return inputs
    return np.concatenate([inputs, np.log(np.abs(guess).sum(axis=0, keepdims=True) + _TINY)])


def bias_at(folded: Folded, integrand: Inspected, x: Floats, rows: Floats) -> Floats:
    """At those of the points (ndim, n) where any of the ``rows`` is not zero, and 1 elsewhere."""
    bias, wanted = np.ones(x.shape[1]), np.count_nonzero(rows, axis=0) > 0
    if integrand.bias is not None and wanted.any():
        bias[wanted] = integrand.bias(integrand.given, x[:, wanted], folded.varying)
    return bias


def _logit(y: Floats) -> Floats:
    logit: Floats = np.log((y + _TINY) / (1 + _TINY - y))
    return logit
