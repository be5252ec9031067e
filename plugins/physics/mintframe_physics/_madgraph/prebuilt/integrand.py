"""``madgraph`` with a library or a module."""

import functools
import hashlib
from pathlib import Path
from typing import Any

import attrs
import numpy as np

import mintframe as mf
from mintframe_physics import _reading as reading
from mintframe_physics._arrays import Floats, Ints
from mintframe_physics._cross_section.collision import Keys
from mintframe_physics._cross_section.colors import is_parton
from mintframe_physics._cross_section.flavors import parse_ids
from mintframe_physics._cross_section.process import Process
from mintframe_physics._cross_section.scales import Scales
from mintframe_physics._madgraph.options import Code
from mintframe_physics._madgraph.prebuilt import doubts
from mintframe_physics._madgraph.prebuilt.routines import (
    LibraryRoutine,
    from_joint_module,
    from_module,
    load_module,
    serves_all,
)


@attrs.frozen(kw_only=True, eq=False)
class PrebuiltCode(Code):
    """The options say what a folder would, and are checked against the source if it is found."""

    @property
    def file_header(self) -> dict[str, str]:
        return {"slha": self._card.slha({})}

    @property
    def input_keys(self) -> Keys:
        """Which entries of the card the code reads is not known for sure, so all count."""
        found = {"param_card": self._card.keys()}
        if path := self.library or getattr(load_module(self.module), "__file__", None):
            content = hashlib.sha256(mf.read_input(path, reading.LARGEST_LIBRARY)).hexdigest()
            found["library" if self.library else "module"] = {"content": content[:16]}
        return found | super().input_keys

    @property
    def job_keys(self) -> Keys:
        return {"param_card": self._card.other_keys()} | super().job_keys

    def _grouped(self) -> dict[str, list[int]]:
        return {"": []}

    def _build(self) -> Process:
        scales = self._card_scales()
        doubts.check_syntax(self._built, self._card, self._chosen)
        if self._is_joint():
            ids, routines = from_joint_module(self.module, self._card, self._chosen)
            return self._around(routines, scales, ids=ids, masses=self._card_masses(ids))
        return self._from_routines(scales)

    @property
    def _built(self) -> Path | None:
        return self.library or (self.module if isinstance(self.module, Path) else None)

    def _from_routines(self, scales: Scales) -> Process:
        prefixes, routines = self._prefixes(), dict[str, Any]()

        def squared(momenta: Floats) -> Floats:
            values = {prefix: routine(momenta) for prefix, routine in routines.items()}
            return np.array([values[prefix] for prefix in prefixes]).T

        # The other options are checked first, because loading the Fortran cannot be undone.
        process = self._around(squared, scales, masses=self._card_masses(self._rows()))
        self._doubts  # noqa: B018
        momenta, card = process.generic_momenta(), self._card
        for prefix in dict.fromkeys(prefixes):
            if self.library is None:
                routines[prefix] = from_module(self.module, prefix, card, scales.alpha_s)
            else:
                routines[prefix] = LibraryRoutine(self.library, prefix, card)
                routines[prefix].check(momenta[0])
        squared(momenta)
        process.setup_calls += (len(momenta) + (self.library is not None)) * len(routines)
        return process

    def _advice(self) -> list[str]:
        return [*self._flow_advice(), *self._doubts, *super()._advice()]

    @functools.cached_property
    def _doubts(self) -> list[str]:
        rows, found = self._rows(), list[str]()
        if self.masses is None:
            found += doubts.stale_masses(rows, self._card)
        if not self._is_joint():
            pairs = list(zip(rows, self._prefixes(), strict=True))
            for prefix in dict.fromkeys(self._prefixes()):
                served = [row for row, own in pairs if own == prefix]
                found += doubts.check_ids(served, prefix, self._built, self._card)
        return found

    def _uses_alpha_s(self) -> bool:
        """Whether the coupling is worth comparing with the set's."""
        if self._is_joint() or self.alpha_s_power is not None:
            return super()._uses_alpha_s()
        return any(21 in row or sum(map(is_parton, row)) > 2 for row in self._rows())

    def _card_path(self) -> Path:
        if self.param_card is None:
            raise mf.ArgumentError("with 'library' or 'module', madgraph needs 'param_card'")
        return self.param_card

    @property
    def _chosen(self) -> Ints | None:
        return None if self.ids is None else parse_ids(self.ids)

    def _is_joint(self) -> bool:
        return self.module is not None and not self.prefix and serves_all(self.module)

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
