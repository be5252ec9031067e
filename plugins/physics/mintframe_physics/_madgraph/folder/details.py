"""The helicities, colour flows and mothers of events, from the amplitudes of a folder."""

from collections.abc import Sequence

import numpy as np

from mintframe_physics._arrays import Floats, Ints, Mask
from mintframe_physics._cross_section.flavors import pick
from mintframe_physics._cross_section.histories import Mother, Mothers
from mintframe_physics._cross_section.recorder import Drawn
from mintframe_physics._madgraph.folder.subprocesses import Subprocess
from mintframe_physics._madgraph.reading.processes import Legs


class Details:
    """Each event makes one call. With ``own_flows`` the flows are the user's, without weights."""

    def __init__(self, subprocesses: Sequence[Subprocess], own_flows: bool) -> None:
        self._subprocesses, self._own_flows = subprocesses, own_flows
        self._routines = list(dict.fromkeys(own.routine for own in subprocesses))
        self._of_subprocess = np.array([self._routines.index(own.routine) for own in subprocesses])

    @property
    def possible(self) -> list[list[Legs]]:
        return [groups for routine in self._routines for groups in routine.diagrams.possible]

    def draw(
        self, p: Floats, subprocess: Ints, alpha_s: Floats, flows: int, rng: np.random.Generator
    ) -> Drawn:
        n, alpha_s = len(p), np.broadcast_to(alpha_s, len(p))
        drawn = Drawn(np.ones((n, flows)), np.zeros(p.shape[:2], int), *np.zeros((2, n), int))
        u = rng.random((n, 2))
        for i, routine in enumerate(self._routines):
            rows = np.flatnonzero(self._of_subprocess[subprocess] == i)
            diagrams, momenta = routine.diagrams, p[rows]
            coefficients = routine.coefficients[: 0 if self._own_flows else None]
            found = diagrams.routine.squares(momenta, alpha_s[rows], coefficients, u[rows, 0])
            drawn.helicities[rows] = found.helicities
            factors = diagrams.factors(momenta)
            diagram = pick(found.diagrams[:, diagrams.amplitudes] * factors, u[rows, 1])
            drawn.orders[rows], allowed = diagrams.orders[diagram], factors > 0
            possible: Mask = np.ones(found.flows.shape, dtype=bool)
            if diagrams.resonances:
                drawn.history[rows] = diagrams.histories(momenta, diagram)
            if diagrams.resonances and len(coefficients) > 1:
                # The flow must be one of a diagram that gives this history: a Z is no gluon.
                for k, alike in enumerate(allowed.T):
                    alike &= (
                        diagrams.histories(momenta, np.full(len(rows), k)) == drawn.history[rows]
                    )
                possible = allowed @ (coefficients[:, diagrams.amplitudes] != 0).T
            # Where only terms beyond leading colour are left, the flows are equally likely.
            drawn.flows[rows, : len(coefficients)] = found.flows * possible + np.finfo(float).tiny
        return drawn

    def mothers(self, subprocess: int, history: int, flow: Ints) -> Mothers:
        own = self._subprocesses[subprocess]
        diagrams, found = own.routine.diagrams, []
        for resonance in diagrams.listed(history):
            if (pdg_id := own.identify(resonance)) is not None:
                found.append(Mother(resonance.legs, pdg_id))
        return [m for m in found if diagrams.model.has_its_colors(m.id, m.legs, flow)]
