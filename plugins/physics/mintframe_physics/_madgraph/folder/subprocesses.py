"""The subprocesses in the folder that ``output standalone`` writes, compiled and ready."""

import functools
import itertools
import math
import re
from collections import Counter
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

import mintframe as mf
from mintframe_physics._arrays import Ints
from mintframe_physics._madgraph.compiling.build import model_files
from mintframe_physics._madgraph.compiling.checked import CheckedLibrary
from mintframe_physics._madgraph.folder.diagrams import Diagrams
from mintframe_physics._madgraph.folder.flows import at_leading_color, flow_of
from mintframe_physics._madgraph.folder.model import Model
from mintframe_physics._madgraph.folder.resonances import Resonance
from mintframe_physics._madgraph.reading import fortran
from mintframe_physics._madgraph.reading.cards import ParamCard, named_entries
from mintframe_physics._madgraph.reading.particles import Particles
from mintframe_physics._madgraph.reading.proc_card import ProcCard
from mintframe_physics._madgraph.reading.processes import Listed
from mintframe_physics._madgraph.reading.source import Source
from mintframe_physics._phase_space.species import HEAVIEST_JET, jets
from mintframe_physics._reading import digest, read_source

Row = tuple[int, ...]


class Routine:
    """One matrix.f. ``flows`` (flows, legs, 2) are those that occur at leading colour, or None if
    tags cannot say them, and ``coefficients`` (flows, amplitudes) make up their amplitudes.
    """

    def __init__(self, diagrams: Diagrams) -> None:
        self.diagrams, source = diagrams, diagrams.routine.source
        self.name, self.masses = source.path.parent.name, diagrams.routine.masses
        found = [flow_of(text, source.legs, source.incoming) for text in source.color_structures]
        flows = [flow for flow in found if flow is not None]
        self.flows, self.coefficients = None, np.zeros((0, source.sizes["amplitudes"]), complex)
        if source.jamp_statements and len(flows) == len(found) == source.sizes["flows"]:
            coefficients = at_leading_color(diagrams.routine.coefficients())
            occurs = coefficients.any(axis=1)
            self.flows, self.coefficients = np.array(flows)[occurs], coefficients[occurs]

    def flows_of_diagrams(self) -> list[Ints | None]:
        """One flow (legs, 2) of each diagram that is used, if it is known."""
        having = (np.flatnonzero(self.coefficients[:, i]) for i in self.diagrams.amplitudes)
        return [
            self.flows[own[0]] if self.flows is not None and len(own) else None for own in having
        ]


class Subprocess(NamedTuple):
    ids: Row
    listed: Listed
    routine: Routine

    def identify(self, resonance: Resonance) -> int | None:
        """Its PDG id, if a decay chain names it or only one particle fits."""
        model = self.routine.diagrams.model
        if (name := self.listed.decays.get(resonance.legs)) in model.particles.ids:
            return model.particles.ids[name]
        ids = model.candidates(resonance, self.ids)
        return ids[0] if len(ids) == 1 else None


class _Found(NamedTuple):
    """A subprocess before compiling. ``source`` is the number of its matrix.f."""

    ids: Row
    listed: Listed
    source: int


class Folder:
    """Its ``subprocesses`` are all, or those that are ``chosen``. Reading comes before compiling,
    which waits until they are asked for. Only one that ``merges`` may have several numbers of jets.
    """

    def __init__(
        self,
        path: Path,
        card: ParamCard,
        chosen: Sequence[Row] | None,
        bwcutoff: float,
        narrowest: float,
        merges: bool,
    ) -> None:
        self._path, self._bwcutoff = path, bwcutoff
        self._sources, self._ident_card = read_sources(path), path / "Cards" / "ident_card.dat"
        if not self._ident_card.is_file():
            raise mf.ArgumentError(
                f"{self._ident_card} is missing: generate the standalone output again"
            )
        named = named_entries(self._ident_card)
        self.read_entries = list(named.values())
        particles = particles_of(path, card)
        self.model = Model(particles, card, named, narrowest)
        self.proc_card = ProcCard(path, particles)
        found = [
            _Found(row, listed, i)
            for i, source in enumerate(self._sources)
            for row, listed in zip(served_ids(source, particles), source.processes, strict=True)
        ]
        self._found = found if chosen is None else self._choose(found, chosen)
        self.ids = [own.ids for own in self._found]
        self.processes = [own.listed for own in self._found]
        self.incoming = self.processes[0].incoming
        self._check_kinds()
        if not merges:
            self._check_jets()

    @functools.cached_property
    def _library(self) -> CheckedLibrary:
        text = self.model.widened.text(self.read_entries)
        return CheckedLibrary(self._path, self._sources, text, self._ident_card)

    def advice(self) -> list[str]:
        """The first few warnings of each kind, since all routines are likely to have them."""
        nameless = {
            (r.mass, *candidates): f"the events will not list the resonance of {r.mass:g} GeV in "
            f"{list(own.ids)} as a mother, since the cards do not tell which particle it is"
            + (f": {' or '.join(map(str, candidates))}" if candidates else "")
            + ". Name it in a decay chain, or give it a width of its own and a QNUMBERS block."
            for own in self.subprocesses
            for r in own.routine.diagrams.mothers
            if own.identify(r) is None
            for candidates in [self.model.candidates(r, own.ids)]
        }
        return [*self._library.advice[:2], *list(nameless.values())[:2]]

    def code_keys(self) -> dict[str, str]:
        """A digest of each part of the code. Of its comments only the processes count."""
        model, helas = self._path / "Source" / "MODEL", self._path / "Source" / "DHELAS"
        # Running MadGraph's own test program leaves the card's values in a further file.
        included = (path for path in model.glob("*.inc") if path.name != "param_card.inc")
        shared = {model: [*model_files(model), *included], helas: [*helas.glob("*.f")]}
        found = {
            f"Source/{place.name}": digest([_code_of(path) for path in sorted(paths)])
            for place, paths in shared.items()
        }
        for i in dict.fromkeys(own.source for own in self._found):
            source = self._sources[i]
            code = [statement.text for statement in source.statements]
            mirrors = [self.proc_card.has_mirror(own) for own in source.processes]
            name = f"SubProcesses/{source.path.parent.name}"
            found[name] = digest([code, list(map(tuple, source.processes)), mirrors])
        return found

    @functools.cached_property
    def subprocesses(self) -> list[Subprocess]:
        routines: dict[int, Routine] = {}
        for ids, listed, i in self._found:
            if i not in routines:
                routine = self._library.routine(i)
                routines[i] = Routine(Diagrams(routine, listed, ids, self.model, self._bwcutoff))
        return [Subprocess(ids, listed, routines[i]) for ids, listed, i in self._found]

    @property
    def alpha_qed(self) -> float | None:
        """MadGraph gives the charge 1 to a model that defines none."""
        charge = self.subprocesses[0].routine.diagrams.routine.charge
        return None if charge in (0, 1) else charge**2 / (4 * math.pi)

    def masses(self) -> dict[int, float]:
        """Those that the code uses for the legs and the resonances, by the size of their ids."""
        masses: dict[int, float] = {}
        for own in self.subprocesses:
            masses.update(zip(map(abs, own.ids), own.routine.masses, strict=True))
            for resonance in own.routine.diagrams.resonances:
                masses[abs(own.identify(resonance) or 0)] = resonance.mass
        return masses

    def _choose(self, found: list[_Found], chosen: Sequence[Row]) -> list[_Found]:
        for row in chosen:
            if row not in (own.ids for own in found):
                near = [own.ids for own in found if sorted(own.ids) == sorted(row)]
                shown = _shown(near or [own.ids for own in found])
                raise mf.ArgumentError(
                    f"{self._path} has no subprocess {list(row)}. It has {shown}, with the legs "
                    "in that order. Without ids, all are used."
                )
        return [own for row in chosen for own in found if own.ids == row]

    def _check_kinds(self) -> None:
        """Refuse processes whose sum means nothing."""
        starts = {own.ids[:1] if own.listed.incoming == 1 else () for own in self._found}
        if len(starts) > 1:
            raise mf.ArgumentError(
                f"{self._path} has decays beside collisions, or decays of different particles, "
                "which cannot be added. Choose one kind with ids."
            )

    def _check_jets(self) -> None:
        kinds = {_core_and_jets(own): own.ids for own in self._found}
        for (one, fewer), (other, more) in itertools.permutations(kinds, 2):
            if one == other and fewer < more:
                raise mf.ArgumentError(
                    f"in {self._path}, {list(kinds[one, more])} differs from "
                    f"{list(kinds[one, fewer])} by extra jets. Without merging, those jets would "
                    "be counted twice: once here and once by the shower. Set ktdurham or ptlund "
                    "in a run card for CKKW-L merging, or choose one number of jets with ids."
                )


def mappings(routines: Sequence[Routine]) -> list[dict[str, object]]:
    """Every resonance of every diagram, the most frequent first. They may overlap."""
    shares = Counter[Resonance]()
    for routine in routines:
        shares.update(routine.diagrams.peaks())
    ranked = sorted(shares, key=lambda found: (-round(shares[found], 9), -found.width, found))
    return [{"legs": legs, "mass": mass, "width": width} for legs, mass, width, _ in ranked]


def _code_of(path: Path) -> list[str]:
    lines = read_source(path).splitlines() if path.is_file() else []
    return [statement.text for statement in fortran.statements(lines)]


def _core_and_jets(process: _Found) -> tuple[Row, int]:
    """The outgoing ids but for the jets that come from no decay, and the number of those."""
    decayed, light = set[int]().union(*process.listed.decays), jets(HEAVIEST_JET)
    outgoing = list(enumerate(process.ids))[process.listed.incoming :]
    core = [i for leg, i in outgoing if leg in decayed or abs(i) not in light]
    return tuple(sorted(core)), len(outgoing) - len(core)


def read_sources(folder: Path) -> list[Source]:
    places = sorted(path for path in folder.glob("SubProcesses/P*") if path.is_dir())
    if missing := [
        place
        for place in places or [folder / "SubProcesses" / "P*"]
        if not (place / "matrix.f").is_file()
    ]:
        raise mf.ArgumentError(
            f"there is no {missing[0] / 'matrix.f'}. The folder must be one that MadGraph wrote "
            "with 'output standalone', for a process at tree level."
        )
    return [Source(place / "matrix.f") for place in places]


def particles_of(folder: Path, card: ParamCard) -> Particles:
    """A card of the user's own may lack the names that MadGraph's has."""
    default = folder / "Cards" / "param_card_default.dat"
    return Particles(*([ParamCard(default)] if default.is_file() else []), card)


def served_ids(source: Source, particles: Particles) -> list[tuple[int, ...]]:
    """The PDG ids of each process in a matrix.f."""
    unknown = {name for own in source.processes for name in own.names} - particles.ids.keys()
    if not unknown:
        return [tuple(particles.ids[name] for name in own.names) for own in source.processes]
    # With prefixes, MadGraph lists the ids as well.
    index = source.path.parents[1] / "all_matrix.f"
    lines = read_source(index).splitlines() if index.is_file() else []
    entry = re.compile(rf"PY .* : \((.*)\) # {source.prefix} .*", re.IGNORECASE)
    listed = [found[1] for text in fortran.comments(lines) if (found := entry.fullmatch(text))]
    if len(listed) != len(source.processes):
        raise mf.ArgumentError(
            f"{source.path} names the particles {sorted(unknown)}, whose ids no card gives. "
            "Generate it with 'output standalone --prefix=int', which lists them."
        )
    return [tuple(map(int, text.split(","))) for text in listed]


def _shown(rows: list[tuple[int, ...]], most: int = 8) -> str:
    more = f" and {len(rows) - most} more" if len(rows) > most else ""
    return ", ".join(str(list(row)) for row in rows[:most]) + more
