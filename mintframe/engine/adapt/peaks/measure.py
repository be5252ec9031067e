"""From summits to peaks: their widths, their tilt and their mass."""

import math
from collections.abc import Iterable

import attrs
import numpy as np

from mintframe.engine.adapt.peaks.climb import Summits, climb, scattered
from mintframe.engine.adapt.probe import Probe
from mintframe.engine.space.peak import Peak, rounded
from mintframe.protocols.arrays import Floats

# Every peak costs time at every point.
MOST_PEAKS = 64
# A width is sought in so many steps from this share of the axis, and is never above the last.
_WIDTH_STEPS, _FIRST_WIDTH, _WIDEST = 7, 1e-2, 0.4
# Narrower than this share of an axis, and no Gaussian, a summit is taken for a pole.
_POLE = 1e-7
# A parabola is fitted again from where the last one put the summit, on so many points per term.
_PASSES, _POINTS_PER_TERM = 4, 1.4
# Beyond this its thousands of terms take longer to fit than sampling takes to learn them.
_MOST_AXES = 48
# It fits if log |f| strays from it by no more than this, within one standard deviation.
_MISFIT = 0.1
# A peak is compared with the integrand at so many of its own points.
_CHECKS = 16
# Far out, a peak's log is trusted to fall by this times u², or nearly all of the 1/2 if exact.
_FALL, _EXACT_FALL = 0.42, 0.49


@attrs.frozen(eq=False)
class Measured:
    """A Gaussian with the integrand's ``log_height``.

    It is ``gaussian`` if the integrand roughly follows it, and ``exact`` if closely. A ``pole``
    is no peak: its width only says where climbing stopped.
    """

    peak: Peak
    log_height: float
    gaussian: bool
    exact: bool
    pole: bool = False

    @property
    def log_volume(self) -> float:
        """Of its mass over its height."""
        return float(np.log(self.peak.widths * self.peak.scale * math.sqrt(2 * math.pi)).sum())

    @property
    def mass(self) -> float:
        return math.exp(min(self.log_height + self.log_volume, 690))

    def is_among(self, others: Iterable["Measured"]) -> bool:
        """Does one of them explain its top?"""
        top = Summits(self.peak.middle[:, None], np.array([self.log_height]))
        return any(other.explains(top)[0] for other in others)

    def explains(self, summits: Summits, fall: float = 0.25) -> np.typing.NDArray[np.bool_]:
        """Which are no higher than this peak is there, if its log falls by ``fall`` u².

        The Gaussian's own is a half, and less allows for a heavier tail.
        """
        squared = np.square(self.peak.distances(summits.x)[0]).sum(axis=0)
        explained: np.typing.NDArray[np.bool_] = summits.logs < self.log_height + 1 - fall * squared
        return explained


def measure(
    probe: Probe, summits: Summits, known: list[Measured], calls: int, most: int = MOST_PEAKS
) -> list[Measured]:
    """The peaks that ``known`` lacks, as far as about ``calls`` suffice."""
    found: list[Measured] = []
    stop, cost = probe.calls + calls, 8 * probe.domain.ndim
    for peak in known:
        summits = summits.take(np.flatnonzero(~peak.explains(summits)))
    while len(summits.logs) and probe.calls + cost < stop and len(found) < most:
        new = _measured(probe, summits.x[:, 0], float(summits.logs[0]), stop)
        summits = summits.take(1 + np.flatnonzero(~new.explains(summits)[1:]))
        if not new.is_among([*known, *found]):
            found.append(new)
    return found


def unexplained(probe: Probe, known: list[Measured], calls: int) -> list[Measured]:
    """Further peaks, from about ``calls`` on looking and as many on measuring.

    A point that is far above the tails of all known peaks is in the tail of another. That takes one
    call to see, where a climb takes dozens, so it finds peaks that rule over very little space.
    """
    x = scattered(probe, calls // 2)
    points = Summits(x, probe.logs(x))
    points = points.take(np.flatnonzero(np.isfinite(points.logs)))
    for peak in known:
        points = points.take(
            np.flatnonzero(~peak.explains(points, _EXACT_FALL if peak.exact else _FALL))
        )
    return measure(probe, climb(probe, points.x, calls // 2, random=False), known, calls)


def _measured(probe: Probe, x: Floats, log_height: float, stop: int) -> Measured:
    order, lengths = probe.settings.order, probe.domain.locate(x[:, None])[1][:, 0]
    bounded = np.isfinite(np.diff(probe.domain.bounds)[:, 0])
    widths = _widths(probe, x, log_height, lengths, np.where(bounded, _WIDEST, 1e3) * lengths)
    widest = np.where(bounded, _WIDEST * lengths, np.maximum(lengths, 1e3 * widths))
    points = math.ceil(_POINTS_PER_TERM * (len(x) + 1) * (len(x) + 2) / 2) + 4
    fitted = rough = _Bell(x, np.diag(widths), log_height)
    for _ in range(_PASSES if len(x) <= _MOST_AXES else 0):
        if probe.calls + points > stop:
            break
        refit, done = _refitted(probe, fitted, widest, points)
        fitted = refit or rough
        if done:
            break
    misses = _misses(probe, fitted)
    gaussian = np.count_nonzero(misses < 1) > len(misses) / 2
    exact = np.count_nonzero(misses < _MISFIT) > 0.7 * len(misses)
    found = _as_measured(fitted, order, gaussian=bool(gaussian), exact=bool(exact))
    # A parabola can lead away to another peak, or promise a summit that is not there.
    own = found.explains(Summits(x[:, None], np.array([log_height])))[0]
    if not (own and (gaussian or fitted.log_height < log_height + 1)):
        found = _as_measured(rough, order, gaussian=False, exact=False)
    return attrs.evolve(found, pole=not found.gaussian and bool((widths < _POLE * lengths).any()))


def _as_measured(bell: "_Bell", order: tuple[int, ...], *, gaussian: bool, exact: bool) -> Measured:
    return Measured(Peak.gaussian(order, bell.centre, bell.root), bell.log_height, gaussian, exact)


@attrs.frozen(eq=False)
class _Bell:
    """At ``centre`` + ``root`` @ u, log |f| is ``log_height`` + ``slope`` u - ``bend`` u²/2.

    The slope is 0 and the bend 1, except in a direction where the bell had to be cut to the domain.
    """

    centre: Floats
    root: Floats
    log_height: float
    slope: Floats | float = 0.0
    bend: Floats | float = 1.0

    def at(self, u: Floats) -> Floats:
        x: Floats = self.centre[:, None] + np.einsum("ij,jn->in", self.root, u)
        return x


def _widths(probe: Probe, x: Floats, log_height: float, lengths: Floats, widest: Floats) -> Floats:
    """Along each axis, the distance at which log |f| has fallen by about a half."""
    widths: Floats = _FIRST_WIDTH * lengths
    too_near, too_far = np.zeros(len(x)), np.full(len(x), np.inf)
    for _ in range(_WIDTH_STEPS):
        points = x[:, None] + np.hstack([np.diag(widths), -np.diag(widths)])
        inside = probe.domain.contains(points).reshape(2, -1)
        falls = np.where(inside, (log_height - probe.logs(points)).reshape(2, -1), 0.0)
        # Beyond a cut there is no telling how far back it lies.
        fall = np.where(np.isinf(falls), 4.0, falls).sum(axis=0) / inside.sum(axis=0).clip(1)
        too_near, too_far = np.where(fall < 0.5, (widths, too_far), (too_near, widths))
        before = widths.copy()
        np.minimum(before / np.sqrt(2 * fall.clip(0.02, 1e6)), widest, out=widths)
        # At a cliff a parabola's guess overshoots for ever, and halving the bracket does not.
        astray = (too_near > 0) & (too_far < np.inf) & ((fall < 0.02) | (fall > 3))
        widths[astray] = np.sqrt(too_near[astray] * too_far[astray])
        if np.abs(np.log(widths / before)).max() < 0.3:
            return widths
    # Where even the last distance was far too long, the integrand falls from the very summit.
    sheer = (too_near == 0) & (fall > 1.5)
    widths[sheer] = np.minimum(widths, _POLE * lengths / 2)[sheer]
    return widths


def _refitted(probe: Probe, bell: _Bell, widest: Floats, points: int) -> tuple[_Bell | None, bool]:
    """The bell of the parabola through log |f| nearby, if one fits, and whether that is final."""
    ndim, (low, high) = len(bell.centre), probe.domain.ends
    x = bell.at(probe.rng.standard_normal((ndim, points)) / math.sqrt(ndim))
    x = np.where(x <= low, 2 * low - x, np.where(x >= high, 2 * high - x, x))
    logs, u = probe.logs(x) - bell.log_height, np.linalg.solve(bell.root, x - bell.centre[:, None])
    if not np.isfinite(logs).all():
        return None, True
    rows, columns = np.triu_indices(ndim)
    terms = np.vstack([np.ones(points), u, u[rows] * u[columns]])
    normal = terms @ terms.T
    factors = rounded(np.linalg.solve(normal + 1e-12 * np.diag(np.diag(normal)), terms @ logs))
    factors = np.round(factors * 2**30) / 2**30
    if np.square(factors @ terms - logs).sum() > _MISFIT**2 * (points - len(terms)):
        return None, True
    curvature = np.zeros((ndim, ndim))
    curvature[rows, columns] = -factors[1 + ndim :]
    curvature, slope = curvature + curvature.T, factors[1 : 1 + ndim]
    # No direction is wider than the domain, so that a ridge too becomes a bell.
    scaled = bell.root / widest[:, None]
    inverse = np.linalg.inv(scaled)
    sharpness, directions = np.linalg.eigh(inverse.T @ curvature @ inverse)
    root = inverse @ directions / np.sqrt(sharpness.clip(1))
    centre = bell.at(root @ (root.T @ slope)[:, None]).clip(low, high)[:, 0]
    shift = np.linalg.solve(bell.root, centre - bell.centre)
    log_height = bell.log_height + factors[0] + slope @ shift - shift @ curvature @ shift / 2
    settled = np.square(shift).sum() < 1 and np.abs(root).max() < 3
    slope, bend = root.T @ (slope - curvature @ shift), sharpness / sharpness.clip(1)
    return _Bell(centre, bell.root @ root, float(log_height), slope, bend), bool(settled)


def _misses(probe: Probe, bell: _Bell) -> Floats:
    """By how much log |f| differs from the bell, at points drawn from it."""
    u = probe.rng.standard_normal((len(bell.centre), 8 * _CHECKS))
    u = u[:, probe.domain.contains(bell.at(u))][:, :_CHECKS]
    misses: Floats = (
        probe.logs(bell.at(u))
        - bell.log_height
        - (u.T * (bell.slope - bell.bend * u.T / 2)).sum(axis=1)
    )
    return np.abs(misses)
