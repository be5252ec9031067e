"""The user's integrand, with its optional members read once."""

from collections.abc import Callable, Sequence
from typing import Any

import attrs
import numpy as np

from mintframe.protocols.arrays import Floats
from mintframe.protocols.record import Beams


@attrs.frozen(eq=False)
class Inspected:
    """``function`` is the object as it was given. `mintframe.Integrand` describes the rest.

    A member that it lacks is None.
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

    @classmethod
    def of(cls, function: Any) -> "Inspected":
        optional = (field.name for field in attrs.fields(cls)[1:])
        members: dict[str, Any] = {name: getattr(function, name, None) for name in optional}
        for name in ("shared_axes", "record_axes"):
            if isinstance(members[name], np.ndarray):  # which has no truth value
                members[name] = members[name].tolist()
        return cls(function, **members)

    def __reduce__(self) -> tuple[Any, ...]:
        """A worker reads the members of its own copy, so only the function need pickle."""
        return Inspected.of, (self.function,)
