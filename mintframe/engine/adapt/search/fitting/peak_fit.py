"""Fitting one peak to weighted points. A tilt, bend or flare is kept only if it is significant."""

import math

import attrs
import numpy as np

from mintframe.engine.adapt.levels import EVIDENCE
from mintframe.engine.adapt.search.frame import Frame
from mintframe.engine.space.domain import Domain
from mintframe.engine.space.peak import REACH, Peak, log_student, rounded
from mintframe.engine.space.shell import Shell
from mintframe.engine.sums.moments import effective_count
from mintframe.protocols.arrays import Floats

# A bent axis is skewed, and has mass far out. A bend that stopped short of that would lose it.
_BEND_REACH = 30.0
# A width then changes by e to this power within a standard deviation of an earlier axis.
_LARGEST_FLARE = 2.5
# However closely a fit follows a point, its scatter is taken to show at least by this share.
_LEAST_SHOWN = 0.02
# Degrees of freedom that are tried, from beyond Cauchy's to nearly a Gaussian's.
_TAILS = (0.7, 1.0, 1.5, 2.5, 4.0, 7.0, 12.0, 25.0)
# The tail that kept the weights of rare events bounded in trials, where a Gaussian did not.
_PROBIT_TAIL = 7.0
# A tail, a shell or a second peak costs time, so it must gain this much log density for a point.
LEAST_GAIN = 0.02
# A term that does harm if it is needless must stand out by so many errors, as noise never does.
_STRONG_EVIDENCE = 4.5


@attrs.frozen(eq=False)
class Cloud:
    """Points (ndim, n) of the domain, with weights that add up to a mass."""

    x: Floats
    weights: Floats

    def take(self, chosen: np.typing.NDArray[np.generic] | slice) -> "Cloud":
        # Indexing would leave each point's coordinates side by side, which slows every later pass.
        x = np.ascontiguousarray(self.x[:, chosen])  # type: ignore[index]
        return Cloud(x, self.weights[chosen])  # type: ignore[index]

    def weighted(self, factors: Floats) -> "Cloud":
        """With the weights times these, and without the points that then count for nothing."""
        weights = self.weights * factors
        return Cloud(self.x, weights).take(np.flatnonzero(weights > 1e-5 * weights.max(initial=0)))

    def about(self, peak: Peak, domain: Domain) -> "Cloud":
        """With each point on a periodic axis where it is nearest to the peak."""
        return Cloud(peak.window(domain).wrapped(self.x), self.weights)

    def score(self, peak: Peak) -> float:
        """The mean log density that a peak gives the points."""
        return float(np.average(peak.log_density(self.x, len(self.x)), weights=self.weights))


def round_peak(cloud: Cloud, order: tuple[int, ...], least: Floats) -> Peak:
    """The Gaussian along the axes, with widths of at least ``least``."""
    centre = np.average(cloud.x, axis=1, weights=cloud.weights)
    variance = np.average(np.square(cloud.x - centre[:, None]), axis=1, weights=cloud.weights)
    return Peak.gaussian(order, centre, np.diag(np.maximum(np.sqrt(variance), least)))


def fitted_peak(
    cloud: Cloud, old: Peak, frame: Frame, order: tuple[int, ...] | None = None
) -> Peak:
    """A step from ``old`` towards the peak that gives the points the highest density.

    A rare event ends at a sharp edge, and a close fit would leave rare, large weights there. So in
    probits it is a Student's t that may only tilt.
    """
    ndim, order = len(cloud.x), order or old.order
    x, weights = _with_prior(cloud, old)
    u, old_widths = old.distances(x)
    count = effective_count(weights)
    # A heavy tail's far points say less about where the middle is.
    trust = weights / (1 + np.square(u).sum(axis=0) / old.tail)
    trust /= trust.sum()
    centre = np.einsum("in,n->i", x, trust)[list(order)]
    s = x[list(order)] - centre[:, None]
    scale = np.sqrt(np.einsum("in,in,n->i", s, s, trust))
    if not (scale > np.abs(np.spacing(centre))).all():
        raise np.linalg.LinAlgError("the points have shrunk to the spacing of floats")
    s /= scale[:, None]
    if order != old.order:
        old_widths = np.ones((ndim, 1))
    flared = old_widths.shape[1] > 1
    shaping = 0 if frame.rare else count
    offsets, tilts, bends = _middles(s, trust / old_widths**2 if flared else trust[None], shaping)
    none = np.zeros((ndim, ndim))
    peak = Peak(
        order=order,
        centre=centre,
        scale=scale,
        offsets=offsets,
        widths=np.ones(ndim),
        tilts=tilts,
        bends=bends,
        flares=none,
        tail=math.inf,
        reach=_BEND_REACH,
        widest=math.inf,  # or the map would not reach the far tail that the density claims
    )
    residuals = peak.distances(x)[0]
    peak = attrs.evolve(peak, flares=_flares(s, residuals, old_widths, weights, shaping))
    residuals = peak.distances(x)[0]
    widths = np.sqrt(np.einsum("in,in,n->i", residuals, residuals, trust)).clip(1e-9)
    squared = np.square(residuals / widths[:, None]).sum(axis=0)
    if frame.rare:
        return attrs.evolve(peak, widths=widths, tail=_PROBIT_TAIL)
    tail, factor = _tail(squared, weights, ndim, count)
    peak = attrs.evolve(peak, widths=widths * factor, tail=tail)
    if 1 < ndim == frame.unfolded and (shell := _shell(cloud, peak)):
        return shell if cloud.score(shell) > cloud.score(peak) + LEAST_GAIN + 20 / count else peak
    return peak


def free_numbers(peak: Peak) -> int:
    matrices = (peak.tilts, peak.bends, peak.flares)
    return 2 * len(peak.order) + sum(int(np.count_nonzero(matrix)) for matrix in matrices)


def _with_prior(cloud: Cloud, old: Peak) -> tuple[Floats, Floats]:
    """The points, and two on each axis of the old peak, so that a few cannot collapse it."""
    ndim = len(cloud.x)
    spokes = old.at(math.sqrt(ndim) * np.hstack([np.eye(ndim), -np.eye(ndim)]))
    shares = cloud.weights / cloud.weights.sum()
    weights = np.append(shares, np.full(2 * ndim, 0.5 / effective_count(shares)))
    return np.hstack([cloud.x, spokes]), weights / weights.sum()


def _middles(s: Floats, weights: Floats, count: float) -> tuple[Floats, Floats, Floats]:
    """Offsets, tilts and bends. ``weights`` has a row for all the axes, or one for each."""
    ndim, squares = len(s), np.square(s.clip(-_BEND_REACH, _BEND_REACH))
    # The terms are 1, then each axis and its square, so that an axis's own are the leading ones.
    terms = np.vstack([np.ones(s.shape[1]), np.stack([s, squares], axis=1).reshape(2 * ndim, -1)])
    linear, square = [0, *range(1, 2 * ndim, 2)], slice(2, None, 2)
    earlier = np.arange(2 * ndim + 1) <= 2 * np.arange(ndim)[:, None]
    # A needless bend does harm far out, and so does a tilt where a flare has made the peak thin.
    tilt_evidence = EVIDENCE if len(weights) == 1 else _STRONG_EVIDENCE
    evidence = np.array([0.0] + [tilt_evidence, _STRONG_EVIDENCE] * ndim)
    factors = np.zeros((ndim, len(terms)))
    factors[:, linear] = _regressed(terms[linear], s, weights, earlier[:, linear], evidence[linear])
    if count > 10 * len(terms):
        more = _regressed(terms, s - factors @ terms, weights, earlier, evidence)
        # Along a bent ridge the terms can stand in for each other, but far out they part. So there
        # each axis takes the few that it needs, which costs too much to do for every peak.
        for i in range(1, ndim) if more[:, square].any() else ():
            own = slice(2 * i + 1)
            few = _pruned(terms[own], s[i], weights[i % len(weights)], evidence[own])
            if few[square].any():
                factors[i, own] = few
    return factors[:, 0], factors[:, 1::2], factors[:, square]


def _flares(s: Floats, residuals: Floats, widths: Floats, weights: Floats, count: float) -> Floats:
    ndim = len(s)
    if count < 20 * ndim:
        return np.zeros((ndim, ndim))
    typical = widths * np.einsum("in,n->i", np.abs(residuals) / widths, weights)[:, None]
    sizes = np.log(np.abs(residuals) + 0.3 * typical + 1e-300)
    terms = np.vstack([np.ones(s.shape[1]), s.clip(-REACH, REACH)])
    earlier = np.arange(ndim + 1) <= np.arange(ndim)[:, None]
    evidence = np.array([0.0] + [_STRONG_EVIDENCE] * ndim)
    factors = _regressed(terms, sizes, weights[None], earlier, evidence)
    return factors[:, 1:].clip(-_LARGEST_FLARE, _LARGEST_FLARE)


def _regressed(
    terms: Floats,
    targets: Floats,
    weights: Floats,
    allowed: np.typing.NDArray[np.bool_],
    evidence: Floats,
) -> Floats:
    """Factors (targets, terms) of least squares, each target on the leading terms it is allowed.

    The terms are made orthogonal in turn, so that each one's part can be dropped on its own.
    """
    weights = weights / weights.sum(axis=1, keepdims=True)
    factors = np.zeros(allowed.shape)
    for i, weight in enumerate(weights):
        rows = slice(None) if len(weights) == 1 else slice(i, i + 1)
        used = int(allowed[rows].sum(axis=1).max())
        weighted = terms[:used] * weight
        normal = weighted @ terms[:used].T
        inverse = np.linalg.inv(
            np.linalg.cholesky(normal + 1e-11 * np.diag(np.diag(normal) + 1e-9))
        )
        basis = inverse @ terms[:used]
        parts = np.where(allowed[rows, :used], targets[rows] @ (basis * weight).T, 0.0)
        misses = (targets[rows] - parts @ basis) * weight
        # A heavy point hides its own scatter, by as much as the fit follows it.
        squares = np.square(basis)
        shown = (1 - weight * squares.sum(axis=0)).clip(_LEAST_SHOWN, 1)
        variance = (np.square(misses) / shown) @ squares.T
        factors[rows, :used] = (
            np.where(parts**2 > evidence[:used] ** 2 * variance, parts, 0) @ inverse
        )
    return rounded(np.where(np.abs(factors) > 1e-12, factors, 0.0))


def _pruned(terms: Floats, target: Floats, weights: Floats, evidence: Floats) -> Floats:
    """Factors of least squares, whose least evident term is dropped until all stand out."""
    weights = weights / weights.sum()
    weighted = terms * weights
    normal, moments = weighted @ terms.T, weighted @ target
    normal += 1e-11 * np.diag(np.diag(normal) + 1e-9)
    inverse = np.linalg.inv(normal)
    shown = (1 - np.einsum("in,in->n", inverse @ weighted, terms)).clip(_LEAST_SHOWN, 1)
    misses = target - inverse @ moments @ terms
    scatter = weighted * (np.square(misses) / shown) @ weighted.T
    while True:
        factors = inverse @ moments
        needed = evidence**2 * np.einsum("ij,ij->i", inverse @ scatter, inverse)
        lacking = np.flatnonzero(np.square(factors) < needed)
        if not len(lacking):
            return rounded(factors)
        k = lacking[np.argmin(np.square(factors[lacking]) / needed[lacking])]
        # What is left is the inverse without that term.
        inverse -= np.outer(inverse[k], inverse[k] / inverse[k, k])
        inverse[k] = inverse[:, k] = 0


def _shell(cloud: Cloud, peak: Peak) -> Shell | None:
    """The ellipsoid through the points, with the tilts of ``peak``, if one fits.

    Least squares place it far better than means would, even from a part of its skin.
    """
    peak = attrs.evolve(peak, bends=0 * peak.bends, flares=0 * peak.flares, tail=math.inf)
    u, shares = peak.distances(cloud.x)[0], cloud.weights / cloud.weights.sum()
    terms = np.vstack([u, u * u])
    if len(shares) < 2 * len(terms):
        return None
    trust = np.sqrt(shares)  # a light point lies near the skin too
    linear, square = np.split(rounded(np.linalg.solve(terms * trust @ terms.T, terms @ trust)), 2)
    if not (square > 0).all():
        return None
    centre = peak.at(-(linear / square / 2)[:, None])[list(peak.order), 0]
    widths = peak.widths / np.sqrt(square * len(u))
    peak = attrs.evolve(peak, centre=centre, offsets=0 * peak.offsets, widths=widths)
    r = np.linalg.norm(peak.distances(cloud.x)[0], axis=0)
    radius = float(np.sum(r * shares))
    scatter = np.sum(np.square(r - radius) * shares) * (1 + len(terms) / effective_count(shares))
    fields = attrs.asdict(peak, recurse=False)
    return Shell(**fields, radius=radius, thickness=math.sqrt(scatter) + 1e-9)


def _tail(squared: Floats, weights: Floats, ndim: int, count: float) -> tuple[float, float]:
    """The degrees of freedom that best fit squared distances, and a factor on the widths."""
    variance = float(np.sum(squared * weights)) / ndim
    best = -(math.log(variance) + 1 + math.log(2 * math.pi)) * ndim / 2 + LEAST_GAIN + 4 / count
    chosen = math.inf, math.sqrt(variance)
    for tail in reversed(_TAILS):
        for _ in range(3):
            trust = weights / (tail + squared / variance)
            variance = float(np.sum(squared * trust) / trust.sum()) / ndim
        score = (
            np.sum(weights * log_student(squared / variance, ndim, tail))
            - ndim * math.log(variance) / 2
        )
        if score > best:
            best, chosen = score, (tail, math.sqrt(variance))
        elif tail < _TAILS[-1]:
            break
    return chosen
