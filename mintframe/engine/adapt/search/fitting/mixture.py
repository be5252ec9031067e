"""Fitting a mixture of peaks to weighted points, by expectation maximisation and by splitting."""

import attrs
import numpy as np

from mintframe.engine.adapt.levels import MINOR
from mintframe.engine.adapt.moving.rebinning import flattened
from mintframe.engine.adapt.search.fitting.peak_fit import (
    LEAST_GAIN,
    Cloud,
    fitted_peak,
    free_numbers,
    round_peak,
)
from mintframe.engine.adapt.search.frame import Frame
from mintframe.engine.space.channels import Channel, Split, Whole, log_shares
from mintframe.engine.space.integrand import Inspected
from mintframe.engine.space.peak import Peak
from mintframe.engine.sums.moments import effective_count
from mintframe.protocols.arrays import Floats

# A peak is fitted to weights that are flattened until so many for each axis count.
_COUNT_PER_AXIS = 12
# More points would cost time, and the grid mends what they would have.
MOST_POINTS = 8192
# The points of one stage bear no more steps of fitting than this.
FIT_STEPS = 2


@attrs.frozen(eq=False)
class Mixture:
    """Peaks, and the masses of the whole domain's term and then of theirs."""

    frame: Frame
    peaks: tuple[Peak, ...]
    masses: Floats

    @property
    def split(self) -> Split:
        channels: tuple[Channel, ...] = (Whole(), *self.peaks)
        split = Split(channels, np.ones(len(channels)), self.frame.steady)
        return attrs.evolve(
            split.with_masses(self.masses), probit=self.frame.probit, normal=self.frame.normal
        )

    def clouds(self, cloud: Cloud) -> list[Cloud]:
        """What each term has of the points."""
        claims = self.split.log_claims(cloud.x, self.frame.space, Inspected(None))
        whole, *own = map(cloud.weighted, np.exp(log_shares(claims).clip(-100, 0)))
        pairs = zip(own, self.peaks, strict=True)
        return [whole, *(part.about(peak, self.frame.space) for part, peak in pairs)]

    def improved(self, cloud: Cloud, moving: list[bool]) -> "Mixture":
        """One step, in which the peaks that are ``moving`` follow their points."""
        whole, *own = self.clouds(cloud)
        peaks = (
            _better(peak, part, self.frame) if moves else peak
            for peak, part, moves in zip(self.peaks, own, moving, strict=True)
        )
        masses = np.array([part.weights.sum() for part in (whole, *own)])
        return Mixture(self.frame, tuple(peaks), masses)

    def without(self, dropped: list[int]) -> "Mixture":
        """Without these terms, none of which is the whole domain's."""
        peaks = (peak for term, peak in enumerate(self.peaks, 1) if term not in dropped)
        return Mixture(self.frame, tuple(peaks), np.delete(self.masses, dropped))

    def added(self, peaks: list[Peak], masses: list[float]) -> "Mixture":
        return Mixture(self.frame, (*self.peaks, *peaks), np.append(self.masses, masses))

    def reaching(self, missed: Cloud) -> "Mixture":
        """With a peak for points that it misses: fitted to many, or else as wide as the nearest."""
        mass = float(missed.weights.sum())
        if len(missed.weights) > len(missed.x) and mass > MINOR * self.masses.sum():
            return self.added([peak_of(missed, self.frame)], [mass])
        x = missed.x[:, [missed.weights.argmax()]]
        nearest = min(self.peaks, key=lambda peak: np.square(peak.standardised(x)).sum())
        root = np.diag(nearest.scale[np.argsort(nearest.order)])
        return self.added([Peak.gaussian(self.frame.order, x[:, 0], root / 2)], [mass])


def peak_of(cloud: Cloud, frame: Frame) -> Peak:
    """A first peak for points that have none."""
    cloud = _usable(cloud)
    heaviest = cloud.x[:, cloud.weights.argmax()]
    cloud = Cloud(frame.space.about(heaviest).wrapped(cloud.x), cloud.weights)
    least = 1e-3 * np.maximum(
        np.ptp(cloud.x, axis=1), 1e-3 * frame.space.locate(cloud.x)[1].min(axis=1)
    )
    return fitted_peak(cloud, round_peak(cloud, frame.order, least), frame)


def reordered(peak: Peak, cloud: Cloud, frame: Frame) -> Peak:
    """With the most nearly Gaussian axes first, in reverse order or the first, if that fits better.

    The axis that sets the place or the width of others is plain itself, and makes them odd.
    """
    cloud = _usable(cloud)
    count, s = effective_count(cloud.weights), peak.standardised(cloud.x)
    s = s - np.average(s, axis=1, weights=cloud.weights)[:, None]
    second, third, fourth = (np.average(s**p, axis=1, weights=cloud.weights) for p in (2, 3, 4))
    if not second.all():
        return peak
    oddness = third**2 / second**3 / 6 + (fourth / second**2 - 3) ** 2 / 24
    odd = oddness > 4 * oddness.min() + 10 / count
    free = frame.unfolded
    orders = {
        tuple(peak.order[i] for i in np.lexsort((odd, np.arange(len(odd)) >= free))),
        (*peak.order[:free][::-1], *peak.order[free:]),
        frame.order,  # which noisy points may have led it away from
    } - {peak.order}
    others = [
        fitted_peak(cloud, fitted_peak(cloud, peak, frame, order), frame)
        for order in sorted(orders)
    ]
    best = max(others, key=cloud.score, default=peak)
    noise = free_numbers(best) / count
    return best if cloud.score(best) > cloud.score(peak) + LEAST_GAIN + noise else peak


def halves(peak: Peak, cloud: Cloud, frame: Frame) -> Mixture | None:
    """Two peaks that fit the points better than this one, judged on points held out."""
    cloud = _usable(cloud, samples=3)  # two, and room for their being unequal
    fit, judge = cloud.take(slice(0, None, 2)), cloud.take(slice(1, None, 2))
    if effective_count(fit.weights) < _COUNT_PER_AXIS * len(cloud.x) or not judge.weights.any():
        return None
    shares = judge.weights / judge.weights.sum()
    alone = max((peak, fitted_peak(fit, peak, frame)), key=judge.score).log_density(
        judge.x, len(fit.x)
    )
    best, best_gain = None, LEAST_GAIN
    for side in _sides(peak, fit):
        pair = _parted(peak, fit, side, frame)
        if pair is None:
            continue
        logs = [p.log_density(judge.x, len(fit.x)) for p in pair.peaks] + np.log(
            pair.masses[1:, None]
        )
        gains = np.logaddexp.reduce(logs, axis=0) - alone
        gain = float(np.sum(shares * gains))
        if gain > max(best_gain, 2 * np.linalg.norm(shares * (gains - gain))):
            best, best_gain = pair, gain
    return best


def _sides(peak: Peak, cloud: Cloud) -> list[np.typing.NDArray[np.bool_]]:
    """Ways to part the points: across their longest direction, and around the heaviest of them."""
    s, u = peak.standardised(cloud.x), peak.distances(cloud.x)[0]
    s = (s - np.average(s, axis=1, weights=cloud.weights)[:, None]) * peak.scale[:, None]
    direction = np.linalg.eigh(np.einsum("in,jn->ij", s * cloud.weights, s))[1][:, -1]
    heaviest = u[:, cloud.weights.argmax()]
    near = np.einsum("i,in->n", heaviest, u) > np.sum(heaviest**2) / 2
    return [np.einsum("i,in->n", direction, s) > 0, near]


def _parted(
    peak: Peak, cloud: Cloud, side: np.typing.NDArray[np.bool_], frame: Frame
) -> Mixture | None:
    """Two peaks, from one on each ``side``. Their masses add up to 1."""
    pair, parts = Mixture(frame, (peak, peak), np.ones(3)), [cloud.take(side), cloud.take(~side)]
    for step in range(1 + FIT_STEPS):
        if step:
            parts = pair.clouds(cloud)[1:]
        if min(effective_count(part.weights) for part in parts) < 2:
            return None
        masses = np.array([0, *(part.weights.sum() for part in parts)])
        peaks = tuple(fitted_peak(*both, frame) for both in zip(parts, pair.peaks, strict=True))
        pair = Mixture(frame, peaks, masses / masses.sum())
    return pair


def _better(peak: Peak, cloud: Cloud, frame: Frame) -> Peak:
    """The refitted peak, unless all that it gains is what fitting the noise would."""
    if len(cloud.weights) < 2:
        return peak
    cloud = _usable(cloud)
    new = fitted_peak(cloud, peak, frame)
    noise = free_numbers(new) / effective_count(cloud.weights)
    return new if cloud.score(new) > cloud.score(peak) + min(noise, 0.1 * len(cloud.x)) else peak


def _usable(cloud: Cloud, samples: int = 1) -> Cloud:
    """Not too many points, and their weights flattened until enough count for so many fits."""
    if len(cloud.weights) > MOST_POINTS:
        # Systematic resampling, which keeps each heavy point with its weight.
        counts = np.diff(
            np.floor(np.cumsum(cloud.weights) * (MOST_POINTS / cloud.weights.sum()) + 0.5),
            prepend=0,
        )
        cloud = Cloud(cloud.x, counts).take(np.flatnonzero(counts))
    enough = samples * _COUNT_PER_AXIS * len(cloud.x)
    return Cloud(cloud.x, flattened(cloud.weights / cloud.weights.max(), enough))
