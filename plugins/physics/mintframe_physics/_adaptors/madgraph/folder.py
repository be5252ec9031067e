"""Everything that a cross section needs, from the folder that ``output standalone`` writes."""

import functools
import re
from pathlib import Path
from typing import NamedTuple

import numpy as np

import mintframe as mf
from mintframe_physics._adaptors.madgraph import library, resonances
from mintframe_physics._adaptors.madgraph.build import compiled
from mintframe_physics._adaptors.madgraph.flows import Complexes, at_leading_color, flow_of
from mintframe_physics._adaptors.madgraph.library import Compiled
from mintframe_physics._adaptors.madgraph.reading import fortran
from mintframe_physics._adaptors.madgraph.reading.cards import ParamCard, independent_entries
from mintframe_physics._adaptors.madgraph.reading.particles import Particles
from mintframe_physics._adaptors.madgraph.reading.source import Legs, Source
from mintframe_physics._arrays import Floats, Ints
from mintframe_physics._cross_section.routines import Routines


class Subprocess(NamedTuple):
    """``decays`` has the ids of the mothers in a decay chain."""

    ids: tuple[int, ...]
    decays: dict[Legs, int]
    routine: Compiled


class Folder:
    """The subprocesses of a folder, or those of them that are ``chosen``, compiled and ready."""

    def __init__(self, path: Path, card: ParamCard, chosen: Ints | None) -> None:
        self._path, self._card = path, card
        sources, ident_card = read_sources(path), path / "Cards" / "ident_card.dat"
        if not ident_card.is_file():
            raise mf.ArgumentError(f"{ident_card} is missing: generate the standalone output again")
        self._particles = particles_of(path, card)
        served = [served_ids(source, self._particles) for source in sources]
        text = card.text(independent_entries(ident_card))
        code = library.load(compiled(path, sources), text, ident_card)
        routines = [Compiled(code, source, i) for i, source in enumerate(sources)]
        found = [
            Subprocess(row, self._decays(routine.source, i), routine)
            for routine, rows in zip(routines, served, strict=True)
            for i, row in enumerate(rows)
        ]
        self._subprocesses = found if chosen is None else self._choose(found, chosen)
        self._routines = list(dict.fromkeys(own.routine for own in self._subprocesses))
        self._check_alike()
        self.ids = [own.ids for own in self._subprocesses]
        self.masses, self.incoming = self._routines[0].masses, self._routines[0].source.incoming
        numbers = [self._routines.index(own.routine) for own in self._subprocesses]
        self.routines = Routines(self._routines, np.array(numbers))

    def mappings(self) -> list[dict[str, object]]:
        """Every resonance of every diagram, the most frequent first. They may overlap."""
        return [found._asdict() for found in resonances.resonances(self._routines)]

    def colors(self) -> list[Ints]:
        """For each subprocess, its flows (flows, legs, 2)."""
        return [self._flows[own.routine][0] for own in self._subprocesses]

    def flow_weights(self, momenta: Floats, subprocess: Ints, alpha_s: Floats, most: int) -> Floats:
        """The relative chances (n, most) of each event's flows: their squared amplitudes."""
        weights, alpha_s = np.ones((len(momenta), most)), np.broadcast_to(alpha_s, len(momenta))
        for i, routine in enumerate(self._routines):
            rows = self.routines.of_subprocess[subprocess] == i
            coefficients = self._flows[routine][1]
            if len(coefficients) > 1:
                found = routine.flow_weights(momenta[rows], alpha_s[rows], coefficients)
                # Where only terms beyond leading colour are left, the flows are equally likely.
                weights[rows, : len(coefficients)] = found + np.finfo(float).tiny
        return weights

    def mothers(self, colors: list[Ints]) -> dict[Legs, list[int]]:
        """The groups of legs that have a mother in every event, with its id in each subprocess."""
        certain = {routine: resonances.certain(routine) for routine in self._routines}
        each = [
            self._mothers(own, certain[own.routine], flows)
            for own, flows in zip(self._subprocesses, colors, strict=True)
        ]
        shared = (legs for legs in each[0] if all(legs in own for own in each))
        return {legs: [own[legs] for own in each] for legs in shared}

    def _mothers(
        self, own: Subprocess, certain: dict[Legs, resonances.Resonance], flows: Ints
    ) -> dict[Legs, int]:
        widths, particles = self._card.widths(), self._particles
        ids = {
            legs: resonances.identify(r, own.ids, widths, particles) for legs, r in certain.items()
        }
        return {
            legs: pdg_id
            for legs, pdg_id in (ids | own.decays).items()
            if pdg_id and resonances.has_its_colors(pdg_id, legs, flows, particles)
        }

    @functools.cached_property
    def _flows(self) -> dict[Compiled, tuple[Ints, Complexes]]:
        return {routine: _leading_flows(routine) for routine in self._routines}

    def _decays(self, source: Source, process: int) -> dict[Legs, int]:
        ids, decays = self._particles.ids, source.processes[process].decays
        return {legs: ids[name] for legs, name in decays.items() if name in ids}

    def _choose(self, found: list[Subprocess], chosen: Ints) -> list[Subprocess]:
        rows = [tuple(row) for row in chosen.tolist()]
        for row in rows:
            if row not in (own.ids for own in found):
                near = [own.ids for own in found if sorted(own.ids) == sorted(row)]
                shown = _shown(near or [own.ids for own in found])
                raise mf.ArgumentError(
                    f"{self._path} has no subprocess {list(row)}. It has {shown}, with the legs "
                    "in that order. Without ids, all are used."
                )
        return [own for row in rows for own in found if own.ids == row]

    def _check_alike(self) -> None:
        """One phase space serves them all."""
        kinds = {
            (own.routine.source.incoming, own.routine.masses): own for own in self._subprocesses
        }
        if len(kinds) > 1:
            first, second, *_ = (
                f"{list(own.ids)} has the masses {list(own.routine.masses)}"
                for own in kinds.values()
            )
            raise mf.ArgumentError(
                f"the subprocesses of {self._path} differ in their legs: {first}, and {second}. "
                "Choose those of one kind with ids, and make a run for each kind."
            )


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
    lines = index.read_text("latin-1").splitlines() if index.is_file() else []
    entry = re.compile(rf"PY .* : \((.*)\) # {source.prefix} .*", re.IGNORECASE)
    listed = [found[1] for text in fortran.comments(lines) if (found := entry.fullmatch(text))]
    if len(listed) != len(source.processes):
        raise mf.ArgumentError(
            f"{source.path} names the particles {sorted(unknown)}, whose ids no card gives. "
            "Generate it with 'output standalone --prefix=int', which lists them."
        )
    return [tuple(map(int, text.split(","))) for text in listed]


def _leading_flows(routine: Compiled) -> tuple[Ints, Complexes]:
    """The flows that occur at leading colour, and the coefficients of their amplitudes."""
    source = routine.source
    found = [flow_of(text, source.legs, source.incoming) for text in source.color_structures]
    flows = [flow for flow in found if flow is not None]
    if not source.jamp_statements or not len(flows) == len(found) == source.sizes["flows"]:
        raise mf.ArgumentError(
            f"cannot make Les Houches flows of the colour structures {source.color_structures} in "
            f"{source.path}. Give them in the option colors."
        )
    coefficients = at_leading_color(routine.coefficients())
    occurs = coefficients.any(axis=1)
    return np.array(flows)[occurs], coefficients[occurs]


def _shown(rows: list[tuple[int, ...]], most: int = 8) -> str:
    more = f" and {len(rows) - most} more" if len(rows) > most else ""
    return ", ".join(str(list(row)) for row in rows[:most]) + more
