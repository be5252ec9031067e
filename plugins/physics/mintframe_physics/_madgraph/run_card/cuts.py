"""The cuts of a run card on the legs of one subprocess, in the form of the option ``cuts``."""

import itertools
import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any

from mintframe_physics._madgraph.folder.subprocesses import Subprocess
from mintframe_physics._madgraph.reading.processes import Legs
from mintframe_physics._madgraph.run_card import merging
from mintframe_physics._madgraph.run_card import observables as of
from mintframe_physics._madgraph.run_card.card import RunCard
from mintframe_physics._madgraph.run_card.keys import DISTANCES, RANKS, SPECIES
from mintframe_physics._madgraph.run_card.observables import Within
from mintframe_physics._phase_space.species import LEPTONS, NEUTRINOS, PHOTON, jets

Table = dict[str, Any]
Range = tuple[float, float]

_OPEN = 0.0, math.inf
# In GeV: the cuts by species spare heavier particles, and ptheavy is for those above the next.
_MOST_MASS, _HEAVY = 20.0, 10.0


class CardCuts:
    """``own`` are the user's cuts, by legs. Each limit of theirs replaces the card's same limit."""

    def __init__(self, card: RunCard, subprocess: Subprocess, own: Sequence[Any]) -> None:
        self._card, self._ids, self._own = card, subprocess.ids, own
        self._diagrams, self._masses = subprocess.routine.diagrams, subprocess.routine.masses
        self._outgoing = tuple(range(subprocess.listed.incoming, len(self._ids)))
        light = jets(card["maxjetflavor"])
        ids = {"j": light, "b": set(jets(5)) - set(light), "a": [PHOTON], "l": LEPTONS}
        self._legs = {name: self._having(own) for name, own in (ids | {"n": NEUTRINOS}).items()}
        self._decayed = set[int]().union(*subprocess.listed.decays)
        spared = () if card["cut_decays"] else self._decayed
        self._free = [leg for leg in self._outgoing if leg not in spared]
        self._cut = {
            name: [leg for leg in legs if leg in self._free and self._masses[leg] <= _MOST_MASS]
            for name, legs in self._legs.items()
        }

    def tables(self) -> list[Table]:
        kinds = self._windows, self._single, self._pairs, self._by_id, self._sums, self._ranked
        return [table for kind in (*kinds, self._special, self._merging) for table in kind()]

    def _windows(self) -> Iterator[Table]:
        for legs, mass, width, _ in self._diagrams.forced:
            reach = self._diagrams.bwcutoff * width
            yield {
                "variable": "mass",
                "legs": legs,
                "min": max(mass - reach, 0),
                "max": mass + reach,
            }
        yield from self._plain("mass", self._outgoing, self._range("dsqrt_shat"))

    def _single(self) -> Iterator[Table]:
        for s in SPECIES:
            least_pt = "ptgmin" if s == "a" and self._card["ptgmin"] > 0 else f"pt{s}"
            for leg in self._cut[s]:
                yield from self._plain("pt", (leg,), self._range(least_pt, f"pt{s}max"))
                yield from self._plain("rapidity", (leg,), self._range(f"eta{s}min", f"eta{s}"))
                yield from _function(of.energy, (leg,), self._range(f"e{s}", f"e{s}max"))

    def _pairs(self) -> Iterator[Table]:
        for name in DISTANCES:
            least = None if name == "aj" and self._card["ptgmin"] > 0 else f"dr{name}"
            for pair in _pairs_of(self._cut[name[0]], self._cut[name[1]]):
                yield from self._plain("delta_r", pair, self._range(least, f"dr{name}max"))
        for s in SPECIES:
            for pair in _pairs_of(self._cut[s], self._cut[s]):
                if s != "l" or self._are_opposite(pair):
                    low, high = self._range(f"mm{s}{s}", f"mm{s}{s}max", may_veto=True)
                    if low > high:
                        yield from _function(of.mass_of_sum, pair, (low, high))
                    else:
                        yield from self._plain("mass", pair, (low, high))
        leptons = self._legs["l"] + self._legs["n"]
        for pair in _pairs_of(leptons, leptons):
            if self._are_opposite(pair) or set(pair) & set(self._legs["n"]):
                yield from _function(of.pt_of_sum, pair, self._range("ptllmin", "ptllmax"))

    def _by_id(self) -> Iterator[Table]:
        card = self._card
        for leg in self._free:
            yield from self._plain("pt", (leg,), self._range_by_id("pt", leg))
            yield from self._plain("rapidity", (leg,), self._range_by_id("eta", leg))
            yield from _function(of.energy, (leg,), self._range_by_id("e", leg))
        only_opposite = card.by_particle("mxx_only_part_antipart", bool)
        for name, least in card.by_particle("mxx_min_pdg", float).items():
            legs = [leg for leg in self._free if str(abs(self._ids[leg])) == name]
            for pair in _pairs_of(legs, legs):
                if self._are_opposite(pair) or not only_opposite.get(
                    name, only_opposite.get("default")
                ):
                    yield from self._plain("mass", pair, (max(least, 0), math.inf))

    def _sums(self) -> Iterator[Table]:
        """These and the following hold for the products of decays too."""
        legs = self._legs
        if legs["n"]:
            yield from _function(of.pt_of_sum, legs["n"], self._range("misset", "missetmax"))
        leptons = tuple(sorted(legs["l"] + legs["n"]))
        if len(leptons) > 1:
            yield from self._plain("mass", leptons, self._range("mmnl", "mmnlmax"))
        else:
            yield from _function(of.mass_of_sum, leptons, self._range("mmnl", "mmnlmax"))
        partons, count = legs["j"] + legs["b"], len(legs["j"])
        sums = [("htj", legs["j"], count), ("iht", partons, len(partons))]
        for key, own, rank in [*sums, *((f"ht{k}", legs["j"], k) for k in RANKS[1:count])]:
            limits = self._range(f"{key}min", f"{key}max")
            yield from _function(of.summed_pt, own, limits, rank)
            yield from self._implied("mass", self._outgoing, limits[0])

    def _ranked(self) -> Iterator[Table]:
        cuts = [
            Within(of.ranked_pt, self._legs[s], *self._range(f"pt{s}{k}min", f"pt{s}{k}max"), k)
            for s in "jl"
            for k in RANKS
        ]
        present = min(len(self._legs["j"]), len(RANKS))
        if self._card["cutuse"] and present:
            either, cuts = tuple(cuts[:present]), cuts[present:]
            if all((cut.low, cut.high) != _OPEN for cut in either):
                yield {"function": of.AnyOf(either)}
        hardest = {f"xpt{s}": self._legs[s] for s in SPECIES}
        if heavy := tuple(leg for leg in self._outgoing if self._masses[leg] > _HEAVY):
            hardest["ptheavy"] = heavy
        cuts += [Within(of.ranked_pt, legs, *self._range(key), 1) for key, legs in hardest.items()]
        for cut in cuts:
            yield from _function(cut.observable, cut.legs, (cut.low, cut.high), cut.rank)
            yield from self._implied("mass", self._outgoing, max(cut.rank, 2) * cut.low)
            if cut.rank == len(cut.legs):
                yield from self._implied("pt", cut.legs, cut.low)

    def _special(self) -> Iterator[Table]:
        card, legs = self._card, self._legs
        if max(card["xetamin"], card["deltaeta"]) > 0 and len(legs["j"]) > 1:
            yield {"function": of.TaggingJets(legs["j"], card["xetamin"], card["deltaeta"])}
        for photon in legs["a"] if card["ptgmin"] > 0 else ():
            yield from self._implied(
                "pt", (photon,), card["ptgmin"] * (photon not in self._cut["a"])
            )
            shining = tuple(leg for leg in legs["a"] + legs["l"] if leg != photon)
            for others in filter(None, (legs["j"], shining if card["isoem"] else ())):
                shape = card.positive("r0gamma"), card["epsgamma"], card["xn"]
                yield {"function": of.Isolated(photon, others, *shape)}

    def _merging(self) -> Iterator[Table]:
        """As in MadEvent they hold for heavy partons too, but only beside a light one."""
        card = self._card
        if max(card["ktdurham"], card["ptlund"]) <= 0:
            return
        named = self._having(card.ids("pdgs_for_merging_cut"))
        legs = tuple(leg for leg in named if leg not in self._decayed)
        light = {*self._legs["b"], *(leg for leg in legs if leg in self._legs["j"])}
        if legs and light:
            hadrons = self._outgoing[0] == 2 and bool(card["lpp1"] or card["lpp2"])
            partons = merging.Partons(legs, self._ids, self._masses, hadrons)
            if card["ktdurham"] > 0:
                yield from merging.durham(partons, card["ktdurham"], card.positive("dparameter"))
            if card["ptlund"] > 0:
                are_all = len(light) == len(legs) == len(self._outgoing) == 2
                yield from merging.lund(partons, card["ptlund"], are_all)

    def _range(self, least: str | None, most: str | None = None, may_veto: bool = False) -> Range:
        low = max(self._card[least], 0.0) if least else 0.0
        high = self._card[most] if most and self._card[most] >= 0 else math.inf
        if most and (low == high or (low > high and not may_veto)):
            raise self._card.fault(most, f"with a lower limit of {low:g} that leaves no events.")
        return low, high

    def _range_by_id(self, variable: str, leg: int) -> Range:
        keys, name = (f"{variable}_min_pdg", f"{variable}_max_pdg"), str(abs(self._ids[leg]))
        low, high = (self._card.by_particle(key, float).get(name, -1.0) for key in keys)
        if 0 <= high <= max(low, 0):
            raise self._card.fault(keys[1], f"that leaves no events with the particle {name}.")
        return max(low, 0), high if high > 0 else math.inf

    def _plain(self, variable: str, legs: Legs, limits: Range) -> Iterator[Table]:
        ends = zip(("min", "max"), limits, _OPEN, strict=True)
        kept = {
            end: x for end, x, none in ends if x != none and not self._is_own(variable, legs, end)
        }
        if kept and (variable != "mass" or len(legs) > 1):
            yield {"variable": variable, "legs": legs, **kept}

    def _implied(self, variable: str, legs: Legs, low: float) -> Iterator[Table]:
        """A limit that follows from a function. The phase space can only use it in this form."""
        if low > 0 and (variable != "mass" or len(legs) > 1):
            yield {"variable": variable, "legs": legs, "min": low}

    def _is_own(self, variable: str, legs: Legs, end: str) -> bool:
        covers: Callable[[set[int], set[int]], bool] = (
            set.__eq__ if variable == "mass" else set.__ge__
        )
        return any(
            isinstance(table, Mapping)
            and table.get("variable") == variable
            and table.get(end) is not None
            and isinstance(own := table.get("legs", self._outgoing), tuple)
            and covers({leg for leg in self._outgoing if leg in own}, set(legs))
            for table in self._own
        )

    def _having(self, ids: Any) -> Legs:
        return tuple(leg for leg in self._outgoing if abs(self._ids[leg]) in ids)

    def _are_opposite(self, pair: Legs) -> bool:
        return self._ids[pair[0]] == -self._ids[pair[1]]


def _function(
    observable: of.Observable, legs: Legs, limits: Range, rank: int = 0
) -> Iterator[Table]:
    if limits != _OPEN:
        yield {"function": Within(observable, legs, *limits, rank)}


def _pairs_of(some: Sequence[int], others: Sequence[int]) -> list[Legs]:
    return sorted({(min(a, b), max(a, b)) for a, b in itertools.product(some, others) if a != b})
