"""The options that a run card stands for: beams, densities, scales and variations."""

import itertools
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

import numpy as np

import mintframe as mf
from mintframe_physics._arrays import Floats, Scale
from mintframe_physics._cross_section.scales import Rule
from mintframe_physics._densities.files import locate, other_members
from mintframe_physics._densities.info import split_name
from mintframe_physics._densities.sets import PROTON
from mintframe_physics._madgraph.run_card.card import RunCard, number
from mintframe_physics._madgraph.scale.clustering import Clustering
from mintframe_physics._phase_space import kinematics
from mintframe_physics._reading import start_of

# MadEvent runs its own coupling from here, in GeV, at two loops.
_MZ = 91.188
# The sets that come with MadEvent, each with its coupling there.
_LABELS = {
    "nn23lo1": ("NNPDF23_lo_as_0130_qed", 0.130),
    "nn23lo": ("NNPDF23_lo_as_0119_qed", 0.119),
    "nn23nlo": ("NNPDF23_nlo_as_0119_qed", 0.119),
}
_CLUSTERING = -1
# MadEvent drops an event if its clustering gives a hadron a scale below this, in GeV.
_LEAST_MU_F = 2.0
_SUMS: dict[int, Callable[[Floats], Floats]] = {
    1: lambda p: (p[:, 2:, 0] * np.sqrt(1 - kinematics.cos_theta(p[:, 2:]) ** 2)).sum(axis=1),
    2: lambda p: kinematics.transverse_mass(p[:, 2:]).sum(axis=1),
    3: lambda p: kinematics.transverse_mass(p[:, 2:]).sum(axis=1) / 2,
    4: lambda p: p[:, 0, 0] + p[:, 1, 0],
}


class CardOptions:
    """``values`` has the options that the card decides, given the user's ``own``, for a process
    with these ``incoming`` ids. What the user overrides is not read, and so never refused.

    A scale that needs the diagrams is left out: see `clustered`. ``advice`` has warnings.
    """

    def __init__(self, card: RunCard, own: Mapping[str, Any], incoming: tuple[int, ...]) -> None:
        self._card, self._own, self._decays = card, own, len(incoming) == 1
        self.values: dict[str, Any] = {}
        self.advice: list[str] = []
        self._clustered: list[str] = []
        if not self._decays:
            self._beams(incoming)
        self._coupling()
        if not self._decays and card["use_syst"] and card["systematics_program"] != "none":
            self._systematics()
        self._scales()
        if self._clustered and card["tmin_for_channel"] != -1:
            self.advice.append(
                f"tmin_for_channel in {card.path} is not followed. It moves points between "
                "MadEvent's channels, which may change their dynamical scale but nothing else."
            )

    @property
    def needs_diagrams(self) -> bool:
        return bool(self._clustered)

    def clustered(self, clustering: Clustering) -> dict[str, Rule]:
        """The scales that follow MadEvent's clustering."""
        factor = self._card.positive("scalefact")

        def rule(first: int, second: int) -> Rule:
            return Rule(lambda p: (factor * clustering(p)[first], factor * clustering(p)[second]))

        rules = {"mu_r": rule(0, 0), "mu_f": rule(1, 2)._replace(least=_LEAST_MU_F)}
        return {name: rules[name] for name in self._clustered}

    def _get(self, name: str) -> Any:
        return self.values.get(name, self._own[name])

    def _lacks(self, *names: str) -> bool:
        return all(self._own[name] is None for name in names)

    def _beams(self, incoming: tuple[int, ...]) -> None:
        card, kinds = self._card, (self._card["lpp1"], self._card["lpp2"])
        if self._lacks("sqrt_s", "beam_energies"):
            self.values["beam_energies"] = card.positive("ebeam1"), card.positive("ebeam2")
        for key, kind in zip(("lpp1", "lpp2"), kinds, strict=True):
            if abs(kind) > 1 or (kind == 0 and any(kinds)):
                raise card.fault(
                    key, "both beams must be protons or antiprotons (±1), or both be fixed (0)."
                )
        if any(kinds) and self._lacks("pdf"):
            self.values["pdf"] = self._set()
        if self._get("pdf") is not None and self._lacks("negative_densities"):
            self.values["negative_densities"] = "keep"
        if self._lacks("beam_ids") and any(kinds):
            self.values["beam_ids"] = tuple(kind * PROTON for kind in kinds)
        elif self._lacks("beam_ids", "pdf"):
            self.values["beam_ids"] = incoming

    def _label(self) -> str:
        """The key that names the set."""
        return self._for_both_beams("pdlabel", "the one set describes both beams.")

    def _set(self) -> Any:
        card, key = self._card, self._label()
        if card[key] not in ("lhapdf", *_LABELS):
            choices = ", ".join(_LABELS)
            raise card.fault(
                key, f"only {choices} and lhapdf are known. The option pdf takes any set."
            )
        try:
            return locate(card["lhaid"] if card[key] == "lhapdf" else _LABELS[card[key]][0])
        except mf.ArgumentError as error:
            raise card.fault(
                "lhaid" if card[key] == "lhapdf" else key, f"mintframe {error}"
            ) from None

    def _coupling(self) -> None:
        """Without densities, αs is that of the parameter card."""
        if not self._lacks("alpha_s"):
            return
        if "pdf" in self.values and (label := self._card[self._label()]) in _LABELS:
            self.values["alpha_s"] = _LABELS[label][1]
        elif self._get("pdf") is not None:
            self.values["alpha_s"] = "pdf"
            return
        if self._lacks("alpha_s_scale"):
            self.values["alpha_s_scale"] = _MZ

    def _scales(self) -> None:
        card = self._card
        runs = isinstance(self._get("alpha_s"), str) or self._get("alpha_s_scale") is not None
        if runs and self._lacks("mu_r"):
            if card["fixed_ren_scale"]:
                self.values["mu_r"] = card.positive("scale")
            elif self._decays:
                self.values["mu_r"] = "mass"
            else:
                self._dynamical("mu_r")
        if self._lacks("mu_f") and not self._decays:
            problem = "the two beams must have the same kind of scale."
            if not card[self._for_both_beams("fixed_fac_scale", problem)]:
                self._dynamical("mu_f")
            elif card["dsqrt_q2fact1"] != card["dsqrt_q2fact2"]:
                raise card.fault("dsqrt_q2fact2", "it must equal dsqrt_q2fact1.")
            else:
                self.values["mu_f"] = card.positive("dsqrt_q2fact1")

    def _dynamical(self, name: str) -> None:
        choice, factor = self._card["dynamical_scale_choice"], self._card.positive("scalefact")

        def scales(momenta: Floats) -> tuple[Scale, Scale]:
            scale = factor * _SUMS[choice](momenta)
            return scale, scale

        if choice == _CLUSTERING:
            self._clustered.append(name)
        elif choice in _SUMS:
            self.values[name] = Rule(scales)
        else:
            problem = f"only -1 and 1 to 4 are known. The option {name} takes a function."
            raise self._card.fault("dynamical_scale_choice", problem)

    def _for_both_beams(self, key: str, problem: str) -> str:
        """Of a key and its two forms for one beam, one that holds for both."""
        card = self._card
        first, second = (own if own in card else key for own in (f"{key}1", f"{key}2"))
        if card[first] != card[second]:
            raise card.fault(second if second != key else first, problem)
        return first

    def _systematics(self) -> None:
        card = self._card
        if card["systematics_program"] != "systematics":
            raise card.fault("systematics_program", "only systematics and none are known.")
        key, asked = self._arguments()
        if self._lacks("scale_variations"):
            try:
                mur, muf = ([number(x) for x in asked[name].split(",")] for name in ("mur", "muf"))
            except ValueError:
                raise card.fault(key, "the factors on the scales must be numbers.") from None
            pairs = dict.fromkeys(itertools.product(mur, muf))
            self.values["scale_variations"] = [pair for pair in pairs if pair != (1, 1)]
        if isinstance(pdf := self._get("pdf"), Path) and self._lacks("pdf_variations"):
            if asked["pdf"] not in ("errorset", "central", "none", split_name(pdf)[0].lower()):
                raise card.fault(key, "the densities can only vary within their own set.")
            if asked["pdf"] not in ("central", "none"):
                self._vary_members(pdf)

    def _arguments(self) -> tuple[str, dict[str, str]]:
        """The key that asks for the variations, and what it says. Old cards have other keys."""
        card, key = self._card, "systematics_arguments"
        factors = ",".join(card["sys_scalefact"])
        asked = {"mur": factors, "muf": factors, "pdf": card["sys_pdf"]}
        if key not in card:
            if card["sys_scalecorrelation"] != -1:
                raise card.fault("sys_scalecorrelation", "the two scales vary independently (-1).")
            return "sys_pdf" if "sys_pdf" in card else "sys_scalefact", asked
        for argument in card[key]:
            name, _, value = argument.removeprefix("--").partition("=")
            if name in asked:
                asked[name] = value
            elif (name, value) != ("dyn", "-1") and name != "alps":  # alps is for matching
                problem = f"{start_of(argument)} cannot be honoured: only --mur, --muf and --pdf."
                raise card.fault(key, problem)
        return key, asked

    def _vary_members(self, pdf: Path) -> None:
        try:
            self.values["pdf_variations"] = bool(other_members(pdf))
        except mf.ArgumentError:
            self.advice.append(
                f"use_syst in {self._card.path} asks for a weight for each member of "
                f"{split_name(pdf)[0]}, but not all of them are installed, so the events get none. "
                "Install the whole set, or give pdf_variations = false."
            )
