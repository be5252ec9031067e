"""The one reader of an integrand's optional members. `mintframe.capabilities` has their types."""

import difflib
import inspect
import math
import numbers
from collections.abc import Callable, Mapping, Sequence
from typing import Any, Generic, TypeVar

import attrs
import numpy as np

from mintframe.errors import ArgumentError
from mintframe.protocols.arrays import Floats
from mintframe.protocols.contracts import Channel
from mintframe.protocols.inputs import Keys, start_of
from mintframe.protocols.record import Beams, Draw

Value = TypeVar("Value")

# Names this alike differ by one letter, as "beam" and "beams" do.
_ALIKE = 0.88


@attrs.frozen
class _Rule:
    """What a member must be, in words and as a test."""

    words: str
    holds: Callable[[Any], bool]


def _is_count(value: object) -> bool:
    return isinstance(value, numbers.Real) and 0 <= float(value) < math.inf


def _is_mapping(value: object, of: Callable[[Any], bool]) -> bool:
    return isinstance(value, Mapping) and all(
        isinstance(k, str) and of(v) for k, v in value.items()
    )


def _is_text(value: object) -> bool:
    return isinstance(value, str)


def _is_list(value: Any, of: type) -> bool:
    return np.iterable(value) and not _is_text(value) and all(isinstance(v, of) for v in value)


_METHOD = _Rule("a method", callable)
_COUNT = _Rule("a number from 0 up", _is_count)
_AXES = _Rule("a sequence of axis numbers", lambda value: _is_list(value, numbers.Integral))
_NAMES = _Rule("a sequence of names", lambda value: _is_list(value, str))
_MAPPING = _Rule("a mapping", lambda value: isinstance(value, Mapping))
_KEYS = _Rule(
    "a mapping from label to a mapping from key to text",
    lambda value: _is_mapping(value, lambda keys: _is_mapping(keys, _is_text)),
)
# For those that are checked against something else: the domain, the columns, the record.
_LATER = _Rule("", lambda value: True)


@attrs.define
class _Member(Generic[Value]):
    """Read anew at each use, and None if it is absent.

    One that serves only ``events`` is checked only for those, since an integrand that makes none
    may mean something else by the name.
    """

    rule: _Rule
    events: bool = False
    name: str = ""

    def __set_name__(self, owner: type, name: str) -> None:
        self.name = name

    def __get__(self, members: "Members", owner: type) -> Value | None:
        value = self.unchecked(members)
        if not self.events:
            self.check(value)
        return value

    def unchecked(self, members: "Members") -> Value | None:
        value: Any = getattr(members.function, self.name, None)
        if self.rule is _AXES and isinstance(value, np.ndarray):  # which has no truth value
            value = value.tolist()
        found: Value | None = value
        return found

    def check(self, value: object) -> None:
        if value is not None and not self.rule.holds(value):
            raise ArgumentError(
                f"the integrand's {self.name} must be {self.rule.words}, "
                f"not {start_of(repr(value))}"
            )


class _Parts(_Member[Mapping[str, Any]]):
    """A run calls the parts and never the sum, so a wrapper with its own call is no sum."""

    def unchecked(self, members: "Members") -> Mapping[str, Any] | None:
        function = members.function
        # Ours only pass a call on.
        while type(function).__module__.startswith("mintframe.") and hasattr(function, "_function"):
            function = function._function
        forwards = inspect.getattr_static(function, self.name, None) is None
        return None if forwards and callable(function) else super().unchecked(members)


class Members:
    """``function`` is the object as it was given. `mintframe.Integrand` describes the rest."""

    ndim = _Member[int](_LATER)
    bounds = _Member[Sequence[Sequence[Any]]](_LATER)
    column_names = _Member[Sequence[str]](_LATER)
    channels = _Member[Sequence[Channel]](_LATER)
    earlier_channels = _Member[Sequence[Channel]](_LATER)
    summed_parts = _Parts(_LATER)
    # Read from a factory, before any integrand is built.
    scan_points = _Member[Callable[..., Any]](_LATER)
    run_defaults = _Member[Mapping[str, Any]](_MAPPING)

    fold_sum = _Member[Callable[[Floats, Floats], Any]](_METHOD)
    shared_axes = _Member[Sequence[int]](_AXES)
    surrogate = _Member[Callable[[Floats], Any]](_METHOD)
    surrogate_pieces = _Member[Callable[[Floats], Any]](_METHOD)
    signed_pieces = _Member[Callable[[Floats, Floats], Any]](_METHOD)

    record = _Member[Callable[..., Any]](_METHOD, events=True)
    record_axes = _Member[Sequence[int]](_AXES, events=True)
    varied_pieces = _Member[Callable[[Draw], Any]](_METHOD, events=True)
    record_maxima = _Member[Callable[[Floats, Floats, np.random.Generator], Any]](
        _METHOD, events=True
    )
    maxima_points = _Member[float](_COUNT, events=True)
    beams = _Member[Beams](_LATER, events=True)
    file_header = _Member[Mapping[str, str]](_MAPPING, events=True)
    process_id = _Member[int](_LATER, events=True)

    setup_calls = _Member[int](_COUNT)
    record_calls = _Member[int](_COUNT)
    least_batch = _Member[int](_COUNT)
    least_events = _Member[int](_COUNT)
    end_run = _Member[Callable[[], object]](_METHOD)

    input_keys = _Member[Keys](_KEYS)
    job_keys = _Member[Keys](_KEYS)
    free_options = _Member[Sequence[str]](_NAMES)

    def __init__(self, function: Any) -> None:
        self.function = function

    @property
    def changeable_options(self) -> set[str]:
        """Those that are declared free, and those that ``job_keys`` speak of."""
        jobs = self.job_keys or {}
        return {*(self.free_options or ()), *jobs, *(key for keys in jobs.values() for key in keys)}

    def end(self) -> None:
        if end_run := self.end_run:
            end_run()

    def check(self, *, events: bool) -> None:
        """Refuse a member that is of the wrong kind, or lacks the one that it goes with."""
        for member in _MEMBERS.values():
            if member.rule is not _LATER and (events or not member.events):
                member.check(member.unchecked(self))
        if self.varied_pieces is not None and self.signed_pieces is None:
            raise ArgumentError(
                "the integrand has varied_pieces but no signed_pieces, so its events would lack "
                "those weights. Without pieces, return them as further columns."
            )

    def misspelt(self) -> dict[str, str]:
        """Its attributes that are nearly the name of a member that it lacks, with that member."""
        own = [name for name in dir(self.function) if not name.startswith("_")]
        lacking = [name for name in _MEMBERS if name not in own]
        return {
            name: member
            for name in own
            for member in lacking
            if name not in _MEMBERS and _is_near(name, member)
        }


_MEMBERS: dict[str, _Member[Any]] = {
    name: member for name, member in vars(Members).items() if isinstance(member, _Member)
}
NAMES = tuple(_MEMBERS)


def _is_near(name: str, member: str) -> bool:
    name, member = (word.lower().replace("_", "") for word in (name, member))
    if name[0] != member[0]:  # such as n_channels
        return False
    swapped = sorted(name) == sorted(member)
    return swapped or difflib.SequenceMatcher(None, name, member).ratio() >= _ALIKE
