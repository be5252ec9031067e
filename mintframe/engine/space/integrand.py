"""The user's integrand, with its optional members read once."""

import functools
from collections.abc import Callable, Mapping, Sequence
from typing import Any, Protocol

import attrs
import numpy as np

from mintframe.engine.space.members import Members
from mintframe.protocols.arrays import Floats
from mintframe.protocols.contracts import Channel
from mintframe.protocols.emulator import Emulator
from mintframe.protocols.inputs import Keys
from mintframe.protocols.record import Beams, Draw

# Those that are read at once. The rest may take time, or change during a run.
_FIELDS = (
    *("ndim", "bounds", "column_names", "fold_sum", "shared_axes"),
    *("surrogate", "record", "record_axes", "beams", "file_header"),
    *("signed_pieces", "varied_pieces", "record_maxima", "maxima_points"),
    "surrogate_pieces",
)


class Limits(Protocol):
    """Limits that depend on earlier axes, which the engine's domain has as (0, 1)."""

    @property
    def axes(self) -> tuple[int, ...]:
        """Those that have such limits."""

    def place(self, box: Floats) -> tuple[Floats, Floats]:
        """The integrand's points for those (ndim, n) of the domain, and the Jacobian."""

    def locate(self, x: Floats) -> Floats:
        """The inverse of `place`."""

    def channel(self, channel: Channel) -> Channel:
        """A channel of the integrand's coordinates, as one of the domain."""


@attrs.frozen(eq=False)
class Inspected:
    """``function`` is the object as it was given. `mintframe.Integrand` describes the rest.

    A member that it lacks is None. ``given_channels`` go before its own. They, the ``limits``, the
    ``bias`` and the ``emulator`` are the code that the user gave beside it. ``table_keys`` are as
    in `Inputs`. With ``earlier`` its own channels are its ``earlier_channels``, if it has any.
    """

    function: Any
    ndim: int | None = None
    bounds: Sequence[Sequence[Any]] | None = None
    column_names: Sequence[str] | None = None
    fold_sum: Callable[[Floats, Floats], Any] | None = None
    shared_axes: Sequence[int] | None = None
    surrogate: Callable[[Floats], Any] | None = None
    record: Callable[..., Any] | None = None
    record_axes: Sequence[int] | None = None
    beams: Beams | None = None
    file_header: Mapping[str, str] | None = None
    signed_pieces: Callable[[Floats, Floats], Any] | None = None
    varied_pieces: Callable[[Draw], Any] | None = None
    record_maxima: Callable[[Floats, Floats, np.random.Generator], Any] | None = None
    maxima_points: float | None = None
    surrogate_pieces: Callable[[Floats], Any] | None = None
    given_channels: Sequence[Channel] | None = None
    limits: Limits | None = None
    bias: Any = None
    emulator: Emulator | None = None
    earlier: bool = False
    table_keys: Keys | None = None

    @classmethod
    def of(cls, function: Any, *beside: Any) -> "Inspected":
        """``beside`` are the given channels, the limits, the bias, the emulator and ``earlier``."""
        members = Members(function)
        return cls(function, *(getattr(members, name) for name in _FIELDS), *beside)

    @property
    def members(self) -> Members:
        """The user's own."""
        return Members(self.given.function)

    @property
    def given(self) -> "Inspected":
        """The user's own, where this one wraps it."""
        return self

    @functools.cached_property
    def channels(self) -> tuple[Channel, ...]:
        """Read only when they are wanted, since an integrand may take time to build them."""
        channels = self._own_channels() if self.given_channels is None else self.given_channels
        return tuple(map(self.limits.channel, channels) if self.limits else channels)

    @property
    def parts(self) -> "Mapping[str, Inspected]":
        """Those of a sum, by name. Any other integrand has none."""
        return {}

    @property
    def record_calls(self) -> int:
        return int(self.members.record_calls or 0)

    @property
    def least_batch(self) -> int:
        """Work is not cut into calls of fewer points than this, merely so that workers share it."""
        owns = self.parts.values() or [self]
        return min(int(own.members.least_batch or 1) for own in owns)

    @property
    def least_events(self) -> int:
        return max(int(own.members.least_events or 1) for own in self.parts.values() or [self])

    def part(self, index: int | None) -> "Inspected":
        return self if index is None else list(self.parts.values())[index]

    def with_parts(self, parts: "Sequence[Inspected]") -> "Inspected":
        """Any integrand that is no sum is its own single part."""
        return parts[0]

    def end_run(self) -> None:
        for own in (*self.parts.values(), self):
            own.members.end()

    def coordinates(self, x: Floats) -> Floats:
        """Points (ndim, n) of the engine's domain, as the user's function gets them."""
        return self.limits.place(x)[0] if self.limits and x.size else x

    def described(self, column: int, x: Floats) -> tuple[int, Floats]:
        """A column and a point (ndim,) of the engine's, as the user knows them."""
        return column, self.coordinates(x[:, None])[:, 0]

    def _own_channels(self) -> Sequence[Channel]:
        own = self.members.earlier_channels if self.earlier else None
        own = self.members.channels if own is None else own
        # The name is a common one, and an integrand may mean something else by it.
        if isinstance(own, Sequence) and any(hasattr(item, "density") for item in own):
            return own
        return ()

    def __reduce__(self) -> tuple[Any, ...]:
        """A worker reads the members of its own copy, so they need not pickle."""
        beside = self.given_channels, self.limits, self.bias, self.emulator, self.earlier
        return Inspected.of, (self.function, *beside)


@attrs.frozen(eq=False)
class Summed(Inspected):
    """A sum. Its ``function`` only describes the whole, and its parts are called."""

    by_name: Mapping[str, Inspected] = attrs.field(factory=dict)

    @classmethod
    def over(
        cls, function: Any, parts: Mapping[str, Inspected], table_keys: Keys | None = None
    ) -> "Summed":
        first, members = next(iter(parts.values())), Members(function)
        headers = [*(part.file_header for part in parts.values()), members.file_header]
        return cls(
            function,
            column_names=first.column_names,
            beams=members.beams or first.beams,
            file_header={tag: text for own in headers for tag, text in (own or {}).items()},
            table_keys=table_keys,
            by_name=dict(parts),
        )

    @property
    def parts(self) -> Mapping[str, Inspected]:
        return self.by_name

    def with_parts(self, parts: Sequence[Inspected]) -> Inspected:
        return attrs.evolve(self, by_name=dict(zip(self.by_name, parts, strict=True)))

    def __reduce__(self) -> tuple[Any, ...]:
        return Summed.over, (None, self.by_name)
