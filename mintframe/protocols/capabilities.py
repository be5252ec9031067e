"""The optional members of an integrand, as a protocol for each capability.

An integrand needs none of these as a base class. One that has them lets a type checker see a
member that is misspelt or of the wrong type. `mintframe.Integrand` gives the shapes of the arrays.

Methods are required. Attributes are optional unless they are abstract, and exist only for the type
checker, so that a class may give each as a constant, a field or a property.
"""

from abc import abstractmethod
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any, Protocol

import numpy as np
from numpy.typing import ArrayLike

from mintframe.protocols.arrays import Floats
from mintframe.protocols.contracts import Channel
from mintframe.protocols.record import Beams, Draw, Record

__all__ = [
    "Costs",
    "Described",
    "Folding",
    "Inputs",
    "Lifetime",
    "Maxima",
    "PieceRecords",
    "Records",
    "ScanPoints",
    "SignedPieces",
    "Sum",
    "Surrogate",
    "SurrogatePieces",
    "VariedPieces",
]


class Described(Protocol):
    """Says where it lives, what it returns, and how it is best run."""

    if TYPE_CHECKING:

        @property
        def bounds(self) -> Sequence[Sequence[Any]] | None:
            return None

        @property
        def column_names(self) -> Sequence[str] | None:
            return None

        @property
        def channels(self) -> Sequence[Channel] | None:
            return None

        @property
        def earlier_channels(self) -> Sequence[Channel] | None:
            return None

        @property
        def beams(self) -> Beams | None:
            return None

        @property
        def file_header(self) -> Mapping[str, str] | None:
            return None

        @property
        def process_id(self) -> int | None:
            return None

        @property
        def run_defaults(self) -> Mapping[str, Any] | None:
            return None


class Folding(Protocol):
    """Shares work within a fold group."""

    @abstractmethod
    def fold_sum(self, x: Floats, weights: Floats, /) -> ArrayLike: ...

    if TYPE_CHECKING:

        @property
        def shared_axes(self) -> Sequence[int] | None:
            return None


class Surrogate(Protocol):
    """Has a cheap approximation."""

    @abstractmethod
    def surrogate(self, x: Floats, /) -> ArrayLike: ...


class _ReadsAxes(Protocol):
    if TYPE_CHECKING:

        @property
        def record_axes(self) -> Sequence[int] | None:
            return None


class Records(_ReadsAxes, Protocol):
    """Says what its accepted points are as events."""

    @abstractmethod
    def record(self, x: Floats, rng: np.random.Generator, /) -> Record: ...


class SignedPieces(Protocol):
    """Is a sum of pieces with signs of their own, of which each event is one."""

    @abstractmethod
    def signed_pieces(self, x: Floats, weights: Floats, /) -> ArrayLike: ...


class SurrogatePieces(SignedPieces, Surrogate, Protocol):
    """Has an approximation of each piece."""

    @abstractmethod
    def surrogate_pieces(self, x: Floats, /) -> ArrayLike: ...


class PieceRecords(SignedPieces, _ReadsAxes, Protocol):
    """`Records`, for an integrand that has pieces."""

    @abstractmethod
    def record(self, x: Floats, rng: np.random.Generator, draw: Draw, /) -> Record: ...


class VariedPieces(SignedPieces, Protocol):
    """Gives such events extra weights, which training never sees."""

    @abstractmethod
    def varied_pieces(self, draw: Draw, /) -> ArrayLike: ...


class Maxima(Protocol):
    """Has training find bounds that its records need."""

    @abstractmethod
    def record_maxima(
        self, x: Floats, weights: Floats, rng: np.random.Generator, /
    ) -> ArrayLike: ...

    if TYPE_CHECKING:

        @property
        def maxima_points(self) -> float | None:
            return None


class Sum(Protocol):
    """Is the sum of other integrands, and so needs no ``ndim`` or ``__call__``."""

    if TYPE_CHECKING:

        @property
        @abstractmethod
        def summed_parts(self) -> Mapping[str, Any]: ...


class ScanPoints(Protocol):
    """Has inputs that may ask for a scan."""

    @classmethod
    @abstractmethod
    def scan_points(cls, **options: Any) -> Sequence[Mapping[str, Any]]: ...


class Costs(Protocol):
    """Says what it costs beside its calls."""

    if TYPE_CHECKING:

        @property
        def setup_calls(self) -> int | None:
            return None

        @property
        def record_calls(self) -> int | None:
            return None

        @property
        def least_batch(self) -> int | None:
            return None

        @property
        def least_events(self) -> int | None:
            return None


class Lifetime(Protocol):
    """Holds something that is to be released after a run."""

    @abstractmethod
    def end_run(self) -> None: ...


class Inputs(Protocol):
    """Says what its input files mean, and what may change after training."""

    if TYPE_CHECKING:

        @property
        def input_keys(self) -> Mapping[str, Mapping[str, str]] | None:
            return None

        @property
        def job_keys(self) -> Mapping[str, Mapping[str, str]] | None:
            return None

        @property
        def free_options(self) -> Sequence[str] | None:
            return None
