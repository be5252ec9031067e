"""How a term's excess depends on its height, so that the height can be changed after training."""

import attrs
import numpy as np

from mintframe.engine.envelope.calibration import unseen_tail
from mintframe.protocols.arrays import Floats

# The factors by which a height can be changed: so many for each factor of 2, over so many of those.
_FINENESS, _BELOW, _ABOVE = 20, 14, 8
# A height so many times the sum of the sizes is above all of them, and its square is still a float.
_FAR_ABOVE = 1e100
TRAINED = _FINENESS * _BELOW
FACTORS = 2.0 ** (np.arange(-TRAINED, _FINENESS * _ABOVE + 1) / _FINENESS)


@attrs.frozen(eq=False)
class Curve:
    """From the points held out, for the envelope and its screen both times each of `FACTORS`.

    ``above`` is the share of the term's mass in points that are then overweight, ``excess`` that
    above the height, and ``errors`` the standard error of the excess. ``calls`` is the integral of
    the trained height under the screen, and ``place`` the index of the factor that is in use.
    """

    above: Floats
    excess: Floats
    errors: Floats
    calls: float
    place: int = TRAINED

    @classmethod
    def of(cls, sizes: Floats, heights: Floats, *, with_tail: bool) -> "Curve":
        """``with_tail`` allows for a point beyond those seen, as a screen's height did."""
        calls = float(heights.mean()) if len(heights) else 0.0
        if not sizes.any():
            zeros = np.zeros(len(FACTORS))
            return cls(zeros, zeros, zeros, calls)
        total = sizes.sum()
        sizes, heights = sizes / total, np.minimum(heights, _FAR_ABOVE * total) / total
        with np.errstate(divide="ignore"):
            passed = np.ceil(_FINENESS * np.log2(sizes / heights) + TRAINED)
        index = passed.clip(0, len(FACTORS)).astype(np.intp)

        def beyond(values: Floats) -> Floats:
            return np.bincount(index, values, len(FACTORS) + 1)[:0:-1].cumsum()[::-1]

        above, mixed = beyond(sizes), beyond(sizes * heights)
        squares = beyond(sizes**2) - 2 * FACTORS * mixed + FACTORS**2 * beyond(heights**2)
        if with_tail:
            tail = unseen_tail(sizes, heights, np.full(len(sizes), np.inf))
            squares += np.square([tail.above(factor) for factor in FACTORS])
        excess = (above - FACTORS * beyond(heights)).clip(0, 1)
        return cls(above, excess, np.sqrt(squares.clip(0)), calls)

    def shares(self, edges: Floats) -> Floats:
        """Of the mass, between these ratios of integrand to height. The first edge is 0."""
        inner = np.interp(np.log(edges[1:-1] * FACTORS[self.place]), np.log(FACTORS), self.above)
        shares: Floats = -np.diff(inner, prepend=float(self.above.any()), append=0.0)
        return shares


@attrs.frozen(eq=False, kw_only=True)
class Calibration:
    """The ``max_excess`` that the heights are set for, and a curve for each term.

    The points held out resolve no ``max_excess`` below ``resolved``. ``automatic`` says that
    "auto" chose it.
    """

    max_excess: float
    resolved: float
    curves: tuple[Curve, ...]
    automatic: bool = False

    @property
    def raised(self) -> bool:
        return self.automatic and self.max_excess == RELAXED


# With max_excess="auto", this is taken if it leaves under that share of the calls.
RELAXED, SAVING = 0.01, 0.5
