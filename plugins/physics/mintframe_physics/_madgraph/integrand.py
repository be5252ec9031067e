"""The cross section of a matrix element from MadGraph's standalone output."""

import functools
from collections.abc import Sequence
from typing import Any

import attrs

import mintframe as mf
from mintframe_physics._cross_section.collision import CrossSection, Keys, Part
from mintframe_physics._madgraph.options import DEFAULTS, UNSET, Code, Options


@attrs.frozen(kw_only=True, eq=False)
class MadGraph(Options):
    """A cross section or a width, from the ``folder`` that ``output standalone`` wrote.

    The folder gives the subprocesses, masses, resonances, colour flows and the power of αs, and
    MadEvent's ``run_card`` may give the beams, densities, scales and cuts; options come before it.
    ``parameters`` sets entries of the parameter card, by their names or as in "mass 6".

    Instead of a folder, a ``library`` with SMATRIX or a ``module`` from f2py needs ``param_card``,
    ``ids`` and ``colors``; ``prefix`` starts its routines' names, and a list gives one for each row
    of ``ids``. ``alpha_s`` defaults to that of the parameter card. The other options are those of
    `MatrixElement`.
    """

    def __attrs_post_init__(self) -> None:
        if [self.folder, self.library, self.module].count(None) != 2:
            raise mf.ArgumentError("madgraph needs 'folder', or else either 'library' or 'module'")
        if self.run_card is not None and self.folder is None:
            raise mf.ArgumentError("run_card needs 'folder', whose diagrams its keys refer to")
        # None leaves an option to the run card, also in a copy and in the card that a run stores.
        for name, unset in UNSET.items():
            if getattr(self, name) is unset:
                object.__setattr__(self, name, None if self.run_card else DEFAULTS[name])
        super().__attrs_post_init__()

    @classmethod
    def scan_points(cls, **options: Any) -> list[dict[str, Any]]:
        """For each point of the ``scan:`` entries in the parameter card, the options that replace
        those given. It is empty without such entries, and builds nothing.
        """
        from mintframe_physics._madgraph.reading.scan import scan_points

        if [options.get(name) for name in ("folder", "library", "module")].count(None) != 2:
            return []  # building it says what is wrong
        names = "folder", "param_card", "parameters"
        code = _code_for({name: options.get(name) for name in names})
        given = code.parameters or {}
        return [{"parameters": {**given, **point}} for point in scan_points(code._card)]

    @functools.cached_property
    def _code(self) -> Code:
        return _code_for({name: getattr(self, name) for name in attrs.fields_dict(Options)})

    @property
    def file_header(self) -> dict[str, str]:
        """The cards, for an event file."""
        return self._code.file_header

    @property
    def run_defaults(self) -> dict[str, int | str] | None:
        """The run card's number of events and its seed, and training to suit."""
        return self._code.run_defaults

    @property
    def least_batch(self) -> int | None:
        return self._code.least_batch

    @property
    def process_id(self) -> int | None:
        """The number after ``@``."""
        return self._code.process_id

    @property
    def input_keys(self) -> Keys:
        """What the code, the cards and the densities say, as far as it changes the result."""
        return self._code.input_keys

    @property
    def job_keys(self) -> Keys:
        """What else they put into an event file."""
        return self._code.job_keys

    def _grouped(self) -> dict[str, list[int]]:
        return self._code._groups

    def _part(self, index: int) -> Part:
        return attrs.evolve(self._code._part(index), whole=self)

    def _build(self) -> CrossSection:
        return self._code._process

    def _build_parts(self) -> Sequence[CrossSection]:
        return self._code._processes

    def _differences(self) -> str | None:
        return self._code._differences()

    def _advice(self) -> list[str]:
        return self._code._advice()


def _code_for(options: dict[str, Any]) -> Code:
    from mintframe_physics._madgraph.folder.integrand import FolderCode
    from mintframe_physics._madgraph.prebuilt.integrand import PrebuiltCode

    return (PrebuiltCode if options["folder"] is None else FolderCode)(**options)
