"""Choosing each point's diagram, and following it through the clustering to its scales."""

import functools
import itertools
import math
from collections.abc import Collection
from typing import NamedTuple

import numpy as np

from mintframe_physics._arrays import Floats, Ints
from mintframe_physics._cross_section.flavors import pick
from mintframe_physics._madgraph.folder.subprocesses import Routine
from mintframe_physics._madgraph.scale.chains import Group, Step, ends_of, kinds_of
from mintframe_physics._madgraph.scale.kt import Clustered, beam_measure
from mintframe_physics._phase_space import kinematics

# If charm quarks are jets, a leg is heavy from this many GeV on.
_CHARM, _HEAVY = 4, 1.0
# The diagram is drawn by the late digits of an azimuth: they run from 0 to 1 this many times in one
# turn of the event about the beams. So it needs no axis, and nothing observable depends on it.
_TURNS = 2**20
# Up to this many codes, counting them is quicker than sorting.
_MOST_COUNTED = 2**14


class Scales(NamedTuple):
    """In GeV: the renormalisation scale, and the factorisation scale of each incoming leg."""

    mu_r: Floats
    first: Floats
    second: Floats


class _State(NamedTuple):
    """Part of the way: the ``groups`` of legs, the beams first, and the diagrams that have them."""

    groups: tuple[Group, ...]
    diagrams: tuple[int, ...]
    resonant: frozenset[Group]
    steps: tuple[Step, ...] = ()


class Clustering:
    """``jets`` has the ids that count as jets. Without ``hadrons``, Durham's measure is used.

    Diagrams have their shares by their amplitudes at the coupling ``alpha_s``, or if that is None
    by their propagators alone.
    """

    def __init__(
        self, routine: Routine, jets: Collection[int], hadrons: bool, alpha_s: float | None
    ) -> None:
        self._diagrams = diagrams = routine.diagrams
        self._hadrons, self._alpha_s = hadrons, alpha_s
        self._heavy = _HEAVY if _CHARM in jets else math.inf
        used, self._orders = diagrams.used, diagrams.orders
        pairs = zip(used, routine.flows_of_diagrams(), strict=True)
        self._kinds = [kinds_of(diagrams, diagram, flow, jets) for diagram, flow in pairs]
        self._last: tuple[Floats, Scales] | None = None
        self._start, self._joined = functools.cache(self._new_start), functools.cache(self._join)
        self._options, self._ends = functools.cache(self._pairs), functools.cache(self._new_ends)
        self._clusters = bool(used[0].lines)
        if self._clusters:
            self._own_jets = np.array([self._jets_in(diagram) for diagram in range(len(used))])

    def __call__(self, momenta: Floats) -> Scales:
        """For momenta (n, legs, 4) in their rest frame. One array may come several times."""
        last = self._last
        if last is None or last[0] is not momenta:
            with np.errstate(all="ignore"):
                last = self._last = momenta, self._scales(momenta)
        return last[1]

    def _scales(self, momenta: Floats) -> Scales:
        if not (self._clusters and len(momenta)):
            mass = np.sqrt(beam_measure(momenta[:, -1], self._hadrons))
            return Scales(mass, mass, mass)
        diagrams, u = self._diagrams, kinematics.azimuth(momenta[:, -1]) / math.tau * _TURNS % 1
        own = pick(diagrams.shares(momenta, self._alpha_s), u)
        histories = diagrams.histories(momenta, own)
        squares, ends = self._clustered(momenta, histories, own, alone=False)
        if len(rows := np.flatnonzero(ends[:, -1] != self._own_jets[own])):
            squares[rows], ends[rows] = self._clustered(
                momenta[rows], histories[rows], own[rows], alone=True
            )
        return self._from_ends(squares, ends)

    def _clustered(
        self, momenta: Floats, histories: Ints, own: Ints, alone: bool
    ) -> tuple[Floats, Ints]:
        """The squared scale of each step (n, steps), and each event's `_new_ends`."""
        keys, of_event = _kinds_among(histories, own if alone else self._orders[own])
        states = [self._start(*key, alone) for key in keys]
        event = Clustered(self._diagrams.routine.call, momenta, self._hadrons, self._heavy)
        for _ in range(momenta.shape[1] - 3):
            options = np.array([self._options(state) for state in states])
            keys, of_event = _kinds_among(of_event, event.join(options, of_event))
            states = [self._joined(states[state], pair) for state, pair in keys]
        keys, of_event = _kinds_among(of_event, own)
        ends = np.array([self._ends(states[state], diagram) for state, diagram in keys])[of_event]
        return event.squares(by_products=ends[:, -2] > 0), ends

    def _new_start(self, history: int, key: int, alone: bool) -> _State:
        """``key`` is the diagram if it is ``alone``, and otherwise its order."""
        diagrams = self._diagrams
        fitting = np.flatnonzero(diagrams.having(history) & (self._orders == key)).tolist()
        resonant = frozenset(frozenset(r.legs) for r in diagrams.listed(history))
        legs = tuple(frozenset([leg]) for leg in range(len(diagrams.row)))
        return _State(legs, (key,) if alone else tuple(fitting), resonant)

    def _pairs(self, state: _State) -> list[list[bool]]:
        """For each pair of groups, whether they may be joined, and whether they are a resonance."""
        joined = [a | b for a, b in itertools.combinations(state.groups, 2)]
        allowed = [any(own in self._kinds[d] for d in state.diagrams) for own in joined]
        return [[False, *allowed[1:]], [own in state.resonant for own in joined]]

    def _join(self, state: _State, pair: int) -> _State:
        i, j = list(itertools.combinations(range(len(state.groups)), 2))[pair]
        groups, step = list(state.groups), Step(i, state.groups[i], state.groups[j])
        groups[i] = step.first | groups.pop(j)
        left = tuple(d for d in state.diagrams if groups[i] in self._kinds[d])
        return _State(tuple(groups), left, state.resonant, (*state.steps, step))

    def _new_ends(self, state: _State, own: int) -> list[int]:
        """The numbers of `Ends` in one row."""
        ends = ends_of(
            state.steps, self._kinds[own if own in state.diagrams else state.diagrams[0]]
        )
        return [*ends.first, *ends.light, *ends.color, ends.decays, ends.jets]

    def _jets_in(self, diagram: int) -> int:
        """Their number does not depend on the order in which a diagram's legs are joined."""
        state = self._start(0, diagram, True)
        while len(state.groups) > 3:
            state = self._joined(state, self._options(state)[0].index(True))
        return self._ends(state, diagram)[-1]

    def _from_ends(self, squares: Floats, ends: Ints) -> Scales:
        rows, (first, light, color) = np.arange(len(ends)), ends[:, :6].T.reshape(3, 2, -1)
        strong = [beam for beam in (0, 1) if self._kinds[0][frozenset([beam])].colored]
        if not strong:
            return Scales(*[np.sqrt(squares[:, -1])] * 3)
        for beam in strong:
            squares[rows, light[beam]] = squares[rows, [light[beam], first[beam]]].max(axis=0)
        scales = (squares[rows, light] * squares[rows, color]) ** 0.25
        if len(strong) == 1:
            other = 1 - strong[0]
            scales[other] = np.sqrt(squares[rows, first[other]])
            return Scales(scales[strong[0]], *scales)
        shared = np.where(color[0] == color[1], scales.max(axis=0), scales)
        return Scales(np.sqrt(scales[0] * scales[1]), *shared)


def _kinds_among(first: Ints, second: Ints) -> tuple[list[tuple[int, int]], Ints]:
    """The different pairs of two arrays of counts, and the place of each pair among those."""
    base = int(second.max()) + 1
    codes = first * base + second
    if codes.max() < _MOST_COUNTED:
        present = np.bincount(codes) > 0
        codes, places = np.flatnonzero(present), (present.cumsum() - 1)[codes]
    else:
        codes, places = np.unique(codes, return_inverse=True)
    return [divmod(code, base) for code in codes.tolist()], places
