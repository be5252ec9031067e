"""Where a ``library`` or a ``module`` would give a wrong result, as far as that can be told."""

from collections.abc import Iterator, Sequence
from itertools import chain
from pathlib import Path

import mintframe as mf
from mintframe_physics._arrays import Ints
from mintframe_physics._madgraph.folder.subprocesses import particles_of, served_ids
from mintframe_physics._madgraph.reading.cards import (
    ParamCard,
    find_ident_card,
    independent_entries,
)
from mintframe_physics._madgraph.reading.source import Source

Row = Sequence[int]

_REMEDY = "The option folder takes this from MadGraph's output."


def check_ids(rows: Sequence[Row], prefix: str, built: Path | None, card: ParamCard) -> list[str]:
    """Refuse rows that the routine with that prefix cannot serve. Returns warnings for the rest.

    Flavours that its matrix.f does not list may be right: u ū → t t̄ also serves d d̄.
    """
    if len({_bosons(row) for row in rows}) > 1:
        raise mf.ArgumentError(
            f"ids has one routine serve {[list(row) for row in rows]}, which have bosons on "
            f"different legs. Each P folder has a routine of its own. {_REMEDY}"
        )
    candidates = _served(prefix, built, card)
    if not candidates:
        return []
    alike = [own for own in candidates if _bosons(own[0]) == _bosons(rows[0])]
    if not alike:
        text = (
            f"ids has {list(rows[0])}, but the routine is for legs such as "
            f"{list(candidates[0][0])}, in that order. {_REMEDY}"
        )
        # A library that lies elsewhere may have borrowed the cards of another process.
        if built and (built.is_relative_to(_folder(card)) or _beside(built)):
            raise mf.ArgumentError(text)
        return [text]
    unlisted = (
        [row for row in rows if _first_generation(row) not in map(_first_generation, own)]
        for own in alike
    )
    strangers, own = min(zip(unlisted, alike, strict=True), key=lambda pair: len(pair[0]))
    return [
        f"ids has {list(row)}, but the routine was generated for {[list(r) for r in own]}, with "
        f"the legs in that order. The result is wrong unless |M|² is the same. {_REMEDY}"
        for row in strangers[:1]
    ]


def check_syntax(built: Path | None, card: ParamCard, chosen: Ints | None) -> None:
    """Refuse code for a process with ``$``, which needs the amplitudes of single diagrams."""
    widths = card.by_particle("decay")
    try:
        particles = particles_of(_folder(card), card)
        stable = {i for i in particles.kinds if not widths.get(abs(i))}
        marked = [
            (source.path, list(row))
            for source in _sources(built, card)
            for row, own in zip(served_ids(source, particles), source.processes, strict=True)
            if any(particles.ids.get(name) not in stable for name in chain(*own.off_shell.values()))
        ]
    except mf.ArgumentError:
        return  # it is not MadGraph's own, or its particles are unknown
    for path, row in marked:
        if chosen is None or _first_generation(row) in map(_first_generation, chosen.tolist()):
            raise mf.ArgumentError(
                f"{path} is for a process with '$', which SMATRIX ignores, so the resonance would "
                "be counted. The option folder honours it."
            )


def stale_masses(rows: Sequence[Row], card: ParamCard) -> Iterator[str]:
    """A warning if a leg's mass is one that the code computes, and the card was edited."""
    ident_card = find_ident_card(card.path)
    read = independent_entries(ident_card)
    legs = sorted({abs(i) for row in rows for i in row})
    computed = [i for i in legs if card.get("mass", i) and ("mass", (i,)) not in read]
    default = ident_card.with_name("param_card_default.dat")
    if computed and default.is_file():
        first = ParamCard(default)
        entries = [*read, *(("mass", (i,)) for i in computed)]
        if all(card.get(block, *at) == first.get(block, *at) for block, at in entries):
            return
    for i in computed:
        yield (
            f"the mass of particle {i} is taken from {card.path}, but the code ignores that entry "
            f"and computes its own. Give that one in masses. {_REMEDY}"
        )


def _served(prefix: str, built: Path | None, card: ParamCard) -> list[list[tuple[int, ...]]]:
    """The processes of each matrix.f that the routine may have been built from."""
    folder = _folder(card)
    try:
        sources = _sources(built, card)
        named = [source for source in sources if source.prefix.lower() == prefix]
        return [served_ids(source, particles_of(folder, card)) for source in named or sources]
    except mf.ArgumentError:
        return []  # it is not MadGraph's own, or its particles are unknown


def _sources(built: Path | None, card: ParamCard) -> list[Source]:
    paths = (_beside(built) if built else []) or _folder(card).glob("SubProcesses/P*/matrix.f")
    return [Source(path) for path in sorted(paths)]


def _folder(card: ParamCard) -> Path:
    return find_ident_card(card.path).parent.parent


def _beside(built: Path) -> list[Path]:
    return list(built.parent.glob("matrix.f"))


def _bosons(row: Row) -> tuple[bool, ...]:
    return tuple(21 <= abs(i) <= 25 for i in row)


def _first_generation(row: Row) -> tuple[int, ...]:
    lighter = {3: 1, 4: 2, 13: 11, 14: 12}
    return tuple(lighter.get(abs(i), abs(i)) * (1 if i > 0 else -1) for i in row)
