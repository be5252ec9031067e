"""The final state as one system with no transverse momentum, which splits as a tree."""

import math
from collections.abc import Iterator

import attrs
import numpy as np

from mintframe_physics._arrays import Floats
from mintframe_physics._phase_space import kinematics
from mintframe_physics._phase_space.channels.reaction import Reaction
from mintframe_physics._phase_space.channels.variables.angles import Frame
from mintframe_physics._phase_space.channels.variables.event import Event
from mintframe_physics._phase_space.channels.variables.rivals import Resonances
from mintframe_physics._phase_space.channels.variables.tree import Branch, Mass
from mintframe_physics._phase_space.mappings import even_density


@attrs.frozen
class Whole:
    """Between hadrons its mass and rapidity are the first axes. Otherwise it is at rest."""

    reaction: Reaction
    root: Branch

    @property
    def ordered_legs(self) -> list[tuple[int, ...]]:
        return []

    @property
    def resonances(self) -> Resonances:
        return self.root.resonances

    def draw(self, axes: Iterator[Floats], azimuth: Floats) -> Floats:
        reaction, n = self.reaction, len(azimuth)
        drawn, rapidity = Mass(np.full(n, reaction.sqrt_s)), np.zeros(n)
        if reaction.hadrons:
            drawn = self.root.draw_mass(axes, drawn.value)
            rapidity = boost_reach(reaction, drawn.value) * (2 * next(axes) - 1)
        mass = drawn.value
        total = np.outer(mass, [1.0, 0.0, 0.0, 0.0])
        sides = kinematics.beams_for(total)
        out = np.zeros((n, len(reaction.masses), 4), order="F")
        for leg in reaction.incoming:
            out[:, leg] = sides[leg] if len(reaction.incoming) == 2 else total
        frame = Frame(total, mass, sides[0], np.outer(mass, [0.0, 1.0, 0.0, 0.0]))
        self.root.split(axes, frame, drawn, sides, out, azimuth)
        return kinematics.along_beam(out, rapidity)

    def density(self, event: Event) -> Floats:
        reaction, whole = self.reaction, event[self.reaction.incoming]
        result = np.asarray(self.root.split_density(event, kinematics.beams_for(whole.momentum)))
        if reaction.hadrons:
            result *= self.root.mass_density(event, reaction.sqrt_s) / (2 * math.pi)
            result *= whole.mass**2 * even_density(
                whole.rapidity, boost_reach(reaction, whole.mass)
            )
        return result


def boost_reach(reaction: Reaction, mass: Floats) -> Floats:
    """The largest |y| of a final state of that mass between hadrons. NaN if it is too heavy."""
    reach = np.minimum(np.log(reaction.sqrt_s / mass), reaction.rapidity(reaction.outgoing))
    return np.where(reach > 0, reach, np.nan)
