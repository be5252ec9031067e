"""What an integrand says about its accepted points: particles and named columns."""

import functools
from collections.abc import Mapping
from typing import Any

import attrs
import numpy as np
from numpy.typing import ArrayLike, NDArray

from mintframe.errors import ArgumentError
from mintframe.protocols.arrays import Floats, Ints


@attrs.frozen
class Beams:
    """Two colliding beams, the first along +z: PDG ids, energies in GeV, LHAPDF ids (0: none)."""

    ids: tuple[int, int]
    energies: tuple[float, float]
    pdf_ids: tuple[int, int] = (0, 0)


class _Optional:
    """What only some particles have. It is no field: programs take each field for an array."""

    __slots__ = ("helicities",)

    helicities: Floats | None


@attrs.frozen(eq=False, init=False)
class Particles(_Optional):
    """The particles of n events, in Les Houches conventions and GeV.

    ``momenta`` has shape (n, legs, 4), as (E, px, py, pz). The other arguments are broadcast:
    ``ids``, ``status`` and ``masses`` to (n, legs); ``mothers`` (counted from 1, 0 for none) and
    ``colors`` to (n, legs, 2); ``scale``, ``alpha_qed`` and ``alpha_s`` to (n,), with -1 for
    unknown. ``helicities`` is None, or (n, legs) with 9 for unknown. An event with fewer particles
    has status 0 on its last legs.
    """

    momenta: Floats
    ids: Ints
    status: Ints
    masses: Floats
    mothers: Ints
    colors: Ints
    scale: Floats
    alpha_qed: Floats
    alpha_s: Floats

    def __init__(
        self,
        momenta: ArrayLike,
        *,
        ids: ArrayLike,
        status: ArrayLike,
        masses: ArrayLike,
        mothers: ArrayLike,
        colors: ArrayLike = 0,
        scale: ArrayLike = -1.0,
        alpha_qed: ArrayLike = -1.0,
        alpha_s: ArrayLike = -1.0,
        helicities: ArrayLike | None = None,
    ) -> None:
        momenta = np.asarray(momenta, dtype=np.float64)
        if momenta.ndim != 3 or momenta.shape[2] != 4:
            raise ArgumentError(f"momenta must have shape (n, legs, 4), not {momenta.shape}")
        n, legs, _ = momenta.shape
        for name, value, shape, dtype in (
            ("momenta", momenta, momenta.shape, np.float64),
            ("ids", ids, (n, legs), np.int32),
            ("status", status, (n, legs), np.int32),
            ("masses", masses, (n, legs), np.float64),
            ("mothers", mothers, (n, legs, 2), np.int32),
            ("colors", colors, (n, legs, 2), np.int32),
            ("scale", scale, (n,), np.float64),
            ("alpha_qed", alpha_qed, (n,), np.float64),
            ("alpha_s", alpha_s, (n,), np.float64),
            ("helicities", helicities, (n, legs), np.float64),
        ):
            array = None if value is None else _broadcast(name, np.asarray(value, dtype), shape)
            object.__setattr__(self, name, array)

    def __len__(self) -> int:
        return len(self.momenta)

    def arrays(self) -> dict[str, NDArray[Any]]:
        """The arguments that rebuild it, less those that are None."""
        optional = {} if self.helicities is None else {"helicities": self.helicities}
        return attrs.asdict(self, recurse=False) | optional

    def __reduce__(self) -> tuple[Any, ...]:
        return functools.partial(Particles, **self.arrays()), ()


def _broadcast(name: str, value: NDArray[Any], shape: tuple[int, ...]) -> NDArray[Any]:
    try:
        return np.broadcast_to(value, shape)
    except ValueError:
        raise ArgumentError(f"{name} has shape {value.shape}, which does not fit {shape}") from None


@attrs.frozen(eq=False, kw_only=True)
class Record:
    """Particles, and numeric columns of shape (n,), for n accepted points."""

    particles: Particles | None = None
    columns: Mapping[str, ArrayLike] = attrs.field(factory=dict)


@attrs.frozen(eq=False, kw_only=True)
class Draw:
    """Which ``piece`` (n,) each event is, of an integrand that has ``signed_pieces``.

    ``members`` and ``weights`` are the events' fold groups, as ``signed_pieces`` got them.
    ``maxima`` is the largest that ``record_maxima`` gave in training, or None.
    """

    piece: Ints
    members: Floats
    weights: Floats
    maxima: Floats | None = None
