"""From maxima to modes: the Gaussian that fits log |f| there, which is Laplace's approximation."""

import functools
import math
from collections.abc import Sequence

import attrs
import numpy as np

from mintframe.engine.adapt.search.draws import Draws
from mintframe.engine.adapt.search.finding.climb import FARTHEST, FIRST_REACH, LEVEL
from mintframe.engine.adapt.search.finding.sampling import reflected
from mintframe.engine.adapt.search.probe import Probe
from mintframe.engine.space.domain import Domain
from mintframe.engine.space.peak import Peak, rounded
from mintframe.protocols.arrays import Floats

# Every mode costs time at every point.
MOST_MODES = 128
# A width is sought in so many steps, which can span every scale down to a pole.
_WIDTH_STEPS = 7
# Narrower than this share of an axis, and no Gaussian, a maximum is taken for a pole.
_POLE = 1e-7
# A parabola is fitted again from where the last one put the maximum, on so many points per term.
_PASSES, _POINTS_PER_TERM = 4, 1.4
# Beyond this its thousands of terms take longer to fit than sampling takes to learn them.
_MOST_AXES = 48
# Far out, an exact mode's log is trusted to fall by all but this share of what its fit says.
FIT_ERROR = 0.02
# A mode is compared with the integrand at so many of its own points.
_CHECKS = 16
# After so many maxima in a row that are neither new nor Gaussian, the rest lie on the same ridge.
_MOST_FAILURES = 3


@attrs.frozen(eq=False)
class Mode:
    """A Gaussian with the integrand's ``log_height``.

    It is ``gaussian`` if the integrand roughly follows it, and ``exact`` if closely. A ``pole``
    has no width: that only says where climbing stopped. With ``probit``, it is a Gaussian in the
    normal probits of its ``domain``.
    """

    peak: Peak
    log_height: float
    domain: Domain
    gaussian: bool = False
    exact: bool = False
    pole: bool = False
    probit: bool = False

    @functools.cached_property
    def middle(self) -> Floats:
        return self.peak.middle

    @functools.cached_property
    def root(self) -> Floats:
        """Of its covariance."""
        peak = attrs.evolve(self.peak, centre=0 * self.peak.centre)
        return peak.at(np.eye(self.domain.ndim))

    @functools.cached_property
    def whitening(self) -> Floats:
        """The inverse of `root`."""
        peak = attrs.evolve(self.peak, centre=0 * self.peak.centre)
        return peak.distances(np.eye(self.domain.ndim))[0]

    @functools.cached_property
    def log_share_inside(self) -> float:
        """About the share of it that the bounds do not cut off."""
        gaps = (self.domain.walls[:, :, 0] - self.middle) / np.hypot.reduce(self.root, axis=1)
        shares = (math.erf(b) - math.erf(a) for a, b in gaps.T / math.sqrt(2))
        return sum(math.log(max(share / 2, 1e-100)) for share in shares)

    @functools.cached_property
    def log_volume(self) -> float:
        """Of its mass over its height."""
        return float(np.log(self.peak.widths * self.peak.scale * math.sqrt(2 * math.pi)).sum())

    @functools.cached_property
    def share_of_domain(self) -> float:
        """The chance that a uniform point falls on it."""
        room = self.domain.log_jacobian(self.peak.middle[:, None], self.peak.order)[0]
        return math.exp(min(self.log_volume - room, 0))

    @property
    def log_mass(self) -> float:
        return self.log_height + self.log_volume

    @property
    def mass(self) -> float:
        return math.exp(min(self.log_mass, 690))

    def lowered(self, by: float) -> "Mode":
        return attrs.evolve(self, log_height=self.log_height - by)

    def log_at(self, x: Floats) -> Floats:
        x = self.peak.window(self.domain).wrapped(x)
        logs: Floats = self.log_height - np.square(self.peak.distances(x)[0]).sum(axis=0) / 2
        return logs

    def explains(self, points: Draws) -> np.typing.NDArray[np.bool_]:
        """Which are no higher than this mode, allowing for a tail that falls more slowly."""
        share = 1 - FIT_ERROR if self.exact else 0.5
        return points.logs < self.log_height + 1 + share * (self.log_at(points.x) - self.log_height)

    def shares_a_crest(self, other: "Mode") -> bool:
        """The maxima of a ridge or a plateau are odd, level, and within two widths on each axis."""
        if self.gaussian or other.gaussian or abs(self.log_height - other.log_height) > LEVEL:
            return False
        widths = np.maximum(self.peak.scale, other.peak.scale)
        return bool(np.square((self.peak.middle - other.peak.middle) / widths).mean() < 4)

    def is_among(self, others: Sequence["Mode"]) -> bool:
        """Does one of them explain its top? A spike does not stand for the slab beneath it."""
        top = Draws(self.peak.middle[:, None], np.array([self.log_height]))
        wide = (m for m in others if not self.exact or self.log_volume < m.log_volume + 1)
        return any(other.explains(top)[0] for other in wide)


def tops(modes: Sequence[Mode], ndim: int) -> Draws:
    """A point on each mode, which stands for all of its mass."""
    rows = [(*m.peak.middle, m.log_height, m.log_mass) for m in modes if not m.pole]
    *x, logs, log_masses = np.reshape(rows, (-1, ndim + 2)).T
    return Draws(np.array(x), logs, log_masses)


def modes_at(
    probe: Probe, maxima: Draws, known: Sequence[Mode], stop: int, most: int = MOST_MODES
) -> list[Mode]:
    """Up to so many modes that ``known`` lacks, until the probe has made ``stop`` calls."""
    modes, failures = list(known), 0
    for mode in known:
        maxima = maxima.take(~mode.explains(maxima))
    while len(maxima) and len(modes) - len(known) < most and failures < _MOST_FAILURES:
        if probe.calls >= stop:
            break
        mode, maxima = laplace(probe, maxima.take(slice(1))), maxima.take(slice(1, None))
        maxima = maxima.take(~mode.explains(maxima))
        is_new = not (mode.is_among(modes) or any(map(mode.shares_a_crest, modes)))
        modes, failures = ([*modes, mode], 0) if is_new else (modes, failures + (not mode.gaussian))
    return modes[len(known) :]


def laplace(probe: Probe, point: Draws, shape: Floats | None = None) -> Mode:
    """The mode at one point, or the one whose flank it is on. ``shape`` is a guess at its root."""
    x, log_height = point.x[:, 0], float(point.logs[0])
    lengths = probe.domain.locate(point.x)[1][:, 0]
    bounded = np.isfinite(np.diff(probe.domain.bounds)[:, 0])
    lengths = np.where(bounded, np.diff(probe.domain.bounds)[:, 0], lengths)
    turn = np.eye(len(x)) if shape is None else rounded(np.linalg.svd(shape / lengths[:, None]).U)
    room = 1 / np.linalg.norm(turn / np.where(bounded, FARTHEST, 1e3)[:, None], axis=0)
    widths = _widths(probe, x, log_height, lengths[:, None] * turn, room)
    root = lengths[:, None] * turn * widths
    widest = np.where(bounded, FARTHEST * lengths, np.maximum(lengths, 1e3 * np.abs(root).max(1)))
    points = math.ceil(_POINTS_PER_TERM * (len(x) + 1) * (len(x) + 2) / 2) + 4
    fitted = rough = _Parabola(x, root, log_height)
    for _ in range(_PASSES if len(x) <= _MOST_AXES else 0):
        try:
            refit, done = _refitted(probe, fitted, widest, points)
        except np.linalg.LinAlgError:
            break
        fitted = refit or fitted
        if done:
            break
    # A parabola fits a plateau too, but says nothing of its size.
    misses = _misses(probe, fitted) if np.max(fitted.bend) > LEVEL else np.empty(0)
    gaussian = bool(np.count_nonzero(misses < 1) > len(misses) / 2)
    exact = bool(np.count_nonzero(misses < LEVEL) > 0.7 * len(misses))
    fitted = attrs.evolve(fitted, centre=probe.domain.wrapped(fitted.centre[:, None])[:, 0])
    mode = Mode(fitted.peak, fitted.log_height, probe.domain, gaussian, exact)
    # A parabola can lead away to another mode, or promise a maximum that is not there.
    if not (mode.explains(point)[0] and (gaussian or fitted.log_height < log_height + 1)):
        mode = Mode(rough.peak, log_height, probe.domain)
    return attrs.evolve(mode, pole=not mode.gaussian and bool((widths < _POLE).any()))


@attrs.frozen(eq=False)
class _Parabola:
    """At ``centre`` + ``root`` @ u, log |f| is ``log_height`` + ``slope`` u - ``bend`` u²/2.

    The slope is 0 and the bend 1, except in a direction where the domain cuts the parabola.
    """

    centre: Floats
    root: Floats
    log_height: float
    slope: Floats | float = 0.0
    bend: Floats | float = 1.0

    @property
    def peak(self) -> Peak:
        return Peak.gaussian(tuple(range(len(self.centre))), self.centre, self.root)

    def at(self, u: Floats) -> Floats:
        x: Floats = self.centre[:, None] + np.einsum("ij,jn->in", self.root, u)
        return x


def _widths(probe: Probe, x: Floats, log_height: float, ways: Floats, widest: Floats) -> Floats:
    """For each column of ``ways``, the multiple at which log |f| has fallen by about a half."""
    widths: Floats = np.full(len(x), FIRST_REACH)
    too_near, too_far = np.zeros(len(x)), np.full(len(x), np.inf)
    for _ in range(_WIDTH_STEPS):
        points = x[:, None] + np.hstack([ways * widths, -ways * widths])
        falls = (log_height - probe.logs(points)).reshape(2, -1)
        # A top may lie on a cut. If both sides are beyond one, there is no telling how far.
        sides = np.isfinite(falls).sum(axis=0)
        fall = np.where(sides, np.nan_to_num(falls, posinf=0.0).sum(axis=0) / sides.clip(1), 4.0)
        too_near, too_far = np.where(fall < 0.5, (widths, too_far), (too_near, widths))
        before = widths.copy()
        np.minimum(before / np.sqrt(2 * fall.clip(0.02, 1e6)), widest, out=widths)
        # At a cliff a parabola's guess overshoots for ever, and halving the bracket does not.
        astray = (too_near > 0) & (too_far < np.inf) & ((fall < 0.02) | (fall > 3))
        widths[astray] = np.sqrt(too_near[astray] * too_far[astray])
        if np.abs(np.log(widths / before)).max() < 0.3:
            return widths
    # Where even the last distance was far too long, the integrand falls from the very maximum.
    sheer = (too_near == 0) & (fall > 1.5)
    widths[sheer] = np.minimum(widths, _POLE / 2)[sheer]
    return widths


def _refitted(
    probe: Probe, parabola: _Parabola, widest: Floats, points: int
) -> tuple[_Parabola | None, bool]:
    """The parabola through log |f| nearby, if one fits, and whether that is final."""
    ndim, (low, high) = len(parabola.centre), probe.domain.walls
    x = parabola.at(probe.rng.standard_normal((ndim, points)) / math.sqrt(ndim))
    x = reflected(x, low, high)
    logs, u = (
        probe.logs(x) - parabola.log_height,
        np.linalg.solve(parabola.root, x - parabola.centre[:, None]),
    )
    if not np.isfinite(logs).all():
        return None, True
    rows, columns = np.triu_indices(ndim)
    terms = np.vstack([np.ones(points), u, u[rows] * u[columns]])
    normal = terms @ terms.T
    inverse = np.linalg.inv(normal + 1e-12 * np.diag(np.diag(normal)))
    factors = np.round(rounded(inverse @ (terms @ logs)) * 2**30) / 2**30
    if (scatter := np.square(factors @ terms - logs).sum() / (points - len(terms))) > LEVEL**2:
        return None, True
    # A needless tilt would make a peak that a bound cuts waste its points beyond that.
    needless = (np.square(factors) < 9 * scatter * np.diag(inverse))[1 + ndim :] & (rows != columns)
    factors[1 + ndim :][needless] = 0
    curvature = np.zeros((ndim, ndim))
    curvature[rows, columns] = -factors[1 + ndim :]
    curvature, slope = curvature + curvature.T, factors[1 : 1 + ndim]
    # No direction is wider than the domain, so that a ridge too becomes a mode.
    scaled = parabola.root / widest[:, None]
    inverse = np.linalg.inv(scaled)
    sharpness, directions = np.linalg.eigh(inverse.T @ curvature @ inverse)
    root = inverse @ directions / np.sqrt(sharpness.clip(1))
    centre = parabola.at(root @ (root.T @ slope)[:, None]).clip(low, high)[:, 0]
    shift = np.linalg.solve(parabola.root, centre - parabola.centre)
    log_height = parabola.log_height + factors[0] + slope @ shift - shift @ curvature @ shift / 2
    settled = np.square(shift).sum() < 1 and np.abs(root).max() < 3
    slope, bend = root.T @ (slope - curvature @ shift), sharpness / sharpness.clip(1)
    return _Parabola(centre, parabola.root @ root, float(log_height), slope, bend), bool(settled)


def _misses(probe: Probe, parabola: _Parabola) -> Floats:
    """By how much log |f| differs from the parabola, at points drawn from it."""
    u = probe.rng.standard_normal((len(parabola.centre), 8 * _CHECKS))
    u = u[:, probe.domain.contains(probe.domain.wrapped(parabola.at(u)))][:, :_CHECKS]
    misses: Floats = (
        probe.logs(parabola.at(u))
        - parabola.log_height
        - (u.T * (parabola.slope - parabola.bend * u.T / 2)).sum(axis=1)
    )
    return np.abs(misses)
