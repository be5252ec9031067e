"""Cuts that name species of particles, as cuts on the legs of one subprocess."""

import numbers
from collections.abc import Mapping, Sequence
from typing import Any

import mintframe as mf

GLUON, PHOTON, LEPTONS, NEUTRINOS = 21, 22, (11, 13, 15), (12, 14, 16)

HEAVIEST_JET = 5

# These variables need two legs or more.
OF_SEVERAL = ("mass", "delta_r")


def jets(heaviest: int) -> tuple[int, ...]:
    """The ids of the gluon and of the quarks up to the ``heaviest``."""
    return (*range(1, heaviest + 1), GLUON)


def on_legs(
    cuts: Any, row: Sequence[int], outgoing: range, heaviest_jet: int = HEAVIEST_JET
) -> Any:
    """The option ``cuts`` with legs in place of species, for the subprocess with the ids ``row``.

    A cut that finds too few legs there is left out. What is malformed stays, for `Cuts` to refuse.
    """
    if not isinstance(cuts, list | tuple):
        return cuts
    found = []
    for table in cuts:
        if not (isinstance(table, Mapping) and "species" in table):
            found.append(table)
            continue
        rest = {key: value for key, value in table.items() if key != "species"}
        if "legs" in rest or "function" in rest:
            raise mf.ArgumentError(f"cuts: {table!r}: species takes neither legs nor a function")
        ids = _ids(table["species"], heaviest_jet)
        legs = tuple(leg for leg in outgoing if abs(row[leg]) in ids)
        if len(legs) > (rest.get("variable") in OF_SEVERAL):
            found.append({**rest, "legs": legs})
    return found


def on_common_legs(cuts: Any, rows: Sequence[Sequence[int]], outgoing: range) -> Any:
    """The same for several subprocesses, which must agree."""
    first, *others = (on_legs(cuts, row, outgoing) for row in rows)
    if any(other != first for other in others):
        raise mf.ArgumentError(
            "the species of the cuts are on different legs in different subprocesses. "
            "Give legs, or make a run for each kind."
        )
    return first


def _ids(species: object, heaviest_jet: int) -> set[int]:
    named = {"jets": jets(heaviest_jet), "leptons": LEPTONS, "photons": (PHOTON,)}
    ids = set[int]()
    for item in species if isinstance(species, list | tuple) and species else [species]:
        if isinstance(item, str) and item.lower() in named:
            ids.update(named[item.lower()])
        elif isinstance(item, numbers.Integral) and not isinstance(item, bool) and item:
            ids.add(int(item))
        else:
            raise mf.ArgumentError(
                f"a cut's species must be {', '.join(map(repr, named))}, a PDG id, or a list of "
                f"those, not {species!r}"
            )
    if alone := [i for i in ids if i < 0 and -i not in ids]:
        raise mf.ArgumentError(
            f"a species is a particle with its antiparticle, so write {-alone[0]} for {alone[0]}. "
            "To cut on one of them alone, give its legs."
        )
    return ids
