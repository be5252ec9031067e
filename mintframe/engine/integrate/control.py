"""The integral as that of an emulator, from very many cheap points, plus that of what it leaves."""

import functools
from collections.abc import Sequence

import attrs
import numpy as np

from mintframe.engine.integrate.tally import Tally
from mintframe.engine.integrate.total import Total

# The control is used if it leaves under this share of the error. Two errors that differ only by
# chance are closer, so the choice hardly favours one that happens to be low.
_PAYING = 0.75
# And if it leaves no other column's error so many times larger.
_HARMLESS = 1.3


@attrs.frozen(eq=False, slots=False)
class Totals:
    """The ``tallies`` of real terms, and for each that of its emulator, or None.

    If it is ``decided``, the controls are used whatever they gain.
    """

    tallies: Sequence[Tally]
    controls: Sequence[Tally | None]
    decided: bool = False

    def of_terms(self, which: slice) -> "Totals":
        """With the choice that was made for all, so that the parts add up to the whole."""
        controls = [None if self.best is self.plain else own for own in self.controls[which]]
        return Totals(self.tallies[which], controls, decided=True)

    @functools.cached_property
    def plain(self) -> Total:
        return Total.of(self.tallies)

    @functools.cached_property
    def best(self) -> Total:
        """With the controls if they pay, whose rows of ``errors`` follow the real terms'."""
        if not any(self.controls):
            return self.plain
        left = [tally.residual or tally for tally in self.tallies]
        controlled = Total.of([*left, *filter(None, self.controls)])
        ratios = controlled.error / np.where(self.plain.error > 0, self.plain.error, np.inf)
        pays = 0 < ratios.min() < _PAYING and ratios.max() < _HARMLESS
        return controlled if pays or self.decided else self.plain

    @property
    def masses(self) -> list[float]:
        """Each term's integral of |fbar|, which for a positive one is its value."""
        masses = [tally.spread.mass for tally in self.tallies]
        for i, (tally, control) in enumerate(zip(self.tallies, self.controls, strict=True)):
            if control and self.best is not self.plain:
                masses[i] = max(
                    masses[i] + control.spread.mass - tally.emulated / tally.spread.count, 0
                )
        return masses
