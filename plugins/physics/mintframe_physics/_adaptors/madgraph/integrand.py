"""The cross section of a matrix element from MadGraph's standalone output."""

import functools
import math
import os
from pathlib import Path
from typing import TYPE_CHECKING, Any

import attrs
import numpy as np

import mintframe as mf
from mintframe_physics import _options as options
from mintframe_physics._adaptors.madgraph.reading.cards import DIGITS, ParamCard
from mintframe_physics._adaptors.matrix_element import Adaptor, equal_places
from mintframe_physics._arrays import Floats, Ints
from mintframe_physics._cross_section.collision import Part
from mintframe_physics._cross_section.colors import is_parton, most_flows
from mintframe_physics._cross_section.flavors import parse_ids
from mintframe_physics._cross_section.scales import ALPHA_S, Scales

if TYPE_CHECKING:
    from mintframe_physics._adaptors.madgraph.from_folder import FromFolder
    from mintframe_physics._adaptors.madgraph.run_card.card import RunCard
    from mintframe_physics._adaptors.madgraph.run_card.options import CardOptions
    from mintframe_physics._cross_section.process import Process

# The options that a run card also decides.
_SHARED_WITH_CARD = (
    *("sqrt_s", "beam_energies", "beam_ids", "pdf", "pdf_variations", "negative_densities"),
    *("mu_f", "mu_r", "alpha_s", "alpha_s_scale", "scale_variations"),
)


class _DefaultScale(str):
    """A default that can be told from the same value given, which overrides a run card."""


class _DefaultVariations(int):
    """Likewise for False."""

    def __repr__(self) -> str:
        return "False"


_UNSET = {"mu_f": _DefaultScale("mass"), "scale_variations": _DefaultVariations()}
_DEFAULTS = {"mu_f": "mass", "scale_variations": False}


def _path(value: Any) -> Path | None:
    return None if value is None else mf.input_path(value)


def _module(value: Any) -> Any:
    is_file = isinstance(value, os.PathLike) or str(value).endswith((".so", ".pyd", ".py"))
    return mf.input_path(value) if is_file else value


@attrs.frozen(kw_only=True, eq=False)
class MadGraph(Adaptor):
    """A cross section or a width, from the ``folder`` that ``output standalone`` wrote.

    The folder gives the subprocesses, masses, resonances, colour flows and the power of αs, and
    MadEvent's ``run_card`` may give the beams, densities, scales and cuts; options come before it.

    Instead of a folder, a ``library`` with SMATRIX or a ``module`` from f2py needs ``param_card``,
    ``ids`` and ``colors``; ``prefix`` starts its routines' names, and a list gives one for each row
    of ``ids``. ``alpha_s`` defaults to that of the parameter card. The other options are those of
    `MatrixElement`.
    """

    folder: Path | None = attrs.field(default=None, converter=_path)
    ids: Any = attrs.field(default=None, converter=options.snapshot)
    param_card: Path | None = attrs.field(default=None, converter=_path)
    library: Path | None = attrs.field(default=None, converter=_path)
    module: Any = attrs.field(default=None, converter=_module)
    prefix: Any = ""
    alpha_s: float | str | None = None
    mu_f: Any = attrs.field(default=_UNSET["mu_f"], converter=options.referenced)
    scale_variations: Any = attrs.field(
        default=_UNSET["scale_variations"], converter=options.snapshot
    )
    run_card: Path | None = attrs.field(default=None, converter=_path)

    def __attrs_post_init__(self) -> None:
        if [self.folder, self.library, self.module].count(None) != 2:
            raise mf.ArgumentError("madgraph needs 'folder', or else either 'library' or 'module'")
        if self.run_card is not None and self.folder is None:
            raise mf.ArgumentError("run_card needs 'folder', whose diagrams its keys refer to")
        # None leaves an option to the run card, also in a copy and in the card that a run stores.
        for name, unset in _UNSET.items():
            if getattr(self, name) is unset:
                object.__setattr__(self, name, None if self.run_card else _DEFAULTS[name])
        super().__attrs_post_init__()

    @property
    def file_header(self) -> dict[str, str]:
        """The cards, for an event file."""
        from mintframe_physics._adaptors.madgraph.header import run_card_text

        if self.folder is None:
            return {"slha": self._card.slha({})}
        folder = self._from_folder.folder
        own = [name for name in _SHARED_WITH_CARD if getattr(self, name) is not None]
        own = own + ["cuts"] * bool(self.cuts) if self.run_card else []
        texts = {
            "MG5ProcCard": folder.proc_card.text,
            "MGRunCard": run_card_text(self._run_card, self.beams, own),
            "slha": self._card.slha(folder.masses()),
        }
        return {tag: text for tag, text in texts.items() if text is not None}

    @property
    def run_defaults(self) -> dict[str, int | str] | None:
        """The run card's number of events and its seed, where 0 is none, and training to suit."""
        if (card := self._run_card) is None:
            return None
        keys = {"events": "nevents", "seed": "iseed"}
        found = {name: int(card.positive(key)) for name, key in keys.items() if card[key]}
        return {**found, "points": "auto"} if "events" in found else {**found}

    @property
    def least_batch(self) -> int | None:
        """Only with a run card, since a checkpoint without one may be from before there was any."""
        return self._from_folder.least_batch(self._rows_of(0)) if self.run_card else None

    @property
    def process_id(self) -> int | None:
        """The number after ``@``."""
        processes = self._from_folder.folder.processes if self.folder else []
        return processes[0].number if len({own.number for own in processes}) == 1 else None

    def _rows_of(self, index: int) -> list[int]:
        return list(self._groups.values())[index]

    def _part(self, index: int) -> Part:
        source, rows = self._from_folder, self._rows_of(index)
        number = source.folder.processes[rows[0]].number
        return Part(self, index, source.least_batch(rows), 1 if number is None else number)

    def _option(self, name: str) -> Any:
        if self.run_card is None or (own := getattr(self, name)) is not None:
            return getattr(self, name)
        return self._card_options.values.get(name, _DEFAULTS.get(name, own))

    def _grouped(self) -> dict[str, list[int]]:
        """Subprocesses share a part, and so its grids, if they are likely to have one shape."""
        if self.folder is None:
            return {"": []}
        source, groups = self._from_folder, dict[str, list[int]]()
        self._card_scales()  # what needs no compiling is checked first
        subprocesses = source.folder.subprocesses
        for rows in equal_places([source.shape(row) for row in range(len(subprocesses))]):
            first, more = subprocesses[rows[0]], len(source.firsts(rows)) - 1
            name = first.routine.name + f" and {more} more" * bool(more)
            groups[" ".join([name, *map(str, first.ids)]) if name in groups else name] = rows
        # The user's weights have columns for the flows of all the subprocesses together.
        together = self.flow_weights is not None and self._differences(groups) is None
        return {"": list(range(len(subprocesses)))} if together else groups

    def _differences(self, groups: dict[str, list[int]]) -> str | None:
        """What keeps the parts from sharing one phase space."""
        source, firsts = self._from_folder, [rows[0] for rows in groups.values()]
        if len({source.folder.subprocesses[row].routine.masses for row in firsts}) > 1:
            return "their legs"
        if len(equal_places([source.cuts(row) for row in firsts])) > 1:
            return "their cuts"
        return None

    def _build(self) -> "Process":
        from mintframe_physics._adaptors.madgraph import prebuilt

        if self.folder is not None:
            if reason := self._differences(self._groups):
                raise self._no_whole(reason)
            return self._build_part(list(range(len(self._from_folder.folder.ids))))
        scales = self._card_scales()
        self._check_syntax()
        if self._is_joint():
            ids, routines = prebuilt.from_joint_module(self.module, self._card.path, self._chosen)
            return self._around(routines, scales, ids=ids, masses=self._card_masses(ids))
        return self._from_routines(scales)

    def _build_part(self, rows: list[int]) -> "Process":
        source, scales = self._from_folder, self._card_scales()
        found = self._own_flows(rows, len(source.folder.ids))
        found |= source.arguments(rows, self.mappings, own_flows=self.colors is not None)
        self._check_masses(found["masses"])
        if self.run_card and self._card_options.needs_diagrams:
            hadrons, alpha_s = bool(self._pdfs), scales.alpha_s
            each = (source.clustering(row, hadrons, alpha_s) for row in source.firsts(rows))
            found["own_scales"] = [
                self._card_scales(**self._card_options.clustered(c)) for c in each
            ]
            scales = found["own_scales"][0]
        if alpha_qed := source.folder.alpha_qed:
            found["alpha_qed"] = alpha_qed
        # Samplers from before there were parts and run cards rely on the channels of that time.
        found["from_diagrams"] = bool(self.run_card) or len(rows) < len(source.folder.ids)
        ids = [source.folder.ids[row] for row in rows]
        return self._around(source.routines(rows), scales, ids=ids, **found)

    def _around(self, function: Any, scales: Scales, **found: Any) -> "Process":
        inverse = self._card.get("sminputs", 1)
        return super()._around(function, scales, **{"alpha_qed": 1 / (inverse or -1)} | found)

    @functools.cached_property
    def _from_folder(self) -> "FromFolder":
        from mintframe_physics._adaptors.madgraph.from_folder import FromFolder

        assert self.folder is not None
        if self.prefix:
            raise mf.ArgumentError("folder takes no prefix: it finds the routines by itself")
        source = FromFolder(self.folder, self._card, self._run_card, self._chosen_rows(), self.cuts)
        collides = source.folder.incoming == 2
        if collides != (self._incoming == 2) and not (collides and self.run_card):
            holds = (
                "a collision, so it needs sqrt_s or run_card"
                if collides
                else "a decay, so leave out sqrt_s"
            )
            raise mf.ArgumentError(f"{self.folder} holds {holds}")
        return source

    @functools.cached_property
    def _run_card(self) -> "RunCard | None":
        from mintframe_physics._adaptors.madgraph.run_card.card import RunCard

        return None if self.run_card is None else RunCard(self.run_card)

    @functools.cached_property
    def _card_options(self) -> "CardOptions":
        from mintframe_physics._adaptors.madgraph.run_card.options import CardOptions

        assert self._run_card is not None
        folder, own = self._from_folder.folder, {n: getattr(self, n) for n in _SHARED_WITH_CARD}
        return CardOptions(self._run_card, own, folder.ids[0][: folder.incoming])

    def _chosen_rows(self) -> list[tuple[int, ...]] | None:
        """The option ``ids`` for a folder, whose subprocesses may differ in length."""
        if self.ids is None:
            return None
        nested = isinstance(self.ids, tuple) and all(isinstance(row, tuple) for row in self.ids)
        ragged = nested and len(set(map(len, self.ids))) > 1
        tables = [[row] for row in dict.fromkeys(self.ids)] if ragged else [self.ids]
        return [tuple(row) for table in tables for row in parse_ids(table).tolist()]

    def _check_syntax(self) -> None:
        from mintframe_physics._adaptors.madgraph import doubts

        doubts.check_syntax(self._built, self._card, self._chosen)

    @property
    def _built(self) -> Path | None:
        return self.library or (self.module if isinstance(self.module, Path) else None)

    def _from_routines(self, scales: Scales) -> "Process":
        from mintframe_physics._adaptors.madgraph import prebuilt

        prefixes, routines = self._prefixes(), dict[str, Any]()

        def squared(momenta: Floats) -> Floats:
            values = {prefix: routine(momenta) for prefix, routine in routines.items()}
            return np.array([values[prefix] for prefix in prefixes]).T

        # The other options are checked first, because loading the Fortran cannot be undone.
        process = self._around(squared, scales, masses=self._card_masses(self._rows()))
        self._doubts  # noqa: B018
        momenta, card = process.generic_momenta(), self._card.path
        for prefix in dict.fromkeys(prefixes):
            if self.library is None:
                routines[prefix] = prebuilt.from_module(self.module, prefix, card, scales.alpha_s)
            else:
                routines[prefix] = prebuilt.LibraryRoutine(self.library, prefix, card)
                routines[prefix].check(momenta[0])
        squared(momenta)
        process.setup_calls += (len(momenta) + (self.library is not None)) * len(routines)
        return process

    def _advice(self) -> list[str]:
        of_card = self._card_options.advice if self.run_card else []
        return [*of_card, *self._doubts, *super()._advice()]

    @functools.cached_property
    def _doubts(self) -> list[str]:
        from mintframe_physics._adaptors.madgraph import doubts

        found = []
        if self.flow_weights is None and most_flows(self.colors) > 1:
            found.append(
                "colors has several flows, which without flow_weights are drawn evenly, so a "
                "shower gets them in the wrong shares. The option folder, without colors, has "
                "their true weights."
            )
        if self.folder is not None:
            return found
        rows = self._rows()
        if self.masses is None:
            found += doubts.stale_masses(rows, self._card)
        if not self._is_joint():
            pairs = list(zip(rows, self._prefixes(), strict=True))
            for prefix in dict.fromkeys(self._prefixes()):
                served = [row for row, own in pairs if own == prefix]
                found += doubts.check_ids(served, prefix, self._built, self._card)
        return found

    def _uses_alpha_s(self) -> bool:
        """Whether the coupling is worth comparing with the set's. A run card's is MadEvent's."""
        if self.run_card and self.alpha_s is None:
            return False
        if self.folder is not None or self._is_joint() or self.alpha_s_power is not None:
            return super()._uses_alpha_s()
        return any(21 in row or sum(map(is_parton, row)) > 2 for row in self._rows())

    @functools.cached_property
    def _card(self) -> ParamCard:
        if self.param_card is not None:
            return ParamCard(self.param_card)
        if self.folder is None:
            raise mf.ArgumentError("with 'library' or 'module', madgraph needs 'param_card'")
        if not self.folder.is_dir():
            raise mf.ArgumentError(f"there is no folder {self.folder}")
        return ParamCard(mf.input_path(self.folder / "Cards" / "param_card.dat"))

    @property
    def _incoming(self) -> int:
        return 1 if self.sqrt_s is None and self.beam_energies is None else 2

    @property
    def _chosen(self) -> Ints | None:
        return None if self.ids is None else parse_ids(self.ids)

    def _is_joint(self) -> bool:
        from mintframe_physics._adaptors.madgraph import prebuilt

        return self.module is not None and not self.prefix and prebuilt.serves_all(self.module)

    def _rows(self) -> list[list[int]]:
        if self._is_joint():
            rows: list[list[int]] = self._process.born.ids.tolist()
            return rows
        if self._chosen is None:
            raise mf.ArgumentError("with 'library' or 'module', madgraph needs 'ids'")
        return [list(map(int, row)) for row in self._chosen]

    def _prefixes(self) -> list[str]:
        count = len(self._rows())
        given = [self.prefix] * count if isinstance(self.prefix, str) else self.prefix
        if not isinstance(given, list | tuple) or len(given) != count:
            raise mf.ArgumentError(f"prefix must be a text or a list of {count}, not {given!r}")
        return [str(prefix).lower() for prefix in given]

    def _card_masses(self, ids: list[list[int]]) -> object:
        if self.masses is not None:
            return self.masses
        rows = {tuple(abs(self._card.get("mass", abs(i)) or 0.0) for i in row) for row in ids}
        if len(rows) > 1:
            raise mf.ArgumentError(f"the subprocesses differ in their masses: {sorted(rows)}")
        return rows.pop()

    def _check_masses(self, used: tuple[float, ...]) -> None:
        given = used if self.masses is None else self.masses
        alike = (
            isinstance(given, tuple)
            and len(given) == len(used)
            and all(
                math.isclose(options.number("each of masses", a, zero=True), b, rel_tol=DIGITS)
                for a, b in zip(given, used, strict=True)
            )
        )
        if not alike:
            raise mf.ArgumentError(
                f"masses is {given!r}, but the code uses {used}. Change them in {self._card.path}."
            )

    def _card_scales(self, **clustered: object) -> Scales:
        in_card, alpha_s = self._card.get("sminputs", 3), self._option("alpha_s")
        default = ALPHA_S if in_card is None else in_card
        if alpha_s is None or isinstance(alpha_s, str):
            return self._scales(
                default, alpha_s=default if alpha_s is None else alpha_s, **clustered
            )
        given = options.number("alpha_s", alpha_s)
        if (
            self.library
            and in_card is not None
            and not math.isclose(given, in_card, rel_tol=DIGITS)
        ):
            raise mf.ArgumentError(
                f"alpha_s is {given:g}, but a library takes it from {self._card.path}, "
                f"where it is {in_card:g}. Change it there."
            )
        return self._scales(ALPHA_S, **clustered)
