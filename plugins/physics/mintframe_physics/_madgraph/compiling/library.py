"""Calling the library that was compiled from a folder."""

import ctypes
import shutil
import tempfile
import threading
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

import mintframe as mf
from mintframe_physics._arrays import Floats, Ints
from mintframe_physics._cross_section.recorder import UNKNOWN_HELICITY
from mintframe_physics._cross_section.scales import ALPHA_S
from mintframe_physics._madgraph.folder.flows import Complexes
from mintframe_physics._madgraph.reading.cards import load_card
from mintframe_physics._madgraph.reading.source import Source

# The Fortran keeps its state in COMMON blocks, and reads its cards from the working directory.
LOCK = threading.RLock()
_loaded: dict[Path, dict[str, ctypes.CDLL]] = {}


def load(path: Path, card: str, ident_card: Path) -> ctypes.CDLL:
    """The library with the text ``card`` read. Each further card gets a copy of the library."""
    with LOCK:
        by_card = _loaded.setdefault(path, {})
        if card not in by_card:
            by_card[card] = _with_card(
                _copied(path) if by_card else _opened(path), card, ident_card
            )
        return by_card[card]


def load_copy(path: Path, card: str, ident_card: Path) -> ctypes.CDLL:
    """Like `load`, but it shares its state with no other."""
    with LOCK:
        return _with_card(_copied(path), card, ident_card)


def _opened(path: Path) -> ctypes.CDLL:
    try:
        return ctypes.CDLL(str(path))
    except OSError as error:
        raise mf.ArgumentError(f"cannot load the compiled folder: {error}") from None


def _copied(path: Path) -> ctypes.CDLL:
    """Some machines let nothing run from their temporary folder, and then the cache serves."""
    faults = []
    for where in (None, path.parent):
        try:
            with tempfile.TemporaryDirectory(dir=where, ignore_cleanup_errors=True) as place:
                return ctypes.CDLL(str(shutil.copy(path, place)))
        except OSError as error:
            faults.append(str(error))
    raise mf.ArgumentError(f"cannot load a copy of the compiled folder: {'; '.join(faults)}")


def _with_card(library: ctypes.CDLL, card: str, ident_card: Path) -> ctypes.CDLL:
    def read(name: str) -> None:
        library.setpara_(name.encode(), ctypes.c_size_t(len(name)))

    load_card(read, card.encode(), ident_card)
    return library


class Squares(NamedTuple):
    """At n points: ``total`` is |M|². The squared amplitudes of the ``flows`` (n, flows) and of the
    ``diagrams`` (n, amplitudes) are summed over helicities, of which one is drawn (n, legs).
    """

    total: Floats
    flows: Floats
    diagrams: Floats
    helicities: Ints


class Compiled:
    """One matrix.f in a library. ``masses`` and the ``values`` of its constants are those that its
    code uses. ``orders`` has the power of the strong coupling g in each constant.
    """

    def __init__(self, library: ctypes.CDLL, source: Source, start: str) -> None:
        self._library, self.source, self._start = library, source, start
        self._smatrix = library[f"{self._start}_{source.prefix.lower()}smatrix_"]
        masses, names = np.zeros(source.legs), source.constants
        weaker, values = np.zeros((2, len(names) + 1), dtype=complex)
        for alpha_s, found in ((ALPHA_S / 4, weaker), (ALPHA_S, values)):
            self.call(f"{self._start}parameters_", np.array(alpha_s), masses, found)
        self.masses: tuple[float, ...] = tuple(np.abs(masses).tolist())
        self.values: dict[str, complex] = dict(zip(names, values.tolist(), strict=False))
        ratios = np.abs(np.divide(values, weaker, out=np.ones_like(values), where=weaker != 0))
        self.orders: dict[str, int] = dict(zip(names, map(round, np.log2(ratios)), strict=False))
        self.charge = float(abs(values[-1]))

    def __call__(self, momenta: Floats, alpha_s: Floats) -> Floats:
        """|M|² for momenta (n, legs, 4) and couplings (n,)."""
        result = np.empty(len(momenta))
        self.call("mint_squared_", *self._batch(momenta, alpha_s), result)
        return result

    def coefficients(self) -> Complexes:
        """Of each diagram's amplitude in each flow's, shape (flows, amplitudes)."""
        sizes = self.source.sizes
        jamps = np.zeros((sizes["amplitudes"], sizes["orders"], sizes["flows"]), dtype=complex)
        for i, jamp in enumerate(jamps):
            self.call(f"{self._start}jamps_", np.eye(1, len(jamps), i, dtype=complex), jamp)
        return np.ascontiguousarray(jamps.sum(axis=1).T)

    def squares(
        self, momenta: Floats, alpha_s: Floats, coefficients: Complexes, u: Floats
    ) -> Squares:
        """Flows have those ``coefficients``, and uniform numbers u (n,) draw the helicities."""
        (n, legs, _), table = momenta.shape, np.ascontiguousarray(coefficients, complex)
        helicities = np.full((n, legs), UNKNOWN_HELICITY, dtype=np.intc)
        flows, diagrams = (np.zeros((n, size)) for size in table.shape)
        found = Squares(np.empty(n), flows, diagrams, helicities)
        given = *table.shape, table, np.ascontiguousarray(u, np.float64)
        self.call("mint_details_", *self._batch(momenta, alpha_s), *given, *found)
        return found

    def _batch(self, momenta: Floats, alpha_s: Floats) -> list[Any]:
        # In C order each point has the layout of P(0:3, NEXTERNAL).
        arrays = (np.ascontiguousarray(array, np.float64) for array in (momenta, alpha_s))
        return [self._smatrix, len(momenta), self.source.legs, *arrays]

    def call(self, name: str, *arguments: Any) -> None:
        """Run a routine of the library on whole numbers and contiguous arrays."""
        with LOCK:
            getattr(self._library, name)(*map(_by_reference, arguments))


def _by_reference(value: Any) -> Any:
    if isinstance(value, np.ndarray):
        return ctypes.c_void_p(value.ctypes.data)
    return ctypes.byref(ctypes.c_int(value)) if isinstance(value, int) else value
