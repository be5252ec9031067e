"""A channel that was found: a Gaussian, which may be tilted, bent, flared and heavy-tailed."""

import functools
import math

import attrs
import numpy as np

from mintframe.engine.space.axis_maps import LAST_STRETCH
from mintframe.engine.space.domain import Domain
from mintframe.engine.space.grid import BELOW_ONE
from mintframe.engine.space.integrand import Inspected
from mintframe.protocols.arrays import Floats

# Flares stop growing this many standard deviations out, where nothing supports them.
REACH = 6.0
# The maps of samplers and checkpoints of format 2 widen by at most this factor.
_MOST_WIDENING = 100.0
# Logarithms are slow, and the product of so many slopes of the map cannot overflow.
_SLOPES_IN_A_FLOAT = 10


@attrs.frozen(eq=False, kw_only=True)
class Peak:
    """A density in which each axis is centred on a place that the earlier axes set.

    All arrays count the axes in ``order``. With s = (x - centre) / scale, axis i has its middle at
    ``offsets + tilts @ s + bends @ s**2``, and the width ``widths * exp(flares @ s)``. The three
    matrices are strictly lower triangular. In those widths, the distances u from the middles follow
    Student's t with ``tail`` degrees of freedom, which for a Gaussian is infinite. Bends stop
    growing at s = ``reach``, and a heavy tail widens the map's later axes by up to ``widest``.

    The density only decides the peak's share of the integrand. Its map follows the same middles and
    widths, but with far heavier tails, which the grid then trims to what is really there.
    """

    order: tuple[int, ...]
    centre: Floats
    scale: Floats
    offsets: Floats
    widths: Floats
    tilts: Floats
    bends: Floats
    flares: Floats
    tail: float
    reach: float = REACH
    widest: float = _MOST_WIDENING

    @classmethod
    def gaussian(cls, order: tuple[int, ...], centre: Floats, root: Floats) -> "Peak":
        """From a centre, and a matrix with ``root @ root.T`` the covariance, on the plain axes."""
        root = root[list(order)]
        scale = np.hypot.reduce(np.abs(root), axis=1)
        lower = np.linalg.qr((root / scale[:, None]).T).R.T
        widths, none = np.abs(np.diag(lower)), np.zeros_like(lower)
        tilts = -np.tril(np.linalg.inv(lower / np.diag(lower)), -1)
        return cls(
            order=order,
            centre=centre[list(order)],
            scale=rounded(scale),
            offsets=none[0],
            widths=rounded(widths),
            # A tilt that moves an axis by a thousandth of its width is rounding, or of no account.
            tilts=rounded(np.where(np.abs(tilts) > 1e-3 * widths[:, None], tilts, 0)),
            bends=none,
            flares=none,
            tail=math.inf,
        )

    def reordered(self, order: tuple[int, ...]) -> "Peak":
        """A Gaussian, with its axes mapped in another order."""
        if order == self.order:
            return self
        middle = self.middle
        return Peak.gaussian(order, middle, self.at(np.eye(len(order))) - middle[:, None])

    @property
    def middle(self) -> Floats:
        """The point with u = 0, on the plain axes."""
        return self.at(np.zeros((len(self.order), 1)))[:, 0]

    def window(self, domain: Domain) -> Domain:
        """The range in which it is one peak: on a periodic axis, half a period to either side."""
        return domain.about(self.centre[np.argsort(self.order)]) if domain.periodic else domain

    def standardised(self, x: Floats) -> Floats:
        """s, for points (ndim, n)."""
        s = self._ordered(x) - self.centre[:, None]
        s *= 1 / self.scale[:, None]
        return s

    def distances(self, x: Floats) -> tuple[Floats, Floats]:
        """u, of shape (ndim, n), and the widths in units of ``scale``, which broadcast to it."""
        widths = self.widths[:, None]
        if not any(self._uses_any):
            u = self._ordered(x) - (self.centre + self.scale * self.offsets)[:, None]
            u *= 1 / (widths * self.scale[:, None])
            return u, widths
        s, (tilted, bent, flared) = self.standardised(x), self._uses_any
        u = s - self.offsets[:, None]
        # Not matrix products, whose rounding can depend on a worker's number of threads.
        if tilted:
            u -= np.einsum("ij,jn->in", self.tilts, s)
        if bent:
            u -= np.einsum("ij,jn->in", self.bends, np.square(s.clip(-self.reach, self.reach)))
        if flared:
            widths = widths * np.exp(np.einsum("ij,jn->in", self.flares, s.clip(-REACH, REACH)))
        u *= 1 / widths
        return u, widths

    def log_density(self, x: Floats, axes: int) -> Floats:
        """Of the first ``axes`` in ``order``, with the others integrated out."""
        u, widths = self.distances(x)
        squared = np.square(u[:axes], out=u[:axes]).sum(axis=0)
        result = log_student(squared, axes, self.tail)
        result -= np.log(widths[:axes] * self.scale[:axes, None]).sum(axis=0)
        return result

    def at(self, u: Floats) -> Floats:
        """The points that have these distances."""
        s = np.empty(u.shape)
        for i, distance in enumerate(u):
            middle, width = self._given(i, s)
            s[i] = middle + width * distance
        return self._plain(s)

    def log_claim(
        self, x: Floats, steady: tuple[int, ...], domain: Domain, integrand: Inspected
    ) -> Floats:
        return self.log_density(self.window(domain).wrapped(x), len(steady))

    def place(self, y: Floats, domain: Domain, integrand: Inspected) -> tuple[Floats, Floats]:
        low, high = self._ranges(domain).T
        s, squared, slopes = np.empty(y.shape), np.zeros(y.shape[1]), np.ones(y.shape[1])
        log_jacobian = np.log(self.scale * (high - low)).sum()
        for i, k in enumerate(self.order):
            middle, width = self._given(i, s)
            t, slope = heavy_quantile(low[i] + (high[i] - low[i]) * y[k])
            if self.tail < math.inf:
                widening = self._widening(i, squared)
                t *= widening
                slope *= widening
                squared += t * t
            t *= width
            np.add(t, middle, out=s[i])
            slopes *= slope
            log_jacobian = log_jacobian + np.log(width)
            if (i + 1) % _SLOPES_IN_A_FLOAT == 0:
                log_jacobian, slopes = log_jacobian + np.log(slopes), np.ones(len(slopes))
        x = self._plain(s)
        if not domain.legacy and y.min(initial=1.0) < LAST_STRETCH:
            self._from_lower_ends(x, y, domain)
        return x, log_jacobian + np.log(slopes)

    def _from_lower_ends(self, x: Floats, y: Floats, domain: Domain) -> None:
        """Place the points next to a bound by their distance from it, which keeps their digits."""
        for i, (low, high) in enumerate(self._ranges(domain)):
            k = self.order[i]
            if low > -1 + LAST_STRETCH**0.5:  # the map starts at the bound, and is straight there
                slope = heavy_quantile(np.array([low]))[1] * self.widths[i] * self.scale[i]
                near = y[k] < LAST_STRETCH
                x[k, near] = self.window(domain).bounds[k][0] + slope * (high - low) * y[k, near]

    def locate(self, x: Floats, domain: Domain) -> tuple[Floats, Floats]:
        """The inverse of `place`: the points y that go to x, and the same log Jacobian."""
        y, squared, log_jacobian = np.empty(x.shape), np.zeros(x.shape[1]), np.zeros(x.shape[1])
        u, widths = self.distances(self.window(domain).wrapped(x))
        for i, (low, high) in enumerate(self._ranges(domain)):
            widening = self._widening(i, squared)
            t = u[i] / widening
            y[self.order[i]] = (heavy_level(t) - low) / (high - low)
            squared += np.square(u[i])
            stretch = widening * widths[i] * self.scale[i] * (high - low)
            log_jacobian += np.log(heavy_slope(t) * stretch)
        return y.clip(0, 1), log_jacobian

    def marginals(self, y: Floats, domain: Domain) -> Floats:
        """The density at y (n,) on each axis of the map, up to a factor, shape (ndim, n)."""
        low, high = self._ranges(domain).T[:, :, None]
        t, slope = heavy_quantile(low + (high - low) * y)
        tails = min(self.tail, 1e6) + np.arange(domain.ndim)[:, None]
        density: Floats = slope * np.exp(-(tails + 1) / 2 * np.log1p(t * t / tails)).clip(1e-30)
        return density

    def _ranges(self, domain: Domain) -> Floats:
        """The levels of `heavy_quantile` that each axis spans, shape (ndim, 2).

        An axis that depends on no other stops at the domain. The others run past it, since a range
        that moved with the earlier axes would blur the peak for the grid.
        """
        bounds = np.array(self.window(domain).bounds)
        ends = (bounds[list(self.order)].T - self.centre) / self.scale
        levels = heavy_level(((ends - self.offsets) / self.widths).clip(-1e9, 1e9)).T
        dependent = self._uses.sum(axis=0) > 0
        dependent[1:] |= self.tail < math.inf
        return np.where(dependent[:, None], (-1.0, 1.0), levels)

    @property
    def _in_order(self) -> bool:
        return self.order == tuple(range(len(self.order)))

    @functools.cached_property
    def _uses(self) -> np.typing.NDArray[np.bool_]:
        """Whether each axis has a tilt, a bend and a flare, shape (3, ndim)."""
        return np.array([matrix.any(axis=1) for matrix in (self.tilts, self.bends, self.flares)])

    @functools.cached_property
    def _uses_any(self) -> list[bool]:
        return [bool(np.count_nonzero(matrix)) for matrix in (self.tilts, self.bends, self.flares)]

    def _given(self, i: int, s: Floats) -> tuple[Floats, Floats]:
        """The middle and the width of axis i, given the earlier ones."""
        middle, width, (tilted, bent, flared) = self.offsets[i], self.widths[i], self._uses[:, i]
        if tilted:
            middle = middle + np.einsum("j,jn->n", self.tilts[i, :i], s[:i])
        if bent:
            squares = np.square(s[:i].clip(-self.reach, self.reach))
            middle = middle + np.einsum("j,jn->n", self.bends[i, :i], squares)
        if flared:
            near = s[:i].clip(-REACH, REACH)
            width = width * np.exp(np.einsum("j,jn->n", self.flares[i, :i], near))
        return middle, width

    def _widening(self, i: int, squared: Floats) -> Floats | float:
        """In Student's t, a point that is far out on the earlier axes is likely so on the next."""
        if self.tail == math.inf:
            return 1.0
        widening: Floats = np.sqrt((self.tail + squared) / (self.tail + i))
        return np.minimum(widening, self.widest)

    def _ordered(self, x: Floats) -> Floats:
        return x if self._in_order else x.take(self.order, axis=0)

    def _plain(self, s: Floats) -> Floats:
        """x for ``s``, which is used up."""
        s *= self.scale[:, None]
        s += self.centre[:, None]
        return s if self._in_order else s.take(np.argsort(self.order), axis=0)


def log_student(squared: Floats, ndim: int, tail: float) -> Floats:
    """The log density of Student's t at these squared distances.

    A Gaussian goes over into a power law far out. A tail that is heavier than was seen then stays
    with its own peak, whose points reach it, and is not left to a channel that is far away.
    """
    if tail == math.inf:
        far = ndim + 5 * math.sqrt(2 * ndim) + 10  # beyond all but about 1e-6 of the mass
        softened: Floats = far * np.log(squared.clip(far, np.inf))
        softened += squared.clip(0, far)
        softened += ndim * math.log(2 * math.pi) - far * math.log(far)
        softened *= -0.5
        return softened
    norm = math.lgamma((tail + ndim) / 2) - math.lgamma(tail / 2)
    return norm - ndim / 2 * math.log(tail * math.pi) - (tail + ndim) / 2 * np.log1p(squared / tail)


def heavy_quantile(level: Floats) -> tuple[Floats, Floats]:
    """Student's t with two degrees of freedom, from uniform levels in (-1, 1), and dt/dlevel."""
    level = level.clip(-BELOW_ONE, BELOW_ONE)
    slope = 1 / ((1 - level) * (1 + level))
    root = np.sqrt(2 * slope)
    level *= root
    slope *= root
    return level, slope


def heavy_level(t: Floats) -> Floats:
    return t / np.sqrt(2 + t * t)


def heavy_slope(t: Floats) -> Floats:
    square = 2 + t * t
    return square * np.sqrt(square) / 2


def rounded(values: Floats) -> Floats:
    """Without the last digits, which depend on how many threads BLAS has."""
    mantissa, exponent = np.frexp(values)
    result: Floats = np.ldexp(np.round(mantissa * 2**24) / 2**24, exponent)
    return result
