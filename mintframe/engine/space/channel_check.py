"""Checking declared channels before they are trusted. It costs no call of the integrand."""

import attrs
import numpy as np

from mintframe.engine.space.channels import Declared
from mintframe.engine.space.domain import Domain
from mintframe.engine.space.grid import Axis, Grid
from mintframe.engine.space.integrand import Inspected
from mintframe.errors import ArgumentError
from mintframe.protocols.arrays import Floats

# Enough to show a density that is off by a few percent, and by slopes one that is off by less.
_POINTS, _BINS, _SLOPE_POINTS = 8192, 32, 48
# A slope counts if these two steps agree on it, which rules out kinks and rounding.
_STEPS, _AGREEMENT = (1e-5, 1e-6), 1e-4
# Slopes may be off by this much, and so may this share of the points, near a seam of the map.
_TOLERANCE, _STRAYS = 1e-3, 0.1
# Rounding can put a point of a channel's rim where its density is zero, but only a rare one.
_MOST_DISOWNED = 0.005
# Standard errors. A sound channel fails less than once in a hundred million.
_ALARM = 6.0


@attrs.frozen
class ChannelCheck:
    """The points are fixed, so a channel passes or fails whatever the seed of a run."""

    channel: Declared
    domain: Domain
    integrand: Inspected

    def density_matches_map(self) -> None:
        """Raises `ArgumentError` if it does not."""
        rng = np.random.default_rng(0)
        y = rng.random((self.domain.ndim, _POINTS))
        x = self.channel.points(y, self.integrand)
        inside = self.domain.contains(x)
        if not inside.any():
            return  # it then carries next to nothing
        y, x = y[:, inside], x[:, inside]
        density = self._density(x)
        if (density == 0).mean() > _MOST_DISOWNED:
            where = x[:, density == 0][:, 0].tolist()
            self._refuse(f"it is 0 at x = {where}, where the map lands")
        self._check_slopes(y[:, :_SLOPE_POINTS], density[:_SLOPE_POINTS])
        # A grid that had seen the points x would favour them.
        others = self.channel.points(rng.random((self.domain.ndim, _POINTS)), self.integrand)
        others = others[:, self.domain.contains(others)]
        for bins in (1, _BINS) if others.shape[1] > _BINS else (1,):
            self._check_overlap(self._imitation(others if bins > 1 else x, bins), x, density, rng)

    def moved_by(self, folded: list[int]) -> int | None:
        """An axis outside ``folded`` that the map changes with one inside it."""
        y, other = np.random.default_rng(0).random((2, self.domain.ndim, 256))
        first = self.channel.points(y, self.integrand)
        y[folded] = other[folded]
        second = self.channel.points(y, self.integrand)
        both = self.domain.contains(first) & self.domain.contains(second)
        same = np.isclose(first[:, both], second[:, both], rtol=1e-12, atol=0)
        return next((k for k, row in enumerate(same) if not row.all() and k not in folded), None)

    def _check_slopes(self, y: Floats, density: Floats) -> None:
        """Density times Jacobian is 1, or more where several y land on one x."""
        coarse, fine = (self._jacobian(y, step) for step in _STEPS)
        with np.errstate(invalid="ignore"):
            reliable = (np.abs(coarse - fine) <= _AGREEMENT * fine) & (density > 0)
        if reliable.sum() < _SLOPE_POINTS / 4:
            return
        ratios = (density * fine)[reliable]
        typical = float(np.median(ratios))
        if (ratios < 1 - _TOLERANCE).mean() > _STRAYS:
            self._refuse(f"it is as little as {ratios.min():.4g} of what the map's slopes give")
        constant = (np.abs(ratios / typical - 1) > _TOLERANCE).mean() <= _STRAYS
        if constant and abs(typical / round(typical) - 1) > _TOLERANCE:
            self._refuse(f"it is {typical:.4g} times what the map's slopes give")

    def _jacobian(self, y: Floats, step: float) -> Floats:
        ndim, n = y.shape
        steps = step * np.minimum(y, 1 - y)
        shifts = np.eye(ndim)[:, :, None] * steps
        ahead, behind = (
            self.channel.points((y[:, None] + sign * shifts).reshape(ndim, -1), self.integrand)
            for sign in (1, -1)
        )
        with np.errstate(all="ignore"):
            slopes = (ahead - behind).reshape(ndim, ndim, n) / (2 * steps)
            jacobian: Floats = np.abs(np.linalg.det(slopes.transpose(2, 0, 1)))
        return jacobian

    def _imitation(self, x: Floats, bins: int) -> Grid:
        """A product grid with the marginal densities of the points; with one bin, a uniform one."""
        inner = np.quantile(self.domain.locate(x)[0], np.arange(1, bins) / bins, axis=1).T
        edges = (np.unique([0.0, *row, 1.0])[None] for row in inner)
        return Grid(tuple(map(Axis, edges)), tuple(range(len(x))))

    def _check_overlap(
        self, grid: Grid, x: Floats, density: Floats, rng: np.random.Generator
    ) -> None:
        """The integral of g h / (g + h) is the same from points of g and from points of h."""
        unit, slopes = self.domain.locate(x)
        from_channel = np.zeros(_POINTS)
        from_channel[: x.shape[1]] = 1 / (1 + density * grid.locate(unit)[1] * slopes.prod(axis=0))
        unit = rng.random((len(x), _POINTS))
        jacobian = grid.map(unit, unit)
        others, stretch = self.domain.place(unit)
        from_grid = 1 - 1 / (1 + self._density(others) * jacobian * stretch)
        # Both lie between 0 and 1, and the last term allows for a rare 1 that was not seen.
        error = np.sqrt((from_channel.var() + from_grid.var() + 4 / _POINTS) / _POINTS)
        if abs(from_channel.mean() - from_grid.mean()) > _ALARM * error:
            side = "more" if from_grid.mean() > from_channel.mean() else "fewer"
            self._refuse(f"it promises {side} points than the map gives")

    def _density(self, x: Floats) -> Floats:
        return self.channel.density(x.T.copy(), self.integrand)

    def _refuse(self, fault: str) -> None:
        raise ArgumentError(
            f"the density of {self.channel.name} disagrees with its map: {fault}. density(x) must "
            "be the density of map(y) for uniform y, summed over all y that land on x."
        )
