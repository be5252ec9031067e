"""The cuts of a run card that are no plain ranges. Each maps momenta (n, legs, 4) to n verdicts."""

import math
from collections.abc import Callable

import attrs
import numpy as np

from mintframe_physics._arrays import Floats, Mask
from mintframe_physics._madgraph.reading.processes import Legs
from mintframe_physics._phase_space import kinematics

Observable = Callable[[Floats, Legs, int], Floats]


def energy(p: Floats, legs: Legs, _: int) -> Floats:
    """In the rest frame of the whole event."""
    total = p[:, 0] if np.all(p[:, 0, 3] == 0) else p[:, 0] + p[:, 1]
    return kinematics.dot(p[:, legs].sum(axis=1), total) / kinematics.mass(total)


def pt_of_sum(p: Floats, legs: Legs, _: int) -> Floats:
    return kinematics.pt(p[:, legs].sum(axis=1))


def mass_of_sum(p: Floats, legs: Legs, _: int) -> Floats:
    return kinematics.mass(p[:, legs].sum(axis=1))


def ranked_pt(p: Floats, legs: Legs, rank: int) -> Floats:
    """The pT of the hardest leg for rank 1, and so on. It is 0 past the last."""
    return np.asarray(_falling_pts(p, legs)[:, rank - 1 : rank].sum(axis=1))


def summed_pt(p: Floats, legs: Legs, rank: int) -> Floats:
    """The sum of the pT of that many of the hardest legs."""
    return np.asarray(_falling_pts(p, legs)[:, :rank].sum(axis=1))


def _falling_pts(p: Floats, legs: Legs) -> Floats:
    return -np.sort(-kinematics.pt(p[:, legs]), axis=1)


@attrs.frozen
class Within:
    """With ``low`` above ``high``, the values between the two are those that fail."""

    observable: Observable
    legs: Legs
    low: float
    high: float = math.inf
    rank: int = 0

    def __call__(self, p: Floats) -> Mask:
        values = self.observable(p, self.legs, self.rank)
        above, below = values >= self.low, values <= self.high
        return above | below if self.low > self.high else above & below


@attrs.frozen
class AnyOf:
    cuts: tuple[Within, ...]

    def __call__(self, p: Floats) -> Mask:
        return np.asarray(np.any([cut(p) for cut in self.cuts], axis=0))


@attrs.frozen
class TaggingJets:
    """The two hardest jets are on opposite sides, each beyond ``rapidity``, and ``gap`` apart."""

    jets: Legs
    rapidity: float
    gap: float

    def __call__(self, p: Floats) -> Mask:
        jets = p[:, self.jets]
        hardest = np.argsort(-kinematics.pt(jets), axis=1)[:, :2]
        a, b = np.take_along_axis(kinematics.rapidity(jets), hardest, axis=1).T
        forward = np.minimum(np.abs(a), np.abs(b)) >= self.rapidity
        return np.asarray(forward & (a * b <= 0) & (np.abs(a - b) >= self.gap))


@attrs.frozen
class Isolated:
    """Frixione's isolation (hep-ph/9801442): within each distance r up to the ``radius``, the pT of
    the ``others`` is at most ``share`` ((1 - cos r) / (1 - cos radius))^power of the photon's.
    """

    photon: int
    others: Legs
    radius: float
    share: float
    power: float

    def __call__(self, p: Floats) -> Mask:
        photon, others = p[:, [self.photon]], p[:, self.others]
        r = kinematics.delta_r(photon, others)
        inside = (kinematics.pt(others)[:, None] * (r[:, None] <= r[..., None])).sum(axis=2)
        profile = ((1 - np.cos(r)) / (1 - math.cos(self.radius))) ** abs(self.power)
        calm = inside <= self.share * kinematics.pt(photon) * profile
        return np.asarray((calm | (r > self.radius)).all(axis=1))
