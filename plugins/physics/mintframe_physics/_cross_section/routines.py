"""|M|² as separate routines, of which a point calls only the one for its own flavours."""

from collections.abc import Callable, Sequence

import attrs
import numpy as np

from mintframe_physics._arrays import Floats, Ints

# From momenta (n, legs, 4) and the strong coupling (n,) to |M|² (n,).
Routine = Callable[[Floats, Floats], Floats]

# MadGraph's SMATRIX drops for good the helicities that vanish in its first 20 calls.
WARM_UP = 32

# A routine that is small at the trial points keeps this share of an even chance.
_LEAST_SIZE = 0.01


@attrs.frozen(eq=False)
class Routines:
    """``of_subprocess`` numbers the routine of each subprocess, and ``sizes`` has a typical
    relative |M|² for each routine. ``power`` is that of αs in all of them, or None if it varies.
    """

    functions: Sequence[Routine]
    of_subprocess: Ints
    sizes: Floats | None = None
    power: int | None = None

    def measured(self, momenta: Floats, alpha_s: float) -> "Routines":
        """With ``sizes`` and ``power`` as they are at some generic momenta (n, legs, 4)."""
        values, halved = (
            np.abs([function(momenta, np.full(len(momenta), a)) for function in self.functions])
            for a in (alpha_s, alpha_s / 2)
        )
        usable = np.isfinite(values + halved) & (values > 0) & (halved > 0)
        powers = np.log2(values[usable] / halved[usable])
        power = round(float(np.median(powers))) if len(powers) else 0
        # Shares at each point, so that no single peak decides.
        values = np.where(usable, values, np.finfo(float).tiny)
        sizes = (values / values.sum(axis=0)).mean(axis=1) + _LEAST_SIZE / len(values)
        pure = np.allclose(powers, power, rtol=0, atol=1e-7)
        return attrs.evolve(self, sizes=sizes, power=power if pure else None)

    def guess(self) -> Floats:
        """What stands in for each subprocess's |M|² while the flavours are picked."""
        assert self.sizes is not None
        return self.sizes[self.of_subprocess]


class Corrections:
    """|M|² over its guess at n points. It is computed only where it is asked for, and once."""

    def __init__(self, routines: Routines, momenta: Floats, alpha_s: Floats) -> None:
        self._routines, self._momenta = routines, momenta
        self.alpha_s = np.broadcast_to(alpha_s, len(momenta))
        self._values = np.zeros((len(momenta), len(routines.functions)))
        self._known = np.zeros(self._values.shape, dtype=bool)

    def __call__(self, rows: Ints, subprocess: Ints) -> Floats:
        routine = self._routines.of_subprocess[subprocess]
        if len(routine) and (routine == routine[0]).all() and not self._known.any():
            # The array itself: an adaptor may have called the routine for it already, for a scale.
            only = routine[0]
            self._values[:, only] = self._routines.functions[only](self._momenta, self.alpha_s)
            self._known[:, only] = True
        missing = ~self._known[rows, routine]
        for i in np.unique(routine[missing]):
            at = np.unique(rows[missing & (routine == i)])
            self._values[at, i] = self._routines.functions[i](self._momenta[at], self.alpha_s[at])
            self._known[at, i] = True
        return self._values[rows, routine] / self._routines.guess()[subprocess]
