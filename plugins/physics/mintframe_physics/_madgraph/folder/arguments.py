"""A folder's subprocesses with a run card, if any, as arguments for `Process`."""

import math
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

import mintframe as mf
from mintframe_physics._cross_section.flavors import lacking_mirror
from mintframe_physics._cross_section.routines import Routines
from mintframe_physics._madgraph.folder.details import Details
from mintframe_physics._madgraph.folder.extras import Extras
from mintframe_physics._madgraph.folder.subprocesses import Folder, Row, Subprocess, mappings
from mintframe_physics._madgraph.reading.cards import ParamCard
from mintframe_physics._madgraph.run_card import keys
from mintframe_physics._madgraph.run_card.card import RunCard
from mintframe_physics._madgraph.run_card.cuts import CardCuts
from mintframe_physics._madgraph.scale.clustering import Clustering
from mintframe_physics._phase_space.channels.reaction import Mediators
from mintframe_physics._phase_space.region import Region
from mintframe_physics._phase_space.species import GLUON, HEAVIEST_JET, jets, on_legs

# An amplitude takes about 20 ns for each helicity, and a call of the integrand 3 ms for no points.
_AMPLITUDES_IN_A_BATCH, _MOST_BATCH = 4e6, 4000


class FromFolder:
    """``cuts`` is the user's option. Subprocesses are named by their places, as ``rows``."""

    def __init__(
        self,
        path: Path,
        card: ParamCard,
        run_card: RunCard | None,
        chosen: Sequence[Row] | None,
        cuts: Any,
    ) -> None:
        self._run_card, self._cuts = run_card, cuts
        bwcutoff: Any = run_card.positive("bwcutoff") if run_card else keys.HONOURED["bwcutoff"]
        narrowest = run_card["small_width_treatment"] if run_card else 0.0
        merges = run_card is not None and max(run_card["ktdurham"], run_card["ptlund"]) > 0
        self.folder = folder = Folder(path, card, chosen, bwcutoff, narrowest, merges)
        self.mirrors = lacking_mirror(folder.ids)
        if run_card is None:
            return
        pairs = zip(self.mirrors, folder.processes, strict=True)
        self.mirrors = [lacks and folder.proc_card.has_mirror(own) for lacks, own in pairs]
        if sorted(run_card["me_frame"]) != ["1", "2"] and any(
            p.polarised for p in folder.processes
        ):
            problem = "polarisations can only be defined in the rest frame of the event, [1, 2]."
            raise run_card.fault("me_frame", problem)

    def cuts(self, row: int) -> Any:
        """All cuts on one subprocess, by legs."""
        own, card = self.folder.subprocesses[row], self._run_card
        outgoing = range(own.listed.incoming, len(own.ids))
        given = on_legs(
            self._cuts, own.ids, outgoing, card["maxjetflavor"] if card else HEAVIEST_JET
        )
        if card is None or not isinstance(given, list):
            return given
        return [*CardCuts(card, own, given).tables(), *given]

    def shape(self, row: int) -> object:
        """What the subprocesses of one part have in common. Quarks of any flavour are alike."""
        own = self.folder.subprocesses[row]
        gluons, peaks = [i == GLUON for i in own.ids], set(own.routine.diagrams.peaks())
        anti = [i < 0 for i in own.ids[: own.listed.incoming]]
        return own.listed.number, own.routine.masses, gluons, anti, peaks, self.cuts(row)

    def firsts(self, rows: Sequence[int]) -> list[int]:
        """The first subprocess of each routine, in the order of `routines`."""
        each = [self.folder.subprocesses[row].routine for row in rows]
        return [rows[each.index(routine)] for routine in dict.fromkeys(each)]

    def routines(self, rows: Sequence[int]) -> Routines:
        each = [self.folder.subprocesses[row].routine for row in rows]
        different = list(dict.fromkeys(each))
        functions = [routine.diagrams.squared for routine in different]
        return Routines(functions, np.array([different.index(routine) for routine in each]))

    def mediators(self, rows: Sequence[int]) -> Mediators:
        """The bosons inside the diagrams of these subprocesses."""
        exchanged, decaying, other = set[Row](), set[Row](), False
        for row in self.firsts(rows):
            routine = self.folder.subprocesses[row].routine.diagrams.routine
            source, lines = routine.source, {x for d in routine.source.diagrams for x in d.lines}
            for line in (own for own in lines if len(own.legs & source.fermions) % 2 == 0):
                is_gluon = not routine.values[line.pole] and routine.orders[line.coupling] > 0
                if products := source.products(line):
                    decaying.update([products] * is_gluon)
                elif is_gluon:
                    legs = range(source.incoming, source.legs)
                    exchanged.add(tuple(i for i in legs if (i in line.legs) == (0 in line.legs)))
                else:
                    other = True
        return Mediators(frozenset(exchanged), frozenset(decaying), other)

    def least_batch(self, rows: Sequence[int]) -> int:
        """The points that take some ten times as long as NumPy's own work for one call."""
        source = self.folder.subprocesses[rows[0]].routine.diagrams.routine.source
        work = source.sizes["amplitudes"] << source.legs
        return min(math.ceil(_AMPLITUDES_IN_A_BATCH / work), _MOST_BATCH)

    def without_width(self, rows: Sequence[int], region: Region) -> list[str]:
        """Warnings of poles that the cuts seem to leave open."""
        return [
            f"in {list(own.ids)}, a particle of {pole.mass:g} GeV can be on its mass shell and "
            f"decay to the legs {list(pole.legs)}, but has a width of 0. Unless cuts keep them "
            "from that mass, the cross section is infinite. Give it a width in the parameter card."
            for own in (self.folder.subprocesses[row] for row in self.firsts(rows))
            for pole in own.routine.diagrams.without_width()
            if region.may_have(pole.legs, pole.mass)
        ]

    @property
    def scales_call_code(self) -> bool:
        """Whether a point's diagram, and so its scale, is chosen by the amplitudes."""
        return self._run_card is not None and self._run_card["sde_strategy"] != 2

    def clustering(self, row: int, hadrons: bool, alpha_s: float) -> Clustering:
        card, routine = self._run_card, self.folder.subprocesses[row].routine
        assert card is not None
        coupling = alpha_s if self.scales_call_code else None
        return Clustering(routine, jets(card["maxjetflavor"]), hadrons, coupling)

    def arguments(
        self, rows: Sequence[int], own_mappings: object, own_flows: bool
    ) -> dict[str, Any]:
        """For subprocesses with the same masses and cuts. ``own_flows`` are the user's colors."""
        chosen = [self.folder.subprocesses[row] for row in rows]
        for own in chosen:
            _check_decays(own)
        flows = [own.routine.flows for own in chosen]
        # Without Les Houches flows, as for a sextet, only the sinks that need them refuse.
        own_flows = own_flows or any(own is None for own in flows)
        found: dict[str, Any] = {
            "masses": chosen[0].routine.masses,
            "cuts": self.cuts(rows[0]),
            "mirrors": [self.mirrors[row] for row in rows],
            "details": Details(chosen, own_flows),
        }
        if card := self._run_card:
            for_systematics = card["use_syst"] and self.folder.incoming == 2
            widths = self.folder.model.widths
            found["extras"] = Extras(widths, card["time_of_flight"], for_systematics)
        if not own_flows:
            found["colors"] = flows
        if isinstance(own_mappings, tuple):  # anything else is refused with the other options
            routines = list(dict.fromkeys(own.routine for own in chosen))
            found["mappings"] = [*own_mappings, *mappings(routines)]
        return found


def _check_decays(subprocess: Subprocess) -> None:
    for pole in subprocess.routine.diagrams.without_width():
        if name := subprocess.listed.decays.get(pole.legs):
            raise mf.ArgumentError(
                f"the process decays {name}, whose width is 0, so the cross section is infinite. "
                "Give it a width in the parameter card; any that is not 0 will do for the events."
            )
