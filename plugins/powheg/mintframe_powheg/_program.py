"""The requests that the program answers. integrator.f has the other end."""

import enum
import uuid
import zlib
from collections.abc import Sequence

import attrs
import numpy as np
from numpy.typing import ArrayLike

import mintframe as mf
from mintframe_powheg._child import Floats, Launch
from mintframe_powheg._children import borrowed, end_all

_PROTOCOL = 1
_PIECES, _SUPPRESSION, _MAXIMA, _EVENTS = 1, 2, 3, 4
# POWHEG's generator has so many seeds.
_SEEDS = 900_000_000


class Part(enum.IntEnum):
    BORN = 0
    BTILDE = 1
    REMNANT = 2


@attrs.frozen
class Facts:
    """What the program says of itself. ``read`` tells for each key whether it has asked for it.

    The emission has a bound for each of ``flavors``, ``regions`` and ``cells``; no cells means no
    emission. An event has at most so many ``legs``.
    """

    ndim: int
    legs: int
    variations: int
    has_remnant: bool
    suppressed: bool
    born_only: bool
    cells: int
    regions: int
    flavors: int
    beams: mf.Beams
    read: tuple[bool, ...]

    @classmethod
    def of(cls, greeting: Floats) -> "Facts":
        whole = [int(number) for number in greeting]
        ndim, legs, variations, remnant, suppressed, born_only, cells, regions, flavors = whole[
            1:10
        ]
        energies = float(greeting[14]), float(greeting[15])
        beams = mf.Beams((whole[10], whole[11]), energies, (whole[12], whole[13]))
        flags = bool(remnant), bool(suppressed), bool(born_only)
        read = tuple(map(bool, whole[17:]))
        return cls(ndim, legs, variations, *flags, cells, regions, flavors, beams, read)


@attrs.frozen
class Program:
    """Every request carries a seed, so that an answer does not depend on who gives it."""

    launch: Launch
    token: str = attrs.field(factory=lambda: uuid.uuid4().hex)

    def facts(self) -> Facts:
        with borrowed(self.token, self.launch) as child:
            if child.greeting[0] != _PROTOCOL:
                raise mf.ArgumentError(
                    f"{self.launch.program} was built with the Fortran of another mintframe. "
                    "Run mintframe-powheg --force on its folder, and make again."
                )
            return Facts.of(child.greeting)

    def end(self) -> None:
        end_all(self.token)

    def pieces(self, part: Part, x: Floats, weights: Floats, variation: int = 0) -> Floats:
        """Shape (n, pieces), for groups (n, members, ndim) whose members share their Born."""
        sizes = [part, variation, *weights.shape]
        return self._asked(_PIECES, None, x, sizes, x, weights).reshape(len(x), -1)

    def suppression(self, x: Floats) -> Floats:
        return self._asked(_SUPPRESSION, None, x, x)

    def maxima(self, x: Floats, rng: np.random.Generator) -> Floats:
        return self._asked(_MAXIMA, rng, x, x)

    def events(
        self,
        part: Part,
        pieces: ArrayLike,
        x: Floats,
        maxima: Floats,
        rng: np.random.Generator,
    ) -> Floats:
        """A row for each event."""
        sizes, rows = [part, len(x), maxima.size], np.column_stack([pieces, x])
        return self._asked(_EVENTS, rng, x, sizes, maxima, rows).reshape(len(x), -1)

    def _asked(
        self, kind: int, rng: np.random.Generator | None, points: Floats, *arrays: ArrayLike
    ) -> Floats:
        flat: Sequence[Floats] = [np.ravel(np.asarray(a, np.float64)) for a in ([kind, 0], *arrays)]
        request = np.concatenate(flat)
        request[1] = 1 + (
            zlib.crc32(request.data) % _SEEDS if rng is None else rng.integers(_SEEDS)
        )
        with borrowed(self.token, self.launch) as child:
            return child.ask(request, points)
