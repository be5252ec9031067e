"""Channels, and the split of an integrand into one term for each.

Every channel lays a claim to each point, and gets the share of the integrand that its claim is of
all claims. So the terms add up to the integrand, whatever the claims are.
"""

from collections.abc import Iterator

import attrs
import numpy as np

from mintframe.engine.space.domain import Domain
from mintframe.engine.space.integrand import Inspected
from mintframe.engine.space.peak import Peak
from mintframe.engine.space.probits import from_probits, probit_space, to_probits
from mintframe.errors import ArgumentError
from mintframe.protocols.arrays import Floats

# No share falls to zero, from where it could never return.
_LEAST_SHARE = 1e-12


@attrs.frozen
class Whole:
    """The domain's own map. It takes whatever no other channel reaches."""

    name = "whole domain"

    def place(self, y: Floats, domain: Domain, integrand: Inspected) -> tuple[Floats, Floats]:
        """The points for y (ndim, n), and the logarithm of the Jacobian."""
        x, jacobian = domain.place(y)
        return x, np.log(jacobian) + np.zeros(y.shape[1])

    def locate(self, x: Floats, domain: Domain) -> tuple[Floats, Floats]:
        y, slopes = domain.locate(x)
        return y, np.log(slopes).sum(axis=0)

    def log_claim(
        self, x: Floats, steady: tuple[int, ...], domain: Domain, integrand: Inspected
    ) -> Floats:
        """The logarithm of a density at x that depends on the ``steady`` axes alone."""
        claim: Floats = -domain.log_jacobian(x, steady)
        return claim


@attrs.frozen
class Declared:
    """One of the user's channels, by its place among the integrand's."""

    index: int
    name: str

    def points(self, y: Floats, integrand: Inspected) -> Floats:
        """The user's map, for points (ndim, n)."""
        x = self._checked("map", integrand.channels[self.index].map(y.T.copy()), y.T.shape)
        return x.T.copy()

    def density(self, rows: Floats, integrand: Inspected) -> Floats:
        """The user's density, for points (n, ndim) of the domain."""
        found = integrand.channels[self.index].density(rows)
        density = self._checked("density", found, (len(rows),))
        if not (density >= 0).all():
            i = np.flatnonzero(~(density >= 0))[0]
            raise ArgumentError(
                f"the density of {self.name} is {density[i]} at x = {rows[i].tolist()}. It must "
                "be a number at every point of the domain, and 0 where the channel never lands."
            )
        return density.clip(0, np.finfo(float).max)

    def _checked(self, method: str, result: object, shape: tuple[int, ...]) -> Floats:
        values = np.asarray(result)
        if values.shape != shape or values.dtype.kind not in "biuf":
            raise ArgumentError(
                f"the {method} of {self.name} must return real numbers of shape {shape} for "
                f"{shape[0]} points, not {values.dtype} of shape {values.shape}"
            )
        return values.astype(np.float64, copy=False)


Channel = Whole | Peak | Declared


@attrs.frozen(eq=False)
class Split:
    """Channels with their shares. The first is `Whole`; the others are all found or all declared.

    The ``steady`` axes are the same throughout a fold group. Claims depend on those alone, lest a
    positive group be cut into negative pieces. With ``probit``, the channels are densities in the
    probits of the domain, which may be the ``normal`` ones.
    """

    channels: tuple[Channel, ...]
    shares: Floats
    steady: tuple[int, ...]
    probit: bool = False
    normal: bool = False

    def with_masses(self, masses: Floats) -> "Split":
        """Shares in proportion to these masses, if there are any."""
        if not masses.any():
            return self
        return attrs.evolve(self, shares=np.maximum(masses / masses.sum(), _LEAST_SHARE))

    def place(
        self, index: int, y: Floats, domain: Domain, integrand: Inspected
    ) -> tuple[Floats, Floats]:
        """One channel's points for y (ndim, n), and the factor that turns f there into its term.

        The factor is zero for a point outside the domain.
        """
        if not self.probit:
            return self._placed(index, y, domain, integrand)
        z, factor = self._placed(index, y, probit_space(domain), integrand)
        x, log_jacobian = from_probits(z, domain, normal=self.normal)
        return x, np.where(domain.contains(x), factor * np.exp(log_jacobian), 0.0)

    def located(
        self, x: Floats, domain: Domain, least: float
    ) -> Iterator[tuple[np.typing.NDArray[np.bool_], Floats, Floats]]:
        """The inverse of `place` for each channel that was found, at points (ndim, n).

        It gives those of which the channel has a log share above ``least``, their y, and the
        logarithm of their factor.
        """
        outer = np.zeros(x.shape[1])
        if self.probit:
            (x, outer), domain = to_probits(x, domain, normal=self.normal), probit_space(domain)
        shares = log_shares(self.log_claims(x, domain, Inspected(None)))
        for channel, share in zip(self.channels, shares, strict=True):
            assert not isinstance(channel, Declared)
            own = share > least
            y, log_jacobian = channel.locate(x[:, own], domain)
            yield own, y, (share + outer)[own] + log_jacobian

    def _placed(
        self, index: int, y: Floats, domain: Domain, integrand: Inspected
    ) -> tuple[Floats, Floats]:
        channel, factor = self.channels[index], np.zeros(y.shape[1])
        if isinstance(channel, Declared):
            x, log_jacobian = channel.points(y, integrand), None
        else:
            x, log_jacobian = channel.place(y, domain, integrand)
        if domain.periodic and isinstance(channel, Peak):
            contained, x = channel.window(domain).contains(x), domain.wrapped(x)
        else:
            contained = domain.contains(x)
        if not contained.any():
            return x, factor
        inside = slice(None) if contained.all() else np.flatnonzero(contained)
        points = x if isinstance(inside, slice) else x.take(inside, axis=1, mode="clip")
        claims, densities = self._log_claims(points, domain, integrand)
        own = log_shares(claims, index)
        with np.errstate(invalid="ignore"):
            own += -densities[index] if log_jacobian is None else log_jacobian[inside]
        own[claims[index] == -np.inf] = -np.inf
        factor[inside] = np.exp(own)
        return x, factor

    def log_claims(self, x: Floats, domain: Domain, integrand: Inspected) -> Floats:
        """Of each channel to points (ndim, n) of its own domain, shape (channels, n)."""
        return self._log_claims(x, domain, integrand)[0]

    def _log_claims(
        self, x: Floats, domain: Domain, integrand: Inspected
    ) -> tuple[Floats, dict[int, Floats]]:
        """The claims, and the log densities of the declared channels."""
        densities = steady = self._declared(x, integrand)
        if densities and len(self.steady) < len(x):
            # A user's density has no marginal, so it is read at one place on the other axes.
            fixed = domain.place(np.full(x.shape, 0.5))[0]
            fixed[list(self.steady)] = x[list(self.steady)]
            steady = self._declared(fixed, integrand)
        claims = np.empty((len(self.channels), x.shape[1]))
        for i, channel in enumerate(self.channels):
            if isinstance(channel, Declared):
                claims[i] = np.where(densities[i] > -np.inf, steady[i], -np.inf)
            else:
                claims[i] = channel.log_claim(x, self.steady, domain, integrand)
        claims += np.log(self.shares)[:, None]
        return claims, densities

    def _declared(self, x: Floats, integrand: Inspected) -> dict[int, Floats]:
        declared = {i: c for i, c in enumerate(self.channels) if isinstance(c, Declared)}
        if not declared:
            return {}
        rows = x.T.copy()
        rows.flags.writeable = False  # all channels get this one array, so they can share work
        with np.errstate(divide="ignore"):
            return {i: np.log(c.density(rows, integrand)) for i, c in declared.items()}


def log_shares(claims: Floats, index: int | slice = slice(None)) -> Floats:
    """From the logarithms of claims (channels, n), those of the shares that they win."""
    claims = claims - claims.max(axis=0)
    raised = claims.clip(-100, 0)  # arithmetic on numbers that underflow is very slow
    shares: Floats = claims[index] - np.log(np.exp(raised, out=raised).sum(axis=0))
    return shares
