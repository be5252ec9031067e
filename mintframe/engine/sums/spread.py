"""How a column's weights are spread, which tells whether their error can be trusted."""

import attrs
import numpy as np

from mintframe.errors import MintError
from mintframe.protocols.arrays import Floats

# The variance of a variance needs moments up to the fourth.
_POWERS = np.arange(1, 5)
# Sums of up to 1e13 such weights stay finite.
_LARGEST = 1e295


@attrs.frozen(eq=False)
class Spread:
    """``sums`` are of (|w| / largest)^p for p = 1 to 4, and ``negative`` of that for w < 0."""

    count: int
    largest: float
    sums: Floats
    negative: float

    @classmethod
    def of(cls, weights: Floats) -> "Spread":
        low, high = float(weights.min()), float(weights.max())
        largest = max(high, -low)
        if largest > _LARGEST:
            raise MintError(
                f"a weight of {largest:.3g} is too large to sum; scale the integrand down"
            )
        if largest == 0:
            return cls(len(weights), 0.0, np.zeros(4), 0.0)
        sizes = weights / largest
        negative = -float(sizes.clip(-1, 0).sum()) if low < 0 else 0.0
        if low < 1e-70 * largest:  # arithmetic on numbers that underflow is very slow
            sizes = np.abs(sizes) + 1e-70
        squares = sizes * sizes
        sums = [
            sizes.sum(),
            squares.sum(),
            *(np.einsum("i,i", squares, a) for a in (sizes, squares)),
        ]
        return cls(len(weights), largest, np.array(sums), negative)

    def __add__(self, other: "Spread") -> "Spread":
        largest = max(self.largest, other.largest)
        a, b = (part.largest / (largest or 1.0) for part in (self, other))
        return Spread(
            self.count + other.count,
            largest,
            self.sums * a**_POWERS + other.sums * b**_POWERS,
            self.negative * a + other.negative * b,
        )

    @property
    def mass(self) -> float:
        """The mean of |w|."""
        return self.largest * float(self.sums[0] / self.count)

    @property
    def negative_fraction(self) -> float:
        return self.negative / float(self.sums[0]) if self.largest else 0.0

    @property
    def carry_sum(self) -> float:
        """About how many points carry the sum."""
        return float(self.sums[0] ** 2 / self.sums[1]) if self.largest else 0.0

    @property
    def relative_variance(self) -> float:
        return max(self.count / self.carry_sum - 1, 0.0) if self.largest else 0.0

    @property
    def carry_variance(self) -> float:
        """About how many points carry the variance."""
        if self.relative_variance < 1e-5:  # too flat to resolve from these sums
            return float(self.count)
        mean, second, third, fourth = self.sums / self.count
        central = fourth - 4 * third * mean + 6 * second * mean**2 - 3 * mean**4
        return float(self.count * (second - mean**2) ** 2 / central)


@attrs.frozen(eq=False)
class Spreads:
    """The same for several columns, with ``largest`` (k,) and ``sums`` (k, 4)."""

    count: int
    largest: Floats
    sums: Floats

    @classmethod
    def of(cls, sizes: Floats) -> "Spreads":
        """From |weights| of shape (k, n)."""
        largest = sizes.max(axis=1)
        scaled = sizes / np.where(largest > 0, largest, 1)[:, None] + 1e-70
        squares = scaled * scaled
        higher = (np.einsum("kn,kn->k", squares, a) for a in (scaled, squares))
        sums = np.array([scaled.sum(axis=1), squares.sum(axis=1), *higher])
        return cls(sizes.shape[1], largest, sums.T)

    def __add__(self, other: "Spreads") -> "Spreads":
        largest = np.maximum(self.largest, other.largest)
        unit = np.where(largest > 0, largest, 1)
        a, b = (p.sums * (p.largest / unit)[:, None] ** _POWERS for p in (self, other))
        return Spreads(self.count + other.count, largest, a + b)

    def column(self, k: int) -> Spread:
        return Spread(self.count, float(self.largest[k]), self.sums[k], 0.0)
