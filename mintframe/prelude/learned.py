"""What one run can hand to the next."""

import attrs
import numpy as np

from mintframe.engine.adapt.state import Adaptation, Adapted
from mintframe.engine.model import Model
from mintframe.engine.settings import Settings
from mintframe.engine.space.channels import Declared, Split
from mintframe.engine.space.domain import Domain
from mintframe.engine.space.grid import Grid
from mintframe.engine.space.peak import Peak
from mintframe.engine.space.probits import from_probits
from mintframe.engine.space.shell import Shell
from mintframe.forms.form import Form
from mintframe.protocols.arrays import Floats

# So many points of an old grid lead to its mode, even if one or two fall in a tail.
_HINTS = 4


@attrs.frozen(eq=False)
class Learned:
    """The channels, and each term's grid and mass. It holds no code and no sampled point."""

    domain: Domain
    split: Split | None
    grids: tuple[Grid, ...]
    masses: tuple[float, ...]
    form: Form

    @classmethod
    def of_model(cls, model: Model, form: Form) -> "Learned":
        grids, masses = zip(*((t.grid, t.outlook.mass) for t in model.terms), strict=True)
        return cls(model.domain, model.split, grids, masses, form)

    @classmethod
    def of_state(cls, domain: Domain, state: Adaptation, form: Form) -> "Learned":
        grids, masses = zip(*((term.grid, term.mass) for term in state.terms), strict=True)
        return cls(domain, state.split, grids, masses, form)

    @property
    def bins(self) -> int:
        grid = self.grids[0]
        return grid.axes[grid.order[0]].bins

    def state(self, settings: Settings) -> Adaptation | None:
        """To go on from. None if these settings could not have led to it."""
        if not (any(self.masses) and self._split_suits(settings)):
            return None
        terms = []
        for grid, mass in zip(self.grids, self.masses, strict=True):
            for k, axis in enumerate(grid.axes):
                allowed = () if settings.correlated is False else settings.possible_parents(k)
                if axis.selector and not set(axis.selector.parents) <= set(allowed):
                    return None
            own = Grid(grid.axes, settings.order)
            terms.append(Adapted(own, own, masses=(mass,), variances=(self.form.variance or 0.0,)))
        return Adaptation(tuple(terms), self.split)

    def hints(self, domain: Domain, rng: np.random.Generator) -> Floats:
        """Points (ndim, n) of ``domain`` where the integrand was large."""
        channels = self.split.channels if self.split else ()
        points = [channel.middle[:, None] for channel in channels if isinstance(channel, Peak)]
        if self.split and self.split.probit:
            points = [from_probits(z, self.domain, normal=self.split.normal)[0] for z in points]
        y = rng.random((domain.ndim, _HINTS))
        self.grids[0].map(y, y)
        x = self.domain.wrapped(np.hstack([*points, self.domain.place(y)[0]]))
        return x[:, domain.contains(x)]

    def _split_suits(self, settings: Settings) -> bool:
        if self.split is None:
            return not settings.declared
        channels, steady = self.split.channels[1:], settings.steady
        own, new = self.domain, settings.domain
        if (own.bounds, own.periodic) != (new.bounds, new.periodic) or set(
            self.split.steady
        ) != set(steady):
            return False
        if isinstance(channels[0], Declared):
            return channels == settings.declared
        folded = settings.folds is None or max(settings.folds) > 1
        return settings.seek_channels and not (folded and Shell in map(type, channels))
