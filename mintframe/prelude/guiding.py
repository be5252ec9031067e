"""Which columns the grid serves, in what units, and to what tolerances."""

import attrs
import numpy as np

from mintframe.engine.settings import Settings
from mintframe.engine.space.axis_maps import TINY
from mintframe.forms.form import Form
from mintframe.forms.layout import Layout
from mintframe.prelude.scales import Sizes
from mintframe.protocols.arrays import Floats

# However loose its tolerance, a column that is served has this weight beside the most demanding.
_LEAST_WEIGHT = 0.03
# Parts of a complex number within this factor share a unit, since the modulus is the smoother.
_ALIKE = 4
# A value within so many errors of 0 may be one, since noise all but never reaches further.
_NEAR_ZERO = 4.5


@attrs.frozen(eq=False)
class Tolerances:
    """``rtol`` and ``atol`` for each of the integrand's own columns, with 0 for none."""

    rtol: Floats
    atol: Floats

    @classmethod
    def of(cls, settings: Settings, form: Form, columns: int) -> "Tolerances":
        """A single number is for every component, but of plain columns only for the first."""
        rtol, atol = settings.tolerances(columns)
        for given, row in ((settings.rtol, rtol), (settings.atol, atol)):
            if form.layout and len(given) == 1:
                row[:] = given[0]
        if form.shift is not None:
            with np.errstate(divide="ignore"):
                atol = np.where(atol > 0, np.exp((np.log(atol) - form.shift).clip(-700, 700)), 0)
        return cls(rtol, atol)

    def served(self, form: Form, *, events: bool) -> list[bool] | None:
        """The columns that need a guide. None where column 0 can lead."""
        if form.layout:
            return [True] * len(self.rtol)
        asked = self.rtol + self.atol > 0
        return asked.tolist() if asked[1:].any() and not events else None

    def scales(self, sizes: Sizes, served: list[bool], layout: Layout | None) -> Floats:
        """Units in which each column counts by how hard its tolerance is to meet."""
        masses = sizes.units
        if layout:
            other = masses[layout.partners]
            alike = np.abs(np.log(other) - np.log(masses)) < np.log(_ALIKE)
            masses = np.where(alike, np.maximum(masses, other), masses)
        with np.errstate(over="ignore"):
            loose = np.maximum(self.rtol, self.atol / masses).clip(0, 1e100)
        weights = np.ones(len(masses))
        if loose.any():
            weights = loose[loose > 0].min() / np.where(loose > 0, loose, np.inf)
        return np.where(served, masses / weights.clip(_LEAST_WEIGHT), np.inf)

    def attainable(self, sizes: Sizes, layout: Layout) -> "Tolerances":
        """No rtol can be met on a zero, so a part that cancels is held to its number's modulus."""
        cancels = np.abs(sizes.values) <= _NEAR_ZERO * sizes.errors
        other = np.where(cancels, 0.0, np.abs(sizes.values))[layout.partners]
        floor = np.where(cancels, self.rtol * other, 0.0) + TINY * (self.rtol > 0)
        return Tolerances(self.rtol, np.maximum(self.atol, floor))

    def for_engine(self, form: Form) -> dict[str, tuple[float, ...]]:
        """The fields of `Settings`. The guide has no tolerance."""
        rows = {"rtol": self.rtol, "atol": self.atol}
        return {name: (*[0.0] * form.guided, *row.tolist()) for name, row in rows.items()}
