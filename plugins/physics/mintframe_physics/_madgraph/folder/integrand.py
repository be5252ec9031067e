"""``madgraph`` with a folder, and perhaps a run card."""

import functools
import math
from pathlib import Path
from typing import Any

import attrs

import mintframe as mf
from mintframe_physics import _options as options
from mintframe_physics._cross_section.advice import advice_on_low_scales
from mintframe_physics._cross_section.collision import Keys, Part
from mintframe_physics._cross_section.flavors import parse_ids
from mintframe_physics._cross_section.process import Process
from mintframe_physics._madgraph.folder.arguments import FromFolder
from mintframe_physics._madgraph.folder.header import run_card_text
from mintframe_physics._madgraph.options import DEFAULTS, Code
from mintframe_physics._madgraph.reading.cards import DIGITS
from mintframe_physics._madgraph.run_card.card import RunCard
from mintframe_physics._madgraph.run_card.options import CardOptions
from mintframe_physics._matrix_element import equal_places

# The options that a run card also decides.
_SHARED_WITH_CARD = (
    *("sqrt_s", "beam_energies", "beam_ids", "pdf", "pdf_variations", "negative_densities"),
    *("mu_f", "mu_r", "alpha_s", "alpha_s_scale", "scale_variations"),
)


@attrs.frozen(kw_only=True, eq=False)
class FolderCode(Code):
    """The folder gives the subprocesses, and the run card what the options leave open."""

    @property
    def file_header(self) -> dict[str, str]:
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
        processes = self._from_folder.folder.processes
        return processes[0].number if len({own.number for own in processes}) == 1 else None

    @property
    def input_keys(self) -> Keys:
        folder = self._from_folder.folder
        found = {"folder": folder.code_keys(), "param_card": self._card.keys(folder.read_entries)}
        if self._run_card:
            found["run_card"] = self._run_card.physics_keys()
        return found | super().input_keys

    @property
    def job_keys(self) -> Keys:
        """The rest of the parameter card goes into the header, from which a shower takes it."""
        found = {"param_card": self._card.other_keys(self._from_folder.folder.read_entries)}
        return found | super().job_keys

    def _rows_of(self, index: int) -> list[int]:
        return list(self._groups.values())[index]

    def _part(self, index: int) -> Part:
        source, rows = self._from_folder, self._rows_of(index)
        number = source.folder.processes[rows[0]].number
        return Part(self, index, source.least_batch(rows), 1 if number is None else number)

    def _option(self, name: str) -> Any:
        if self.run_card is None or (own := getattr(self, name)) is not None:
            return getattr(self, name)
        return self._card_options.values.get(name, DEFAULTS.get(name, own))

    def _grouped(self) -> dict[str, list[int]]:
        """Subprocesses share a part, and so its grids, if they are likely to have one shape."""
        source, groups = self._from_folder, dict[str, list[int]]()
        self._card_scales()  # what needs no compiling is checked first
        subprocesses = source.folder.subprocesses
        for rows in equal_places([source.shape(row) for row in range(len(subprocesses))]):
            first, more = subprocesses[rows[0]], len(source.firsts(rows)) - 1
            name = first.routine.name + f" and {more} more" * bool(more)
            groups[" ".join([name, *map(str, first.ids)]) if name in groups else name] = rows
        # The user's weights have columns for the flows of all the subprocesses together.
        together = self.flow_weights is not None and self._differing(groups) is None
        return {"": list(range(len(subprocesses)))} if together else groups

    def _differences(self) -> str | None:
        return self._differing(self._groups)

    def _differing(self, groups: dict[str, list[int]]) -> str | None:
        source, firsts = self._from_folder, [rows[0] for rows in groups.values()]
        if len({source.folder.subprocesses[row].routine.masses for row in firsts}) > 1:
            return "their legs"
        if len(equal_places([source.cuts(row) for row in firsts])) > 1:
            return "their cuts"
        return None

    def _build(self) -> Process:
        if reason := self._differences():
            raise self._no_whole(reason)
        return self._build_part(list(range(len(self._from_folder.folder.ids))))

    def _build_part(self, rows: list[int]) -> Process:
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
        if found["from_diagrams"]:
            found["mediators"] = source.mediators(rows)
        ids = [source.folder.ids[row] for row in rows]
        return self._around(source.routines(rows), scales, ids=ids, **found)

    @functools.cached_property
    def _from_folder(self) -> FromFolder:
        assert self.folder is not None
        if self.prefix:
            raise mf.ArgumentError("folder takes no prefix: it finds the routines by itself")
        source = FromFolder(self.folder, self._card, self._run_card, self._chosen_rows(), self.cuts)
        collides = source.folder.incoming == 2
        has_beams = self.sqrt_s is not None or self.beam_energies is not None
        if collides != has_beams and not (collides and self.run_card):
            holds = (
                "a collision, so it needs sqrt_s or run_card"
                if collides
                else "a decay, so leave out sqrt_s"
            )
            raise mf.ArgumentError(f"{self.folder} holds {holds}")
        return source

    @functools.cached_property
    def _run_card(self) -> RunCard | None:
        return None if self.run_card is None else RunCard(self.run_card)

    @functools.cached_property
    def _card_options(self) -> CardOptions:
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

    def _card_path(self) -> Path:
        assert self.folder is not None
        if self.param_card is not None:
            return self.param_card
        if not self.folder.is_dir():
            raise mf.ArgumentError(f"there is no folder {self.folder}")
        return mf.input_path(self.folder / "Cards" / "param_card.dat")

    def _advice(self) -> list[str]:
        of_card = self._card_options.advice if self.run_card else []
        source, processes = self._from_folder, [own.born for own in self._processes]
        groups = self._groups.values() if self._is_sum else [range(len(source.folder.ids))]
        pairs = zip(groups, processes, strict=True)
        poles = [text for rows, own in pairs for text in source.without_width(rows, own.region)]
        return [
            *of_card,
            *source.folder.advice(),
            *poles[:1],
            *advice_on_low_scales(processes, source.scales_call_code),
            *self._flow_advice(),
            *super()._advice(),
        ]

    def _uses_alpha_s(self) -> bool:
        """Whether the coupling is worth comparing with the set's. A run card's is MadEvent's."""
        return not (self.run_card and self.alpha_s is None) and super()._uses_alpha_s()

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
