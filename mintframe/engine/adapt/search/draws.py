"""Points that the search has evaluated."""

import math

import attrs
import numpy as np

from mintframe.engine.adapt.heavy_points import HeavyPoints
from mintframe.engine.space.domain import Domain
from mintframe.engine.sums.moments import effective_count
from mintframe.protocols.arrays import Floats, Ints


@attrs.frozen(eq=False)
class Draws:
    """Points (ndim, n) of the domain, with log |f| and the logarithm of the mass each stands for.

    That mass is infinite where it is unknown, as for a point that was climbed to.
    """

    x: Floats
    logs: Floats
    log_masses: Floats = attrs.field()

    @log_masses.default
    def _unknown(self) -> Floats:
        return np.full(len(self.logs), np.inf)

    def __len__(self) -> int:
        return len(self.logs)

    @classmethod
    def none(cls, ndim: int) -> "Draws":
        return cls(np.empty((ndim, 0)), np.empty(0))

    @classmethod
    def joined(cls, *parts: "Draws") -> "Draws":
        fields = zip(*((p.x, p.logs, p.log_masses) for p in parts), strict=True)
        return cls(*(np.concatenate(field, axis=-1) for field in fields))

    @classmethod
    def pooled(cls, *samples: "Draws") -> "Draws":
        """Several estimates of one distribution as one, each counting for its effective points."""
        seen = [s for s in samples if len(s)] or samples[:1]
        counts = [
            effective_count(np.exp(s.log_masses - s.log_masses.max(initial=-1e300))) for s in seen
        ]
        return cls.joined(
            *(
                attrs.evolve(s, log_masses=s.log_masses + math.log(count / sum(counts)))
                if count
                else s
                for s, count in zip(seen, counts, strict=True)
            )
        )

    @classmethod
    def of_heavy(cls, heavy: HeavyPoints, domain: Domain) -> "Draws":
        x, jacobian = domain.place(heavy.x)
        with np.errstate(divide="ignore"):
            return cls(x, np.log(heavy.sizes) - np.log(jacobian), np.log(heavy.masses))

    def as_heavy(self, domain: Domain) -> HeavyPoints:
        unit, slopes = domain.locate(self.x)
        sizes = np.exp(np.minimum(self.logs + np.log(slopes).sum(axis=0), 700))
        with np.errstate(over="ignore"):
            return HeavyPoints(unit, sizes, np.exp(self.log_masses))

    def take(self, chosen: Ints | np.typing.NDArray[np.bool_] | slice) -> "Draws":
        return Draws(self.x[:, chosen], self.logs[chosen], self.log_masses[chosen])

    def heaviest(self, count: int) -> "Draws":
        heavy = self
        if 0 < count < len(self):  # which spares sorting them all
            heavy = self.take(self.log_masses >= np.partition(self.log_masses, -count)[-count])
        return heavy.take(np.argsort(-heavy.log_masses, kind="stable")[:count])

    @property
    def nonzero(self) -> "Draws":
        return self.take(self.logs > -np.inf)

    @property
    def weighed(self) -> "Draws":
        """Those whose mass is known."""
        return self.take(self.log_masses < np.inf)

    @property
    def unweighed(self) -> "Draws":
        return self.take(self.log_masses == np.inf)
