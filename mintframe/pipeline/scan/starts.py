"""What one point hands to the next."""

from collections.abc import Mapping

import attrs
import numpy as np

from mintframe.api.setup import Planned, Setup
from mintframe.engine.space.channels import Declared
from mintframe.prelude.learned import Learned
from mintframe.protocols.estimate import Estimate

# Stands for the name of the one part of an integrand that is no sum.
_WHOLE = ""


@attrs.frozen(eq=False)
class Start:
    """The number of a finished point, and what each of its parts has learned."""

    point: int
    parts: Mapping[str, Learned]

    @classmethod
    def of(cls, point: int, estimate: Estimate) -> "Start":
        parts = estimate.parts or {_WHOLE: estimate}
        return cls(point, {name: own._learned for name, own in parts.items()})

    def fitted(self, setup: Setup) -> Estimate | None:
        """As ``start=`` takes it, or None if it has other parts, axes or channels.

        Whether the grids still fit the integrand is for the prelude to test.
        """
        planned = {part.name or _WHOLE: part for part in setup.parts}
        if planned.keys() != self.parts.keys():
            return None
        found = {}
        for name, part in planned.items():
            if (learned := _for_part(self.parts[name], part)) is None:
                return None
            found[name] = attrs.evolve(_NOTHING, learned=learned)
        return found.get(_WHOLE) or attrs.evolve(_NOTHING, parts=found)


_NOTHING = Estimate(value=0.0, error=0.0, correlation=np.ones((1, 1)), calls=0, points=0, seed=0)


def _for_part(learned: Learned, part: Planned) -> Learned | None:
    """Declared channels count by their places, since a name may hold a scanned mass."""
    settings, split = part.settings, learned.split
    before = [own for own in (split.channels if split else ()) if isinstance(own, Declared)]
    alike = learned.domain.ndim == settings.ndim and len(before) == len(settings.declared)
    if not (alike and settings.method.learns):
        return None
    if split and before:
        split = attrs.evolve(split, channels=(split.channels[0], *settings.declared))
    return attrs.evolve(learned, split=split)
