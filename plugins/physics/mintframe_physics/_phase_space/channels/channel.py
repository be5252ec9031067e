"""A way to draw momenta, as a channel on the integrand's own axes."""

import itertools
import math
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple, Protocol

import numpy as np

from mintframe_physics._arrays import Floats, Ints, Mask
from mintframe_physics._phase_space import kinematics
from mintframe_physics._phase_space.channels.reaction import Legs
from mintframe_physics._phase_space.channels.variables.event import Event
from mintframe_physics._phase_space.channels.variables.rivals import Resonances, Rivals
from mintframe_physics._phase_space.cuts import Cuts
from mintframe_physics._phase_space.space import PhaseSpace


class Variables(Protocol):
    """Momenta (n, legs, 4) in the frame of the beams, from numbers between 0 and 1."""

    @property
    def ordered_legs(self) -> Sequence[Legs]:
        """Pairs of legs of which the first is never the harder."""

    @property
    def resonances(self) -> Resonances: ...

    def draw(self, axes: Iterator[Floats], azimuth: Floats) -> Floats:
        """NaN where there are none. ``azimuth`` turns them all about the beams."""

    def density(self, event: Event) -> Floats:
        """Their density in the measure of `Points.weight`. NaN counts as 0."""


class _Decoded(NamedTuple):
    x: Floats
    rows: Ints
    event: Event
    weight: Floats
    highest: Floats


class Axes:
    """Between the integrand's axes and momenta, for all its channels.

    The legs in each class of ``twins`` are exchanged at random, so a channel need cover only one
    of their arrangements. So are those that the ``swaps`` move.
    """

    def __init__(
        self,
        space: PhaseSpace,
        cuts: Cuts,
        twins: Sequence[Legs],
        variables: Iterable[Variables],
        swaps: Sequence[list[int]] = (),
    ) -> None:
        self.ndim, self.twins = space.ndim, twins
        self.arrangements = np.array(list(arrangements(space.root.legs[-1] + 1, twins, swaps)))
        self.rivals = Rivals((own.resonances for own in variables), self.arrangements.tolist())
        self._space, self._cuts = space, cuts
        self._last: _Decoded | None = None

    def encode(self, momenta: Floats) -> Floats:
        """The axes (n, ndim) of momenta, with NaN for those that fail the cuts."""
        x = np.full((len(momenta), self.ndim), np.nan)
        rows = self._passing(momenta, np.isfinite(momenta.sum(axis=(1, 2))))
        found = self._space.locate(np.asfortranarray(momenta[rows]))
        inside = ((found >= 0) & (found <= 1)).all(axis=1)
        x[rows[inside]] = found[inside]
        return x

    def decode(self, x: Floats) -> _Decoded:
        """The rows that pass the cuts, their event with twins in rising pT, and their weight."""
        last = self._last
        if last is None or not np.array_equal(last.x, x):
            points = self._space(x)
            momenta = kinematics.along_beam(points.momenta, points.rapidity)
            rows = self._passing(momenta, points.weight > 0)
            momenta = momenta[rows]
            for legs in self.twins:
                order = np.argsort(kinematics.pt(momenta[:, legs]), axis=1)
                momenta[:, legs] = np.take_along_axis(momenta[:, legs], order[..., None], axis=1)
            event, weight = Event(momenta), points.weight[rows]
            last = self._last = _Decoded(x.copy(), rows, event, weight, self.rivals.highest(event))
        return last

    def _passing(self, momenta: Floats, physical: Mask) -> Ints:
        return np.flatnonzero(self._cuts.passes(momenta, physical).any(axis=1))


class Channel:
    """The axes that follow those of the phase space, which pick the flavours, pass through.

    They come first in the channel's own coordinates, so that the others can depend on them. The
    next axis gives both the arrangement of the twins and the azimuth, on which nothing depends.
    """

    complete = True  # between them, the channels of a process reach all that passes the cuts

    def __init__(self, name: str, variables: Variables, axes: Axes) -> None:
        self.name, self._variables, self._axes = name, variables, axes
        among_twins = [
            legs
            for legs in variables.ordered_legs
            if any(set(legs) <= set(twins) for twins in axes.twins)
        ]
        # With the twins in rising pT, the other arrangements have no density.
        self._arrangements = [
            order
            for order in axes.arrangements.tolist()
            if all(order[softer] < order[harder] for softer, harder in among_twins)
        ]

    @property
    def terms(self) -> int:
        """The number of arrangements that the density sums over."""
        return len(self._arrangements)

    def __repr__(self) -> str:
        return f"<channel {self.name}>"

    def map(self, y: Floats) -> Floats:
        """Points (n, ndim) of the integrand's axes, with NaN for those that fail the cuts."""
        y = np.asarray(y, dtype=np.float64)
        further, orders = y.shape[1] - self._axes.ndim, self._axes.arrangements
        axes = iter(np.ascontiguousarray(y.T[further:]))
        which, turn = np.divmod(next(axes) * len(orders), 1)
        with np.errstate(all="ignore"):
            momenta = self._variables.draw(axes, 2 * math.pi * turn)
            event, rivals = Event(momenta), self._axes.rivals
            allowed = rivals.allow(self._variables.resonances, event, rivals.highest(event))
            momenta[~allowed] = np.nan
            if len(orders) > 1:
                order = orders[which.astype(np.intp) % len(orders)]
                momenta = momenta[np.arange(len(y))[:, None], order]
            x = self._axes.encode(momenta)
        return np.hstack([x, np.where(np.isnan(x[:, :1]), np.nan, y[:, :further])])

    def density(self, x: Floats) -> Floats:
        """The density of `map` at points (n, ndim)."""
        result = np.zeros(len(x))
        with np.errstate(all="ignore"):
            _, rows, event, weight, highest = self._axes.decode(np.asarray(x)[:, : self._axes.ndim])
            total = np.zeros(len(rows))
            for arranged in map(event.relabelled, self._arrangements):
                term = self._variables.density(arranged)
                allowed = self._axes.rivals.allow(self._variables.resonances, arranged, highest)
                total += np.where(allowed & np.isfinite(term), term, 0.0)
        result[rows] = total * weight / len(self._axes.arrangements)
        return result


def arrangements(
    count: int, twins: Sequence[Legs], swaps: Sequence[list[int]] = ()
) -> Iterator[list[int]]:
    """Every order of ``count`` legs that moves only twins among themselves, each followed by its
    images under the ``swaps``: orders that move no twin, and with the plain one make a group.
    """
    for moved in itertools.product(*map(itertools.permutations, twins)):
        places = dict(zip(itertools.chain(*twins), itertools.chain(*moved), strict=True))
        yield (order := [places.get(leg, leg) for leg in range(count)])
        yield from ([swap[leg] for leg in order] for swap in swaps)
