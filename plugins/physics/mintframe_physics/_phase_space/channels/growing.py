"""From a set of peaks to the tree of splittings that has them."""

import math

import attrs

from mintframe_physics._phase_space.channels import vertices
from mintframe_physics._phase_space.channels.peaks import Peak, Topology, pole, systems
from mintframe_physics._phase_space.channels.reaction import Legs, Reaction
from mintframe_physics._phase_space.channels.variables.tree import Branch
from mintframe_physics._phase_space.mappings import Shape, Threshold

# In s, from its threshold: a cross section falls as 1/s, and so about do the parton densities.
_LOOSE = Threshold(2.0)


@attrs.frozen
class Grower:
    """Of two masses the first is drawn freely, and the second from the room that is left.

    ``backwards`` exchanges them.
    """

    reaction: Reaction
    topology: Topology
    backwards: bool = False

    def parts(self, legs: Legs) -> list[Branch]:
        parts = [self.decay(part) for part in systems(self.topology, legs)]
        return parts[::-1] if self.backwards else parts

    def decay(self, legs: Legs) -> Branch:
        """One leg, or a system that decays through its peaks."""
        if len(legs) == 1:
            return Branch(legs, self.reaction.masses[legs[0]], self.reaction.masses[legs[0]])
        return self._chain(self.parts(legs))

    def system(self, parts: list[Branch]) -> Branch:
        """Heavy parts that come from hadrons together. Apart, their momenta are correlated."""
        if len(parts) == 1:
            return parts[0]
        return self._join(parts[0], self.system(parts[1:]))._replace(shape=_LOOSE, loose=True)

    def ladder(self) -> Branch:
        """The whole final state at a fixed energy. What the beams can emit leaves them in turn."""
        rungs = [(part, self._exchange(part)) for part in self.parts(self.reaction.outgoing)]
        # A fermion that runs through is at an end of the ladder. What is left decays.
        rungs.sort(key=lambda rung: 2 if rung[1] is None else math.inf not in rung[1])
        rest = rungs.pop()[0]
        for part, exchange in reversed(rungs):
            rest = self._join(part, rest)._replace(exchange=exchange)
        return self._with_radiated_masses(rest)

    def _with_radiated_masses(self, branch: Branch) -> Branch:
        """A fermion that runs through passes on a share of its energy that is even in logarithm."""
        if not (branch.exchange and math.inf in branch.exchange):
            return branch
        first, rest = branch.children
        if rest.children and rest.shape == Threshold(0.0):
            rest = self._with_radiated_masses(rest)
            rest = rest._replace(shape=pole(self.reaction, rest.legs, 0.0))
        return branch._replace(children=(first, rest))

    def _chain(self, parts: list[Branch]) -> Branch:
        return parts[0] if len(parts) == 1 else self._join(parts[0], self._chain(parts[1:]))

    def _join(self, first: Branch, second: Branch) -> Branch:
        legs = tuple(sorted(first.legs + second.legs))
        low, high = self.reaction.mass(legs)
        shapes: list[Shape] = [p.shape for p in self.topology if p.legs == legs and p.shape]
        shape = shapes[0] if shapes else Threshold(0.0)
        return Branch(legs, max(low, first.low + second.low), high, shape, (first, second))

    def _exchange(self, part: Branch) -> tuple[float, float] | None:
        reaction = self.reaction
        if len(reaction.incoming) == 1:
            return None
        screening = max(reaction.screening, *(reaction.pt(leg)[0] for leg in part.legs))
        if Peak(part.legs, None) in self.topology:
            # A fermion that changes its flavour has given off a W.
            if reaction.ever(lambda a, b, c: c not in (a, b), 0, 1, *part.legs):
                screening = vertices.W.mass
            first, second = (reaction.ever(vertices.continues, i, *part.legs) for i in (0, 1))
            return screening if first else math.inf, screening if second else math.inf
        regular = part.usual_mass or reaction.is_cut(part.legs)
        if regular and reaction.ever(_leaves_a_beam, 0, *part.legs):
            return screening, screening
        return None


def _leaves_a_beam(beam: int, *ids: int) -> bool:
    """Leptons emit only colourless bosons and stay leptons. Other beams can emit anything."""
    boson = vertices.fermion_number(*ids) == 0 and vertices.GLUON not in ids
    return boson or not vertices.is_lepton(beam)
