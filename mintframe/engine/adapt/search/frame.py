"""The coordinates that a mixture is fitted in."""

import functools

import attrs

from mintframe.engine.space.domain import Domain
from mintframe.engine.space.probits import probit_space, to_probits
from mintframe.protocols.arrays import Floats


@attrs.frozen(slots=False)
class Frame:
    """The coordinates of a mixture: those of the ``domain``, or its ``probit`` ones.

    Those are for a rare event, or if they are the ``normal`` ones, for modes.

    The axes are mapped in ``order``. The ``steady`` ones lead, and only they may decide a point's
    channel. The first ``unfolded`` ones are sure not to be folded.
    """

    domain: Domain
    order: tuple[int, ...]
    steady: tuple[int, ...]
    unfolded: int
    probit: bool = False
    normal: bool = False

    @property
    def rare(self) -> bool:
        return self.probit and not self.normal

    @functools.cached_property
    def space(self) -> Domain:
        """The range of these coordinates."""
        return probit_space(self.domain) if self.probit else self.domain

    def own(self, x: Floats) -> Floats:
        """Points (ndim, n) of the domain in these coordinates."""
        return to_probits(x, self.domain, normal=self.normal)[0] if self.probit else x
