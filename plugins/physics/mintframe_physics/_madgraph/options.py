"""The options of ``madgraph``, and what a folder and prebuilt code do alike with them."""

import functools
import math
import os
from pathlib import Path
from typing import TYPE_CHECKING, Any

import attrs

import mintframe as mf
from mintframe_physics import _options as options
from mintframe_physics._cross_section.colors import most_flows
from mintframe_physics._cross_section.scales import ALPHA_S, Scales
from mintframe_physics._madgraph.reading.cards import DIGITS, ParamCard, find_ident_card
from mintframe_physics._madgraph.reading.parameters import with_parameters
from mintframe_physics._matrix_element import Adaptor

if TYPE_CHECKING:
    from mintframe_physics._cross_section.process import Process


class _DefaultScale(str):
    """A default that can be told from the same value given, which overrides a run card."""


class _DefaultVariations(int):
    """Likewise for False."""

    def __repr__(self) -> str:
        return "False"


UNSET = {"mu_f": _DefaultScale("mass"), "scale_variations": _DefaultVariations()}
DEFAULTS = {"mu_f": "mass", "scale_variations": False}


def _path(value: Any) -> Path | None:
    return None if value is None else mf.input_path(value)


def _module(value: Any) -> Any:
    is_file = isinstance(value, os.PathLike) or str(value).endswith((".so", ".pyd", ".py"))
    return mf.input_path(value) if is_file else value


@attrs.frozen(kw_only=True, eq=False)
class Options(Adaptor):
    """`MadGraph` describes them."""

    folder: Path | None = attrs.field(default=None, converter=_path)
    ids: Any = attrs.field(default=None, converter=options.snapshot)
    param_card: Path | None = attrs.field(default=None, converter=_path)
    library: Path | None = attrs.field(default=None, converter=_path)
    module: Any = attrs.field(default=None, converter=_module)
    prefix: Any = ""
    alpha_s: float | str | None = None
    mu_f: Any = attrs.field(default=UNSET["mu_f"], converter=options.referenced)
    scale_variations: Any = attrs.field(
        default=UNSET["scale_variations"], converter=options.snapshot
    )
    run_card: Path | None = attrs.field(default=None, converter=_path)
    parameters: Any = attrs.field(default=None, converter=options.snapshot)


@attrs.frozen(kw_only=True, eq=False)
class Code(Options):
    """One kind of MadGraph's output, with its parameter card. `MadGraph` hands its work to one."""

    def __attrs_post_init__(self) -> None:
        """Nothing is built, and no advice given, until `MadGraph` asks."""

    @property
    def file_header(self) -> dict[str, str]:
        raise NotImplementedError

    @property
    def run_defaults(self) -> dict[str, int | str] | None:
        return None

    @property
    def least_batch(self) -> int | None:
        return None

    @property
    def process_id(self) -> int | None:
        return None

    def _card_path(self) -> Path:
        raise NotImplementedError

    @functools.cached_property
    def _card(self) -> ParamCard:
        card = ParamCard(self._card_path())
        if self.parameters is None:
            return card
        ident_card = self.folder and self.folder / "Cards" / "ident_card.dat"
        return with_parameters(card, ident_card or find_ident_card(card.path), self.parameters)

    def _around(self, function: Any, scales: Scales, **found: Any) -> "Process":
        inverse = self._card.get("sminputs", 1)
        return super()._around(function, scales, **{"alpha_qed": 1 / (inverse or -1)} | found)

    def _flow_advice(self) -> list[str]:
        if self.flow_weights is not None or most_flows(self.colors) <= 1:
            return []
        return [
            "colors has several flows, which without flow_weights are drawn evenly, so a "
            "shower gets them in the wrong shares. The option folder, without colors, has "
            "their true weights."
        ]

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
