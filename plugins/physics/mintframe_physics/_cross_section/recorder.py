"""From momenta and flavours to particles in Les Houches conventions."""

from collections.abc import Callable, Mapping, Sequence

import numpy as np

import mintframe as mf
from mintframe_physics import _options as options
from mintframe_physics._arrays import Floats, Ints, Mask, OfMomenta, Scale
from mintframe_physics._cross_section.colors import open_tags
from mintframe_physics._cross_section.flavors import pick
from mintframe_physics._phase_space import kinematics
from mintframe_physics._phase_space.decay_tree import nested
from mintframe_physics._phase_space.space import Points

# For some groups of outgoing legs, the id of their mother in each subprocess.
Mothers = Mapping[tuple[int, ...], Sequence[int]]

# From momenta (n, legs, 4), subprocesses (n,), the strong coupling and the largest number of flows
# to the relative chances of the flows, (n, flows).
FlowWeights = Callable[[Floats, Ints, Floats, int], Floats]


def of_momenta(function: OfMomenta) -> FlowWeights:
    """The option ``flow_weights``, which sees the momenta alone."""
    return lambda momenta, _, __, flows: options.evaluate("flow_weights", function, momenta, flows)


class Recorder:
    """An event lists the incoming legs, the resonances from the largest down, then the rest.

    The resonances are those that the user has ``named``, and those ``found`` that fit with them.
    """

    def __init__(
        self,
        ids: Ints,
        masses: Sequence[float],
        flows: list[Ints],
        flow_weights: FlowWeights | None,
        named: Mothers,
        found: Mothers,
        alpha_qed: float,
    ) -> None:
        fitting = {legs: found[legs] for legs in found if all(nested(legs, own) for own in named)}
        mothers = {**named, **fitting}
        self._groups = sorted(mothers, key=len, reverse=True)
        self._flow_weights, self._alpha_qed = flow_weights, alpha_qed
        self._masses = np.array([0.0] * len(mothers) + list(masses))
        self._ids = np.column_stack(
            [ids[:, :2], *map(mothers.__getitem__, self._groups), ids[:, 2:]]
        )
        self._status = [-1, -1] + [2] * len(mothers) + [1] * (len(masses) - 2)
        outgoing = [*self._groups, *((leg,) for leg in range(2, len(masses)))]
        self._mothers = [(0, 0), (0, 0), *map(self._mother, outgoing)]
        most = max(map(len, flows))
        self._has_flow = np.array([np.arange(most) < len(own) for own in flows])
        self._colors = np.array(
            [[self._tags(own[i % len(own)]) for i in range(most)] for own in flows]
        )

    def __call__(
        self,
        points: Points,
        subprocess: Ints,
        mirrored: Mask,
        scale: Scale,
        alpha_s: Floats,
        rng: np.random.Generator,
    ) -> "mf.Record":
        """The record of n points. ``subprocess`` and ``mirrored`` have shape (n,)."""
        legs = kinematics.along_beam(points.momenta, points.rapidity)
        momenta = np.concatenate([legs[:, :2], self._resonances(legs), legs[:, 2:]], axis=1)
        masses = np.tile(self._masses, (len(legs), 1))
        masses[:, 2 : 2 + len(self._groups)] = kinematics.mass(self._resonances(points.momenta))
        ids = self._ids[subprocess]
        flows = self._draw_flows(points.momenta, subprocess, alpha_s, rng)
        colors = self._colors[subprocess, flows]
        # Half a turn about the x axis, and the leg along +z comes first again.
        momenta[mirrored, :, 2:] *= -1
        for array in (momenta, ids, colors):
            array[mirrored, :2] = array[mirrored, 1::-1]
        particles = mf.Particles(
            momenta,
            ids=ids,
            status=self._status,
            masses=masses,
            mothers=self._mothers,
            colors=colors,
            scale=scale,
            alpha_qed=self._alpha_qed,
            alpha_s=alpha_s,
        )
        sign = np.where(mirrored, -1.0, 1.0)
        columns = {
            "mass": points.mass,
            "rapidity": sign * points.rapidity,
            "cos_theta": sign * kinematics.cos_theta(points.momenta[:, 2]),
        }
        return mf.Record(particles=particles, columns=columns)

    def _resonances(self, legs: Floats) -> Floats:
        result = np.empty((len(legs), len(self._groups), 4))
        for i, group in enumerate(self._groups):
            result[:, i] = legs[:, group].sum(axis=1)
        return result

    def _draw_flows(
        self, momenta: Floats, subprocess: Ints, alpha_s: Floats, rng: np.random.Generator
    ) -> Ints:
        weights: Floats = self._has_flow[subprocess].astype(float)
        if self._flow_weights is not None:
            given = self._flow_weights(momenta, subprocess, alpha_s, weights.shape[1])
            several = self._has_flow[subprocess, 1:].any(axis=1)
            weights[several] *= given[several]
            if not (np.all((weights >= 0) & np.isfinite(weights)) and weights.any(axis=1).all()):
                raise mf.ArgumentError("flow_weights must be finite, not negative, and not all 0")
        return pick(weights, rng.random(len(momenta)))

    def _mother(self, legs: tuple[int, ...]) -> tuple[int, int]:
        holders = [i for i, group in enumerate(self._groups) if set(legs) < set(group)]
        return (3 + holders[-1], 3 + holders[-1]) if holders else (1, 2)

    def _tags(self, flow: Ints) -> list[object]:
        return [*flow[:2], *(open_tags(flow, group) for group in self._groups), *flow[2:]]
