"""The cross section of a matrix element from MadGraph's standalone output."""

import contextlib
import functools
import math
import os
from pathlib import Path
from typing import TYPE_CHECKING, Any

import attrs
import numpy as np

import mintframe as mf
from mintframe_physics import _options as options
from mintframe_physics._adaptors.madgraph.reading.cards import ParamCard
from mintframe_physics._adaptors.matrix_element import Adaptor
from mintframe_physics._arrays import Floats, Ints
from mintframe_physics._cross_section.colors import is_parton, parse_flows
from mintframe_physics._cross_section.flavors import parse_ids
from mintframe_physics._cross_section.scales import ALPHA_S, Scales

if TYPE_CHECKING:
    from mintframe_physics._cross_section.process import Process

_CARD_DIGITS = 1e-6  # a card has seven


def _path(value: Any) -> Path | None:
    return None if value is None else mf.input_path(value)


def _module(value: Any) -> Any:
    is_file = isinstance(value, os.PathLike) or str(value).endswith((".so", ".pyd", ".py"))
    return mf.input_path(value) if is_file else value


@attrs.frozen(kw_only=True, eq=False)
class MadGraph(Adaptor):
    """A cross section or a width, from the ``folder`` that ``output standalone`` wrote.

    The folder gives the subprocesses, masses, resonances, colour flows and the power of αs. Instead
    of it, a ``library`` with SMATRIX or a ``module`` from f2py needs ``param_card``, ``ids`` and
    ``colors``; ``prefix`` starts its routines' names, and a list gives one for each row of ``ids``.
    ``alpha_s`` defaults to that of the card. The other options are those of `MatrixElement`.
    """

    folder: Path | None = attrs.field(default=None, converter=_path)
    ids: Any = attrs.field(default=None, converter=options.snapshot)
    param_card: Path | None = attrs.field(default=None, converter=_path)
    library: Path | None = attrs.field(default=None, converter=_path)
    module: Any = attrs.field(default=None, converter=_module)
    prefix: Any = ""
    alpha_s: float | str | None = None

    def _build(self) -> "Process":
        from mintframe_physics._adaptors.madgraph import prebuilt

        if [self.folder, self.library, self.module].count(None) != 2:
            raise mf.ArgumentError("madgraph needs 'folder', or else either 'library' or 'module'")
        scales = self._card_scales()
        if self.folder is not None:
            return self._from_folder(self.folder, scales)
        if self._is_joint():
            ids, routines = prebuilt.from_joint_module(self.module, self._card.path, self._chosen)
            return self._around(routines, scales, ids=ids, masses=self._card_masses(ids))
        return self._from_routines(scales)

    def _from_folder(self, path: Path, scales: Scales) -> "Process":
        from mintframe_physics._adaptors.madgraph.folder import Folder

        if self.prefix:
            raise mf.ArgumentError("folder takes no prefix: it finds the routines by itself")
        folder = Folder(path, self._card, self._chosen)
        if folder.incoming != self._incoming:
            holds = ("a decay, so leave out sqrt_s", "a collision, so it needs sqrt_s")
            raise mf.ArgumentError(f"{path} holds {holds[folder.incoming - 1]}")
        self._check_masses(folder.masses)
        found: dict[str, Any] = {"ids": folder.ids, "masses": folder.masses}
        if self.colors is None:
            # Without Les Houches flows, as for a sextet, only the sinks that need them refuse.
            with contextlib.suppress(mf.ArgumentError):
                found["colors"] = folder.colors()
                if self.flow_weights is None:
                    found["flow_weights"] = folder.flow_weights
        ids = parse_ids(folder.ids, repeats=True)
        flows = parse_flows(found.get("colors", self.colors), ids, folder.incoming)
        if isinstance(self.mappings, tuple):  # anything else is refused with the other options
            found["mappings"] = [*self.mappings, *folder.mappings()]
        found["mothers"] = folder.mothers(flows)
        return self._around(folder.routines, scales, **found)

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
        return process

    def _advice(self) -> list[str]:
        return [*self._doubts, *super()._advice()]

    @functools.cached_property
    def _doubts(self) -> list[str]:
        from mintframe_physics._adaptors.madgraph import doubts

        rows, found = self._rows(), []
        if (
            self.colors is not None
            and self.flow_weights is None
            and any(
                len(flows) > 1 for flows in parse_flows(self.colors, np.array(rows), self._incoming)
            )
        ):
            found.append(
                "colors has several flows, which without flow_weights are drawn evenly, so a "
                "shower gets them in the wrong shares. The option folder, without colors, has "
                "their true weights."
            )
        if self.folder is None and self.masses is None:
            found += doubts.stale_masses(rows, self._card)
        if self.folder is None and not self._is_joint():
            built = self.library or (self.module if isinstance(self.module, Path) else None)
            pairs = list(zip(rows, self._prefixes(), strict=True))
            for prefix in dict.fromkeys(self._prefixes()):
                served = [row for row, own in pairs if own == prefix]
                found += doubts.check_ids(served, prefix, built, self._card)
        return found

    def _uses_alpha_s(self) -> bool:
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
        return 1 if self.sqrt_s is None else 2

    @property
    def _chosen(self) -> Ints | None:
        return None if self.ids is None else parse_ids(self.ids)

    def _is_joint(self) -> bool:
        from mintframe_physics._adaptors.madgraph import prebuilt

        return self.module is not None and not self.prefix and prebuilt.serves_all(self.module)

    def _rows(self) -> list[list[int]]:
        if self.folder is not None or self._is_joint():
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
                math.isclose(
                    options.number("each of masses", a, zero=True), b, rel_tol=_CARD_DIGITS
                )
                for a, b in zip(given, used, strict=True)
            )
        )
        if not alike:
            raise mf.ArgumentError(
                f"masses is {given!r}, but the code uses {used}. Change them in {self._card.path}."
            )

    def _card_scales(self) -> Scales:
        in_card = self._card.get("sminputs", 3)
        default = ALPHA_S if in_card is None else in_card
        if self.alpha_s is None or isinstance(self.alpha_s, str):
            return self._scales(default, alpha_s=default if self.alpha_s is None else self.alpha_s)
        given = options.number("alpha_s", self.alpha_s)
        if (
            self.library
            and in_card is not None
            and not math.isclose(given, in_card, rel_tol=_CARD_DIGITS)
        ):
            raise mf.ArgumentError(
                f"alpha_s is {given:g}, but a library takes it from {self._card.path}, "
                f"where it is {in_card:g}. Change it there."
            )
        return self._scales()
