"""The user's integrand, with its optional members read once."""

import functools
from collections.abc import Callable, Sequence
from typing import Any

import attrs
import numpy as np

from mintframe.protocols.arrays import Floats
from mintframe.protocols.contracts import Channel
from mintframe.protocols.record import Beams


@attrs.frozen(eq=False)
class Inspected:
    """``function`` is the object as it was given. `mintframe.Integrand` describes the rest.

    A member that it lacks is None. ``given_channels`` go before its own.
    """

    function: Any
    ndim: int | None = None
    bounds: Sequence[Sequence[float]] | None = None
    column_names: Sequence[str] | None = None
    fold_sum: Callable[[Floats, Floats], Any] | None = None
    shared_axes: Sequence[int] | None = None
    surrogate: Callable[[Floats], Any] | None = None
    record: Callable[[Floats, np.random.Generator], Any] | None = None
    record_axes: Sequence[int] | None = None
    beams: Beams | None = None
    given_channels: Sequence[Channel] | None = None

    @classmethod
    def of(cls, function: Any, given_channels: Sequence[Channel] | None = None) -> "Inspected":
        optional = (field.name for field in attrs.fields(cls)[1:-1])
        members: dict[str, Any] = {name: getattr(function, name, None) for name in optional}
        for name in ("shared_axes", "record_axes"):
            if isinstance(members[name], np.ndarray):  # which has no truth value
                members[name] = members[name].tolist()
        return cls(function, **members, given_channels=given_channels)

    @functools.cached_property
    def channels(self) -> tuple[Channel, ...]:
        """Read only when they are wanted, since an integrand may take time to build them."""
        if self.given_channels is not None:
            return tuple(self.given_channels)
        own = getattr(self.function, "channels", None)
        # The name is a common one, and an integrand may mean something else by it.
        if isinstance(own, Sequence) and any(hasattr(item, "density") for item in own):
            return tuple(own)
        return ()

    def __reduce__(self) -> tuple[Any, ...]:
        """A worker reads the members of its own copy, so they need not pickle."""
        return Inspected.of, (self.function, self.given_channels)
