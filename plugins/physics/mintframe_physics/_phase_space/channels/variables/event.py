"""Momenta, with the variables that several channels ask for."""

import copy
from collections.abc import Sequence
from functools import cached_property

import numpy as np

from mintframe_physics._arrays import Floats
from mintframe_physics._phase_space import kinematics


class Group:
    """The sum of some legs, ``momentum`` (n, 4). Each variable is computed once."""

    def __init__(self, momentum: Floats) -> None:
        self.momentum = momentum

    @cached_property
    def mass(self) -> Floats:
        return kinematics.mass(self.momentum)

    @cached_property
    def pt(self) -> Floats:
        return kinematics.pt(self.momentum)

    @cached_property
    def rapidity(self) -> Floats:
        return kinematics.rapidity(self.momentum)

    @cached_property
    def azimuth(self) -> Floats:
        return kinematics.azimuth(self.momentum)


class Event:
    """Momenta (n, legs, 4) in the frame of the beams. ``event[legs]`` is a `Group`."""

    def __init__(self, momenta: Floats) -> None:
        self._momenta = np.asfortranarray(momenta)
        self._order: Sequence[int] = range(momenta.shape[1])
        self._groups: dict[tuple[int, ...], Group] = {}

    def __len__(self) -> int:
        return len(self._momenta)

    def __getitem__(self, legs: tuple[int, ...]) -> Group:
        key = tuple(sorted(self._order[leg] for leg in legs))
        if key not in self._groups:
            first, *rest = (self._momenta[:, leg] for leg in key)
            self._groups[key] = Group(sum(rest, first))
        return self._groups[key]

    def distance(self, one: int, other: int) -> Floats:
        """ΔR between two legs."""
        a, b = self[one,], self[other,]
        turn = np.abs(a.azimuth - b.azimuth)
        return np.hypot(a.rapidity - b.rapidity, np.minimum(turn, 2 * np.pi - turn))

    def relabelled(self, order: Sequence[int]) -> "Event":
        """The event whose leg i is leg ``order[i]`` of this one. They share their variables."""
        other = copy.copy(self)
        other._order = order
        return other
