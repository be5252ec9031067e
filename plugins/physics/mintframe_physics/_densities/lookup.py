"""Parton densities from a grid file or from an object, behind one call."""

import functools
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

import mintframe as mf
from mintframe_physics._arrays import Floats, Scale
from mintframe_physics._densities.sets import Member

if TYPE_CHECKING:
    from mintframe_physics._densities.grid import Grid

_Table = Callable[[Floats, Scale], Floats]


class Densities:
    """The densities of ``partons`` in one member of a set."""

    def __init__(self, member: Member, partons: tuple[int, ...], clip: bool = True) -> None:
        unknown = [i for i in partons if abs(i) > 6 and i not in (21, 22)]
        if unknown:
            raise mf.ArgumentError(f"a pdf has quarks, gluons and photons, not the ids {unknown}")
        self._floor, source = 0.0 if clip else member.floor, member.source
        self._info, self._values = member.info, ""
        self._table: _Table
        if isinstance(source, Path):
            outside = member.info.word("Extrapolator", "continuation")
            self._table = grid = _grid(source, source.stat().st_mtime_ns, partons, outside)
            self._values = grid.digest
        else:
            self._table = _from_object(source, partons)

    def __call__(self, x: Floats, mu: Scale) -> Floats:
        """x f(x, mu) of shape (n, partons). With ``clip`` a negative density counts as zero."""
        return np.maximum(self._table(np.minimum(x, 1.0), mu), self._floor)

    def keys(self) -> dict[str, str]:
        """What its files say, in one spelling. An object has none."""
        return {"grid": self._values, **self._info.keys()} if self._values else {}


@functools.lru_cache(maxsize=128)  # room for a set of 100 replicas, at about 1 MB each
def _grid(path: Path, modified: int, partons: tuple[int, ...], outside: str) -> "Grid":
    from mintframe_physics._densities.grid import Grid  # SciPy's splines are slow to import

    return Grid(path, partons, outside)


def _from_object(pdf: Any, partons: tuple[int, ...]) -> _Table:
    if not callable(getattr(pdf, "xfxQ2", None)):
        raise mf.ArgumentError(
            f"pdf must be a set's name, a path, or an object with xfxQ2(id, x, Q2), not {pdf!r}"
        )
    paired = _paired(pdf.xfxQ2)

    def table(x: Floats, mu: Scale) -> Floats:
        n = len(x)
        if n == 0:
            return np.empty((0, len(partons)))
        # parton fails on an array of one point, so it never gets one.
        x, q2 = np.resize(x, max(n, 2)), np.resize(np.square(mu), max(n, 2))
        return np.array([paired(i, x.copy(), q2.copy()) for i in partons], dtype=float).T[:n]

    return table


def _paired(xfxq2: Callable[..., Any]) -> Callable[..., Any]:
    """A form of ``xfxq2`` that takes arrays of x and Q² pair by pair, found by trying each."""
    for form in (functools.partial(xfxq2, grid=False), xfxq2):
        try:
            if np.shape(form(21, np.array([0.1, 0.2, 0.3]), np.full(3, 1e4))) == (3,):
                return form
        except (TypeError, ValueError):
            continue
    return np.vectorize(xfxq2, otypes=[float])
