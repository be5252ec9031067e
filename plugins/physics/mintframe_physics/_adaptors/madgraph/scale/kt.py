"""The kinematics of MadEvent's clustering: its measures, and the frames between its steps."""

import functools
import itertools
import math

import numpy as np

from mintframe_physics._arrays import Floats, Ints, Mask
from mintframe_physics._phase_space import kinematics

# Among equal measures, a leg joins the beam whose way it flies, and a beam before a heavy leg.
_TIE = 1 + 1e-6
# A system below this squared mass, in GeV², gets no frame of its own.
_LIGHT_SYSTEM = 100.0


class Clustered:
    """n events (n, legs, 4) while their legs are joined. The first two stay the beams.

    A light leg is as far from one with a ``heavy`` mass or more as it is from the beams.
    """

    def __init__(self, momenta: Floats, hadrons: bool, heavy: float = math.inf) -> None:
        self._p, self._hadrons, self._heavy = np.array(momenta), hadrons, heavy
        self._masses = kinematics.dot(momenta, momenta)  # squared; of a group, its heaviest leg's
        self._rows = np.arange(len(momenta))
        self._squares: list[Floats] = []
        self._whole = self.beam_measure(momenta[:, 0] + momenta[:, 1])

    def beam_measure(self, p: Floats) -> Floats:
        """The squared transverse mass, or without hadrons the squared energy."""
        return p[..., 0] ** 2 - self._hadrons * p[..., 3] ** 2

    def join(self, allowed: Mask, resonant: Mask) -> Ints:
        """Join the nearest of the ``allowed`` pairs (n, pairs), and return its number.

        Pairs are in the order of `itertools.combinations`. The first group takes up the second.
        """
        p, rows, size = self._p, self._rows, self._p.shape[1]
        first, second, rest = _pairs(size)
        to_beam = self.beam_measure(p)
        measures = np.full(allowed.shape, np.inf)
        used = allowed.any(axis=0)
        beams, others = np.flatnonzero(used & (first < 2)), np.flatnonzero(used & (first >= 2))
        against = p[:, first[beams], 3] * p[:, second[beams], 3] < 0
        measures[:, beams] = to_beam[:, second[beams]] * np.where(against, _TIE, 1.0)
        measures[:, others] = self._between(first[others], second[others], resonant[:, others])
        pair: Ints = np.where(allowed, measures, np.inf).argmin(axis=1)
        i, j, emitted = first[pair], second[pair], first[pair] < 2
        self._squares.append(to_beam[rows, j])
        self._products = np.sqrt(to_beam[rows, i] * to_beam[rows, j])
        heavier = np.maximum(self._masses[rows, i], self._masses[rows, j])
        self._masses[rows, i] = np.where(resonant[rows, pair], measures[rows, pair], heavier)
        p[rows, i] += np.where(emitted, -1.0, 1.0)[:, None] * p[rows, j]
        self._p, self._masses = (own[rows[:, None], rest[j]] for own in (p, self._masses))
        if size == 4:
            self._squares.append(np.where(emitted, self.beam_measure(self._p[:, 2]), self._whole))
        elif emitted.any():
            self._turn(np.flatnonzero(emitted), i[emitted])
        return pair

    def squares(self, by_products: Mask) -> Floats:
        """The squared transverse mass of what each step emitted, and of what is left: (n, steps).

        ``by_products`` puts the mean of the last two groups that were joined in place of the last.
        """
        squares = np.array(self._squares).T
        squares[:, -1] = np.where(
            by_products & (self._products > 4), self._products, squares[:, -1]
        )
        return squares

    def _between(self, first: Ints, second: Ints, resonant: Mask) -> Floats:
        """The measure of pairs of outgoing groups, (n, pairs)."""
        a, b = self._p[:, first], self._p[:, second]
        across = a[..., 1] * b[..., 1] + a[..., 2] * b[..., 2]
        pts = [own[..., 1] ** 2 + own[..., 2] ** 2 for own in (a, b)]
        sizes = np.sqrt((pts[0] + a[..., 3] ** 2) * (pts[1] + b[..., 3] ** 2))
        opening = 2 * (sizes - across - a[..., 3] * b[..., 3])  # 2 |a| |b| (1 - cos θ)
        if self._hadrons:
            masses = self._masses[:, first], self._masses[:, second]
            measure = np.maximum(*masses) + opening * np.sqrt(np.minimum(*pts) / np.maximum(*pts))
            heavy = [mass >= self._heavy**2 for mass in masses]
            lighter = np.where(heavy[0], self.beam_measure(b), self.beam_measure(a))
            measure = np.where(heavy[0] != heavy[1], _TIE * lighter, measure)
        else:
            measure = np.minimum(a[..., 0], b[..., 0]) ** 2 * opening / sizes
        total = a + b
        return np.where(resonant, kinematics.dot(total, total), measure)

    def _turn(self, rows: Ints, beam: Ints) -> None:
        """After an emission, go to the rest frame of what is left, with that beam along z."""
        total = self._p[rows, 0] + self._p[rows, 1]
        square = kinematics.dot(total, total)
        self._whole[rows] = self.beam_measure(total)
        heavy = square > _LIGHT_SYSTEM
        rows, beam, total, mass = rows[heavy], beam[heavy], total[heavy], np.sqrt(square[heavy])
        p = self._p[rows]
        energy = kinematics.dot(p, total[:, None]) / mass[:, None]
        shift = (p[..., 0] + energy) / (total[:, 0] + mass)[:, None]
        vectors = p[..., 1:] - shift[..., None] * total[:, None, 1:]
        # A reflection does as well as a rotation, since no measure tells left from right.
        normal = vectors[np.arange(len(rows)), beam]
        normal[:, 2] += np.copysign(np.sqrt((normal**2).sum(axis=1)), normal[:, 2])
        along = np.einsum("nlk,nk->nl", vectors, normal) / (normal**2).sum(axis=1)[:, None]
        p[..., 0], p[..., 1:] = energy, vectors - 2 * along[..., None] * normal[:, None]
        self._p[rows] = p


@functools.cache
def _pairs(size: int) -> tuple[Ints, Ints, Ints]:
    """The first and the second of each pair, and for each group the places of all the others."""
    first, second = np.array(list(itertools.combinations(range(size), 2))).T
    return first, second, np.array([np.delete(np.arange(size), j) for j in range(size)])
