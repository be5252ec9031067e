"""A folder's compiled routines: rewritten for speed where that is seen to change nothing."""

import ctypes
import functools
from pathlib import Path

import numpy as np

from mintframe_physics._arrays import Floats
from mintframe_physics._cross_section.scales import ALPHA_S
from mintframe_physics._madgraph.compiling import glue, library
from mintframe_physics._madgraph.compiling.build import compiled
from mintframe_physics._madgraph.compiling.library import Compiled
from mintframe_physics._madgraph.compiling.recycling import UnknownFormError, recycled
from mintframe_physics._madgraph.reading.source import Source

# Both do the same arithmetic, but a compiler may contract it otherwise, and large terms cancel.
_ROUNDING = 1e-6

_agreed: dict[tuple[Path, str, int], bool] = {}


class CheckedLibrary:
    """That of the ``sources``, with the text ``card`` read. ``advice`` has warnings."""

    def __init__(self, folder: Path, sources: list[Source], card: str, ident_card: Path) -> None:
        self._sources, self._card, self._ident_card = sources, card, ident_card
        self._rewritten, self._faults = dict[int, list[str]](), dict[int, str]()
        for i, source in enumerate(sources):
            try:
                if lines := recycled(source):
                    self._rewritten[i] = lines
            except UnknownFormError as error:
                self._faults[i] = str(error)
        self._path = compiled(folder, sources, self._rewritten)
        self.advice: list[str] = []

    def routine(self, index: int) -> Compiled:
        source, rewritten = self._sources[index], index in self._rewritten
        if rewritten and not self._agrees(index):
            rewritten, self._faults[index] = False, "the rewritten code gives another |M|²"
        if index in self._faults:
            self.advice.append(
                f"{source.path} runs as it is, which is right but slower: mintframe cannot make "
                f"its helicities share their wave functions, since {self._faults[index]}."
            )
        if source.helicity_term is None:
            self.advice.append(
                f"the events of {source.path} get no helicities, since its sum over them is of an "
                "unknown form."
            )
        code = library.load(self._path, self._card, self._ident_card)
        return Compiled(code, source, glue.start_of(index, rewritten))

    def _agrees(self, index: int) -> bool:
        """In |M|², and in each diagram, since a small one may be large elsewhere."""
        if (key := (self._path, self._card, index)) not in _agreed:
            source = self._sources[index]
            pair = [Compiled(self._spare, source, glue.start_of(index, r)) for r in (False, True)]
            # A new coupling at the same point must renew the wave functions, as a new point does.
            momenta = _any_momenta(pair[0].masses, source.incoming)[[0, 1, 1]]
            alpha_s = ALPHA_S * np.array([1, 1, 0.5])
            no_flows = np.zeros((0, source.sizes["amplitudes"]), dtype=complex)
            one, other = (own.squares(momenta, alpha_s, no_flows, np.ones(3)) for own in pair)
            _agreed[key] = _alike(one.total, other.total) and _alike(one.diagrams, other.diagrams)
        return _agreed[key]

    @functools.cached_property
    def _spare(self) -> ctypes.CDLL:
        """SMATRIX learns from its first calls which helicities vanish, so trials get a copy."""
        return library.load_copy(self._path, self._card, self._ident_card)


def _any_momenta(masses: tuple[float, ...], incoming: int) -> Floats:
    """Two points (2, legs, 4) on shell. They need not be physical to tell two codes apart."""
    spatial = np.random.default_rng(0).normal(0, max(100, *masses), (2, len(masses), 3))
    spatial[:, -1] += spatial[:, :incoming].sum(axis=1) - spatial[:, incoming:].sum(axis=1)
    energies = np.sqrt(np.square(masses) + np.square(spatial).sum(axis=2))
    return np.concatenate([energies[..., None], spatial], axis=2)


def _alike(one: Floats, other: Floats) -> bool:
    least = _ROUNDING**4 * np.abs(np.nan_to_num(one)).max(initial=0)
    return np.allclose(one, other, rtol=_ROUNDING, atol=least, equal_nan=True)
