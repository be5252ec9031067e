"""What an integrand says about its accepted points: particles and named columns."""

import functools
from collections.abc import Mapping, Sequence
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
    """What only some particles have.

    Programs take each field for an array, and `attrs.evolve` keeps only fields. So these are fields
    of just those instances that have them: see `_having`.
    """

    __slots__ = ("helicities", "lifetimes", "lines")

    helicities: Floats | None
    lifetimes: Floats | None
    lines: NDArray[np.str_] | None


@attrs.frozen(eq=False, init=False)
class Particles(_Optional):
    """The particles of n events, in Les Houches conventions and GeV.

    ``momenta`` has shape (n, legs, 4), as (E, px, py, pz). The other arguments are broadcast:
    ``ids``, ``status`` and ``masses`` to (n, legs); ``mothers`` (counted from 1, 0 for none) and
    ``colors`` to (n, legs, 2); ``scale``, ``alpha_qed`` and ``alpha_s`` to (n,), with -1 for
    unknown. An event with fewer particles has status 0 on its last legs.

    Three more may be None: ``helicities`` (n, legs), with 9 for unknown; ``lifetimes`` (n, legs),
    as cτ in mm; and ``lines`` (n,), text that follows the particles in a Les Houches file.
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
        lifetimes: ArrayLike | None = None,
        lines: ArrayLike | None = None,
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
            ("lifetimes", lifetimes, (n, legs), np.float64),
            ("lines", lines, (n,), np.str_),
        ):
            array = None if value is None else _broadcast(name, np.asarray(value, dtype), shape)
            object.__setattr__(self, name, array)
        present = tuple(name for name in _Optional.__slots__ if getattr(self, name) is not None)
        object.__setattr__(self, "__class__", _having(_plain(type(self)), present))

    def __len__(self) -> int:
        return len(self.momenta)

    def arrays(self) -> dict[str, NDArray[Any]]:
        """The numbers that it has, by the names of their arguments. That is all but ``lines``."""
        return {name: array for name, array in arguments_of(self).items() if name != "lines"}

    def __reduce__(self) -> tuple[Any, ...]:
        return functools.partial(Particles, **arguments_of(self)), ()


def arguments_of(particles: Particles) -> dict[str, NDArray[Any]]:
    """All that rebuilds them."""
    return attrs.asdict(particles, recurse=False)


def _plain(cls: type) -> type:
    plain: type = vars(cls).get("_plain", cls)
    return plain


@functools.cache
def _having(cls: type, optional: tuple[str, ...]) -> type:
    """The class with these further fields."""
    if not optional:
        return cls
    variant = type(cls.__name__, (cls,), {"__slots__": (), "_plain": cls})
    fields = {name: attrs.field() for name in optional}
    return attrs.frozen(variant, these=fields, eq=False, init=False, slots=False)


def _broadcast(name: str, value: NDArray[Any], shape: tuple[int, ...]) -> NDArray[Any]:
    try:
        return np.broadcast_to(value, shape)
    except ValueError:
        raise ArgumentError(f"{name} has shape {value.shape}, which does not fit {shape}") from None


@attrs.frozen(eq=False, kw_only=True)
class Record:
    """Particles, and numeric columns of shape (n,), for n accepted points.

    The columns named in ``counted`` are whole numbers, whose totals a run reports. ``lost`` says
    for each point why it gives no event, or is "" if it gives one; a run reports those too.
    ``weight_factors`` (n,) multiply what ``varied_pieces`` gives.
    """

    particles: Particles | None = None
    columns: Mapping[str, ArrayLike] = attrs.field(factory=dict)
    counted: Sequence[str] = ()
    lost: Sequence[str] | None = None
    weight_factors: ArrayLike | None = None


@attrs.frozen(eq=False, kw_only=True)
class Draw:
    """Which ``piece`` (n,) each event is, of an integrand that has ``signed_pieces``.

    ``members`` and ``weights`` are the events' fold groups, as ``signed_pieces`` got them.
    ``maxima`` is the largest that ``record_maxima`` gave in training, or None.

    ``emulated`` (n,) is what an emulator's fold has added to each piece, or None. It is added to
    the results of ``varied_pieces`` too. That is right on average, and less noisy if they include
    it times r - 1, where r is the variation's usual ratio at the event's kept axes.
    """

    piece: Ints
    members: Floats
    weights: Floats
    maxima: Floats | None = None
    emulated: Floats | None = None
